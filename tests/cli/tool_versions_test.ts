// The versions of the tools themselves, and versions that a comment marks.
import assert from "node:assert/strict";
import { findings, hclsemverJson } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { assertUpdates } from "../support/marked_updates.ts";
import { testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const TOOLS =
  'terraform: { versions: { "*": "1.10.2" } }\nopentofu: { versions: { "*": "1.9.1" } }\n' +
  'terragrunt: { versions: { "*": "0.80.0" } }\n';
const needs = (version: string) => `terraform {\n  required_version = "${version}"\n}\n`;
const ROOT = 'resource "terraform_data" "a" {}\n';

Deno.test("each kind of version file is updated, and words and other tools are left", () =>
  assertUpdates({
    "versions.yaml": TOOLS,
    "a/.terraform-version": "\ufeff# pinned\r\nv[1.5.7|1.10.2] # é\r\n",
    "a/.opentofu-version": "[1.6.0|1.9.1]",
    "a/.terragrunt-version": "[0.50.1|0.80.0]\n",
    "b/.tfswitchrc": "[1.5.7|1.10.2]\n",
    "b/.terraform-version": "latest:^1.5\n",
    "c/.terraform-version": "1.11.0\n",
    "d/.terraform-version": "min-required\n",
    "d/.tool-versions":
      "# terraform 1.0.0\nterraform-docs 0.1.0\nterraform  [1.5.7|1.10.2] 1.4.0 # x\nopentofu system\n",
    "e/mise.toml": '[env]\nterraform = "1.0.0"\nx = """\n[tools]\nterraform = "1.0.0"\n"""\n' +
      '[tools] # é\nterraform = "[1.5.7|1.10.2]"\n"aqua:opentofu/opentofu" = { os = ["linux"], version = \'[1.6.0|1.9.1]\' }\n' +
      'terragrunt = [\n  "[0.50.0|0.80.0]", # first\n  "0.40.0",\n]\ntflint = "0.1.0"\n',
    "f/.config/mise/config.toml":
      'tools.terraform = "[1.5|1.10]"\n[tools.opentofu]\nversion = "1.9"\n',
    "g/.mise.ci.toml": '[tools]\nterraform = "latest"\nopentofu = "[1.6.0|1.9.1]"\n',
    "g/other.toml": '[tools]\nterraform = "1.0.0"\n',
  }));

Deno.test("a version file belongs to the roots for which it is the nearest", async () => {
  const policy = 'terraform: { versions: { dev: "1.10.2", stg: "1.9.0", prd: "1.5.7" } }\n';
  const roots = {
    "dev/a/main.tf": ROOT,
    "stg/a/main.tf": ROOT,
    "modules/m/main.tf": 'variable "a" {}\n',
  };
  await assertUpdates({
    "versions.yaml": policy,
    ...roots,
    ".terraform-version": "[1.5.7|1.9.0]\n",
    "prd/a/main.tf": ROOT,
    "prd/.tool-versions": "terraform 1.5.7\n",
  }, ["warning shared-definition .terraform-version:1"]);
  await assertUpdates(
    { "versions.yaml": policy, ...roots, "prd/a/main.tf": ROOT, ".terraform-version": "1.5.7\n" },
    ["warning shared-definition .terraform-version:1"],
  );
});

Deno.test("Terragrunt's constraints are pins of the units that get them", () =>
  assertUpdates({
    "versions.yaml": TOOLS,
    "root.hcl":
      'locals {\n  tg = "[0.50.0|0.80.0]"\n}\nterraform_version_constraint = "~> [1.5.0|1.10.2]"\n' +
      'terragrunt_version_constraint = "= ${local.tg}"\n',
    "a/terragrunt.hcl": 'include {\n  path = find_in_parent_folders("root.hcl")\n}\n',
    "a/main.tf": ROOT,
    "b/terragrunt.hcl":
      'terraform_binary = "tofu"\nterraform_version_constraint = "[1.6.0|1.9.1]"\n',
  }));

Deno.test("the nearest version file must satisfy a root, its modules and its unit", async () => {
  using tree = new Tree({
    ".git/HEAD": "",
    ".terraform-version": "1.5.7\n",
    ".terragrunt-version": "0.50.0\n",
    "live/fits/main.tf": needs("~> 1.5.0"),
    "live/child/main.tf": 'module "m" {\n  source = "../../m"\n}\n',
    "m/main.tf": needs(">= 1.6"),
    "live/own/main.tf": needs(">= 1.9.3"),
    "live/own/mise.toml": '[tools]\nterraform = "1.9"\n',
    "live/own/mise.old.toml": '[tools]\nterraform = "1.0.0"\n',
    "live/word/main.tf": needs(">= 1.9"),
    "live/word/.terraform-version": "latest\n",
    "live/unit/main.tf": ROOT,
    "live/unit/terragrunt.hcl":
      'terraform_version_constraint = ">= 1.9"\nterragrunt_version_constraint = ">= 0.60"\n',
  });
  const conflicts = (up: string, down: string) =>
    [`${up}m/main.tf:2`, `${down}unit/terragrunt.hcl:1`, `${down}unit/terragrunt.hcl:2`]
      .map((place) => `error tool-version-conflict ${place}`).sort();
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])).sort(), conflicts("", "live/"));
  assert.deepEqual(
    findings(await hclsemverJson(tree, ["check", "-dir", "live"])).sort(),
    conflicts("../", ""),
  );
});

