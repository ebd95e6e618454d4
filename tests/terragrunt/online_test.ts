// What Terragrunt's units need from their sources: a catalog's units, and lock files.
import assert from "node:assert/strict";
import { output, Scene, sourceAt, summary, variable } from "../impact/support.ts";
import { findings } from "../support/cli.ts";
import { unit } from "../support/definitions.ts";
import { GitRepository } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { codes, entry, LINUX, LOCK, requires, worldTest } from "../support/world.ts";

const CATALOG = "https://git.example.com/acme/catalog.git";
const MODULES = "https://git.example.com/acme/vpc.git";

worldTest("the online commands read a catalog's unit, and so its version", async (world) => {
  using catalog = await GitRepository.create();
  await catalog.release("v9.0.0", {
    "units/a/terragrunt.hcl": 'include {\n  path = find_in_parent_folders("root.hcl")\n}\n' +
      unit(`git::${MODULES}?ref=\${values.vpc}`),
    // The catalog's own versions are not the tree's pins.
    "units/own/terragrunt.hcl": 'include {\n  path = "./source.hcl"\n}\n',
    "units/own/source.hcl": unit(`git::${MODULES}?ref=v1.0.0`),
  });
  using modules = await GitRepository.create(["v1.0.0", "v2.0.0"]);
  const use = (name: string, folder: string, version: string) =>
    `unit "${name}" {\n  source = "git::${CATALOG}//units/${folder}?ref=v9.0.0"\n` +
    `  path = "${name}"\n  values = { vpc = "${version}" }\n}\n`;
  world.tree.write({
    "root.hcl": "",
    "terragrunt.stack.hcl": use("a", "a", "v1.0.0") + use("b", "a", "v1.9.0") +
      use("c", "own", "v1.0.0") + use("d", "gone", "v1.0.0"),
  });
  const env = {
    GIT_CONFIG_COUNT: "2",
    GIT_CONFIG_KEY_0: `url.${catalog.url}.insteadOf`,
    GIT_CONFIG_VALUE_0: CATALOG,
    GIT_CONFIG_KEY_1: `url.${modules.url}.insteadOf`,
    GIT_CONFIG_VALUE_1: MODULES,
  };
  const report = await world.json(["outdated"], env);
  const shown = report.dependencies.filter(({ source }: { source: string }) =>
    source.includes("vpc.git")
  );
  assert.deepEqual(
    shown.map(({ version, latest }: Record<string, string>) => `${version} ${latest}`),
    ["v1.0.0 v2.0.0", "v1.9.0 v2.0.0"],
  );
  assert.ok(findings(report).includes("warning stack-values terragrunt.stack.hcl:17"));
  const { diagnostics } = await world.json(["check", "-verify"], env);
  const missing = diagnostics.filter(({ code }: { code: string }) => code === "missing-release");
  assert.deepEqual(missing.map(({ message }: { message: string }) => /v1\.9\.0/.test(message)), [
    true,
  ]);
}, ["git"]);

worldTest("a unit's lock file is made of what Terragrunt would copy", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.5.0"]);
  const source = (folder: string, more = "") =>
    `terraform {\n  source = "../modules/${folder}"\n${more}}\n`;
  const disabled = (how: string) =>
    `generate "g" {\n  path = "cap.tf"\n  contents = ""\n  disable = true\n  if_disabled = "${how}"\n}\n`;
  world.tree.write({
    "versions.yaml": "ignore: [modules/**]\n",
    "modules/locked/main.tf": requires({ alpha: "~> 1.0" }),
    [`modules/locked/${LOCK}`]: entry("acme/alpha", "1.0.0") + entry("acme/unused", "1.0.0"),
    "modules/capped/main.tf":
      'resource "terraform_data" "a" {}\nmodule "m" {\n  source = "./m"\n}\n',
    "modules/capped/m/main.tf": requires({ alpha: "~> 1.0" }),
    "modules/capped/cap.tf": requires({ alpha: "< 1.2" }),
    "seeded/terragrunt.hcl": source("locked"),
    "own/terragrunt.hcl": source("locked"),
    [`own/${LOCK}`]: entry("acme/alpha", "1.5.0"),
    "none/terragrunt.hcl": source("locked", "  copy_terraform_lock_file = false\n"),
    "kept/terragrunt.hcl": source("capped") + disabled("skip"),
    "removed/terragrunt.hcl": source("capped") + disabled("remove"),
  });
  assert.deepEqual(codes(await world.succeeds(["lock", ...LINUX])), ["unit-skipped"]);
  assert.deepEqual(
    ["seeded", "own", "kept", "removed"].map((one) => world.locked(one).join()),
    ["1.0.0", "1.5.0", "1.0.0", "1.5.0"].map((version) => `acme/alpha ${version}`),
  );
  assert.ok(!world.lockedFolders().includes("none"));
});

testWith(["git"], "impact judges the inputs and the dependencies of an autoinclude", async () => {
  const component = (name: string, source: string, ...lines: string[]) =>
    `unit "${name}" {\n  source = "${source}"\n  path = "${name}"\n` +
    `  autoinclude {\n${lines.join("\n")}\n  }\n}\n`;
  const reader = (source: string) =>
    component(
      "reader",
      source,
      'dependency "app" {',
      "config_path = unit.app.path",
      "}",
      "inputs = { a = dependency.app.outputs.id }",
    );
  const stack = (inputs: string, more = "") => ({
    "dev/terragrunt.stack.hcl": component("app", "../units/app", `inputs = ${inputs}`) + more,
  });
  using scene = await Scene.of({ "v1.0.0": output("id"), "v2.0.0": variable("size") }, {
    "units/app/terragrunt.hcl": unit(sourceAt("v1.0.0")),
    "units/reader/terragrunt.hcl": "",
  });
  const judged = async (files: Record<string, string>) => {
    scene.tree.write(files);
    return (await scene.upgrades()).map(summary).join();
  };
  assert.equal(await judged(stack("{}")), "breaks, missing-argument size");
  assert.equal(await judged(stack("{ size = 1 }")), "compatible");
  for (const source of ["../units/reader", "s3::https://example.com/reader.zip"]) {
    assert.equal(await judged(stack("{ size = 1 }", reader(source))), "breaks, unknown-output id");
  }
});
