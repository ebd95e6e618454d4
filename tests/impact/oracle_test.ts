// Real `terraform validate` judges generated upgrades, and `impact` has to agree.
import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import { Random } from "../support/random.ts";
import { runTerraform } from "../support/terraform.ts";
import { type Files, Tree } from "../support/tree.ts";
import { call, output, Scene, sourceAt, summary, variable } from "./support.ts";

/** A longer run: `IMPACT_CASES=400 deno test -A tests/impact/oracle_test.ts`. */
const CASES = Number(Deno.env.get("IMPACT_CASES") ?? 40);

const PRIMITIVES = ['"a"', '"12"', '"-1.5e3"', '"true"', '"1"', '""', "7", "0", "true", "null"];

function randomType(random: Random, depth = 2): string {
  const inner = () => randomType(random, depth - 1);
  const attribute = (name: string) =>
    `${name} = ${random.below(2) ? inner() : `optional(${inner()})`}`;
  return depth === 0 || random.below(3) === 0
    ? random.pick(["string", "string", "number", "bool"])
    : random.pick([
      () => `${random.pick(["list", "set", "map"])}(${inner()})`,
      () => `${random.pick(["list", "set", "map"])}(${inner()})`,
      () => `object({ ${["a", "b"].slice(random.below(2)).map(attribute).join(", ")} })`,
      () => `tuple([${random.some(2, inner).join(", ")}])`,
    ])();
}

function randomValue(random: Random, depth = 2): string {
  const inner = () => randomValue(random, depth - 1);
  return depth === 0 || random.below(3) === 0 ? random.pick(PRIMITIVES) : random.pick([
    () => `[${random.some(2, inner).join(", ")}]`,
    () =>
      `{ ${
        ["a", "b", "c"].filter(() => random.below(3) > 0).map((key) => `${key} = ${inner()}`).join(
          ", ",
        )
      } }`,
  ])();
}

