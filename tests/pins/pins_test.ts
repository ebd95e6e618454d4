import assert from "node:assert/strict";
import { isDependency } from "../../src/pins/pin.ts";
import { encode, pinsOf, planFile, updated } from "../support/in_memory.ts";
import { sourceBlock } from "../support/samples.ts";

const POLICY = `
modules: [{ source: vpc, force: true, versions: { "*": "2.0.0" } }]
providers: [{ source: aws, force: true, versions: { "*": "2.0.0" } }, { source: ".*terraform", force: true, versions: { "*": "2.0.0" } }]
`;
const CORE =
  'terraform: { force: true, versions: { "*": "2.0.0" } }\nopentofu: { versions: { "*": "3.0.0" } }';

/** `«old|new»` marks what an update changes. Everything else has to stay. */
function updates(marked: string, path = "main.tf", policy = POLICY): void {
  const [before, after] = ["$1", "$2"].map((side) => marked.replace(/«([^|]*)\|([^»]*)»/g, side));
  assert.equal(updated(before!, policy, path), after);
  assert.equal(updated(after!, policy, path), after);
}

const providers = (entries: string) =>
  `terraform {\n  required_providers {\n    ${entries}\n  }\n}\n`;
const codesFor = (text: string) =>
  planFile(encode(text), POLICY).outcomes.map(({ why }) => why?.code);

Deno.test("a module's own version changes, and no other", () => {
  updates(
    'module "a" {\n  tags = { version = "1.0.0" }\n  x {\n    version = "1.0.0"\n  }\n  version="«1|2».0.0" # 1.0.0\n  source = "acme/vpc/aws"\n}',
  );
  updates('resource "helm_release" "a" {\n  source = "acme/vpc/aws"\n  version = "1.0.0"\n}\n');
  updates('module "a" {\n  source = "acme/vpc/aws//modules/x"\n  version = «1.5|"2.0.0"»\n}\n');
  updates('module "a" {\n  source = "acme/vpc/aws"\n  version = «null|"2.0.0"»\n}\n');
});

Deno.test("a literal in parentheses is still a literal", () => {
  updates('module "a" {\n  source = ("acme/vpc/aws")\n  version = (\n "«1|2».0.0"\n )\n}\n');
});

Deno.test("a version in a heredoc changes", () => {
  updates('module "a" {\n  source = "acme/vpc/aws"\n  version = <<E\n«1|2».0.0\nE\n}\n');
});

Deno.test("a registry's version does not float, as a tag may", () => {
  updates('terraform { source = "tfr:///acme/vpc/aws?version=«1|2.0.0»" }', "terragrunt.hcl");
});

Deno.test("a mark, mixed line ends, no final newline and other encodings survive", () => {
  updates('\ufeffmodule "a" {\r\n  source = "acme/vpc/aws"\n  version = "«1|2».0.0"\r\n}');
  const latin1 = (version: string) =>
    Uint8Array.from(
      `# caf\xe9\n${sourceBlock(`git::https://h/vpc//\xe9\xff?ref=v${version}`)}`,
      (c) => c.charCodeAt(0),
    );
  assert.deepEqual(planFile(latin1("1.0.0"), POLICY).after, latin1("2.0.0"));
});

Deno.test("force adds a version after source, in the style around it", () => {
  updates('module "a" {\n  source = "acme/vpc/aws" # why«|\n  version = "2.0.0"»\n}\n');
  updates(
    'module "a" {\r\n\tsource     = "acme/vpc/aws"«|\r\n\tversion    = "2.0.0"»\r\n\tcidr_block = 1\r\n}',
  );
  updates('module "a" {\n  source="acme/vpc/aws" /* a\n b */«|\n  version="2.0.0"»\n}\n');
  updates('module "a" {« |\n  »source = "acme/vpc/aws"« |\n  version = "2.0.0"\n»}');
});

Deno.test("force adds nothing to a module that is not from a registry", () => {
  for (
    const source of [
      "./vpc",
      "../modules/vpc/aws",
      "github.com/acme/vpc",
      "https://example.com/vpc/a.zip",
      "s3::https://s3.amazonaws.com/vpc/a.zip",
    ]
  ) {
    updates(sourceBlock(source));
  }
});

