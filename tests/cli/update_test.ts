import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson, RUN_MAIN } from "../support/cli.ts";
import { isolatedGitEnv } from "../support/git.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, providerBlock, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const POLICY = oneRule('dev: "3.0.0", stg: "2.0.0", prd: "1.5.0"');
const OLD = moduleBlock("1.0.0");

const LAYOUTS = {
  "tier folders": {
    args: [],
    files: {
      "work/dev/main.tf": "3.0.0",
      "work/stg/main.tf": "2.0.0",
      "work/prd/eu/main.tf": "1.5.0",
      "dev/outside.tf": "1.0.0",
    },
  },
  "tier files": {
    args: [],
    files: { "dev.tf": "3.0.0", "stg.tf": "2.0.0", "prd.tf": "1.5.0", "devices.tf": "1.0.0" },
  },
  "both mixed": {
    args: ["update"],
    files: {
      "shared/dev.tf": "3.0.0",
      "services/stg/main.tf": "2.0.0",
      "prd/dev.tf": "1.5.0",
      "dev-portal/main.tf": "1.0.0",
    },
  },
  "a custom -dir": {
    args: ["--dir=infra", "-config", "versions.yaml"],
    files: { "infra/dev/main.tf": "3.0.0", "infra/prd.tf": "1.5.0", "work/dev/main.tf": "1.0.0" },
  },
  "a -dir inside a tier": {
    args: ["-dir", "infra/prd/eu"],
    files: { "infra/prd/eu/main.tf": "1.5.0", "infra/dev/main.tf": "1.0.0" },
  },
};

for (const [name, { args, files }] of Object.entries(LAYOUTS)) {
  Deno.test(`update: ${name}`, async () => {
    using tree = new Tree({
      "versions.yaml": POLICY,
      ...Object.fromEntries(Object.keys(files).map((path) => [path, OLD])),
    });
    assert.equal((await hclsemver(tree, args)).code, 0);
    const expected = Object.fromEntries(
      Object.entries(files).map(([path, version]) => [path, moduleBlock(version)]),
    );
    assert.deepEqual(tree.snapshot(), { "versions.yaml": POLICY, ...expected });
    assert.deepEqual((await hclsemverJson(tree, args)).changes, []);
  });
}

Deno.test("the report groups changes by tier, and ends with a summary that lists each failure", async () => {
  using tree = new Tree({
    "versions.yaml": POLICY,
    "prd/main.tf": moduleBlock("2.0.0") + moduleBlock("1.5.0", "acme/vpc/aws", "b"),
    "dev/main.tf": OLD + sourceBlock("github.com/acme/vpc/aws?ref=v2.1.0"),
    "stg/main.tf": sourceBlock("acme/vpc/aws"),
    "stg/broken.tf": 'module "a" {\n',
  });
  const { code, stdout, stderr } = await hclsemver(tree);
  assert.equal(code, 1);
  assert.equal(
    stdout,
    `dev
  dev/main.tf:3  vpc  1.0.0 → 3.0.0
  dev/main.tf:6  vpc  v2.1.0 → v3.0.0

prd
  prd/main.tf:3  vpc  2.0.0 is ahead of 1.5.0

Scanned 4 files in ./
2 changed, 1 current, 1 ahead, 1 skipped, 1 failed
  failed: stg/broken.tf:1:12: this "{" is never closed
`,
  );
  assert.match(stderr, /^warning: stg\/main.tf:2: module "vpc" has no version/m);
  assert.equal(tree.read("stg/broken.tf"), 'module "a" {\n');
});

Deno.test("where a table would not fit the terminal, each move is said once", async () => {
  const folder = `dev/${"long-name/".repeat(9)}`;
  using tree = new Tree({
    "versions.yaml": oneRule("dev: 3"),
    [`${folder}a.tf`]: OLD,
    [`${folder}b.tf`]: OLD,
  });
  const { stdout } = await hclsemver(tree, [], { COLUMNS: "50" });
  assert.deepEqual(stdout.split("\n").slice(0, 4), [
    "dev",
    "  acme/vpc/aws  1.0.0 → 3.0.0",
    "    …/long-name/long-name/long-name/a.tf:3  vpc",
    "    …/long-name/long-name/long-name/b.tf:3  vpc",
  ]);
});

