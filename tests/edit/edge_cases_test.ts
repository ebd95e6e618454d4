// The less common ways in which users share a version.
import assert from "node:assert/strict";
import { isSameValue, literalsIn } from "../../src/hcl/flow.ts";
import { textValue, Unknown } from "../../src/hcl/value.ts";
import { ModuleScope } from "../../src/config/module_scope.ts";
import { ANY, call, GIT, locals, unit, updates } from "../support/definitions.ts";
import { loaderOf } from "../support/in_memory.ts";
import { oneRule } from "../support/samples.ts";
import { calls, entry, LOCK, requires } from "../support/world.ts";

const HELD = "shared-definition";
const IGNORE = "# hclsemver:ignore\n";
const APP = calls("app", "../modules/app");
const alpha = (version: string | null) => requires({ alpha: version });
const forVpc = (versions: string, more = "") => ({
  "versions.yaml": `tiers: [dev, prd]\n${oneRule(versions, "vpc")}${more}`,
});
const forAlpha = (versions: string, more = "") => ({
  "versions.yaml": `tiers: [dev, stg, prd]\n${oneRule(versions, "acme/alpha", "providers")}${more}`,
});
const reading = (file: string) => unit(`${GIT}?ref=\${read_terragrunt_config("${file}").locals.v}`);

Deno.test("a file that no unit includes has no say", async () => {
  await updates({
    ...forVpc('dev: "2.0.0"'),
    "v.hcl": locals('v = "v«1|2».0.0"'),
    "unused.hcl": reading("v.hcl"),
    "dev/terragrunt.hcl": reading("../v.hcl"),
  });
});

Deno.test("of two ranges with one floor, a shared pin takes the lower ceiling", async () => {
  await updates({
    ...forVpc('dev: ">= 2.0, < 4.0", prd: ">= 2.0, < 3.0"', "    strategy: range\n"),
    "dev/main.tf": APP,
    "prd/main.tf": APP,
    "modules/app/main.tf": call('">= «1|2».0, < «2|3».0"'),
  });
});

Deno.test("a child is not narrowed to the lowest tier, if that shuts out another", async () => {
  await updates({
    ...forAlpha('dev: "2.0.0", stg: "1.8.0", prd: "1.4.0"', "    strategy: exact\n"),
    "dev/main.tf": APP,
    "stg/main.tf": APP,
    "prd/main.tf": APP,
    "modules/app/main.tf": alpha("~> 1.0"),
  });
});

Deno.test("a child is widened only for the selected tiers, and keeps its exclusions", async () => {
  await updates({
    ...forAlpha('dev: "3.0.0", stg: "2.0.0", prd: "1.4.0"'),
    "dev/main.tf": alpha("1.4.0") + APP,
    "stg/main.tf": alpha("«1.4|2.0».0") + APP,
    "prd/main.tf": alpha("1.4.0") + APP,
    "modules/app/main.tf": alpha("«~> 1.0|>= 1.0, < 3.0», != 1.2.0"),
  }, ["-tier", "stg"]);
});

Deno.test("a child is not widened if an ignored pin shares its constraint", async () => {
  const files = (own: string, constraint: string, mark: string) => ({
    ...forAlpha('dev: "2.0.0", prd: "1.4.0"'),
    "dev/main.tf": alpha(own) + APP,
    "prd/main.tf": alpha("1.4.0") + APP,
    "modules/app/main.tf": locals(`v = "${constraint}"`) + alpha("").replace('""', "local.v") +
      `${mark}provider "alpha" {\n  version = local.v\n}\n`,
  });
  await updates(files("«1.4|2.0».0", "«~> 1.0|>= 1.0, < 3.0»", ""));
  await updates(files("1.4.0", "~> 1.0", IGNORE));
});

Deno.test("only a lock file that has the provider holds a tier, and it holds all of its own", async () => {
  const policy = forAlpha('dev: "2.0.0", prd: "1.4.0"');
  const child = { "modules/app/main.tf": alpha("~> 1.0") };
  await updates({
    ...policy,
    ...child,
    "dev/main.tf": alpha("~> 1.0") + APP,
    "prd/main.tf": APP,
    [`prd/${LOCK}`]: entry("acme/other", "1.0.0"),
  });
  await updates({
    "versions.yaml": `var_files: ["*.tfvars"]\n${policy["versions.yaml"]}`,
    ...child,
    "app/main.tf": APP,
    "app/dev.tfvars": "",
    "app/prd.tfvars": "",
    [`app/${LOCK}`]: entry("acme/alpha", "1.4.0"),
  });
});

Deno.test("a version is not added if it would conflict, and an old conflict stops nothing", async () => {
  const child = { "modules/app/main.tf": IGNORE + alpha("~> 1.0") };
  const added = await updates({
    ...forAlpha('dev: "2.0.0"', "    force: true\n"),
    ...child,
    "dev/main.tf": alpha(null) + APP,
  });
  assert.ok(added.includes("constraint-conflict"));
  await updates({ ...forAlpha('dev: "3.0.0"'), ...child, "dev/main.tf": alpha("«2|3».0.0") + APP });
});

Deno.test("an edit is tried again once the edit that it did not fit is held back", async () => {
  await updates({
    "versions.yaml": "tiers: [prd]\nfiles: [Dockerfile]\n" +
      'terraform: { strategy: exact, versions: { prd: "1.9.8", "*": "1.10.2" } }\n',
    "Dockerfile": "FROM hashicorp/terraform:«1.5.7|1.10.2»\n",
    "prd/main.tf": 'terraform {\n  required_version = ">= 1.5"\n}\n',
    "prd/.terraform-version": "latest:^1\\.5\\.\n",
  });
});

