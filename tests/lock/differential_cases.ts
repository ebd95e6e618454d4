// Roots on which hclsemver and `terraform providers lock` must agree.
import type { Files } from "../support/tree.ts";
import { calls, entry, LOCK, requires } from "../support/world.ts";

const ALPHA = requires({ alpha: null });
const json = JSON.stringify;

/** Both write the same bytes. */
export const ACCEPTED: Record<string, Files> = {
  "nothing": { "main.tf": "" },
  "normal-form": {
    "main.tf": requires({ alpha: "<2,>=01.0 , ~>1, ~> 1.0, != 1.10, > 0.9.0, <= 2, ~> 1.2.0" }),
  },
  "ties": {
    "main.tf": requires({ alpha: "<= 1.2, ~> 1.2, ~> 1.2.0, =1.2, 1.2.0, >= 1.2, != 1.2.0+x" }),
  },
  "exclusion": { "main.tf": requires({ alpha: "~> 1.0, != 1.10.0", beta: "~> 0" }) },
  "prerelease": { "main.tf": requires({ alpha: "= 2.1.0-beta1, ~> 2.0, < 2.1.0" }) },
  "prerelease-range": { "main.tf": requires({ alpha: ">= 2.0.0-beta1" }) },
  "one-build": { "main.tf": requires({ builds: "1.0.0+b" }) },
  "field-order": { "main.tf": requires({ "acme-x/a": null, "acme/z": null, "ACME/beta": null }) },
  "folder-entries": { "main.tf": requires({ folders: null }) },
  "entry-forms": {
    "main.tf": `terraform {
      required_providers {
        aws = "~> 1.0"
        random = 1.0
        null = {}
        other = { "source": "registry.terraform.io:443/acme/alpha", configuration_aliases = [other.a] }
        again = { source = "acme/alpha", version = "< 2.0.0" }
        terraform = { source = "terraform.io/builtin/terraform" }
      }
    }\n`,
  },
  "implied": {
    "main.tf": `resource "aws_thing" "a" {}
      data "random_x" "b" {}
      resource "terraform_data" "c" {}
      resource "unknown_x" "d" { provider = aws.west }
      provider "aws" {
        alias = "west"
        version = ">= 1.0"
      }
      provider "aws" { version = "< 2.0" }
      provider "random" { version = null }
      check "c" {
        data "null_x" "e" {}
        assert {
          condition = data.null_x.e.id != ""
          error_message = "no"
        }
      }\n`,
  },
  "ephemeral": { "main.tf": 'ephemeral "random_x" "a" {}\nresource "AWS_x" "b" {}\n' },
  "quoted-provider": { "main.tf": 'resource "unknown_x" "a" { provider = "aws.west" }\n' },
  "import": { "main.tf": 'import {\n to = aws_x.a\n id = "1"\n}\n' },
  "import-provider": {
    "main.tf": 'import {\n to = aws_x.a\n id = "1"\n provider = random\n}\n',
  },
  "import-existing": {
    "main.tf": `import {\n to = aws_x.a["k"]\n id = "1"\n}
      resource "aws_x" "a" {\n for_each = {}\n provider = random\n}\n`,
  },
  "import-child": {
    "main.tf": calls("c", "./c") + 'import {\n to = module.c.unknown_x.a\n id = "1"\n}\n',
    "c/main.tf": "",
  },
  "not-implied": {
    "main.tf": `moved {\n from = unknown_x.a\n to = unknown_x.b\n}
      removed {\n from = unknown_x.c\n}
      terraform {\n provider_meta "unknown" {}\n}
      # resource "unknown_x" "d" {}
      locals {\n text = <<EOT\nresource "unknown_x" "e" {}\nEOT\n}\n`,
  },
  "names-not-inherited": {
    "main.tf": `terraform {\n required_providers {\n aws = { source = "acme/alpha" }\n }\n}
      module "c" {\n source = "./c"\n count = 0\n}\n`,
    "c/main.tf": 'resource "aws_x" "a" {}\n',
  },
  "files-not-read": {
    "main.tf": ALPHA,
    ".hidden.tf": 'provider "unknown" {}\n',
    "upper.TF": 'provider "unknown" {}\n',
    "x.tofu": 'provider "unknown" {}\n',
    "folder.tf/keep": "",
  },
  "json": {
    "main.tf.json": json({
      "//": "a comment",
      terraform: [{ required_providers: { alpha: { source: "acme/alpha", version: "~> 1.2.0" } } }],
      provider: { aws: [{ version: "1.0.0" }, { alias: "b", version: "< 3" }] },
      resource: { unknown_x: { a: { provider: "random" } } },
      module: { c: { source: "./c" } },
    }),
    "c/main.tf.json": json({ data: { null_x: { a: {} } } }),
  },
  "override-entry": {
    "main.tf": requires({ alpha: "1.0.0", "acme/aws": "9.9.9" }),
    "a_override.tf": requires({ alpha: "1.2.0" }),
    "override.tf.json": json({ terraform: { required_providers: { aws: { version: "1.0.0" } } } }),
    "z_override.tf": requires({ alpha: "< 2" }),
  },
  "override-blocks": {
    "main.tf": `provider "aws" { version = "9.9.9" }
      provider "null" { version = "1.0.0" }
      resource "unknown_x" "a" {}
      resource "unknown_x" "b" { provider = aws }
      ${calls("local", "./gone")}${calls("remote", "acme/net/aws", "1.1.0")}`,
    "override.tf": `provider "aws" { version = "1.0.0" }
      provider "null" {}
      resource "unknown_x" "a" { provider = random }
      resource "unknown_x" "b" {}
      ${calls("local", "./c")}module "remote" { version = "1.0.0" }\n`,
    "c/main.tf": requires({ beta: null }),
  },
  "diamond": {
    "main.tf": calls("a", "./a") + calls("b", "./b/"),
    "a/main.tf": calls("c", "../c") + requires({ alpha: ">= 1.0" }),
    "b/main.tf": calls("c", "./../c") + requires({ alpha: ">= 1.0.0" }),
    "c/main.tf": requires({ alpha: "< 1.10" }),
  },
  "registry-newest": { "main.tf": calls("n", "acme/net/aws") },
  "registry-range": { "main.tf": calls("n", "acme/net/aws", "~> 1") + ALPHA },
  "registry-subdir": { "main.tf": calls("n", "acme/net/aws//sub", "v1.1") },
  "registry-prerelease": { "main.tf": calls("n", "acme/net/aws", "3.0.0-rc1") },
  "registry-nested": { "main.tf": calls("n", "acme/outer/aws", ">= 1") },
  "lock-kept": {
    "main.tf": requires({ alpha: ">= 1.0" }),
    [LOCK]: "# mine\r\n" + entry("acme/alpha", "1.2.0", 'hashes = ["x9:\\"$${b}", "h1:a"]\r\n'),
  },
  "lock-unused": {
    "main.tf": ALPHA,
    [LOCK]: entry("gone/z", "1.0.0", 'constraints = "~> 1.0"\n') + entry("gone/a", "2.0.0+m") +
      'module "m" {\n}\n',
  },
};

