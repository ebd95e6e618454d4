// Lock files of roots whose sources, versions or providers are not literal.
import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { calls, codes, requires, worldTest } from "../support/world.ts";

const raising = (version: string) =>
  `providers:\n  - { source: acme/alpha, versions: { "*": "${version}" } }\n`;
const INCLUDE = 'include "root" {\n  path = find_in_parent_folders("root.hcl")\n}\n';
const unit = (source: string) => `${INCLUDE}terraform {\n  source = "${source}"\n}\n`;

worldTest(
  "a unit with a computed source is locked, and refreshed when its provider moves",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    world.tree.write({
      "versions.yaml": raising("2.0.0"),
      "root.hcl": "",
      "live/a/terragrunt.hcl": unit("${get_terragrunt_dir()}/../../modules//app"),
      "live/b/terragrunt.hcl": unit(
        '${get_repo_root()}/modules/${basename(path_relative_from_include()) == ".." ? "app" : "x"}',
      ),
      "modules/app/main.tf": requires({ alpha: "1.0.0" }),
    });
    await world.succeeds(["lock"]);
    assert.deepEqual(world.lockedFolders(), ["live/a", "live/b"]);
    assert.deepEqual(codes(await world.succeeds(["update", "-lock"])), []);
    assert.deepEqual(world.lockedFolders().map((one) => world.locked(one)), [["acme/alpha 2.0.0"], [
      "acme/alpha 2.0.0",
    ]]);
  },
);

worldTest(
  "generated providers are pins and requirements, whatever secret stands beside them",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    const root = (version: string) =>
      `locals {\n  secret = sops_decrypt_file("s")\n}\ngenerate "providers" {\n  path = "providers.tf"\n  contents = <<-EOF\n` +
      `${
        requires({ alpha: version }).replace(/^(?=.)/gm, "    ")
      }    provider "alpha" {\n      token = "\${local.secret}"\n` +
      `      ids = [\${local.secret}]\n      \${local.secret}\n    }\n  EOF\n}\n`;
    world.tree.write({
      "versions.yaml": raising("2.0.0"),
      "root.hcl": root("1.0.0"),
      "a/terragrunt.hcl": unit("../app"),
      "app/main.tf": 'resource "alpha_x" "a" {}\n',
    });
    await world.succeeds(["lock"]);
    assert.deepEqual(world.locked("a"), ["acme/alpha 1.0.0"]);
    assert.deepEqual(findings(await world.json(["check"])), [
      "error drift root.hcl:9",
      "warning lock-below-target a/.terraform.lock.hcl:4",
    ]);
    await world.succeeds(["update", "-lock"]);
    assert.deepEqual([world.tree.read("root.hcl"), world.locked("a")], [root("2.0.0"), [
      "acme/alpha 2.0.0",
    ]]);
    assert.deepEqual(codes(await world.json(["check"])), []);
  },
);

worldTest(
  "a wholly unknown generated file skips its unit, unless the policy lists it",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0"]);
    world.tree.write({
      "root.hcl": 'generate "providers" {\n  path = "p.tf"\n  contents = run_cmd("x")\n}\n',
      "a/terragrunt.hcl": unit("../app"),
      "app/main.tf": requires({ alpha: null }),
    });
    assert.deepEqual([codes(await world.succeeds(["lock"])), world.lockedFolders()], [[
      "unit-skipped",
    ], []]);
    world.tree.write({ "versions.yaml": "lock: { ignore_generated: [providers] }" });
    assert.deepEqual([codes(await world.succeeds(["lock"])), world.lockedFolders()], [[], ["a"]]);
  },
);

worldTest("a root is locked for the module versions of all its tiers", async (world) => {
  for (const name of ["alpha", "beta", "gamma"]) {
    await world.server.addProvider(`acme/${name}`, ["1.0.0"]);
  }
  const needing = (name: string) => ({ "main.tf": requires({ [name]: null }) });
  world.server.addModule("acme/vpc/aws", {
    "1.0.0": needing("alpha"),
    "2.0.0": needing("beta"),
    "3.0.0": needing("gamma"),
  });
  const call = 'module "vpc" {\n  source = "acme/vpc/aws"\n  version = var.v\n}\nvariable "v" {}\n';
  world.tree.write({
    "versions.yaml": 'tiers: [dev, prd]\nvar_files: ["*.tfvars"]\n',
    "a/main.tf": call,
    "a/dev.tfvars": 'v = "2.0.0"',
    "a/prd.tfvars": 'v = "1.0.0"',
    "u/terragrunt.hcl": 'terraform {\n  source = "tfr:///acme/vpc/aws"\n  version = "~> 1.0"\n}\n',
  });
  await world.succeeds(["lock"]);
  assert.deepEqual([world.locked("a"), world.locked("u")], [
    ["acme/alpha 1.0.0", "acme/beta 1.0.0"],
    ["acme/alpha 1.0.0"],
  ]);
});

worldTest("a Terraform stack is a root, and its components are its modules", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  world.tree.write({
    "versions.yaml": raising("2.0.0"),
    "s/main.tfcomponent.hcl":
      'required_providers {\n  alpha = { source = "acme/alpha", version = "~> 1.0" }\n}\n' +
      'provider "alpha" "this" {}\ncomponent "app" {\n  source = "./app"\n}\n',
    "s/deploy.tfdeploy.hcl": 'deployment "dev" {}\n',
    "s/app/main.tf": requires({ alpha: "~> 1.0" }),
  });
  assert.deepEqual([codes(await world.succeeds(["lock"])), world.lockedFolders()], [[], ["s"]]);
  const report = await world.succeeds(["update", "-lock"]);
  assert.deepEqual([report.changes.length, codes(report), world.locked("s")], [2, [], [
    "acme/alpha 2.0.0",
  ]]);
});

worldTest(
  "an action implies its provider, and a namespace may have an underscore",
  async (world) => {
    for (const name of ["hashicorp/alpha", "my_org/beta"]) {
      await world.server.addProvider(name, [
        "1.0.0",
      ]);
    }
    world.tree.write({
      "a/main.tf": `action "alpha_x" "a" {}\n${requires({ "my_org/beta": "1.0.0" })}`,
    });
    for (const args of [[], ["-prune"]]) await world.succeeds(["lock", ...args]);
    assert.deepEqual(world.locked("a"), ["hashicorp/alpha 1.0.0", "my_org/beta 1.0.0"]);
  },
);

worldTest("localterraform.com is the host of the root's backend", async (world) => {
  world.server.addModule("acme/vpc/aws", ["1.0.0", "2.0.0"]);
  world.tree.write({
    "a/main.tf": `terraform {\n  cloud {\n    hostname = "${world.server.host}"\n  }\n}\n${
      calls("m", "../m")
    }`,
    "m/main.tf": calls("vpc", "localterraform.com/acme/vpc/aws", "1.0.0"),
  });
  await world.succeeds(["lock"]);
  assert.equal((await world.succeeds(["outdated"])).dependencies[0].latest, "2.0.0");
});
