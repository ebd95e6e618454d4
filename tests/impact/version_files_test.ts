// `impact` takes the version of Terraform or OpenTofu from the same files as `check`.
import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import type { Files } from "../support/tree.ts";
import { block, mapValues, sceneOf } from "./cases.ts";
import { call, type JsonUpgrade, Scene, sourceAt, summary } from "./support.ts";

const NEEDS_NEWER = { before: "", after: block("terraform", 'required_version = ">= 1.10"') };
const BREAKS = "breaks, constraint-conflict";
const mise = (version: string) => `[tools]\nterraform = "${version}"\n`;

async function verdicts(scene: Scene, keyOf = ({ user }: JsonUpgrade): string | null => user) {
  return Object.fromEntries((await scene.upgrades()).map((one) => [keyOf(one), summary(one)]));
}

testWith(["git"], "each version file that check reads is held against the module", async () => {
  const roots: Record<string, [Files, string]> = {
    prd: [{ "mise.toml": mise("1.11.4"), "mise.prd.toml": mise("1.9.8") }, `${BREAKS} terraform`],
    dev: [{ "mise.toml": mise("1.9.8"), "mise.dev.toml": mise("1.11.4") }, "compatible"],
    old_tofu: [{ ".opentofu-version": "1.9.1\n" }, `${BREAKS} opentofu`],
    fitting_tofu: [{ ".opentofu-version": "1.10.2\n" }, "compatible"],
    both_tools: [{ ".opentofu-version": "1.9.1", ".terraform-version": "1.11.4" }, "compatible"],
    two_managers: [
      { ".terraform-version": "1.11.4\n", "mise.toml": mise("1.9.8") },
      `${BREAKS} terraform`,
    ],
  };
  using scene = await sceneOf(mapValues(roots, ([root]) => ({ ...NEEDS_NEWER, root })));
  assert.deepEqual(
    await verdicts(scene, ({ user }) => user.split("/")[0]!),
    mapValues(roots, ([, expected]) => expected),
  );
});

testWith(["git"], "OpenTofu obeys the required_version of .tf files until 1.12", async () => {
  const needs = { before: "", after: block("terraform", 'required_version = ">= 1.13"') };
  for (const engine of ["terraform", "opentofu"]) {
    using scene = await sceneOf({
      old: { ...needs, root: { ".opentofu-version": "1.11.0\n" } },
      new: { ...needs, root: { ".opentofu-version": "1.12.0\n" } },
    });
    scene.tree.write({ "versions.yaml": `engine: ${engine}\n${scene.tree.read("versions.yaml")}` });
    assert.deepEqual(await verdicts(scene), {
      "new/main.tf": "compatible",
      "old/main.tf": `${BREAKS} opentofu`,
    });
  }
});

testWith(["git"], "a root with var files is held against the file of each tier", async () => {
  for (const lock of [{}, { "app/.terraform.lock.hcl": "" }] as Files[]) {
    using scene = await Scene.of({ "v1.0.0": "", "v2.0.0": NEEDS_NEWER.after }, {
      ...lock,
      "app/main.tf": 'variable "ref" {}\n' + call("m", "", "${var.ref}"),
      "app/dev.tfvars": 'ref = "v1.0.0"\n',
      "app/prd.tfvars": 'ref = "v1.0.0"\n',
      "mise.toml": mise("1.11.4"),
      "mise.prd.toml": mise("1.9.8"),
    });
    const policy = scene.tree.read("versions.yaml");
    scene.tree.write({ "versions.yaml": `var_files: ["*.tfvars"]\n${policy}` });
    assert.deepEqual(await verdicts(scene, ({ tier }) => tier), {
      dev: "compatible",
      prd: `${BREAKS} terraform`,
    });
    // The root is then read from the edited tree.
    const rule = 'terraform:\n  versions: { "*": "1.11.5" }\n';
    scene.tree.write({ "versions.yaml": scene.tree.read("versions.yaml") + rule });
    assert.deepEqual(await verdicts(scene, ({ tier }) => tier), {
      dev: "compatible",
      prd: "compatible",
    });
  }
});

testWith(["git"], "a unit has the version file of its tier, or of its stack", async () => {
  const unit = block("terraform", `source = "${sourceAt("v1.0.0")}"`);
  const stack = block('unit "app"', 'source = "../../catalog/app"', 'path = "app"');
  using scene = await Scene.of({ "v1.0.0": "", "v2.0.0": NEEDS_NEWER.after }, {
    "dev/app/terragrunt.hcl": unit,
    "prd/app/terragrunt.hcl": unit,
    "catalog/app/terragrunt.hcl": unit,
    "stacks/old/terragrunt.stack.hcl": stack,
    "stacks/old/.terraform-version": "1.9.8\n",
    "mise.toml": mise("1.11.4"),
    "mise.prd.toml": mise("1.9.8"),
  });
  assert.deepEqual(await verdicts(scene), {
    "dev/app/terragrunt.hcl": "compatible",
    "prd/app/terragrunt.hcl": `${BREAKS} terraform`,
    "stacks/old/terragrunt.stack.hcl": `${BREAKS} terraform`,
  });
});
