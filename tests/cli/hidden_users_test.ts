// A tier may use a version in a way that is easy to miss. It must not get another tier's target.
import assert from "node:assert/strict";
import { hclsemver } from "../support/cli.ts";
import {
  ANY,
  call,
  GIT,
  include,
  locals,
  TIERS,
  unit,
  updates,
  variable,
} from "../support/definitions.ts";
import { Tree } from "../support/tree.ts";

const HELD = "shared-definition";
const UNKNOWN = "version-expression";
const VAR_FILES = `var_files: ["*.tfvars"]\n${TIERS}`;
const withRef = (ref: string) => unit(`${GIT}?ref=\${${ref}}`, include("root"));
const sorted = async (files: Record<string, string>) =>
  (await updates({ "versions.yaml": TIERS, ...files })).filter((code) => code !== "empty-tier")
    .sort();

Deno.test("a user whose version is not known holds back the literals that it may use", async () => {
  const shared = (to: string) => ({
    "root.hcl": locals(`v = { vpc = "v«1.0|${to}».0", old = "v0.1.0" }`),
    "dev/a/terragrunt.hcl": withRef("include.root.locals.v.vpc"),
  });
  const prd = (ref: string) => ({
    "prd/a/terragrunt.hcl": withRef(ref.replace("§", "include.root.locals.v")) +
      'feature "ref" {\n  default = include.root.locals.v.vpc\n}\n',
  });
  const mayUse = [
    'get_env("REF", §.vpc)',
    'run_cmd("x") == "" ? "main" : §.vpc',
    '§[get_env("NAME")]',
    'get_env("REF", feature.ref.value)',
    'try(merge(§, jsondecode(run_cmd("x"))).vpc, "main")',
  ];
  for (const ref of mayUse) {
    assert.deepEqual(await sorted({ ...shared("1.5"), ...prd(ref) }), [HELD, UNKNOWN], ref);
  }
  const other = prd('lookup(merge(§, run_cmd("x")), "old", "main")');
  assert.deepEqual(await sorted({ ...shared("2.0"), ...other }), [UNKNOWN]);
});

Deno.test("a tier whose file cannot be read holds back what tiers share", async () => {
  const dev = {
    "root.hcl": unit(`${GIT}?ref=v«1.0|1.5».0`),
    "dev/a/terragrunt.hcl": include("root"),
  };
  const unknownInclude = 'include {\n  path = get_env("ROOT")\n}\n';
  assert.deepEqual(
    await sorted({ ...dev, "prd/a/terragrunt.hcl": `${include("root")}inputs = {\n` }),
    [HELD, "syntax"],
  );
  assert.deepEqual(
    await sorted({ ...dev, "prd/a/terragrunt.hcl": unknownInclude }),
    [HELD, "source-expression"],
  );
  assert.deepEqual(
    await sorted({
      "versions.yaml": VAR_FILES,
      "main.tf": variable("v", '"«1.0|1.5».0"') + call("var.v"),
      "dev.tfvars": "",
      "prd.tfvars": "list = [",
    }),
    [HELD, UNKNOWN],
  );
});

Deno.test("null gives the default of a variable that is not nullable", async () => {
  const files = {
    "m/main.tf": 'variable "v" {\n  default = "«1.0|1.5».0"\n  nullable = false\n}\n' +
      call("var.v"),
    "dev/main.tf": 'module "m" {\n  source = "../m"\n}\n',
    "prd/main.tf": 'module "m" {\n  source = "../m"\n  v = null\n}\n',
  };
  assert.deepEqual(await sorted(files), [HELD]);
});

Deno.test("a literal source stays if another tier computes its own from it", async () => {
  const copy = 'replace(read_terragrunt_config("../../dev/a").terraform.source, "//a", "//b")';
  const files = {
    "dev/a/terragrunt.hcl": unit(`${GIT}//a?ref=v1.0.0`),
    "prd/a/terragrunt.hcl": `terraform {\n  source = ${copy}\n}\n`,
  };
  assert.deepEqual(await sorted(files), ["computed-version", HELD]);
});

Deno.test("a tier that has no key for the workspace gets the fallback", async () => {
  for (
    const lookUp of ["lookup(local.v, terraform.workspace,", "try(local.v[terraform.workspace],"]
  ) {
    const main = locals('v = { dev = "«1|2».0.0" }') + call(`${lookUp} "1.«0|5».0")`);
    assert.deepEqual(await sorted({ "main.tf": main }), []);
  }
});

