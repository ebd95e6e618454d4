import assert from "node:assert/strict";
import { withoutNoise } from "../../src/checks/noise.ts";
import { pinFindings } from "../../src/checks/pin_findings.ts";
import { rootFindings } from "../../src/checks/root_findings.ts";
import { reasonsIn } from "../../src/plan/outcome.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { planTree, policyOf, treeOf } from "../support/in_memory.ts";
import { providerBlock, sourceBlock } from "../support/samples.ts";
import { calls } from "../support/world.ts";

const LOCK = 'provider "registry.terraform.io/hashicorp/aws" {\n  version = "5.0.0"\n}\n';
const BACKEND = 'terraform {\n  backend "s3" {}\n}\n';
const INPUT = 'variable "name" {}\n';
const BUCKET = 'resource "aws_s3_bucket" "a" {}\n';
const UNVERSIONED = providerBlock("").replace(/ *version = ""\n/, "");

const unit = (source: string) => `terraform {\n  source = "${source}"\n}\n`;

/** The files that have a finding with this code, when a policy turns it on. */
function filesWith(code: string, files: Record<string, string>): string[] {
  const policy = policyOf(`check: { ${code}: warning }`);
  return rootFindings(treeOf(files), () => true, policy)
    .filter((one) => one.code === code).map(({ file }) => file!).sort();
}

/** The files with `missing-version`, under a rule for Terraform itself. */
function withoutVersion(files: Record<string, string>, more = ""): string[] {
  const [tree, policy] = [
    treeOf(files),
    policyOf(`terraform: { versions: { "*": "*" } }\n${more}`),
  ];
  const found = [
    ...tree.pins.flatMap(pinFindings),
    ...reasonsIn(planTree(tree, new RuleIndex(policy.rules))),
  ];
  return withoutNoise(found, tree, {
    reportsCore: policy.levels.has("missing-version"),
  }).map(({ file }) => file!).sort();
}

Deno.test("only a deployed root with no lock file needs an upper bound", () => {
  const open = providerBlock(">= 5.0");
  assert.deepEqual(
    filesWith("unbounded-provider", {
      "main.tf": open + INPUT,
      "modules/a/main.tf": open,
      "examples/a/main.tf": `${open}provider "aws" {}\n`,
      "test/setup/main.tf": open,
      "component/main.tf": `${open}${INPUT}provider "aws" {}\n`,
      "locked/main.tf": open + BACKEND,
      "locked/.terraform.lock.hcl": LOCK,
      "modules/state/main.tf": open + BACKEND,
      "valued/main.tf": open + INPUT,
      "valued/terraform.tfvars": 'name = "a"',
    }),
    ["modules/state/main.tf", "valued/main.tf"],
  );
  assert.deepEqual(filesWith("unbounded-provider", { "test/main.tf": open }), ["test/main.tf"]);
});

Deno.test("a child module need not repeat what all its roots pin", () => {
  assert.deepEqual(
    withoutVersion({
      "a/main.tf": providerBlock("~> 5.0") + calls("x", "../m/pinned") + calls("y", "../m/half"),
      "b/main.tf": calls("x", "../m/half"),
      "c/main.tf": calls("x", "../m/locked"),
      "c/.terraform.lock.hcl": LOCK,
      "d/main.tf": UNVERSIONED + calls("x", "../m/floor"),
      "e/main.tf": UNVERSIONED + calls("x", "../m/bounded"),
      "examples/a/main.tf": UNVERSIONED,
      "m/pinned/main.tf": UNVERSIONED,
      "m/half/main.tf": UNVERSIONED,
      "m/locked/main.tf": UNVERSIONED,
      "m/uncalled/main.tf": UNVERSIONED,
      "m/floor/main.tf": providerBlock(">= 5.0"),
      "m/bounded/main.tf": providerBlock("~> 5.0"),
      "f/main.tf": sourceBlock("a/b/c"),
    }),
    ["d/main.tf", "f/main.tf", "m/half/main.tf", "m/uncalled/main.tf"],
  );
});

Deno.test("a missing required_version is said of roots, and only if the policy asks", () => {
  const files = {
    "a/main.tf": BACKEND + calls("x", "../child"),
    "child/main.tf": providerBlock(">= 5.0"),
    "modules/m/main.tf": providerBlock(">= 5.0"),
  };
  assert.deepEqual(withoutVersion(files), []);
  assert.deepEqual(withoutVersion(files, "check: { missing-version: warning }"), ["a/main.tf"]);
});

