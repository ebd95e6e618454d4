// Terragrunt's layouts, and the order in which it merges them.
import assert from "node:assert/strict";
import { NO_SETTINGS } from "../../src/config/loader.ts";
import { definedAt, isDependency } from "../../src/pins/pin.ts";
import { readTree } from "../../src/pins/tree.ts";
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
import { loaderOf } from "../support/in_memory.ts";

type Files = Record<string, string>;

/** Each pin as `version file-that-defines-it`, or `?` if it is not known. */
function versions(files: Files, env: Files = {}): string[] {
  const tierOf = (path: string) => /^(dev|prd)\//.exec(path)?.[1] ?? null;
  const loader = loaderOf(files, { ...NO_SETTINGS, tierOf, env: new Map(Object.entries(env)) });
  return readTree(loader, { engine: "terraform", isIgnored: () => false }).pins
    .filter((pin) => isDependency(pin) && !pin.isUnused)
    .map((pin) => pin.version === null ? "?" : `${pin.version} ${definedAt(pin).file}`);
}

const at = (ref: string, more = "") => unit(`${GIT}?ref=\${${ref}}`, more);
const block = (head: string, ...lines: string[]) => `${head} {\n${lines.join("\n")}\n}\n`;
const component = (type: string, name: string, source: string, ...more: string[]) =>
  block(`${type} "${name}"`, `source = "${source}"`, `path = "${name}"`, ...more);
const auto = (...lines: string[]) => block("autoinclude", ...lines);
const merging = (name: string, strategy: string) =>
  block(`include "${name}"`, `path = "../../${name}.hcl"`, `merge_strategy = "${strategy}"`);
const generate = (path: string, contents: string, ...more: string[]) =>
  block('generate "g"', `path = "${path}"`, `contents = <<EOF\n${contents}EOF`, ...more);
const needs = (version: string) => block("terraform", `required_version = "${version}"`);
const STACK = "dev/terragrunt.stack.hcl";
const READS_V = variable("v", '"0.1.0"') + call("var.v");

Deno.test("a bare include is exposed directly only if it is the only one", async () => {
  const bare = block("include", 'path = find_in_parent_folders("root.hcl")', "expose = true");
  const files = { "root.hcl": locals('v = "v1.0.0"'), "common.hcl": locals('v = "v1.1.0"') };
  const of = (text: string) => versions({ ...files, "dev/a/terragrunt.hcl": text });
  assert.deepEqual(of(at("include.locals.v", bare)), ["v1.0.0 root.hcl"]);
  const both = bare + include("common");
  assert.deepEqual(of(at("include.common.locals.v", both)), ["v1.1.0 common.hcl"]);
  assert.deepEqual(of(at('include[""].locals.v', both)), ["v1.0.0 root.hcl"]);
  assert.deepEqual(of(at("include.locals.v", both)), ["?"]);
  await updates({
    "versions.yaml": TIERS,
    "root.hcl": "",
    "common.hcl": locals('v = "v1.«1|5».0"'),
    "dev/a/terragrunt.hcl": at("include.common.locals.v", include("common")),
    "prd/a/terragrunt.hcl": at("include.common.locals.v", both),
  });
});

Deno.test("autoinclude is evaluated in the stack, merged into its unit, and wins", () => {
  const files = {
    "units/a/terragrunt.hcl": unit(`${GIT}?ref=v1.0.0`, locals('v = "v0.0.1"')) +
      generate("v.tf", needs("1.5.0")),
    "units/b/terragrunt.hcl": 'inputs = { v = "1.0.0" }\n',
    "units/b/main.tf": READS_V,
  };
  const of = (source: string, ...body: string[]) =>
    versions({
      ...files,
      [STACK]: locals('v = "v2.0.0"') + component("unit", "a", source, auto(...body)) +
        component("unit", "other", "../units/none"),
    }).filter((one) => !/^(1\.0\.0 units\/b|v1\.0\.0 units\/a|1\.5\.0 units\/a)/.test(one));
  assert.deepEqual(of("../units/a", at("local.v")), [`v2.0.0 ${STACK}`]);
  assert.deepEqual(of("../units/a", generate("v.tf", needs("1.9.0"))), [`1.9.0 ${STACK}`]);
  assert.deepEqual(of("../units/b", 'inputs = { v = "3.0.0" }'), [`3.0.0 ${STACK}`]);
  assert.deepEqual(of("../units/b", "inputs = { v = dependency.x.outputs.v }"), ["?"]);
  // The unit itself need not be at hand.
  assert.deepEqual(
    of("git::https://example.com/acme/catalog.git//a?ref=v9.0.0", at("local.v")),
    [`v9.0.0 ${STACK}`, `v2.0.0 ${STACK}`],
  );
  assert.deepEqual(
    of("../units/a", at('basename(unit.other.path) == "other" ? local.v : "main"')),
    [`v2.0.0 ${STACK}`],
  );
});