Deno.test("a marked literal takes its other readers along", async () => {
  const files = (line: string) => ({
    "versions.yaml": `files: [main.tf]\n${ANY}`,
    "main.tf": locals(line) + call("local.v") + 'output "v" {\n  value = local.v\n}\n',
  });
  assert.deepEqual(await updates(files('v = "1.0.0"')), [HELD]);
  await updates(files('v = "«1|2».0.0" # hclsemver:pin module acme/vpc/aws'));
});

Deno.test("a root with a backend is deployed wherever it lies, and takes the first tier on its way", async () => {
  const files = (version: string, more: string) => ({
    ...forVpc('dev: "2.0.0"'),
    "dev/main.tf": APP,
    "modules/app/main.tf": call(`"${version}"`),
    "modules/other/main.tf": calls("app", "../app") + more,
  });
  await updates(files("«1|2».0.0", ""));
  await updates(files("1.0.0", 'terraform {\n  backend "local" {}\n}\n'));
  await updates({
    ...forVpc('prd: "1.5.0", "*": "2.0.0"'),
    "main.tf": calls("prd", "./prd"),
    "prd/main.tf": APP,
    "modules/app/main.tf": call('"1.«0|5».0"'),
  });
});

Deno.test("a tier's file that its own unit reads does not lend its tier to another", async () => {
  await updates({
    ...forVpc('dev: "2.0.0"'),
    "dev/v.hcl": locals('v = "v1.0.0"'),
    "dev/a/terragrunt.hcl": reading("../v.hcl"),
    "other/terragrunt.hcl": reading("../dev/v.hcl"),
  });
});

Deno.test("a literal stays if a call's for_each, a unit's -var or a new pin depends on it", async () => {
  const main = locals('v = "1.0.0"') + call("local.v") +
    'module "m" {\n  source = "./m"\n  for_each = toset([local.v])\n}\n';
  assert.deepEqual(await updates({ "versions.yaml": ANY, "main.tf": main, "m/main.tf": "" }), [
    HELD,
  ]);
  const passing = unit(`${GIT}?ref=v\${jsondecode(read_tfvars_file("a.tfvars")).v}`).replace(
    /}\n$/,
    '  extra_arguments "a" {\n    required_var_files = ["a.tfvars"]\n  }\n}\n',
  );
  const files = { "versions.yaml": ANY, "terragrunt.hcl": passing, "a.tfvars": 'v = "1.0.0"\n' };
  assert.deepEqual(await updates(files), [HELD]);
  const constrained = locals('v = "v1.0.0"') + unit(`${GIT}?ref=\${local.v}`) +
    'terraform_version_constraint = local.v == "v1.0.0" ? null : "1.5.7"\n';
  assert.deepEqual(await updates({ "versions.yaml": ANY, "terragrunt.hcl": constrained }), [HELD]);
});

Deno.test("computed text remembers its literals, and unknown values differ by their operation", () => {
  const folder = loaderOf({ "main.tf": locals('a = upper("v1")') }).at("");
  const module = folder.module("terraform");
  const value = new ModuleScope(module, folder).evaluate(module.locals.get("a")!);
  assert.deepEqual(literalsIn(value).map(({ file, start, end }) => file.text(start, end)), ["v1"]);
  const made = (operation: string) =>
    new Unknown("", { file: "", line: 1 }).derived(() => ({ operation, inputs: [textValue("a")] }));
  assert.ok(isSameValue(made("lower"), made("lower")));
  assert.ok(!isSameValue(made("lower"), made("upper")));
});

Deno.test("a root is a user of the module that its ignored file calls", async () => {
  const codes = await updates({
    ...forVpc('dev: "2.0.0", prd: "1.0.0"', 'ignore: ["**/legacy.tf"]\n'),
    "dev/main.tf": APP,
    "prd/main.tf": "",
    "prd/legacy.tf": APP,
    "modules/app/main.tf": call('"1.0.0"'),
  });
  assert.deepEqual(codes, [HELD]);
});

Deno.test("the constraints of a root count, though its call is in a damaged file", async () => {
  const codes = await updates({
    ...forAlpha('dev: "2.0.0", stg: "2.0.0", prd: "2.0.0"'),
    "dev/main.tf": APP,
    "stg/main.tf": "",
    "prd/main.tf": IGNORE + alpha("~> 1.0"),
    "prd/damaged.tf": `${APP}resource {`,
    "modules/app/main.tf": alpha("«1.0.0|>= 1.0.0, <= 2.0.0»"),
  });
  assert.deepEqual(codes, ["syntax"]);
});

Deno.test("a constraint that Terraform rejects is not corrected into a conflict", async () => {
  const codes = await updates({
    "versions.yaml": oneRule('"*": 1.4.0', "acme/alpha", "providers"),
    "main.tf": alpha("1.x") + calls("m", "./m"),
    "m/main.tf": alpha("~> 2.0"),
  });
  assert.deepEqual(codes, ["constraint-conflict"]);
});

Deno.test("an included terragrunt.hcl is no unit, and holds back no file beside it", async () => {
  const withRef = (ref: string) => unit(`${GIT}?ref=\${local.v}`, locals(`v = "${ref}"`));
  const codes = await updates({
    "versions.yaml": ANY,
    "unused.hcl": withRef("v«1|2».0.0"),
    "terragrunt.hcl": withRef("v«1|2».0.0"),
    "a/terragrunt.hcl": unit(
      `${GIT}?ref=\${include.up.locals.v}`,
      'include "up" {\n  path = find_in_parent_folders()\n  expose = true\n}\n',
    ),
  });
  assert.deepEqual(codes, []);
});