Deno.test("advice that is off reads no resource", () => {
  const tree = treeOf({ "main.tf": `${providerBlock("~> 5.0")}resource "only_one_label" {}\n` });
  const faults = () => tree.folders[0]!.file("main.tf").diagnostics.length;
  assert.deepEqual([rootFindings(tree, () => true), faults()], [[], 0]);
  rootFindings(tree, () => true, policyOf("check: { lock-missing: error }"));
  assert.equal(faults(), 1);
});

Deno.test("lock-missing is for deployed roots that need a provider", () => {
  assert.deepEqual(
    filesWith("lock-missing", {
      "implied/main.tf": BUCKET,
      "caller/main.tf": calls("x", "../child"),
      "child/main.tf": BUCKET,
      "locked/main.tf": BUCKET,
      "locked/.terraform.lock.hcl": LOCK,
      "examples/a/main.tf": BUCKET + BACKEND,
      ".old/main.tf": BUCKET,
      "none/main.tf": 'resource "terraform_data" "a" {}\n',
      "modules/a/main.tf": BUCKET,
      "unit/terragrunt.hcl": unit("../child"),
    }),
    ["caller/main.tf", "implied/main.tf", "unit/terragrunt.hcl"],
  );
});

Deno.test("exact-in-module is for modules that are called, or are there to be", () => {
  const exact = providerBlock("5.0.0");
  assert.deepEqual(
    filesWith("exact-in-module", {
      "a/main.tf": exact + calls("x", "../child") + calls("y", "../range") +
        calls("z", "../marked"),
      "b/main.tf": calls("x", "../child"),
      "child/main.tf": providerBlock("= 5.0.0"),
      "range/main.tf": providerBlock("~> 5.0.0"),
      "marked/main.tf": `# hclsemver:ignore\n${exact}`,
      "modules/library/main.tf": exact,
      "modules/of-unit/main.tf": exact,
      "unit/terragrunt.hcl": unit("../modules/of-unit"),
      "examples/a/main.tf": exact,
    }),
    ["child/main.tf", "modules/library/main.tf"],
  );
});

Deno.test("undeclared-provider is said once for a module, and only where that is certain", () => {
  assert.deepEqual(
    filesWith("undeclared-provider", {
      "a/main.tf": `provider "aws" {}\n${BUCKET}`,
      "b/main.tf": providerBlock("~> 5.0") + BUCKET + calls("x", "../child"),
      "child/main.tf": BUCKET,
      "c/main.tf": 'data "terraform_remote_state" "a" {}\n',
      "d/main.tf": providerBlock("~> 5.0", "hashicorp/google-beta") +
        'resource "google_x" "a" {\n  provider = google-beta.eu\n}\n',
      "unit/terragrunt.hcl": unit("github.com/a/b?ref=v1.0.0"),
      "unit/extra.tf": BUCKET,
    }),
    ["a/main.tf", "child/main.tf"],
  );
});

Deno.test("unused-provider spares what a module below, or a function, may use", () => {
  const aws = providerBlock("~> 5.0");
  assert.deepEqual(
    filesWith("unused-provider", {
      "unused/main.tf": aws + calls("x", "../empty"),
      "empty/main.tf": INPUT,
      "resource/main.tf": aws + BUCKET,
      "meta/main.tf": `${aws}terraform {\n  provider_meta "aws" {}\n}\n`,
      "block/main.tf": `${aws}provider "aws" {}\n`,
      "function/main.tf": `${aws}locals { a = provider::aws::arn_parse("a") }\n`,
      "caller/main.tf": aws + calls("x", "../child"),
      "child/main.tf": BUCKET,
      "remote/main.tf": aws + sourceBlock("a/b/c"),
      "broken/main.tf": aws,
      "broken/other.tf": 'resource "aws_x" "a" {\n',
      "unit/terragrunt.hcl": unit("github.com/a/b?ref=v1.0.0"),
      "unit/versions.tf": aws,
    }),
    ["unused/main.tf"],
  );
});

Deno.test("a folder that may be a unit's unknown source gets no advice for roots", () => {
  const files = {
    "unit/terragrunt.hcl": unit('${get_env("BASE")}/source'),
    "source/main.tf": BUCKET,
    "root/main.tf": BUCKET + BACKEND,
  };
  for (const code of ["lock-missing", "undeclared-provider"]) {
    assert.deepEqual(filesWith(code, files), ["root/main.tf"]);
  }
});