Deno.test("the stacks that copy a local unit are the users of its versions", async () => {
  const stack = (values = "{}") =>
    `unit "a" {\n  source = "../units/a"\n  path = "a"\n  values = ${values}\n}\n`;
  const files = (ref: string, dev: string, prd: string) => ({
    "units/a/terragrunt.hcl": unit(`${GIT}?ref=${ref}`),
    "dev/terragrunt.stack.hcl": dev,
    "prd/terragrunt.stack.hcl": prd,
  });
  const dev = stack('{ v = "v«1|2».0.0" }');
  assert.deepEqual(await sorted(files("v1.«0|5».0", stack(), stack())), [HELD]);
  assert.deepEqual(await sorted(files('${try(values.v, "v1.«0|5».0")}', dev, stack())), []);
  assert.deepEqual(await sorted(files("${values.v}", dev, stack('{ v = get_env("V") }'))), [
    UNKNOWN,
  ]);
});

Deno.test("extra_arguments set a module's variables", async () => {
  const files = (settings: string, inFile = "1.0.0") => ({
    "m/main.tf": variable("v", '"0.1.0"') + call("var.v"),
    "prd/x.tfvars": `v = "${inFile}"`,
    "prd/terragrunt.hcl":
      `terraform {\n  source = "../m"\n  extra_arguments "a" {\n    ${settings}\n  }\n}\n`,
  });
  const optional = 'optional_var_files = ["${get_terragrunt_dir()}/x.tfvars", "none.tfvars"]';
  assert.deepEqual(await sorted(files(optional, "1.«0|5».0")), []);
  assert.deepEqual(await sorted(files('arguments = ["-var-file=x.tfvars"]', "1.«0|5».0")), []);
  assert.deepEqual(await sorted(files('arguments = ["-var", "v=1.«0|5».0"]')), []);
  assert.deepEqual(await sorted(files('required_var_files = [get_env("FILE")]')), [UNKNOWN]);
});

Deno.test("a child module is used by each tier of its root's var files", async () => {
  const files = {
    "versions.yaml": VAR_FILES,
    "main.tf": 'module "m" {\n  source = "./m"\n}\n',
    "m/main.tf": call('"1.«0|5».0"'),
    "dev.tfvars": "",
    "prd.tfvars": "",
  };
  assert.deepEqual(await sorted(files), [HELD]);
});

Deno.test("a var file in a linked folder has the tier of the link", async () => {
  using tree = new Tree({
    "versions.yaml": `var_files: ["env/**/x.tfvars"]\n${TIERS}`,
    "app/main.tf": variable("v", '"1.0.0"') + call("var.v"),
    "app/env/dev/x.tfvars": "",
    "stored/x.tfvars": "",
  });
  Deno.symlinkSync("../../stored", tree.path("app/env/prd"));
  Deno.symlinkSync("..", tree.path("app/env/dev/loop"));
  await hclsemver(tree);
  assert.equal(tree.read("app/main.tf"), variable("v", '"1.5.0"') + call("var.v"));
});

Deno.test("a child module reads a relative path from its root", async () => {
  const files = {
    "m/main.tf": call('file("version")'),
    "m/version": "1.0.0",
    "dev/main.tf": 'module "m" {\n  source = "../m"\n}\n',
    "dev/version": "«1|2».0.0",
  };
  assert.deepEqual(await sorted(files), []);
});

Deno.test("a local that is defined twice has no value, unless an override file does it", async () => {
  const files = (name: string, version: string) => ({
    "dev/main.tf": locals('v = "1.0.0"') + call("local.v"),
    [`dev/${name}.tf`]: locals(`v = "${version}"`),
  });
  assert.deepEqual(await sorted(files("other", "1.0.0")), [UNKNOWN]);
  assert.deepEqual(await sorted(files("override", "«1|2».0.0")), []);
});

Deno.test("a file that may or may not be generated has pins", async () => {
  const contents = `<<EOF\n${call('"«1|2».0.0"')}EOF`;
  for (
    const settings of [
      `path = "a.tf"\ndisable = get_env("OFF")\ncontents = ${contents}`,
      `path = "a.tf"\ncontents = get_env("OFF") ? "" : ${contents}`,
      `path = get_env("NAME")\ncontents = ${contents}`,
    ]
  ) {
    assert.deepEqual(
      await sorted({ "dev/terragrunt.hcl": `generate "a" {\n${settings}\n}\n` }),
      [],
    );
  }
});

Deno.test("a null source leaves the included one in force", async () => {
  const files = {
    "root.hcl": unit(`${GIT}?ref=v1.«0|5».0`),
    "dev/a/terragrunt.hcl": include("root"),
    "prd/a/terragrunt.hcl": `${include("root")}terraform {\n  source = false ? "x" : null\n}\n`,
  };
  assert.deepEqual(await sorted(files), [HELD]);
});

