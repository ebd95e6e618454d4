import assert from "node:assert/strict";
import type { Diagnostic } from "../../src/base/diagnostic.ts";
import { check } from "../../src/commands/check.ts";
import { init } from "../../src/commands/init.ts";
import { TOOLS } from "../../src/config/version_files.ts";
import { detectTiers } from "../../src/discover/detect_tiers.ts";
import { changesIn } from "../../src/plan/outcome.ts";
import { draftText } from "../../src/policy/draft.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import { admitsNothing, type Kind, parseConstraint } from "../../src/version/constraint.ts";
import { loadWorkspace } from "../../src/workspace/workspace.ts";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { planTree, policyOf } from "../support/in_memory.ts";
import { Random, scaled } from "../support/random.ts";
import { moduleBlock, providerBlock, sourceBlock } from "../support/samples.ts";
import { type Files, Tree } from "../support/tree.ts";
import { calls } from "../support/world.ts";
import { generatedConstraint } from "../version/generated_constraints.ts";

Deno.test("init takes each dependency's lowest floor in each tier", async () => {
  using tree = new Tree({
    "billing-dev/main.tf": moduleBlock("~> 2.1") + moduleBlock("2.10.0", "acme/vpc/aws//sub"),
    "prod/main.tf": moduleBlock("1.0.0") + providerBlock(">= 4, < 6"),
    "main.tf": 'terraform { required_version = "~> 1.9" }',
  });
  assert.equal((await hclsemver(tree, ["init"])).code, 0);
  assert.equal(
    tree.read("versions.yaml").replace(/^(#.*)?\n/gm, ""),
    `tiers:
  dev: ["**/*-dev/**"]
  prod: []
modules:
  - source: "acme/vpc/aws"
    versions:
      dev: "2.1.0"
      prod: "1.0.0"
providers:
  - source: "hashicorp/aws"
    versions:
      prod: "4.0.0"
terraform:
  versions:
    "*": "1.9.0"
check:
  lock-below-target: error
`,
  );
  const { exit, changes } = await hclsemverJson(tree);
  assert.deepEqual([exit, changes], [0, []]);
});

Deno.test("init never overwrites without -force, and a dry run only prints", async () => {
  using tree = new Tree({ "versions.json": "mine" });
  assert.equal((await hclsemver(tree, ["init"])).code, 2);
  assert.deepEqual(JSON.parse((await hclsemver(tree, ["init", "-dry-run"])).stdout), {
    modules: [],
    check: { "lock-below-target": "error" },
  });
  assert.deepEqual(tree.snapshot(), { "versions.json": "mine" });
  assert.equal((await hclsemver(tree, ["init", "-force"])).code, 0);
  assert.equal((await hclsemver(tree)).code, 0);
});

/** What `init` says and writes, less the policy's comment lines. */
async function initOf(files: Files, ...args: string[]) {
  using tree = new Tree(files);
  const report = await hclsemverJson(tree, ["init", ...args]);
  return {
    report,
    policy: tree.read("versions.yaml").replace(/^(#.*)?\n/gm, "").replace(/^check:\n.*\n/m, ""),
    check: findings(await hclsemverJson(tree, ["check"])),
  };
}

function lockFile(versions: Record<string, string>): string {
  return Object.entries(versions).map(([source, version]) =>
    `provider "${source.split("/").length > 2 ? "" : "registry.terraform.io/"}${source}" {\n` +
    `  version = "${version}"\n  hashes = ["zh:${"0".repeat(64)}"]\n}\n`
  ).join("");
}

/** Each layout gives a path its tier. The paths with none that are named have a `?`. */
const LAYOUTS: Record<string, Record<string, string | null>> = {
  "a suffix alone is no evidence": {
    "aws/synthetic-test/m.tf": null,
    "aws/performance-test/m.tf": null,
    "aws/rustc-dev/m.tf": null,
    "env/production/performance-test/m.tf": "production",
    "env/dev/performance-test/m.tf": "dev",
  },
  "siblings with the same stem are": {
    "app-test/m.tf": "test",
    "app-prod/m.tf": "prod",
    "synthetic-test/m.tf": "?",
    "db-prd/m.tf": "prod",
    "web-dev/m.tf": "dev",
    "dev-portal/m.tf": "?",
    "dev-desktops-prod/m.tf": "prod",
    "modules/a/m.tf": null,
  },
  "the short and the ambiguous words": Object.fromEntries(
    ["sbox", "int", "perf", "demo", "stage", "prod"].map((name) => [`${name}/m.tf`, name]),
  ),
  "ambiguous words with no other tier": {
    "test/setup/m.tf": null,
    "demo/m.tf": null,
    "api/integration.tf": null,
    "api/stage.tf": null,
    "suites/api-test/m.tf": null,
    "suites/api-integration/m.tf": null,
    "examples/prod/m.tf": null,
    "modules/sandbox/m.tf": null,
    "dns/dev.tf": null,
  },
  "but a folder of environments is evidence": { "envs/integration/m.tf": "integration" },
  "regions, numbers and letters": {
    "prod-eu/m.tf": "prod",
    "prod01/m.tf": "prod",
    "Production-us-east-1/m.tf": "prod",
    "weu-uat/m.tf": "uat",
    "team-sandbox-a/m.tf": "sandbox",
    "team-sandbox-b/m.tf": "sandbox",
    "products/m.tf": "?",
  },
  "a word in the middle": {
    "a-dev-net/m.tf": "dev",
    "a-prod-net/m.tf": "prod",
    "b-dev-tools/m.tf": "?",
  },
  "a var file's name outranks a folder's suffix": {
    "tools-dev/m.tf": null,
    "many-dev/a/m.tf": "dev",
    "many-dev/b/m.tf": null,
    "many-dev/b/production.tfvars": "production",
    "tools-dev/env/production.tfvars": "production",
    "web-dev/m.tf": "dev",
    "web-production/m.tf": "production",
    "web-production/dns-dev.tfvars": "production",
    "dev/production.tfvars": "dev",
  },
  "a twin with no suffix": { "shop/m.tf": "?", "shop-staging/m.tf": "staging" },
  "files": { "db/main.QA.tf": "qa", "db/main.prd.tf": "prd", "web/for-qa.tf": null },
  "a glob takes no other tier's files": {
    "a-prod/m.tf": "prod",
    "a-prod/db-dev/m.tf": "prod",
    "a-prod/test/m.tf": "prod",
    "a-test/m.tf": "test",
    "a-dev/m.tf": "dev",
    "a-dev/prod/m.tf": "prod",
    "c_production/m.tf": "prod",
    "d-pre-prod/m.tf": "pre-prod",
    "non-prod/m.tf": "non-prod",
    "[x]/q-dev/m.tf": "?",
  },
  "non-prod that only groups tiers": {
    "non-prod/eu/qa/m.tf": "qa",
    "non-prod/eu/stage/m.tf": "stage",
    "prod/eu/prod/m.tf": "prod",
  },
  "non-prod with pins of its own": {
    "non-prod/hub/m.tf": "non-prod",
    "non-prod/dev/m.tf": "dev",
    "non-prod/prod/m.tf": "non-prod",
  },
  "a suffix that is the custom": {
    ...Object.fromEntries(
      [..."abcdefghij"].flatMap((one) =>
        ["test", "prod"].map((tier) => [`app${one}-${tier}/m.tf`, tier])
      ),
    ),
    "lone-test/m.tf": "test",
  },
};

Deno.test("a name makes a tier only on evidence, and the siblings with none are named", () => {
  for (const [name, expected] of Object.entries(LAYOUTS)) {
    const paths = Object.keys(expected);
    const { tiers, unplaced } = detectTiers(paths, []);
    const tierOf = tierResolver(policyOf(draftText({ tiers, rules: [] }, "yaml")).tiers, []);
    const found = paths.map((path) => [
      path,
      tierOf(path) ?? (unplaced.some((one) => path.startsWith(`${one}/`)) ? "?" : null),
    ]);
    assert.deepEqual(Object.fromEntries(found), expected, name);
  }
});

Deno.test("the tree's own folder is a tier, unless its name is ambiguous", () => {
  const names = (...enclosing: string[]) =>
    detectTiers(["main.tf"], enclosing).tiers.map(({ name }) => name);
  assert.deepEqual([names("app", "PRD"), names("demo"), names("demo", "envs")], [["prd"], [], [
    "demo",
  ]]);
});

Deno.test("init says when it finds no tiers", async () => {
  using tree = new Tree({ "load-test/main.tf": moduleBlock("1.0.0") });
  assert.match(
    (await hclsemver(tree, ["init"])).stdout,
    /no tiers\.\nNo folder or var file is named/,
  );
  assert.match(tree.read("versions.yaml"), /# No tiers were found/);
});

Deno.test("environments in var files are tiers, wherever those files are kept", async () => {
  const root = 'variable "v" {}\n' + moduleBlock("${var.v}") + 'provider "aws" {}\n';
  for (
    const [pattern, place] of [
      ["*.tfvars", "app/ENV.tfvars"],
      ["config/*.tfvars", "app/config/app-ENV.tfvars"],
      ["env/*/terraform.tfvars", "app/env/weu-ENV/terraform.tfvars"],
      ["../environments/*/*.tfvars", "environments/ENV/ENV.tfvars"],
      ["../vars/*/common.tfvars", "vars/ENV/common.tfvars"],
    ] as const
  ) {
    const at = (name: string) => place.replaceAll("ENV", name);
    const { report, policy, check } = await initOf({
      "app/main.tf": root,
      "app/env/weu-dev/backend.tfvars": 'key = "a"',
      "environments/variables.tf": 'variable "v" {}',
      [at("dev")]: 'v = "2.0.0"',
      [at("prod")]: 'v = "1.0.0"',
      [at("ithc")]: 'v = "1.5.0"',
    });
    assert.deepEqual([report.tiers, report.varFiles, check], [["dev", "prod"], [pattern], []]);
    assert.match(policy, /"\*": "1.5.0"\n +dev: "2.0.0"\n +prod: "1.0.0"\n/, place);
    assert.match(findings(report).join(), /^warning no-tier [^,]*ithc[^,]*$/, place);
  }
});

Deno.test("init says what var files mean, and passes over those that are no environments", async () => {
  using tree = new Tree({
    "main.tf": moduleBlock("1.0.0"),
    "dev.tfvars.json": "{}",
    "prd.tfvars.json": "{}",
  });
  assert.match(
    (await hclsemver(tree, ["init"])).stdout,
    /files \(\*\.tfvars\.json\)\.\nPins that each tier can move alone: dev 0 of 1, prd 0 of 1\.\nFor the rest, .*"hclsemver update -as dev"/,
  );
  const { report } = await initOf({
    "prod/main.tf": moduleBlock("1.0.0"),
    "prod/prod.tfvars": "",
    "app/main.tf": moduleBlock("1.0.0"),
    "app/dev.auto.tfvars": "",
    "app/dev.example.tfvars": "",
    "elsewhere/qa.tfvars": "other = 1",
  });
  assert.deepEqual([report.tiers, report.varFiles], [["prod"], []]);
});

/** What `update` changes once one tier's target for the module is 2.0.0. */
async function movedBy(files: Files, tier: string, ...args: string[]): Promise<string[]> {
  using tree = new Tree(files);
  const { policy } = await hclsemverJson(tree, ["init", "-dry-run", "-config", "versions.json"]);
  const raised = JSON.parse(policy);
  raised.modules[0].versions[tier] = "2.0.0";
  tree.write({ "versions.json": JSON.stringify(raised) });
  const { changes } = await hclsemverJson(tree, ["update", ...args]);
  return changes.map(({ file }: { file: string }) => file);
}

Deno.test("raising dev does not move a root that only production's var file runs", async () => {
  const files = {
    "tools-dev/main.tf": moduleBlock("1.0.0"),
    "tools-dev/env/production.tfvars": "",
    "web-dev/main.tf": moduleBlock("1.0.0"),
    "web-production/main.tf": moduleBlock("1.0.0"),
  };
  assert.deepEqual(await movedBy(files, "dev"), ["web-dev/main.tf"]);
  assert.deepEqual(await movedBy(files, "production"), [
    "tools-dev/main.tf",
    "web-production/main.tf",
  ]);
});

Deno.test("backend files give a root its tiers, and set no variable", async () => {
  const files = {
    "app/main.tf": 'variable "key" { default = "1.0.0" }\n' + moduleBlock("${var.key}"),
    "app/dev.s3.tfbackend": 'key = "dev/app"',
    "app/staging.123.s3.tfbackend": 'key = "staging/app"',
    "app/example.s3.tfbackend.txt": "",
    "trial/main.tf": moduleBlock("1.0.0"),
    "trial/dev.s3.tfbackend": "",
  };
  const { report, check } = await initOf(files);
  assert.deepEqual([report.tiers, report.varFiles, check], [
    ["dev", "staging"],
    ["*.s3.tfbackend"],
    [],
  ]);
  assert.deepEqual(await movedBy(files, "dev"), ["trial/main.tf"]);
  assert.deepEqual(await movedBy(files, "dev", "-as", "dev"), ["app/main.tf", "trial/main.tf"]);
});

Deno.test("workspaces, the stacks of Atmos and backend settings name tiers that hold no file", async () => {
  const cases: [Files, string[]][] = [
    [{
      "a.tf": `locals {
        env  = lower(local.raw)
        raw  = terraform.workspace
        size = { intg = 1, staging = 2, blue = 3 }
        tier = local.size[local.env]
        # terraform.workspace == "sandbox"
      }
      resource "a" "b" {
        c {
          d = "dev" != local.env && local.tier == "qa" && var.other == "uat"
          e = endswith(terraform.workspace, "-prod") || terraform.workspace == "load-test"
        }
      }`,
    }, ["dev", "intg", "staging", "prod"]],
    [{
      "a.tf": `variable "m" { default = { app-test = 1, app-prd = 2 } }
      locals {
        a = lookup(var.m, terraform.workspace, "demo")
        b = contains(["qa"], terraform.workspace) || can(regex("-(dev|uat)$", terraform.workspace))
      }`,
    }, ["dev", "test", "qa", "uat", "prd"]],
    [{ "a.tf": 'locals { a = terraform.workspace == "test" }' }, []],
    [{
      "atmos.yaml": "stacks:\n  base_path: s\n  included_paths: ['orgs/**/*']\n" +
        "  excluded_paths: ['**/_defaults.yaml']\n",
      "s/orgs/acme/dev/demo.yaml": "",
      "s/orgs/acme/live.yaml": "vars: { stage: prod }",
      "s/orgs/acme/qa/_defaults.yaml": "",
      "s/catalog/sandbox.yaml": "",
    }, ["dev", "prod"]],
    [{ "backends/dev.hcl": "", "backend-prod.conf": "", "examples/backend-qa.hcl": "" }, [
      "dev",
      "prod",
    ]],
  ];
  for (const [files, tiers] of cases) {
    const { report, check } = await initOf({ "main.tf": moduleBlock("1.0.0"), ...files });
    assert.deepEqual([report.tiers, check, report.reach.withoutTier], [tiers, [], 1]);
  }
  const root = { "main.tf": moduleBlock("1.0.0"), ...cases[0]![0] };
  assert.deepEqual([await movedBy(root, "dev"), await movedBy(root, "dev", "-as", "dev")], [[], [
    "main.tf",
  ]]);
});

Deno.test("a plain name beside a suffix is offered as the last tier", async () => {
  using tree = new Tree({
    "app/main.tf": moduleBlock("1.0.0"),
    "app-staging/main.tf": moduleBlock("1.0.0"),
    "lib/main.tf": moduleBlock("1.0.0"),
    "lib-staging/main.tf": calls("lib", "../lib"),
  });
  assert.match(
    (await hclsemver(tree, ["init"])).stdout,
    /Confirm under "tiers": app is taken for prod, as it lies beside app-staging\.\n/,
  );
  assert.match(
    tree.read("versions.yaml"),
    /prod:\n +- "app\/\*\*" # confirm that this is prod\n\n/,
  );
  const { report } = await initOf(Object.fromEntries(
    ["app", "app-dev", "app-prod"].map((name) => [`${name}/main.tf`, moduleBlock("1.0.0")]),
  ));
  assert.deepEqual([report.toConfirm, findings(report)], [[], ["warning no-tier app"]]);
  const hosts = await initOf(Object.fromEntries(
    ["a.org", "dev.a.org", "staging.a.org"].map((
      name,
    ) => [`${name}/main.tf`, moduleBlock("1.0.0")]),
  ));
  assert.deepEqual(hosts.report.toConfirm, ["a.org"]);
});

Deno.test("init writes the engine that the lock files, or else the version files, show", async () => {
  const main = { "main.tf": providerBlock("~> 5.0") };
  const lock = (host: string) => ({
    ".terraform.lock.hcl": lockFile({ [`registry.${host}/hashicorp/aws`]: "5.1.0" }),
  });
  const cases: [Files, boolean][] = [
    [lock("opentofu.org"), true],
    [{ ".tool-versions": "opentofu 1.9.0\n" }, true],
    [{ ".tool-versions": "opentofu 1.9.0\nterraform 1.9.0\n" }, false],
    [{ ...lock("terraform.io"), ".opentofu-version": "1.9.0" }, false],
  ];
  for (const [files, isTofu] of cases) {
    const { policy, check } = await initOf({ ...main, ...files });
    assert.deepEqual([policy.startsWith("engine: opentofu\n"), check], [isTofu, []]);
  }
});

Deno.test("init lists the files in which CI chooses a version, with the tiers in their names", async () => {
  const image = (tag: string) => `image: hashicorp/terraform:${tag}\n`;
  const { report, policy, check } = await initOf({
    "dev/main.tf": 'terraform { required_version = ">= 1.0" }',
    "prod/main.tf": 'terraform { required_version = ">= 1.0" }',
    ".github/workflows/deploy-dev.yml": image("1.9.8"),
    ".github/workflows/dev-to-prod.yml": image("1.9.5"),
    "ci/[a].Dockerfile": "FROM hashicorp/terraform:1.9.5",
    "ci/floats.yml": image("latest"),
    "examples/ci.yml": image("1.0.0"),
  });
  assert.deepEqual(report.files, [".github/workflows/*.{yml,yaml}", "ci/\\[a\\].Dockerfile"]);
  assert.match(policy, /dev: \[".github\/workflows\/deploy-dev.yml"\]\n +prod: \[\]/);
  assert.match(policy, /"\*": "1.9.5"\n +dev: "1.9.8"\n +prod: "1.9.5"\n/);
  assert.deepEqual([findings(report), check], [["warning no-rule ci/floats.yml:1"], []]);
});

Deno.test("init counts the pins that update moves for one tier alone", async () => {
  const root = providerBlock("~> 5.0") + calls("m", "../modules/m");
  const { report } = await initOf({
    "dev/main.tf": root + moduleBlock("1.0.0"),
    "dev/tagged.tf": 'locals { v = "1.0.0" }\noutput "v" { value = local.v }\n' +
      moduleBlock("${local.v}", undefined, "tagged"),
    "prd/main.tf": root,
    "modules/m/main.tf": providerBlock("~> 5.0") + moduleBlock("1.0.0"),
    "global/main.tf": moduleBlock("0.9.0"),
  });
  // The child's provider can be widened. Its module is shared, and an output reads the local.
  assert.deepEqual(report.reach, {
    tiers: [{ tier: "dev", pins: 5, alone: 3 }, { tier: "prd", pins: 3, alone: 2 }],
    withoutTier: 1,
    behind: 1,
  });
});

const LOCKED: Files = {
  "modules/a/main.tf": providerBlock(">= 4.0"),
  "dev/a/main.tf": providerBlock("~> 5.0"),
  "dev/a/.terraform.lock.hcl": lockFile({ "hashicorp/aws": "5.80.0", "hashicorp/tls": "4.0.0" }),
  "dev/b/main.tf": providerBlock("~> 5.0"),
  "dev/b/.terraform.lock.hcl": lockFile({ "hashicorp/aws": "5.70.0" }),
  "prd/a/main.tf": sourceBlock("../../modules/a"),
  "prd/a/.terraform.lock.hcl": lockFile({ "hashicorp/aws": "4.67.0" }),
};

Deno.test("a provider stands at its locked version, and -highest takes the highest", async () => {
  const [lowest, highest] = await Promise.all([initOf(LOCKED), initOf(LOCKED, "-highest")]);
  const expected = (dev: string) =>
    'tiers:\n  dev: []\n  prd: []\nproviders:\n  - source: "hashicorp/aws"\n    versions:\n' +
    `      dev: "${dev}"\n      prd: "4.67.0"\n`;
  assert.deepEqual([lowest.policy, lowest.check], [expected("5.70.0"), []]);
  assert.equal(highest.policy, expected("5.80.0"));
});

Deno.test("after -highest, update brings each tier to its own highest version", async () => {
  using tree = new Tree({
    "dev/main.tf": moduleBlock("2.9.0") + moduleBlock("2.10.0", undefined, "b"),
    "prd/main.tf": moduleBlock("1.0.0") + moduleBlock("~> 1.2", undefined, "b"),
  });
  assert.match(
    (await hclsemver(tree, ["init", "-highest"])).stdout,
    /Next: hclsemver update -dry-run/,
  );
  const { changes } = await hclsemverJson(tree);
  assert.deepEqual(changes.map(({ to }: { to: string }) => to), ["2.10.0", "1.2.0"]);
});

Deno.test("no target is ahead of an earlier tier's, and a comment says so", async () => {
  const { policy, check } = await initOf({
    "shared/main.tf": moduleBlock("1.0.0"),
    "sandbox/main.tf": moduleBlock("1.0.0", "acme/other/aws"),
    "dev/main.tf": moduleBlock("2.0.0"),
    "prd/main.tf": moduleBlock("3.0.0"),
  });
  assert.ok(
    policy.endsWith(`      "*": "1.0.0"
      sandbox: "2.0.0" # not used here yet
      dev: "2.0.0"
      prd: "2.0.0" # has 3.0.0, but dev is behind it
`),
    policy,
  );
  assert.deepEqual(check, []);
});

Deno.test("a pin with only a ceiling stands at that ceiling", async () => {
  const { policy, check } = await initOf({
    "dev/main.tf": moduleBlock("<= 0.6.1"),
    "prd/main.tf": moduleBlock("< 0.5"),
  });
  assert.match(policy, /dev: "0.6.1"\n +prd: "< 0.5.0"\n/);
  assert.deepEqual(check, []);
});

Deno.test("init names the pins that no rule can move, and writes no rule for them", async () => {
  const commit = sourceBlock(`github.com/a/b?ref=${"a1".repeat(20)}`);
  const { report } = await initOf({
    "a/main.tf": commit,
    "b/main.tf": commit,
    "c/main.tf": sourceBlock("github.com/a/c?ref=main"),
    "d/main.tf": moduleBlock("1.0.0", "${var.host}/a/b/c"),
  });
  assert.equal(report.rules, 0);
  assert.deepEqual(
    report.diagnostics.map(({ code, file, message }: Record<string, string>) =>
      `${code} ${file} ${message}`
    ),
    [
      'no-rule a/main.tf no rule can move this pin, or 1 more like it: module "vpc" names a commit, and no version',
      'no-rule c/main.tf no rule can move this pin: module "vpc" follows "main", which is not a version tag',
      'no-rule d/main.tf no rule can move this pin: module "vpc" has a source that is not fully known',
    ],
  );
});

Deno.test("each tool's version has its own section, in YAML and in JSON", () => {
  const rules = TOOLS.map((section) => ({
    section,
    source: section,
    versions: new Map([["*", "1.0.0"]]),
  }));
  for (const format of ["yaml", "json"] as const) {
    const policy = policyOf(draftText({ tiers: [], rules }, format));
    assert.deepEqual([policy.rules.map(({ section }) => section), policy.diagnostics], [TOOLS, []]);
  }
});

Deno.test("a tool stands at the version in its version file, and Terragrunt gets a rule", async () => {
  const { policy, check } = await initOf({
    "main.tf": 'terraform { required_version = ">= 1.0" }',
    ".terraform-version": "1.9.8\n",
    "terragrunt.hcl": 'terragrunt_version_constraint = ">= 0.60"\n',
  });
  assert.deepEqual([policy, check], [
    'terraform:\n  versions:\n    "*": "1.9.8"\nterragrunt:\n  versions:\n    "*": "0.60.0"\n',
    [],
  ]);
});

/** Roots in all kinds of layout, with lock files, var files, units and a shared module. */
function generatedFiles(random: Random): Files {
  const constraint = (kind: Kind): string => {
    const parsed = parseConstraint(generatedConstraint(random), kind);
    return "rejected" in parsed || admitsNothing(parsed) ? constraint(kind) : parsed.text;
  };
  const version = () =>
    `${random.below(4)}.${random.below(3)}.0${random.pick(["", "", "", "-rc.1"])}`;
  const ref = () => random.pick(["v1", "v3", "2.1", "c/v1.0.0", "v2.0.0-rc.1", "main"]);
  const providers = ["hashicorp/aws", "h.io/hashicorp/aws"];
  const block = () =>
    random.pick([
      () =>
        moduleBlock(
          random.pick([constraint("module"), "${local.v}", "${var.v}"]),
          random.pick(["a/b/c", "a/b/c//x", "h.io/a/b/c", "x/y/z//a/b/c/d", "A/b/c"]),
        ),
      () => {
        const sources = [
          "github.com/a/b",
          "github.com/a/b//c",
          "${x.y}//c+(d)",
          "git::file:///a b/[c]",
        ];
        return sourceBlock(`${random.pick(sources)}?ref=${ref()}`);
      },
      () => providerBlock(constraint("provider"), random.pick([...providers, "aws"])),
      () => `terraform { required_version = "${constraint("core")}" }\n`,
    ])();
  const files: Files = { "modules/m/main.tf": block() };
  for (const at of random.some(6, (at) => at)) {
    const folder = random.pick([
      "dev/",
      "a-dev/",
      "prd/a-dev/",
      "production/",
      "a-test/",
      "qa/",
      "x/",
      "y/",
    ]);
    const sometimes = (name: string, text: () => string) => {
      if (random.below(3) === 0) files[folder + name] = text();
    };
    files[`${folder}${at}${random.pick([".tf", ".tf", ".tofu", "-qa.tf"])}`] = random.some(5, block)
      .join("");
    files[`${folder}values.tf`] =
      `locals { v = "${version()}" }\nvariable "v" { default = "${version()}" }\n`;
    sometimes(
      "call.tf",
      () => calls("m", `${"../".repeat(folder.split("/").length - 1)}modules/m`),
    );
    sometimes(".terraform.lock.hcl", () => lockFile({ [random.pick(providers)]: version() }));
    sometimes(".terraform-version", () => `1.${random.below(3)}.0\n`);
    sometimes(
      "unit/terragrunt.hcl",
      () =>
        `terraform { source = "github.com/a/b?ref=${ref()}" }\nterragrunt_version_constraint = "${
          constraint("core")
        }"\n`,
    );
    for (const name of ["sbox", "dev", "prd", "blue"]) {
      sometimes(`env/${name}.tfvars`, () => `v = "${version()}"`);
    }
  }
  return files;
}

/** A rule makes these appear: each says of one pin that it has no version that could be moved. */
const ABOUT_A_PIN = ["source-expression", "version-expression", "commit-ref"];

Deno.test("after init, update changes nothing and check has no new finding, on any tree", async () => {
  for (let seed = 0; seed < scaled(200); seed++) {
    using tree = new Tree(generatedFiles(new Random(seed)));
    const options = { dir: tree.root, config: tree.path("versions.yaml") };
    const found = async () => (await check(options)).findings;
    const key = ({ code, file }: Diagnostic) => `${code} ${file}`;
    // Var files change what the tree means, so `check` is compared under the same ones.
    const { text, draft } = await init({ ...options, force: false, highest: false, dryRun: true });
    tree.write({ "versions.yaml": draftText({ ...draft, rules: [] }, "yaml") });
    const before = new Set((await found()).filter(({ code }) => code !== "empty-tier").map(key));
    tree.write({ "versions.yaml": text });
    const added = (await found()).filter((one) =>
      !before.has(key(one)) && !ABOUT_A_PIN.includes(one.code)
    );
    const workspace = await loadWorkspace(options);
    const changes = changesIn(planTree(workspace.tree, workspace.rules));
    assert.deepEqual(
      [added, changes.map(({ pin, to }) => `${pin.version} ${to}`)],
      [[], []],
      `seed ${seed}`,
    );
  }
});