Deno.test("a ref changes, with its prefix and all around it kept", () => {
  for (
    const source of [
      "github.com/acme/vpc?ref=«1|2».0.0",
      "git::https://example.com/vpc.git//a?depth=1&ref=v«1.4.2|2.0.0»&x=1.4.2",
      "git@github.com:acme/infra.git//vpc?ref=vpc-v«1|2».0.0",
      "git::ssh://git@example.com:2222/acme/vpc?ref=vpc/v«1|2».0.0//sub",
      "git::https://example.com/vpc?ref=vpc%2Fv«1.0.0%2Bb1|2.0.0»",
      "bitbucket.org/acme/vpc?ref=v«1|2»",
      "hg::https://example.com/vpc?ref=v«1|2».0.0",
      "hg::https://example.com/vpc?rev=v«1|2».0.0",
      "oci://example.com/acme/vpc?tag=«1|2».0.0",
      "${local.base}//vpc?ref=v«1|2».0.0",
      '${var.x ? "a" : "b"}/vpc?depth=1&ref=v«1|2».0.0',
      "git::https://example.com/vpc?xref=v1.0.0",
    ]
  ) updates(sourceBlock(source));
});

Deno.test("what holds no plain version is left, with a warning", () => {
  const refs = {
    "main": "branch-ref",
    "v1.0.0-net": "branch-ref",
    "1234567": "commit-ref",
    "${var.v}": "version-expression",
    "v${var.v}": "version-expression",
  };
  for (const [ref, code] of Object.entries(refs)) {
    updates(sourceBlock(`github.com/acme/vpc?ref=${ref}`));
    assert.deepEqual(codesFor(sourceBlock(`github.com/acme/vpc?ref=${ref}`)), [code]);
  }
  for (const value of ["var.v", '"${local.v}"', '"1.${x}"']) {
    const text = `module "a" {\n  source = "acme/vpc/aws"\n  version = ${value}\n}\n`;
    updates(text);
    assert.deepEqual(codesFor(text), ["version-expression"]);
  }
});

Deno.test("a commit pin has the version of its comment", () => {
  const sha = "a".repeat(40);
  const versionWith = (comment: string) =>
    pinsOf(sourceBlock(`github.com/acme/vpc?ref=${sha}`, comment))[0]!.version;
  assert.deepEqual(
    [" # v1.2.3", " #1.2.3", " // vpc/v1.2.3, pinned", " # 2 more to do", ""].map(versionWith),
    ["v1.2.3", "1.2.3", "vpc/v1.2.3", sha, sha],
  );
});

Deno.test("providers change in each of their forms", () => {
  updates(providers('aws = "«1|2».0.0"'));
  updates(providers('aws = { version = "«1|2».0.0" }'));
  updates(providers('aws = { "version": "«1|2».0.0", "source": "hashicorp/aws" }'));
  updates(
    providers(
      'aws = {\n configuration_aliases = [aws.a, aws.b]\n version = "«1|2».0.0"\n source = "hashicorp/aws"\n }',
    ),
  );
  updates(providers('aws = { version = "«1|2».0.0" }\n google = { version = "1.0.0" }'));
  updates(
    providers('cloud = { source = "Registry.Terraform.io/HashiCorp/AWS", version = "«1|2».0.0" }'),
  );
  updates(providers('aws = { source = "acme/aws", version = "1.0.0" }'));
  updates('provider "aws" { version = "«1|2».0.0" }');
});

Deno.test("force adds a provider's version, but never to the built-in provider", () => {
  updates(providers('aws = {\n      source = "hashicorp/aws"«|\n      version = "2.0.0"»\n    }'));
  updates(
    providers('aws = {\n      "source": "hashicorp/aws",«|\n      "version": "2.0.0",»\n    }'),
  );
  updates(
    providers(
      'aws = { source = "hashicorp/aws"«|, version = "2.0.0"», configuration_aliases = [aws.a] }',
    ),
  );
  updates(providers('aws = {«| version = "2.0.0" »}'));
  updates(providers('terraform = { source = "terraform.io/builtin/terraform" }'));
  updates(providers("terraform = {}"));
  updates(providers("aws = {}") + 'provider "aws" { version = "3.0.0" }');
});