Deno.test("a dry run writes nothing, and its JSON gives every change", async () => {
  using tree = new Tree({
    "versions.json": '{"modules":[{"source":"vpc","versions":{"dev":"2"}}]}',
    "dev/main.tf": OLD,
  });
  const report = await hclsemverJson(tree, ["-dry-run=true"]);
  assert.deepEqual([report.exit, report.schemaVersion, report.diagnostics], [0, 1, []]);
  assert.deepEqual(report.changes, [{
    kind: "module",
    file: "dev/main.tf",
    line: 3,
    name: "vpc",
    source: "acme/vpc/aws",
    version: "1.0.0",
    tier: "dev",
    from: "1.0.0",
    to: "2.0.0",
    strategy: "dynamic",
    lowersCeiling: false,
    resolvedSource: "acme/vpc/aws",
    definedAt: { file: "dev/main.tf", line: 3 },
    usedBy: [{ file: "dev/main.tf", tier: "dev" }],
  }]);
  assert.equal(tree.read("dev/main.tf"), OLD);
});

Deno.test("-tier and PATH narrow a run, and change no file's tier", async () => {
  using tree = new Tree({
    "versions.yaml": POLICY,
    "infra/dev/a.tf": OLD,
    "infra/dev/b.tf": OLD,
    "infra/stg/a.tf": OLD,
    "infra/prd/a.tf": OLD,
    "infra/prd/bad.tf": "module {",
  });
  const run = async (...args: string[]) => {
    const { exit, changes } = await hclsemverJson(tree, ["-dir", "infra", "-dry-run", ...args]);
    return [exit, ...changes.map(({ file, to }: Record<string, string>) => `${file} ${to}`)];
  };
  assert.deepEqual(await run(tree.path("infra/stg/a.tf")), [0, "stg/a.tf 2.0.0"]);
  assert.deepEqual(await run("-tier", "STG"), [0, "stg/a.tf 2.0.0"]);
  assert.deepEqual(await run("update", "infra/dev/b.tf", "stg"), [
    0,
    "dev/b.tf 3.0.0",
    "stg/a.tf 2.0.0",
  ]);
  assert.deepEqual(await run("update", ".", "-tier=prd", "-tier=stg"), [
    1,
    "prd/a.tf 1.5.0",
    "stg/a.tf 2.0.0",
  ]);
});

Deno.test("tool folders, hidden files and ignored paths are not entered", async () => {
  const untouched = [
    ".terraform/a.tf",
    "a/.terragrunt-cache/a.tf",
    "node_modules/a.tf",
    ".git/a.tf",
    "examples/a/b.tf",
    ".hidden.tf",
    "a.TF",
    "a.tf.bak",
  ];
  using tree = new Tree({
    "versions.yaml": `ignore: ["examples/**"]\n${oneRule('"*": 2')}`,
    ...Object.fromEntries([...untouched, "a.tf"].map((path) => [path, OLD])),
  });
  assert.deepEqual((await hclsemverJson(tree)).changes.map(({ file }: { file: string }) => file), [
    "a.tf",
  ]);
});

Deno.test("an invalid entry stops only itself, with exit code 1", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": 2, prd: banana'),
    "dev/a.tf": OLD,
    "prd/a.tf": OLD,
  });
  const report = await hclsemverJson(tree);
  assert.deepEqual([report.exit, findings(report)], [1, ["error invalid-version versions.yaml:3"]]);
  assert.deepEqual([tree.read("dev/a.tf"), tree.read("prd/a.tf")], [moduleBlock("2.0.0"), OLD]);
});

Deno.test("rules and tiers that find nothing get a hint", async () => {
  using tree = new Tree({
    "versions.yaml":
      "modules:\n  - { source: acme/vcp/aws, versions: { dev: 2 } }\n  - { source: hashicorp/aws, versions: { dev: 2 } }\n",
    "billing-dev/main.tf": OLD,
    "billing-dev/versions.tf": providerBlock("1.0.0"),
  });
  const { exit, diagnostics } = await hclsemverJson(tree);
  assert.deepEqual([exit, ...diagnostics.map(({ fix }: { fix: string }) => fix)], [
    0,
    'did you mean "acme/vpc/aws"?',
    'it names a provider: move the rule to "providers"',
    'for names such as billing-dev, add tiers: { dev: ["**/*-dev/**"] }',
  ]);
});