Deno.test("a constraint stays with the version file that it would exclude", () =>
  assertUpdates({
    "versions.yaml": 'terraform: { versions: { dev: "1.10.2", prd: "1.5.7" } }\n',
    ".terraform-version": "1.5.7\n",
    "dev/main.tf": needs("1.5.7"),
    "prd/main.tf": needs("1.5.7"),
  }, [
    "warning shared-definition .terraform-version:1",
  ]));

const MARKED =
  `${TOOLS}files: [".github/**", Dockerfile, Makefile, "*.tm.hcl", "*.md", "*/atlantis.yaml"]\n` +
  'modules:\n  - { source: acme/vpc/aws, versions: { "*": "5.1.0" } }\n' +
  'providers:\n  - { source: hashicorp/aws, versions: { dev: "6.2.0", "*": "6.1.0" } }\n';

Deno.test("a marker makes a pin of the one version on its line, or on the next", () =>
  assertUpdates({
    "versions.yaml": MARKED,
    ".github/workflows/ci.yml":
      "uses: x/setup@v3\r\nterraform_version: '[1.5.7|1.10.2]' # é hclsemver:pin terraform\r\nother: 1.5.7\r\n",
    "Dockerfile":
      "# hclsemver:pin terragrunt\nFROM alpine/terragrunt:v[0.50.0|0.80.0]-alpine\n# hclsemver:pin terraform\nFROM t:[1.5|1.10]\n",
    "Makefile":
      "URL = https://10.0.0.1/tofu_[1.6.0-rc1|1.9.1]_linux_amd64.zip #hclsemver:pin opentofu\n",
    "globals.tm.hcl":
      'globals {\n  aws = "~> [5.0|6.1]" // hclsemver:pin provider hashicorp/aws\n' +
      '  vpc = "[4.0.0|5.1.0]" /* hclsemver:pin module acme/vpc/aws */\n  old = "4.0.0" # hclsemver:pin module acme/vpc/aws hclsemver:ignore\n}\n',
    "README.md":
      "Write `hclsemver:pin` there.\n<!-- hclsemver:pin terraform -->\nWe use Terraform [1.5.7|1.10.2].\n",
    "dev/atlantis.yaml": "aws: [5.0.0|6.2.0] # hclsemver:pin provider hashicorp/aws\n",
    "unlisted.sh": "V=1.5.7 # hclsemver:pin terraform\n",
  }));

Deno.test("a marker that does not mark one version is an error, and edits nothing", () => {
  const lines = [
    "A = latest # hclsemver:pin terraform",
    "B = 1.5.7/terraform_1.5.7 # hclsemver:pin terraform",
    "C = 1.5.7 # hclsemver:pin",
    "D = 1.5.7 # hclsemver:pin packer",
    "E = 1.5.7 # hclsemver:pin module ./local",
    "F = t:1.5.7@sha256:0abc # hclsemver:pin terraform",
    "# hclsemver:pin opentofu",
    "# hclsemver:pin terraform",
  ];
  return assertUpdates(
    { "versions.yaml": MARKED.replace('dev: "6.2.0", ', ""), "Makefile": lines.join("\n") },
    lines.map((_, at) => `error invalid-marker Makefile:${at + 1}`),
  );
});

Deno.test("a marked bound stays one version", () =>
  assertUpdates({
    "versions.yaml":
      'files: [Makefile]\nterraform: { strategy: range, versions: { "*": ">= 2.0, < 3.0" } }\n',
    "Makefile": "V = >= 1.5 # hclsemver:pin terraform\n",
  }, ["warning computed-version Makefile:1"]));

testWith(["git"], "Terragrunt's releases are its tags", async () => {
  using repository = await GitRepository.create(["v0.50.0", "v0.50.2", "alpha-2025.1.1"]);
  using tree = new Tree({ ".terragrunt-version": "0.50.0\n", "cli.tfrc": "" });
  const report = await hclsemverJson(tree, ["outdated"], {
    TF_CLI_CONFIG_FILE: tree.path("cli.tfrc"),
    GIT_ALLOW_PROTOCOL: "file",
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: `url.${repository.url}.insteadOf`,
    GIT_CONFIG_VALUE_0: "https://github.com/gruntwork-io/terragrunt.git",
  });
  assert.deepEqual([
    findings(report),
    report.dependencies.map(({ latest }: { latest: string }) => latest),
  ], [[], ["0.50.2"]]);
});

Deno.test("a version file in UTF-16 is named, and left", async () => {
  const bytes = new Uint8Array([
    0xff,
    0xfe,
    ...[..."1.5.7"].flatMap((one) => [one.charCodeAt(0), 0]),
  ]);
  using tree = new Tree({ ".terraform-version": bytes });
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])), [
    "warning encoding .terraform-version:1",
  ]);
});