Deno.test("a version in an autoinclude moves, unless an input there reads it too", async () => {
  const stack = (version: string, source: string, more = "") => ({
    "versions.yaml": ANY,
    "units/a/terragrunt.hcl": "",
    [STACK]: locals(`v = "${version}"`) + component("unit", "a", source, auto(at("local.v"), more)),
  });
  for (const source of ["../units/a", "git::https://example.com/acme/units.git//a?ref=v9.0.0"]) {
    assert.deepEqual(await updates(stack("v«1|2».0.0", source)), []);
    const shared = stack("v1.0.0", source, "inputs = { image = local.v }");
    assert.deepEqual(await updates(shared), ["shared-definition"]);
  }
});

Deno.test("a stack's autoinclude adds units to an inner stack, and replaces those of one name", () => {
  const remote = (name: string, ref: string) => component("unit", name, `${GIT}//u?ref=${ref}`);
  const inner = { "stacks/s/terragrunt.stack.hcl": remote("a", "v1.0.0") + remote("b", "v1.1.0") };
  const injected = remote("a", "${local.v}") + remote("c", "v3.0.0");
  assert.deepEqual(
    versions({
      ...inner,
      [STACK]: locals('v = "v2.0.0"') + component("stack", "s", "../stacks/s", auto(injected)),
    }),
    ["v1.1.0 stacks/s/terragrunt.stack.hcl", `v2.0.0 ${STACK}`, `v3.0.0 ${STACK}`],
  );
  assert.deepEqual(
    versions({
      [STACK]: locals('v = "v2.0.0"') + remote("a", "v1.0.0"),
      "dev/terragrunt.autoinclude.stack.hcl": remote("a", "${local.v}"),
    }),
    [`v2.0.0 ${STACK}`],
  );
});

Deno.test("the units of a file that a stack includes are its own", async () => {
  const stack = (version: string, path = "../units.hcl") =>
    locals(`v = "${version}"`) + block('include "units"', `path = "${path}"`);
  const units = (shared: string, more = "") =>
    component("unit", "a", `${GIT}//a?ref=\${local.v}`, more) +
    component("unit", "b", `${GIT}//b?ref=${shared}`);
  assert.deepEqual(
    await updates({
      "versions.yaml": TIERS,
      "units.hcl": units("v1.«0|5».0"),
      [STACK]: stack("v«1|2».0.0"),
      "prd/terragrunt.stack.hcl": stack("v1.«0|5».0"),
    }),
    ["shared-definition"],
  );
  const held = {
    "versions.yaml": ANY,
    "units.hcl": locals("") + units("v2.0.0", "values = { image = local.v }"),
    [STACK]: stack("v1.0.0"),
  };
  assert.deepEqual(await updates(held), ["shared-definition"]);
  const missing = { "versions.yaml": `tiers: [dev]\n${ANY}`, [STACK]: stack("v1.0.0", "none.hcl") };
  assert.ok((await updates(missing)).includes("source-expression"));
});

Deno.test("values belongs to the folder of each file", () => {
  const source = at('try(values.v, "v1.0.0")');
  const of = (own: string, more: Files) =>
    versions({
      [STACK]: component("unit", "a", "../units/a", 'values = { v = "v2.0.0" }'),
      "units/a/terragrunt.hcl": own,
      ...more,
    });
  assert.deepEqual(of(include("root"), { "root.hcl": source }), ["v1.0.0 root.hcl"]);
  assert.deepEqual(
    of(include("root"), { "root.hcl": source, "terragrunt.values.hcl": 'v = "v3.0.0"\n' }),
    ["v3.0.0 terragrunt.values.hcl"],
  );
  // The stack copies the unit's whole folder.
  const beside = block("include", 'path = "./beside.hcl"');
  assert.deepEqual(of(beside, { "units/a/beside.hcl": source }), [`v2.0.0 ${STACK}`]);
  const read = (path: string) => at(`read_terragrunt_config(${path}).locals.v`);
  const local = locals('v = try(values.v, "v1.0.0")');
  assert.deepEqual(of(read('"e.hcl"'), { "units/a/e.hcl": local }), [`v2.0.0 ${STACK}`]);
  assert.deepEqual(of(read('find_in_parent_folders("e.hcl")'), { "e.hcl": local }), [
    "v1.0.0 e.hcl",
  ]);
});

