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
  const commands = ["update", "check", "list", "init", "promote"].map((name) => `commands/${name}`);
  for (const command of [...commands, "locks/lock_findings", "locks/lock_staleness"]) {
    const loaded = [
      ...reachedFrom(`cli/${command}.ts`, ({ code, isDynamic }) => !!code && !isDynamic),
    ];
    assert.ok(loaded.includes("diagnostic.ts"));
    assert.deepEqual(loaded.filter((name) => /^(registry|packages)\//.test(name)), [], command);
  }
});