Deno.test("an included source takes the version that each unit writes", async () => {
  const files = {
    "versions.yaml": ANY,
    "root.hcl": unit("tfr:///acme/vpc/aws"),
    "a/terragrunt.hcl": `${include("root")}terraform {\n  version = "«1|2».0.0"\n}\n`,
  };
  assert.deepEqual(await sorted(files), []);
});

Deno.test("env_vars and a generated var file set a module's variables", async () => {
  const ways = [
    'terraform {\n  extra_arguments "a" {\n    env_vars = { TF_VAR_v = "1.«0|5».0" }\n  }\n}\n',
    'generate "a" {\n  path = "a.auto.tfvars"\n  contents = <<EOF\nv = "1.«0|5».0"\nEOF\n}\n',
  ];
  for (const way of ways) {
    const main = variable("v", '"0.1.0"') + call("var.v");
    assert.deepEqual(await sorted({ "prd/main.tf": main, "prd/terragrunt.hcl": way }), []);
  }
});

Deno.test("a fallback stays if the workspaces that get it cannot be told", async () => {
  const main = locals('base = "1.0.0"\n  v = { dev = local.base, qa = "1.0.0" }') +
    call("lookup(local.v, terraform.workspace, local.base)");
  assert.deepEqual(await sorted({ "main.tf": main }), [HELD]);
});

Deno.test("the workspace may choose the key of a second map", async () => {
  const maps = 'of = { dev = "a", prd = "b" }\n  v = { a = "«1|2».0.0", b = "1.«0|5».0" }';
  const main = locals(maps) + call("local.v[local.of[terraform.workspace]]");
  assert.deepEqual(
    await sorted({ "versions.yaml": TIERS.replace("dev: ", '"*": 3.0.0, dev: '), "main.tf": main }),
    [],
  );
});

Deno.test("a default in JSON is not a template", async () => {
  const json = JSON.stringify({ variable: { v: { default: '${"1.0.0"}' } } });
  const files = { "dev/v.tf.json": json, "dev/main.tf": call("var.v") };
  assert.deepEqual(await sorted(files), ["unreadable-version"]);
});

Deno.test("an include that does not exist is reported, and holds nothing back", async () => {
  const files = {
    "root.hcl": unit(`${GIT}?ref=v«1|2».0.0`),
    "dev/a/terragrunt.hcl": include("root"),
    "prd/a/terragrunt.hcl": include("none"),
    "catalog/a/terragrunt.hcl": include("none"),
  };
  assert.deepEqual(await sorted(files), ["source-expression"]);
});

Deno.test("a variable is not given a value that its validation refuses", async () => {
  const main = (pattern: string, version: string) =>
    `variable "v" {\n  default = "${version}"\n  validation {\n` +
    `    condition = can(regex("${pattern}", var.v))\n  }\n}\n${call("var.v")}`;
  assert.deepEqual(await sorted({ "dev/main.tf": main("^1", "1.0.0") }), ["computed-version"]);
  assert.deepEqual(await sorted({ "dev/main.tf": main("^[0-9]", "«1|2».0.0") }), []);
});

Deno.test("a linked file is evaluated where its links are, and not where it is stored", async () => {
  using tree = new Tree({
    "versions.yaml": ANY,
    "shared/main.tf": call("local.v"),
    "a/locals.tf": locals('v = "2.0.0"'),
  });
  Deno.symlinkSync("../shared/main.tf", tree.path("a/main.tf"));
  assert.equal((await hclsemver(tree, ["check", "-strict"])).code, 0);
});

Deno.test("a long chain of values that are not known ends in a warning", async () => {
  const chain = Array.from({ length: 6000 }, (_, at) => `a${at + 1} = local.a${at}.key`);
  const calls = Array.from(
    { length: 60 },
    (_, at) => call(`local.a${at * 100}`, "acme/vpc/aws", `m${at}`),
  );
  const main = locals(["a0 = var.x ? {} : {}", ...chain].join("\n")) + calls.join("");
  assert.deepEqual([...new Set(await sorted({ "dev/main.tf": main }))], [UNKNOWN]);
});

Deno.test("a local that is broken, or reads itself, harms only what reads it", async () => {
  const broken = 'a = { x = , y = "1.0.0" }\n  b = merge(local.b, local)[get_env("X")]';
  const main = locals(`${broken}\n  v = "«1|2».0.0"`) + call("local.v") +
    call("local.a.y", "acme/vpc/aws", "a") + call("local.b.b.b", "acme/vpc/aws", "b");
  assert.deepEqual(await sorted({ "dev/main.tf": main }), [UNKNOWN, UNKNOWN]);
  const entry =
    "terraform {\n  required_providers {\n    aws = { source = , version = 1 }\n  }\n}\n";
  using tree = new Tree({ "main.tf": entry });
  assert.match((await hclsemver(tree, ["check"])).stdout, /main.tf:3:22: a value is missing/);
});
