// What a command cannot read or compare, it says.
import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, providerBlock, sourceBlock } from "../support/samples.ts";
import { type Files, Tree } from "../support/tree.ts";
import { calls, LOCK } from "../support/world.ts";

const VPC = "https://example.com/acme/vpc.git";
const utf16 = (text: string) =>
  new Uint8Array([0xff, 0xfe, ...[...text].flatMap((one) => [one.charCodeAt(0), 0])]);

Deno.test("init names each stack, CI file and lock file that it could not read", async () => {
  using tree = new Tree({
    "main.tf": moduleBlock("1.0.0") + providerBlock("~> 5.0"),
    [LOCK]: "provider {",
    "atmos.yaml": "stacks: { included_paths: ['*.yaml'] }\n",
    "other/atmos.yaml": "stacks: [\n",
    "stacks/one.yaml": "vars: { stage: dev }\n",
    "stacks/two.yaml": "vars:\n  stage: qa\n a: [\n",
    "stacks/three.yaml": utf16("vars: { stage: prod }\n"),
    ".github/workflows/ci.yml": "terraform_version: 1.9.8\njobs: [\n",
  });
  const report = await hclsemverJson(tree, ["init", "-dry-run"]);
  assert.deepEqual([report.exit, report.tiers], [0, ["dev"]]);
  assert.deepEqual(findings(report).map((one) => one.replace(/:\d+$/, "")).sort(), [
    "warning encoding stacks/three.yaml",
    `warning lock-unreadable ${LOCK}`,
    "warning syntax .github/workflows/ci.yml",
    "warning syntax other/atmos.yaml",
    "warning syntax stacks/two.yaml",
  ]);
});

testWith(["git"], "bump says why it passes over a tag that would be read as a branch", async () => {
  using repository = await GitRepository.create(["vpc-1.2.0", "vpc-1.2.1", "vpc-1.3"]);
  using tree = new Tree({
    "versions.yaml": oneRule('dev: "1.2.0"', "acme/vpc"),
    "dev/main.tf": sourceBlock(`git::${VPC}?ref=vpc-1.2.0`),
  });
  const { changes, passedOver } = await hclsemverJson(
    tree,
    ["bump", "dev"],
    repository.standInFor(VPC),
  );
  assert.deepEqual([changes[0].to, passedOver[0].release], ["1.2.1", "vpc-1.3"]);
  assert.match(passedOver[0].reason, /read as a branch; tag it again with three numbers/);
});

testWith(["git"], "outdated counts the pins that name no version", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  using tree = new Tree({
    "a/main.tf": sourceBlock(`git::${VPC}?ref=v1.0.0`),
    "b/main.tf": sourceBlock(`git::${VPC}?ref=main`),
    "c/main.tf": sourceBlock(`git::${VPC}?ref=\${var.ref}`),
  });
  const { stdout } = await hclsemver(tree, ["outdated"], repository.standInFor(VPC));
  assert.match(
    stdout,
    /0 of 3 pins in \.\/ can move to a newer release; 2 had no version to compare\./,
  );
});

Deno.test("init names a var file apart from its root that it could not read", async () => {
  using tree = new Tree({
    "app/main.tf": 'terraform {\n  backend "s3" {}\n}\nvariable "x" {}\n' + moduleBlock("1.0.0"),
    "environments/dev.tfvars": "x = 1\n",
    "environments/prod.tfvars": 'x = "\n',
  });
  const report = await hclsemverJson(tree, ["init", "-dry-run"]);
  assert.deepEqual(findings(report), ["warning syntax environments/prod.tfvars:1"]);
});

Deno.test("a shared module stays if a later tier may call it from a file that cannot be read", async () => {
  const app = calls("app", "../modules/app");
  const broken = 'x = "\n';
  const changesWith = async (files: Files, link?: string) => {
    using tree = new Tree({
      "versions.yaml": `var_files: ["*.tfvars"]\n${oneRule('dev: "2.0.0", prd: "1.0.0"')}`,
      "dev/main.tf": app + moduleBlock("1.0.0"),
      "modules/app/main.tf": moduleBlock("1.0.0"),
      ...files,
    });
    if (link) Deno.symlinkSync("nowhere", tree.path(link), { type: "file" });
    const { changes } = await hclsemverJson(tree, ["update", "-dry-run"]);
    return changes.map(({ file }: { file: string }) => file);
  };
  const throughMiddle = (text: string) => ({
    "prd/main.tf": calls("middle", "../modules/middle"),
    "modules/middle/main.tf": text,
  });
  const cases: [Files, string?][] = [
    [{ "prd/main.tf": utf16(app) }],
    [{ "prd/main.tf.json": '{"module": {"app": {"source": "..\\/modules\\/app"}},}' }],
    [{ "prd/other.tf": "" }, "prd/main.tf"],
    [throughMiddle(broken + calls("app", "../app"))],
    [{ "site/main.tf": broken + app, "site/prd.tfvars": "" }],
  ];
  for (const [files, link] of cases) {
    assert.deepEqual(await changesWith(files, link), ["dev/main.tf"], Object.keys(files).join());
  }
  assert.deepEqual(await changesWith(throughMiddle(broken + calls("db", "../db"))), [
    "dev/main.tf",
    "modules/app/main.tf",
  ]);
});