Deno.test("a generated folder has the files of its source, and those that are there", () => {
  const ref = 'read_terragrunt_config(find_in_parent_folders("e.hcl")).locals.v';
  const of = (path: string) =>
    versions({
      [STACK]: component("stack", "s", "../stacks/s", "no_dot_terragrunt_stack = true"),
      "stacks/s/terragrunt.stack.hcl": component("unit", "a", "../../units/a"),
      "units/a/terragrunt.hcl": at(ref),
      [path]: locals('v = "v1.0.0"'),
    });
  for (const path of ["stacks/s/e.hcl", "dev/s/e.hcl", "dev/e.hcl"]) {
    assert.deepEqual(of(path), [`v1.0.0 ${path}`]);
  }
});

Deno.test("a feature flag has its default, or the value in TG_FEATURE", async () => {
  const flag = (value: string, name = "v") => block(`feature "${name}"`, `default = ${value}`);
  const files = (own: string, ref = "feature.v.value") => ({
    "root.hcl": flag('"v1.0.0"') + flag("false", "next"),
    "dev/a/terragrunt.hcl": at(ref, include("root") + own),
  });
  assert.deepEqual(versions(files("")), ["v1.0.0 root.hcl"]);
  assert.deepEqual(versions(files(flag('"v1.1.0"'))), ["v1.1.0 dev/a/terragrunt.hcl"]);
  assert.match(versions(files(""), { TG_FEATURE: "x=1,v=v3.0.0" })[0]!, /^v3\.0\.0 /);
  const chosen = files("", 'feature.next.value == true ? "v4.0.0" : feature.v.value');
  assert.deepEqual(versions(chosen), ["v1.0.0 root.hcl"]);
  assert.match(versions(chosen, { TG_FEATURE: "next=true" })[0]!, /^v4\.0\.0 /);
  assert.deepEqual(await updates({ "versions.yaml": ANY, ...files(flag('"v«1|2».0.0"')) }), []);
});

Deno.test("each merge strategy gives a unit the inputs that Terragrunt gives it", () => {
  const of = (strategy: string, version: string, own = '{ m = { b = "2.0.0" }, l = ["2.1.0"] }') =>
    versions({
      "root.hcl": 'inputs = { m = { a = "1.0.0", b = "1.1.0" }, l = ["1.2.0"], s = "1.3.0" }\n',
      "dev/a/terragrunt.hcl": `${merging("root", strategy)}inputs = ${own}\n`,
      "dev/a/main.tf": ["m", "l", "s"].map((name) => variable(name)).join("") + call(version),
    }).join();
  const OWN = "dev/a/terragrunt.hcl";
  assert.equal(of("deep", "var.m.a"), "1.0.0 root.hcl");
  assert.equal(of("deep", "var.m.b"), `2.0.0 ${OWN}`);
  assert.equal(of("deep", "var.l[0]"), "1.2.0 root.hcl");
  assert.equal(of("deep", "var.l[1]"), `2.1.0 ${OWN}`);
  assert.equal(of("deep", "var.m.a", '{ m = run_cmd("x") }'), "?");
  assert.equal(of("shallow", "var.m.a"), "?");
  assert.equal(of("shallow", "var.l[0]"), `2.1.0 ${OWN}`);
  assert.equal(of("shallow", "var.s"), "1.3.0 root.hcl");
  assert.equal(of("no_merge", "var.s"), "?");
  const source = (strategy: string) =>
    versions({ "root.hcl": unit(`${GIT}?ref=v1.0.0`), [OWN]: merging("root", strategy) });
  assert.deepEqual([source("shallow"), source("no_merge")], [["v1.0.0 root.hcl"], []]);
});

Deno.test("a variable takes the last of its sources, in Terraform's order", () => {
  const extra = (name: string, version: string) =>
    block(`extra_arguments "${name}"`, `arguments = [${version && `"-var=v=${version}"`}]`);
  const sources: [string, string][] = [
    ["dev/a/terraform.tfvars", 'v = "1.1.0"\n'],
    ["dev/a/terraform.tfvars.json", '{"v": "1.2.0"}'],
    ["dev/a/a.auto.tfvars", 'v = "1.3.0"\n'],
    ["dev/a/z.auto.tfvars", 'v = "1.4.0"\n'],
    ["root.hcl", block("terraform", extra("a", "1.5.0"))],
  ];
  const base = {
    "root.hcl": "",
    "dev/a/main.tf": READS_V,
    "dev/a/terragrunt.hcl": `${include("root")}inputs = { v = "1.0.0" }\n`,
  };
  sources.forEach(([path], at) => {
    const files = { ...base, ...Object.fromEntries(sources.slice(0, at + 1)) };
    assert.deepEqual(versions(files), [`1.${at + 1}.0 ${path}`]);
  });
  const withOwn = (name: string) =>
    versions({
      ...base,
      "root.hcl": sources.at(-1)![1],
      "dev/a/terragrunt.hcl": base["dev/a/terragrunt.hcl"] + block("terraform", extra(name, "")),
    });
  assert.deepEqual(withOwn("b"), ["1.5.0 root.hcl"]);
  assert.deepEqual(withOwn("a"), ["1.0.0 dev/a/terragrunt.hcl"]);
});