/** Both refuse, and hclsemver with this code. */
export const REFUSED: Record<string, [code: string, files: Files]> = {
  "conflict": ["constraint-conflict", { "main.tf": requires({ alpha: "> 2, < 1" }) }],
  "too-new": ["no-matching-version", { "main.tf": requires({ alpha: "> 2.0.0" }) }],
  "unknown": ["not-found", { "main.tf": 'provider "unknown" {}\n' }],
  "v-prefix": ["invalid-constraint", { "main.tf": requires({ alpha: "v1.0.0" }) }],
  "empty-constraint": ["invalid-constraint", { "main.tf": requires({ alpha: "" }) }],
  "upper-name": ["invalid-configuration", { "main.tf": requires({ Alpha: null }) }],
  "prefixed-type": ["invalid-configuration", {
    "main.tf": requires({ "terraform-provider-alpha": null }),
  }],
  "two-blocks": ["invalid-configuration", { "a.tf": ALPHA, "b.tf": requires({ beta: null }) }],
  "two-calls": ["invalid-configuration", { "a.tf": calls("n", "acme/net/aws").repeat(2) }],
  "odd-key": ["invalid-configuration", { "main.tf": ALPHA.replace(" }", ', verison = "1" }') }],
  "number": ["invalid-configuration", { "main.tf": ALPHA.replace(" }", ", version = 1.2 }") }],
  "variable": ["not-literal", { "main.tf": 'module "m" { source = var.source }\n' }],
  "local-version": ["version-not-allowed", { "main.tf": calls("c", "./c", "1"), "c/c.tf": "" }],
  "missing-module": ["module-missing", { "main.tf": calls("c", "./c") }],
  "missing-subdir": ["module-missing", { "main.tf": calls("n", "acme/net/aws//none") }],
  "spaced-prerelease": ["no-matching-version", {
    "main.tf": calls("n", "acme/net/aws", "= 3.0.0-rc1"),
  }],
  "escape": ["module-escapes", { "main.tf": calls("n", "acme/escaping/aws") }],
  "broken-child": ["syntax", { "main.tf": calls("c", "./c"), "c/main.tf": "resource {" }],
  "withdrawn": ["locked-version-gone", { "main.tf": ALPHA, [LOCK]: entry("acme/alpha", "1.1.0") }],
  "one-platform": ["missing-platform", { "main.tf": requires({ narrow: null }) }],
};
