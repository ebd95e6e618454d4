// What `check` and `update` say of lock files.
import assert from "node:assert/strict";
import { folderOf } from "../../src/base/path.ts";
import { findings, hclsemverJson } from "../support/cli.ts";
import { Tree } from "../support/tree.ts";
import { calls, entry, LOCK, requires } from "../support/world.ts";

const HASHES = 'hashes = ["h1:a", "h1:b", "zh:c"]\n';
const REMOTE = calls("net", "acme/net/aws", "1.0.0");
const alpha = (version: string, constraints = "") =>
  entry("acme/alpha", version, `constraints = "${constraints}"\n${HASHES}`);

async function lockFindings(tree: Tree, ...args: string[]) {
  const { diagnostics } = await hclsemverJson(tree, ["check", ...args]);
  return diagnostics.filter(({ code }: { code: string }) => code.startsWith("lock-"));
}

async function found(tree: Tree, ...args: string[]): Promise<string[]> {
  return findings({ diagnostics: await lockFindings(tree, ...args) });
}

Deno.test("each fault of a lock file is found, with its line and a fix", async () => {
  using tree = new Tree({
    "versions.yaml": "lock: { platforms: [linux_amd64, darwin_arm64] }\n",
    "shared/main.tf": requires({ alpha: ">= 2" }),
    "a-stale/main.tf": calls("s", "../shared") + REMOTE,
    [`a-stale/${LOCK}`]: `\n${alpha("1.0.0")}`,
    "b-missing/main.tf": 'resource "aws_x" "a" {}\n',
    [`b-missing/${LOCK}`]: "",
    [`c-unreadable/${LOCK}`]: alpha("1.0"),
    "d-thin/main.tf": requires({ alpha: null }),
    [`d-thin/${LOCK}`]: entry("acme/alpha", "1.0.0", 'hashes = ["h1:a"]\n'),
    "e-prerelease/main.tf": requires({ alpha: ">= 1" }),
    [`e-prerelease/${LOCK}`]: alpha("2.0.0-rc1"),
    "unlocked/main.tf": requires({ alpha: null }),
  });
  assert.deepEqual(await found(tree), [
    `error lock-stale a-stale/${LOCK}:2`,
    `error lock-missing-entry b-missing/${LOCK}:1`,
    `error lock-unreadable c-unreadable/${LOCK}:2`,
    `warning lock-platforms d-thin/${LOCK}:1`,
    `warning lock-no-zh d-thin/${LOCK}:1`,
    `error lock-stale e-prerelease/${LOCK}:1`,
  ]);
  const all = await lockFindings(tree);
  assert.ok(all.every(({ fix }: { fix?: string }) => fix));
  assert.match(all[0].message, /1\.0\.0.*">= 2" at shared\/main.tf:3/);
  assert.equal((await found(tree, "b-missing/main.tf")).length, 1);
});

Deno.test("no lock file is failed that may be right", async () => {
  const header = '# This file is maintained automatically by "tofu init".\n';
  using tree = new Tree({
    "versions.yaml": "{}\n",
    "old-constraints/main.tf": requires({ alpha: "~> 1.0" }),
    [`old-constraints/${LOCK}`]: alpha("1.0.0", "< 9.0.0") + entry("acme/unused", "1.0.0", HASHES),
    "named-remotely/main.tf": requires({ alpha: ">= 1" }) + REMOTE,
    [`named-remotely/${LOCK}`]: alpha("2.0.0-rc1"),
    "overridden/main.tf": requires({ alpha: "9" }) + 'resource "terraform_data" "a" {}\n',
    "overridden/override.tf": requires({ alpha: "1" }),
    [`overridden/${LOCK}`]: alpha("1.0.0"),
    "half-read/main.tf": 'resource "alpha_x" "a" {}\n',
    "half-read/versions.tf": `${requires({ alpha: null })}{`,
    [`half-read/${LOCK}`]: alpha("1.0.0"),
    "tofu/main.tf": requires({ alpha: null }),
    [`tofu/${LOCK}`]: header + alpha("1.0.0").replace("terraform.io", "opentofu.org"),
    "unit/terragrunt.hcl": 'terraform { source = "tfr:///acme/net/aws?version=1.0.0" }\n',
    "unit/extra.tf": 'resource "alpha_x" "a" {}\n',
    [`unit/${LOCK}`]: alpha("1.0.0"),
  });
  assert.deepEqual(await found(tree), [
    `warning lock-unchecked half-read/${LOCK}:1`,
    `warning lock-unchecked unit/${LOCK}:1`,
  ]);
});

