// Only the version changes: a literal that something else reads stays.
import assert from "node:assert/strict";
import { findings, hclsemverJson } from "../support/cli.ts";
import { call, GIT, include, locals, unit, updates, variable } from "../support/definitions.ts";
import { GitRepository } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { oneRule } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { calls } from "../support/world.ts";

const HELD = "shared-definition";
const ANY = oneRule('"*": 2.0.0', "vpc");
const DEV_FIRST = `tiers: [dev, prd]\n${oneRule("dev: 2.0.0, prd: 1.0.0", "vpc")}`;
const resource = (value: string) => `resource "terraform_data" "a" {\n  input = ${value}\n}\n`;

/** Each reads `local.v`, in a way that changes what Terraform does. */
const READERS = [
  resource('{ version = "app-${local.v}" }'),
  resource('{ "1.0.0" = "a", "2.0.0" = "b" }[local.v]'),
  resource('local.v == "1.0.0" ? aws_a.b.id : aws_a.c.id'),
  resource("sha256(upper(local.v))"),
  resource("yamlencode({ a = [local.v] })"),
  resource("[for one in data.a.b.ids : merge(one, { v = local.v })]"),
  resource('data.a.b.amis[replace(local.v, ".", "-")]'),
  resource('[for one in split(".", local.v) : one if data.a.b.on]'),
  resource("merge(data.a.b.tags, { v = local.v })"),
  'resource "a_b" "c" {\n  dynamic "d" {\n    for_each = var.none\n    content {\n      e = local.v\n    }\n  }\n}\n',
  'terraform {\n  backend "s3" {\n    key = "state/${local.v}"\n  }\n}\n',
  'output "a" {\n  value = local.v\n}\n',
  'module "b" {\n  source = "acme/b/aws"\n  version = "1.0.0"\n  image = local.v\n}\n',
  'module "b" {\n  source = "./b"\n  image = local.v\n}\n',
];
const CHILD = { "b/main.tf": 'variable "image" {\n  type = string\n}\n' + resource("var.image") };

Deno.test("a literal stays if any other value reads it, and that reader is named", async () => {
  const roots = READERS.flatMap((reader, at) => [
    [`r${at}/main.tf`, locals('v = "1.0.0"') + call("local.v")],
    [`r${at}/reader.tf`, reader],
    [`r${at}/b/main.tf`, CHILD["b/main.tf"]],
  ]);
  using tree = new Tree({ "versions.yaml": ANY, ...Object.fromEntries(roots) });
  const { changes, diagnostics } = await hclsemverJson(tree);
  assert.deepEqual([changes, diagnostics.length], [[], READERS.length]);
  for (const { code, file, message } of diagnostics) {
    assert.equal(code, HELD);
    assert.match(
      message,
      new RegExp(`at ${file.split("/")[0]}/(reader|b/main).tf:\\d+ reads it too`),
    );
  }
});

Deno.test("what reads other keys, or gives the same value, holds nothing back", async () => {
  const main = locals('all = { v = "«1|2».0.0", name = "a" }\n  unread = local.all.v') +
    call("local.all.v") +
    [
      "local.all.name",
      "merge(local.all, data.a.b.tags).name",
      "length(local.all.v)",
      "keys(local.all)",
    ]
      .map((value, at) => resource(value).replace('"a"', `"a${at}"`)).join("") +
    'module "b" {\n  source = "./b"\n  unread = local.all.v\n}\n';
  assert.deepEqual(
    await updates({ "versions.yaml": ANY, "main.tf": main, "b/main.tf": variable("unread") }),
    [],
  );
});

Deno.test("a policy that turns the warning off allows it, unless Terraform would fail", async () => {
  const files = (version: string, reader: string) => ({
    "versions.yaml": `${ANY}check: { ${HELD}: off }\n`,
    "main.tf": locals(`v = "${version}"`) + call("local.v") + resource(reader),
  });
  assert.deepEqual(await updates(files("«1|2».0.0", "local.v")), []);
  assert.deepEqual(await updates(files("1.0.0", '{ "1.0.0" = "a" }[local.v]')), [
    "computed-version",
  ]);
});