Deno.test("a warning that repeats is folded unless -verbose, and -quiet drops it", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": 2'),
    "main.tf": sourceBlock("acme/vpc/aws").repeat(300),
  });
  const [folded, verbose, quiet] = await Promise.all(
    [[], ["-verbose"], ["-quiet"]].map((args) => hclsemver(tree, args)),
  );
  assert.match(folded!.stderr, /and 295 more/);
  assert.deepEqual([folded!, verbose!].map(({ stderr }) => stderr.match(/^warning/gm)!.length), [
    5,
    300,
  ]);
  assert.deepEqual(quiet, { code: 0, stdout: "", stderr: "" });
});

Deno.test("a folder's files are read together", async () => {
  const files = {
    "versions.yaml": `${oneRule('"*": 2', "acme/cloud", "providers")}${
      oneRule('"*": { version: 2, force: true }')
    }terraform: { force: true, versions: { "*": "~> 1.9" } }\n`,
    "a.tf": 'provider "aws" { version = "1.0.0" }\nterraform {}\n' + sourceBlock("acme/vpc/aws"),
    "b.tf": 'terraform {\n required_providers { aws = { source = "acme/cloud" } }\n}\n',
    "override.tf": 'module "vpc" { version = "1.0.0" }\n',
  };
  using tree = new Tree(files);
  await hclsemver(tree);
  assert.deepEqual(tree.snapshot(), {
    ...files,
    "a.tf": files["a.tf"].replace("1.0.0", "2.0.0").replace(
      "{}",
      '{\n  required_version = "~> 1.9"\n}',
    ),
    "override.tf": 'module "vpc" { version = "2.0.0" }\n',
  });
});

Deno.test("a version goes with the source that an override gives", async () => {
  const files = {
    "versions.yaml": oneRule('"*": { version: 2, force: true }'),
    "a/main.tf": sourceBlock("acme/vpc/aws"),
    "a/override.tf": sourceBlock("./local"),
    "b/main.tf": OLD,
    "b/x_override.tf": sourceBlock("other/thing/aws"),
  };
  using tree = new Tree({
    ...files,
    "c/main.tf": moduleBlock("1.0.0", "other/thing/aws"),
    "c/override.tf": sourceBlock("acme/vpc/aws"),
  });
  await hclsemver(tree);
  assert.deepEqual(tree.snapshot(), {
    ...files,
    "c/main.tf": moduleBlock("2.0.0", "other/thing/aws"),
    "c/override.tf": sourceBlock("acme/vpc/aws"),
  });
});

Deno.test("update widens a module that tiers share, and makes no conflict", async () => {
  using tree = new Tree({
    "versions.yaml": oneRule('"*": "~> 5.0", dev: "~> 5.0", prd: "~> 4.0"', "aws", "providers"),
    "dev/main.tf": providerBlock("~> 4.0") + sourceBlock("../modules/net"),
    "prd/main.tf": providerBlock("~> 4.0") + sourceBlock("../modules/net/"),
    "modules/net/main.tf": providerBlock("~> 4.0"),
  });
  const report = await hclsemverJson(tree);
  assert.deepEqual([report.exit, findings(report)], [0, []]);
  assert.equal(tree.read("modules/net/main.tf"), providerBlock(">= 4.0, < 6.0"));
});

testWith(["git"], "git applies the diff, and gets what update writes", async () => {
  const files = {
    "versions.yaml": oneRule('"*": { version: 2, force: true }'),
    "infra/a b/é.tf": `${OLD}${"#\n".repeat(9)}${OLD}${OLD}`.replaceAll("\n", "\r\n"),
    "infra/last.tf": '\ufeffmodule "a" { source = "acme/vpc/aws" }',
    "infra/latin.tf": Uint8Array.from(`# caf\xe9\n${OLD}`, (character) => character.charCodeAt(0)),
    ...Deno.build.os === "windows" ? {} : { 'infra/"\t\x1b.tf': OLD },
  };
  using patched = new Tree(files);
  using written = new Tree(files);
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: [...RUN_MAIN, "-dir", "infra", "-dry-run", "-diff"],
    cwd: patched.root,
  }).output();
  using elsewhere = new Tree({ patch: stdout });
  const applied = await runProgram("git", ["apply", elsewhere.path("patch")], {
    cwd: patched.root,
    env: isolatedGitEnv(),
  });
  assert.equal(applied.code, 0, applied.stderr);
  await hclsemver(written, ["-dir", "infra"]);
  assert.deepEqual(patched.snapshot(), written.snapshot());
  assert.match(patched.read("infra/last.tf"), /2\.0\.0/);
});
