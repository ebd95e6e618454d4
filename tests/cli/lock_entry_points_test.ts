// What `check` and `update` use of lock.
import assert from "node:assert/strict";
import { parseArguments } from "../../src/cli/arguments.ts";
import { lockFindings } from "../../src/cli/locks/lock_findings.ts";
import { staleLocks } from "../../src/cli/locks/lock_staleness.ts";
import { requiredPolicyFile } from "../../src/workspace/policy_file.ts";
import { openWorkspace, type Workspace } from "../../src/workspace/workspace.ts";
import { planTree } from "../../src/plan/plan.ts";
import { applyChanges } from "../../src/workspace/apply_changes.ts";
import { calls, entry, LOCK, requires } from "../support/world.ts";
import { findings } from "../support/cli.ts";

import { Tree } from "../support/tree.ts";

const HASHES = 'hashes = ["h1:a", "h1:b", "zh:c"]\n';
const REMOTE = calls("net", "acme/net/aws", "1.0.0");
const alpha = (version: string, constraints = "") =>
  entry("acme/alpha", version, `constraints = "${constraints}"\n${HASHES}`);

async function open(tree: Tree, ...args: string[]): Promise<Workspace> {
  const config = ["-config", tree.path("versions.yaml"), "-dir", tree.root];
  const { flags, operands } = parseArguments([...config, ...args]);
  return openWorkspace(flags, (await requiredPolicyFile(flags)).policy, operands);
}

function found(workspace: Workspace): string[] {
  return findings({ diagnostics: lockFindings(workspace).map((one) => ({ ...one })) });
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
  const workspace = await open(tree);
  assert.deepEqual(found(workspace), [
    `error lock-stale a-stale/${LOCK}:2`,
    `error lock-missing-entry b-missing/${LOCK}:1`,
    `error lock-unreadable c-unreadable/${LOCK}:2`,
    `warning lock-platforms d-thin/${LOCK}:1`,
    `warning lock-no-zh d-thin/${LOCK}:1`,
    `error lock-stale e-prerelease/${LOCK}:1`,
  ]);
  assert.ok(lockFindings(workspace).every(({ fix }) => fix));
  assert.match(lockFindings(workspace)[0]!.message, /1\.0\.0.*">= 2" at shared\/main.tf:3/);
  assert.equal(found(await open(tree, tree.path("b-missing/main.tf"))).length, 1);
});

Deno.test("nothing is reported that may be right", async () => {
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
  assert.deepEqual(found(await open(tree)), []);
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
  const workspace = await open(tree);
  const outcomes = planTree(workspace.tree, workspace.rules, workspace.selects);
  const stale = () => staleLocks(workspace, outcomes).map((one) => `${one.folder}: ${one.reason}`);
  const expected = [
    "a-unfit: registry.terraform.io/acme/alpha 1.0.0 no longer fits",
    "b-fits: the constraints on registry.terraform.io/acme/alpha have changed",
    'c-module: module "net" has moved, and may require other providers',
    "d-unit: the unit's source has moved, and may require other providers",
  ];
  assert.deepEqual(stale(), expected);
  await applyChanges(tree.root, outcomes);
  assert.deepEqual(stale(), expected);
});
