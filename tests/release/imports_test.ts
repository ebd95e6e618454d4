import assert from "node:assert/strict";
import { CONFIG, MAIN } from "../support/cli.ts";
import { runProgram } from "../support/programs.ts";

interface Dependency {
  code?: { specifier: string };
  type?: { specifier: string };
  isDynamic?: boolean;
}

const { stdout } = await runProgram(Deno.execPath(), [
  "info",
  "--json",
  "--config",
  CONFIG,
  "--frozen",
  MAIN,
]);
const nameOf = (specifier: string) => specifier.replace(/^file:.*\/src\//, "");
const graph = new Map<string, Dependency[]>(
  JSON.parse(stdout).modules.map((
    module: { specifier: string; dependencies?: Dependency[] },
  ) => [nameOf(module.specifier), module.dependencies ?? []]),
);

function reachedFrom(start: string, follows: (dependency: Dependency) => boolean): Set<string> {
  const next = (name: string) =>
    (graph.get(name) ?? []).filter(follows).map(({ code, type }) =>
      nameOf((code ?? type)!.specifier)
    );
  const reached = new Set(next(start));
  for (const name of reached) for (const other of next(name)) reached.add(other);
  return reached;
}

Deno.test("no file imports itself, by any path, even for a type", () => {
  assert.ok(graph.size > 100);
  assert.deepEqual([...graph.keys()].filter((name) => reachedFrom(name, () => true).has(name)), []);
});

Deno.test("the offline commands load no network code", () => {
  for (const command of ["update", "check", "list", "init", "promote"]) {
    const isStatic = ({ code, isDynamic }: Dependency) => !!code && !isDynamic;
    const loaded = [...reachedFrom(`commands/${command}.ts`, isStatic)];
    assert.ok(loaded.includes("base/diagnostic.ts"));
    assert.deepEqual(loaded.filter((name) => /^(net|sources)\//.test(name)), [], command);
  }
});

const LAYERS = [
  "main.ts",
  "cli",
  "report",
  "commands",
  "mirror bundle schema",
  "lock",
  "workspace",
  "edit",
  "plan discover checks impact",
  "policy",
  "sources",
  "pins history",
  "net",
  "config",
  "hcl archive openpgp",
  "version",
  "base",
].map((row) => row.split(" "));

Deno.test("a folder imports only from its own layer and those below", () => {
  const layerOf = (name: string) => LAYERS.findIndex((row) => row.includes(name.split("/")[0]!));
  const upward = [...graph].flatMap(([name, dependencies]) =>
    dependencies.map(({ code, type }) => nameOf((code ?? type)!.specifier))
      .filter((other) => other.endsWith(".ts") && layerOf(other) < layerOf(name))
      .map((other) => `${name} → ${other}`)
  );
  assert.deepEqual(upward, []);
});