Deno.test("a named var file overrides the automatic ones, and a tier's the common one", async () => {
  await updates({
    "versions.yaml": `var_files: ["*.tfvars"]\n${TIERS}`,
    "app/main.tf": READS_V,
    "app/terraform.tfvars": 'v = "0.2.0"\n',
    "app/z.auto.tfvars": 'v = "0.3.0"\n',
    "app/shared.tfvars": 'v = "1.«0|5».0"\n',
    "app/dev.tfvars": 'v = "«1|2».0.0"\n',
    "app/prd.tfvars": "",
  });
});

Deno.test("a value for a unit that is not at hand may be in use", async () => {
  const catalog = "git::https://example.com/acme/catalog.git//a?ref=v9.0.0";
  const shared = 'read_terragrunt_config(find_in_parent_folders("common.hcl")).locals.v';
  assert.deepEqual(
    await updates({
      "versions.yaml": TIERS,
      "common.hcl": locals('v = "v1.0.0"'),
      "dev/a/terragrunt.hcl": at(shared),
      "prd/terragrunt.stack.hcl": component(
        "unit",
        "a",
        catalog,
        `values = { version = ${shared} }`,
      ),
    }).then((codes) => codes.filter((code) => code !== "stack-values")),
    ["shared-definition"],
  );
});

Deno.test("a file shows its blocks, and those of its includes, to a file that reads it", () => {
  const files = {
    "root.hcl": block("remote_state", 'config = { key = "v1.0.0" }') + 'iam_role = "v1.1.0"\n' +
      block("terraform", block('before_hook "h"', 'execute = ["v1.2.0"]')),
    "e/e.hcl": include("root") + block('dependency "d"', 'config_path = "v1.3.0"'),
  };
  const of = (path: string) =>
    versions({
      ...files,
      "dev/a/terragrunt.hcl": at(path.replace("§", 'read_terragrunt_config("../../e/e.hcl")')),
    }).join().split(" ")[0];
  assert.equal(of("§.remote_state.config.key"), "v1.0.0");
  assert.equal(of("§.iam_role"), "v1.1.0");
  assert.equal(of("§.terraform.before_hook.h.execute[0]"), "v1.2.0");
  assert.equal(of("§.dependency.d.config_path"), "v1.3.0");
  assert.equal(of('try(§.dependency.d.outputs.v, "v9.0.0")'), "?");
  assert.equal(of('deep_merge({ a = { b = "v1.4.0" } }, null, { a = { c = 1 } }).a.b'), "v1.4.0");
  assert.equal(of('constraint_check("1.2.0", ">= 2") ? "v2.0.0" : "v1.5.0"'), "v1.5.0");
});

Deno.test("a unit can merge the files that a pattern finds, and take another file's generate", () => {
  const files = {
    "dev/a/1.json": '{"m": {"a": "v1.0.0", "b": "v1.1.0"}}',
    "dev/a/x/y/2.json": '{"m": {"b": "v2.0.0"}}',
    "dev/a/x/3.jsonc": '{"m": {"b": "v3.0.0"}}',
    "g.hcl": generate("v.tf", needs("1.9.0")),
  };
  const of = (text: string) => versions({ ...files, "dev/a/terragrunt.hcl": text }).join();
  const merged = (glob: string) =>
    at(`deep_merge([for one in fileset(".", "${glob}") : jsondecode(file(one))]...).m.b`);
  assert.equal(of(merged("*.json")), "v1.1.0 dev/a/1.json");
  assert.equal(of(merged("**/*.json")), "v2.0.0 dev/a/x/y/2.json");
  assert.equal(of(merged("{1.json,x/?.jsonc}")), "v3.0.0 dev/a/x/3.jsonc");
  assert.equal(of(merged("../*/*.json")), "?");
  assert.equal(of('generate = read_terragrunt_config("../../g.hcl").generate\n'), "1.9.0 g.hcl");
});

Deno.test("units that render one template keep their own literals", () => {
  const render = (version: string) =>
    at(`yamldecode(templatefile("../../t", { v = ${version} })).v`);
  assert.deepEqual(
    versions({
      "t": "v: ${v}\n",
      "dev/a/terragrunt.hcl": render('"v1.0.0"'),
      "dev/b/terragrunt.hcl": render('"v1.0.0"'),
    }),
    ["v1.0.0 dev/a/terragrunt.hcl", "v1.0.0 dev/b/terragrunt.hcl"],
  );
});