Deno.test("another tier's input, state path or alias holds dev's ref back", async () => {
  const shared = {
    "versions.yaml": DEV_FIRST,
    "versions.d/all.yaml": "vpc: &v v1.0.0\nimage: *v\n",
    "root.hcl": locals('c = yamldecode(file("versions.d/all.yaml"))'),
    "dev/terragrunt.hcl": unit(`${GIT}?ref=\${include.root.locals.c.vpc}`, include("root")),
  };
  const prd = (more: string) =>
    unit("git::https://example.com/other.git?ref=v1.0.0", include("root")) + more;
  for (
    const reader of [
      'inputs = { image = "app:${include.root.locals.c.vpc}" }',
      "inputs = { image = include.root.locals.c.image }",
      "inputs = merge(include.root.locals.c, dependency.a.outputs)",
      'remote_state {\n  config = { key = lookup(include.root.locals.c, "vpc", "") }\n}',
      'generate "a" {\n  path = "a.tf"\n  contents = "output \\"a\\" { value = \\"${include.root.locals.c.vpc}\\" }"\n}',
    ]
  ) {
    assert.deepEqual(
      await updates({ ...shared, "prd/terragrunt.hcl": prd(`${reader}\n`) }),
      [HELD],
      reader,
    );
  }
  const inTerraform = resource('yamldecode(file("../versions.d/all.yaml")).image');
  assert.deepEqual(await updates({ ...shared, "prd/main.tf": inTerraform }), [HELD]);
});

Deno.test("a ref that is not known holds what flows into it, through any function", async () => {
  for (
    const fallback of [
      "lower(§.v)",
      "[for one in values(§) : one][0]",
      "base64encode(jsonencode(§))",
      'replace(§.v, "v", "")',
    ]
  ) {
    const ref = `get_env("T", ${fallback.replace("§", "include.root.locals.c")})`;
    const found = await updates({
      "versions.yaml": DEV_FIRST,
      "root.hcl": locals('c = { v = "v1.0.0" }'),
      "dev/terragrunt.hcl": unit(`${GIT}?ref=\${include.root.locals.c.v}`, include("root")),
      "prd/terragrunt.hcl": unit(`${GIT}?ref=\${${ref}}`, include("root")),
    });
    assert.deepEqual(found.sort(), [HELD, "version-expression"], fallback);
  }
});

Deno.test("with -dir, the rest of the checkout still has a say", async () => {
  const reads = (path: string) => locals(`env = read_terragrunt_config("${path}")`);
  const fromEnv = (path: string) => unit(`${GIT}?ref=\${local.env.locals.v}`, reads(path));
  const files = (version: string) => ({
    ".git/HEAD": "",
    "versions.yaml": DEV_FIRST,
    "dev/env.hcl": locals(`v = "v${version}"`),
    "dev/a/terragrunt.hcl": fromEnv("../env.hcl"),
    "dev/b/main.tf": call(`"${version}"`),
  });
  const users = {
    "prd/a/terragrunt.hcl": fromEnv("../../dev/env.hcl"),
    "prd/b/main.tf": calls("b", "../../dev/b"),
  };
  assert.deepEqual(await updates({ ...files("1.0.0"), ...users }, ["-dir=dev"]), [HELD, HELD]);
  const others = {
    "prd/a/terragrunt.hcl": unit(`${GIT}?ref=v0.1.0`),
    "prd/b/main.tf": calls("b", "../c"),
  };
  assert.deepEqual(await updates({ ...files("«1|2».0.0"), ...others }, ["-dir=dev"]), []);
});

Deno.test("a data file gives its tier to a unit that has none", async () => {
  const ref = 'yamldecode(file("../vars/${get_env("STAGE")}.yaml")).vpc';
  const found = await updates({
    "versions.yaml": `tiers: [prd]\n${oneRule('"*": 2.0.0, prd: 1.5.0', "vpc")}`,
    "vars/prd.yaml": "vpc: v1.«0|5».0\n",
    "app/terragrunt.hcl": unit(`${GIT}?ref=\${${ref}}`),
  }, ["-env=STAGE=prd"]);
  assert.deepEqual(found, []);
});

testWith(["git"], "pin leaves a ref that is also read through lookup or an alias", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  const source = (ref: string) => calls("vpc", `${GIT}?ref=\${${ref}}`);
  const files = {
    "a/main.tf": locals('v = { vpc = "v1.0.0" }') + source("local.v.vpc") +
      resource('lookup(local.v, "vpc")'),
    "b/all.yaml": "vpc: &v v1.0.0\nimage: *v\n",
    "b/main.tf": locals('v = yamldecode(file("all.yaml"))') + source("local.v.vpc") +
      resource("local.v.image"),
  };
  using tree = new Tree(files);
  const report = await hclsemverJson(tree, ["pin"], repository.standInFor(GIT.slice(5)));
  assert.deepEqual(findings(report), ["a", "b"].map((one) => `warning ${HELD} ${one}/main.tf:5`));
  assert.deepEqual(tree.snapshot(), files);
});