Deno.test("the locks that edits make stale are the same before and after writing", async () => {
  const unit = (source: string) => `terraform {\n  source = "${source}"\n}\n`;
  using tree = new Tree({
    "versions.yaml": `modules:
  - { source: acme/net/aws, versions: { "*": 2.0.0 } }
  - { source: infra, versions: { "*": 2.0.0 } }
providers:
  - { source: acme/alpha, strategy: range, versions: { "*": "~> 1.5" } }
terraform: { versions: { "*": "~> 2.0" } }\n`,
    "shared/main.tf": requires({ alpha: "~> 1.0" }),
    "a-unfit/main.tf": calls("s", "../shared"),
    [`a-unfit/${LOCK}`]: alpha("1.0.0", "~> 1.0"),
    "b-fits/main.tf": requires({ alpha: "~> 1.0" }),
    [`b-fits/${LOCK}`]: alpha("1.6.0", "~> 1.0"),
    "c-module/main.tf": REMOTE,
    [`c-module/${LOCK}`]: "",
    "d-unit/terragrunt.hcl": unit("${local.host}/infra//app?ref=v1.0.0"),
    [`d-unit/${LOCK}`]: "",
    "ahead-of-edit/main.tf": requires({ alpha: "~> 1.0" }) + calls("o", "acme/other/aws"),
    [`ahead-of-edit/${LOCK}`]: alpha("1.6.0", ">= 1.1.0, ~> 1.5"),
    "core/main.tf": 'terraform { required_version = "~> 1.0" }\nprovider "missing" {}\n',
    [`core/${LOCK}`]: "",
    "stale-already/main.tf": requires({ alpha: "~> 1.5" }),
    [`stale-already/${LOCK}`]: alpha("1.0.0"),
    "unlocked/main.tf": requires({ alpha: "~> 1.0" }),
  });
  const stale = async (...args: string[]) =>
    (await hclsemverJson(tree, args)).staleLocks
      .map(({ file, reason }: Record<string, string>) => `${folderOf(file!)}: ${reason}`);
  const expected = [
    "a-unfit: registry.terraform.io/acme/alpha 1.0.0 no longer fits",
    "b-fits: the constraints on registry.terraform.io/acme/alpha have changed",
    'c-module: module "net" has moved, and may require other providers',
    "d-unit: the unit's source has moved, and may require other providers",
  ];
  assert.deepEqual(await stale("-dry-run"), expected);
  assert.deepEqual(await stale(), expected);
});

/** The findings of a command for a root `a` with these files, whose lock has alpha 4.0.0. */
async function withOldLock(files: Record<string, string>, command = "check"): Promise<string[]> {
  using tree = new Tree({ "versions.yaml": "{}", [`a/${LOCK}`]: alpha("4.0.0"), ...files });
  return findings(await hclsemverJson(tree, [command])).filter((one) =>
    !/version-expr|syntax/.test(one)
  );
}

const UNKNOWNS: Record<string, Record<string, string>> = {
  "an unknown source": { "a/x.tf": calls("v", "${var.base}//vpc?ref=v1.2.0") },
  "a missing module": { "a/x.tf": calls("v", "../none") },
  "a cycle": { "a/x.tf": calls("v", "./") },
  "a broken test": { "a/x.tftest.hcl": "run {" },
  "an unknown generated file": {
    "a/terragrunt.hcl": 'generate "g" {\n  path = "g.tf"\n  contents = run_cmd("x")\n}\n',
  },
  "an unknown include": { "a/terragrunt.hcl": 'include {\n  path = run_cmd("x")\n}\n' },
  "an unknown unit source": { "a/terragrunt.hcl": 'terraform {\n  source = run_cmd("x")\n}\n' },
};

for (const [name, files] of Object.entries(UNKNOWNS)) {
  Deno.test(`with ${name}, a lock file is stale if that is certain, and else unchecked`, async () => {
    const wanting = (version: string) => ({ ...files, "a/main.tf": requires({ alpha: version }) });
    assert.deepEqual(await withOldLock(wanting("~> 5.0")), [`error lock-stale a/${LOCK}:1`]);
    for (const command of ["check", "update"]) {
      const expected = [`warning lock-unchecked a/${LOCK}:1`];
      assert.deepEqual(await withOldLock(wanting("~> 4.0"), command), expected);
    }
  });
}

Deno.test("a locked root that Terraform rejects is an error, and is still judged", async () => {
  const files = { "a/a.tf": requires({ alpha: "~> 5.0" }), "a/b.tf": requires({}) };
  assert.deepEqual(await withOldLock(files), [
    "error invalid-configuration a/b.tf:2",
    `error lock-stale a/${LOCK}:1`,
  ]);
});

Deno.test("a lock file with no configuration, or an unreadable one, is never passed in silence", async () => {
  assert.deepEqual(await withOldLock({}), [`warning lock-unchecked a/${LOCK}:1`]);
  const unreadable = { "a/main.tf": "", [`a/${LOCK}`]: "{" };
  assert.deepEqual(await withOldLock(unreadable, "update"), [`warning lock-unchecked a/${LOCK}:1`]);
});

Deno.test("an empty lock file in a child module is no finding", async () => {
  const files = {
    "a/main.tf": calls("m", "../m"),
    "m/main.tf": requires({ alpha: "~> 4.0" }),
    [`m/${LOCK}`]: "",
  };
  assert.deepEqual(await withOldLock(files), []);
});