/** The files that hold an error, once the calls name the modules of `folder`. */
async function rejectedFiles(files: Files, modules: Files): Promise<Set<string>> {
  const local = (text: string) =>
    text.replace(/git::[^"]*\.git\/\/([^?]*)\?ref=v1\.0\.0/g, "./modules/$1");
  using tree = new Tree(Object.fromEntries([
    ...Object.entries(files).map(([name, text]) => [name, local(text as string)]),
    ...Object.entries(modules).map(([name, text]) => [`modules/${name}`, text]),
  ]));
  const got = await runTerraform(tree.root, ["get"]);
  if (got.code !== 0) return new Set([got.stderr]);
  const { diagnostics } = JSON.parse((await runTerraform(tree.root, ["validate", "-json"])).stdout);
  return new Set(
    diagnostics.filter(({ severity }: { severity: string }) => severity === "error")
      .map(({ range }: { range?: { filename: string } }) => range?.filename ?? ""),
  );
}

testWith(["terraform", "git"], "argument-type agrees with terraform validate", async () => {
  const random = new Random(14);
  const [before, after, files]: [Files, Files, Files] = [{}, {}, {}];
  for (let at = 0; at < CASES * 10; at++) {
    const isOpen = at % 10 === 0;
    const type = isOpen ? `${random.pick(["list", "map"])}(any)` : randomType(random);
    const isTyped = !isOpen && at % 4 === 0;
    before[`m${at}/main.tf`] = variable("x");
    after[`m${at}/main.tf`] = variable("x", `type = ${type}`);
    const value = isTyped ? `var.v${at}` : randomValue(random, isOpen ? 1 : 2);
    files[`c${at}.tf`] = (isTyped ? variable(`v${at}`, `type = ${randomType(random, 1)}`) : "") +
      call(`c${at}`, `  x = ${value}`, "v1.0.0", `m${at}`);
  }
  using scene = await Scene.of({ "v1.0.0": before, "v2.0.0": after }, files);
  const rejected = await rejectedFiles(files, after);
  const upgrades = await scene.upgrades();
  assert.equal(upgrades.length, CASES * 10);
  const differing = upgrades.filter(({ file, verdict }) =>
    rejected.has(file) !== (verdict === "breaks")
  );
  assert.deepEqual(
    differing.map((one) =>
      `${summary(one)}\n${files[one.file]}${after[`m${one.name.slice(1)}/main.tf`]}`
    ),
    [],
  );
  assert.ok(
    rejected.size > CASES * 2 && rejected.size < CASES * 9,
    `${rejected.size} were rejected`,
  );
});

interface Interface {
  variables: Map<string, string[]>;
  outputs: Set<string>;
  aliases: string[];
  core: string;
  innerCore: string;
}

function moduleFiles(
  folder: string,
  { variables, outputs, aliases, core, innerCore }: Interface,
): Files {
  return {
    [`${folder}/main.tf`]: [
      `terraform {\n  required_version = "${core}"\n  required_providers {\n    terraform = {\n` +
      `      source = "terraform.io/builtin/terraform"\n      configuration_aliases = [${aliases}]\n    }\n  }\n}\n`,
      ...[...variables].map(([name, settings]) => variable(name, ...settings)),
      ...[...outputs].map((name) => output(name)),
      'module "inner" {\n  source = "./inner"\n}\n',
    ].join(""),
    [`${folder}/inner/main.tf`]: `terraform {\n  required_version = "${innerCore}"\n}\n`,
  };
}

const TYPED = [["string", '"a"'], ["number", "1"], ["list(string)", '["a"]'], [
  "map(number)",
  "{ a = 1 }",
]] as const;

const READS: Record<string, ((name: string) => string)[]> = {
  "": [
    (name) => `module.m.${name}`,
    (name) => `"a-\${module.m.${name}}"`,
    (name) => `module.m["${name}"]`,
    (name) => `module.m[*].${name}`,
    (name) => `local.whole.${name}`,
    (name) => `try(module.m.${name}, null)`,
    (name) => `lookup(module.m, "${name}", null)`,
    (name) => `<<-EOT\n    %{ if true }\${module.m.${name}}%{ endif }\n  EOT`,
  ],
  "count = 2": [
    (name) => `module.m[0].${name}`,
    (name) => `module.m[*].${name}`,
    (name) => `module.m.*.${name}`,
    (name) => `local.whole[1].${name}`,
  ],
  'for_each = toset(["o0", "o1"])': [
    (name) => `module.m["o0"].${name}`,
    (name) => `local.whole["o1"].${name}`,
  ],
};

function generateCase(random: Random, folder: string) {
  const names = ["v0", "v1", "v2", "v3"];
  const types = new Map(names.map((name) => [name, random.pick(TYPED)]));
  const set = names.filter(() => random.below(3) > 0);
  const old: Interface = {
    variables: new Map(names.map((name) => [name, [
      `type = ${types.get(name)![0]}`,
      ...set.includes(name) && random.below(2) ? [] : [`default = ${types.get(name)![1]}`],
    ]])),
    outputs: new Set(["o0", "o1", "o2"]),
    aliases: random.below(3) ? [] : ["terraform.west"],
    core: ">= 1.0",
    innerCore: ">= 1.0",
  };
  const next = structuredClone(old);
  const changes = [
    () => next.variables.delete(random.pick(names)),
    () => next.variables.set("added", random.below(2) ? [] : ["default = null"]),
    () =>
      next.variables.set(random.pick(names), [`type = ${random.pick(TYPED)[0]}`, "default = null"]),
    () => next.variables.set(random.pick(names), random.below(2) ? [] : ["nullable = false"]),
    () => next.outputs.delete(random.pick([...old.outputs])),
    () => next.outputs.delete(random.pick([...old.outputs])),
    () => next.aliases = random.pick([[], ["terraform.west"], [...old.aliases, "terraform.east"]]),
    () =>
      next[random.pick(["core", "innerCore"] as const)] = random.pick([
        ">= 1.5",
        ">= 2.0",
        "< 1.0",
      ]),
  ];
  for (const change of [random.pick(changes), ...random.some(1, () => random.pick(changes))]) {
    change();
  }
  const repeat = random.pick(Object.keys(READS));
  const providers = old.aliases.map((name) => `${name} = terraform.one`);
  const body = [
    repeat,
    ...set.map((name) => `${name} = ${random.below(8) ? types.get(name)![1] : "null"}`),
    providers.length > 0 ? `providers = { ${providers} }` : "",
  ];
  const reads = [0, 1].map((at) =>
    `output "r${at}" {\n  value = ${
      random.pick(READS[repeat]!)(random.pick([...old.outputs]))
    }\n}\n`
  );
  const root = 'terraform {\n  required_version = "~> 1.0"\n  required_providers {\n' +
    '    terraform = { source = "terraform.io/builtin/terraform" }\n  }\n}\nprovider "terraform" {\n  alias = "one"\n}\n' +
    call("m", body.join("\n"), "v1.0.0", folder) + "locals {\n  whole = module.m\n}\n" +
    reads.join("");
  assert.ok(root.includes(sourceAt("v1.0.0", folder)));
  return { root, before: moduleFiles(folder, old), after: moduleFiles(folder, next) };
}

testWith(["terraform", "git"], "verdicts agree with terraform validate", async () => {
  const cases = Array.from(
    { length: CASES },
    (_, seed) => generateCase(new Random(seed), `m${seed}`),
  );
  using scene = await Scene.of(
    {
      "v1.0.0": Object.assign({}, ...cases.map(({ before }) => before)),
      "v2.0.0": Object.assign({}, ...cases.map(({ after }) => after)),
    },
    Object.fromEntries(cases.map(({ root }, seed) => [`r${seed}/main.tf`, root])),
  );
  const upgrades = new Map((await scene.upgrades()).map((one) => [one.file, one]));
  const differing: string[] = [];
  for (const [seed, { root, before, after }] of cases.entries()) {
    const [was, is] = await Promise.all(
      [before, after].map((modules) => rejectedFiles({ "main.tf": root }, modules)),
    );
    assert.deepEqual([...was!], [], `seed ${seed} is not valid before the upgrade:\n${root}`);
    const upgrade = upgrades.get(`r${seed}/main.tf`)!;
    assert.notEqual(upgrade.verdict, "unknown", String(upgrade.unread));
    if ((is!.size > 0) !== (upgrade.verdict === "breaks")) {
      differing.push(
        `seed ${seed}: ${summary(upgrade)}; ${[...is!]}\n${root}${Object.values(after)[0]}`,
      );
    }
  }
  assert.deepEqual(differing, []);
  const codes = [...upgrades.values()].flatMap(({ findings }) => findings)
    .filter(({ severity }) => severity === "error").map(({ code }) => code);
  assert.equal(new Set(codes).size, 6, `only ${[...new Set(codes)]} came up`);
  assert.ok(
    [...upgrades.values()].filter(({ verdict }) => verdict !== "breaks").length > CASES / 5,
  );
});