Deno.test("required_version follows its own engine's rule, and is added once", () => {
  updates('terraform { required_version = "«1|2».0.0" }', "main.tf", CORE);
  updates('terraform { required_version = "«1|3».0.0" }', "main.tofu", CORE);
  updates(
    'terraform {«|\n    required_version = "2.0.0"»\n    backend "s3" {}\n}\nterraform {}\n',
    "main.tf",
    CORE,
  );
  updates('terraform {«|\n  required_version = "2.0.0"\n»}', "main.tf", CORE);
  updates('terraform {}\nterraform { required_version = "2.0.0" }', "main.tf", CORE);
  updates("locals {}\n", "main.tf", CORE);
});

Deno.test("JSON files change in place", () => {
  const json = (text: string, policy = POLICY) => updates(text, "main.tf.json", policy);
  json(
    '{"module": {"a": {"source": "acme/vpc/aws", "x": {"version": "1.0.0"}, "version": "«\\u003d 1|= 2».0.0"}}}',
  );
  json(
    '{"module": [{"a": [{"//": "x", "source": "git::https:\\/\\/h\\/vpc?depth=1\\u0026ref=v«1|2».0.0\\u0026a=é"}]}]}',
  );
  json(
    '{\n "module": {\n  "a": {\n   "source": "acme/vpc/aws"«|,\n   "version": "2.0.0"»\n  }\n }\n}',
  );
  json(
    '{"terraform": [{"required_providers": [{"aws": {"version": "«1|2».0.0"}}]}], "provider": {"aws": [{"version": "«1|2».0.0"}, {"alias": "b"}]}}',
  );
  json('{"terraform": {"required_providers": {"aws": {«|"version": "2.0.0"»}}}}');
  json('{"terraform": { «|"required_version": "2.0.0", »"backend": {} }}', CORE);
  json('{"module": {"a": {"source": "acme/vpc/aws", "version": "${var.v}"}}}');
});

Deno.test("Terragrunt's sources change, and other tools' .hcl is not judged", () => {
  updates(
    'terraform {\n  source = "tfr:///acme/vpc/aws?version=«1|2».0.0"\n}\ninputs = { source = "vpc?ref=v1.0.0" }\n',
    "terragrunt.hcl",
  );
  updates(
    'terraform { source = "tfr://example.com/acme/vpc/aws//a?version=«1|2».0.0" }',
    "common.hcl",
  );
  updates(
    'unit "a" { source = "git::git@h:vpc.git?ref=v«1|2».0.0" }\nstack "b" { source = "${local.x}//vpc?ref=v«1|2».0.0" }',
    "terragrunt.stack.hcl",
  );
  updates('path "secret/*" { "capabilities" = ["read"], source = 1 ', "vault.hcl");
});

Deno.test("hclsemver:ignore holds on the pin's line and above its block, and no further", () => {
  const block = (version: string, comment = "") =>
    `module "a" {\n  source = "acme/vpc/aws"\n  version = "${version}"${comment}\n}\n`;
  updates(block("1.0.0", " # hclsemver:ignore") + block("«1|2».0.0"));
  updates(`// hclsemver:ignore until the audit\n${block("1.0.0")}`);
  updates(block("«1|2».0.0", " # hclsemver:ignored"));
  updates(`# hclsemver:ignore\n\n${block("«1|2».0.0")}`);
  updates(
    providers(
      'old = { source = "aws", version = ">= 1.0" } # hclsemver:ignore\n aws = "«1|2».0.0"',
    ),
  );
  updates(providers('# hclsemver:ignore\n aws = {\n version = "1.0.0"\n }'));
});

Deno.test("local modules and bare terraform blocks are not dependencies", () => {
  const pins = pinsOf(`terraform {}\n${sourceBlock("./a")}${sourceBlock("a/b/c")}`).filter(
    isDependency,
  );
  assert.deepEqual(pins.map(({ source, version, line }) => [source, version, line]), [[
    "a/b/c",
    null,
    6,
  ]]);
});
