import assert from "node:assert/strict";
import { findings, RUN_MAIN } from "../support/cli.ts";
import { runProgram } from "../support/programs.ts";
import { calls, codes, LINUX, LOCK, requires, worldTest } from "../support/world.ts";

worldTest("an unpacked mirror cannot replace a package of a signed entry", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0"]);
  world.tree.write({ "a/main.tf": requires({ alpha: null }) });
  await world.succeeds(["lock", ...LINUX]);
  const before = world.tree.snapshot();
  world.machine.write({
    "m/registry.terraform.io/acme/alpha/1.0.0/linux_amd64/terraform-provider-alpha": "other",
  });
  const report = await world.json(["lock", ...LINUX, "-fs-mirror", world.machine.path("m")]);
  assert.deepEqual([codes(report), world.tree.snapshot()], [["lock-contradicted"], before]);
});

worldTest("OpenTofu's lock file becomes Terraform's only with -prune", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0"]);
  world.tree.write({ "a/main.tf": requires({ alpha: null }) });
  await world.succeeds(["lock", "-engine=opentofu"]);
  const before = world.tree.snapshot();
  assert.deepEqual([codes(await world.json(["lock"])), world.tree.snapshot()], [
    ["lock-engine"],
    before,
  ]);
  await world.succeeds(["lock", "-prune"]);
  assert.doesNotMatch(world.tree.read(`a/${LOCK}`), /tofu/);
});

worldTest("a unit's subfolders lie over its source's, at any depth", async (world) => {
  for (const name of ["alpha", "beta", "gamma"]) {
    await world.server.addProvider(`hashicorp/${name}`, ["1.0.0"]);
  }
  world.tree.write({
    "src/main.tf": calls("x", "./modules/x"),
    "src/modules/x/main.tf": 'resource "alpha_x" "a" {}\n',
    "src/modules/y/main.tf": 'resource "gamma_x" "a" {}\n',
    "u/terragrunt.hcl": 'terraform { source = "../src" }\n',
    "u/modules/x/extra.tf": `resource "beta_x" "a" {}\n${calls("y", "../y")}`,
  });
  await world.succeeds(["lock", "u/terragrunt.hcl"]);
  assert.deepEqual(world.locked("u"), [
    "hashicorp/alpha 1.0.0",
    "hashicorp/beta 1.0.0",
    "hashicorp/gamma 1.0.0",
  ]);
});

worldTest("a lock file that an unselected root shares is left", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.2.0"]);
  world.tree.write({
    "a/main.tf": requires({ alpha: "1.0.0" }),
    "b/main.tf": requires({ alpha: "1.2.0" }),
  });
  await world.succeeds(["lock", "a"]);
  Deno.symlinkSync(`../a/${LOCK}`, world.tree.path(`b/${LOCK}`));
  assert.deepEqual([codes(await world.json(["lock", "b"])), world.locked("a")], [
    ["link-conflict"],
    ["acme/alpha 1.0.0"],
  ]);
});

worldTest("an unknown provider is one error, at a place that mentions it", async (world) => {
  world.tree.write({
    "a/x.tf": '\nresource "typo_x" "a" {}\n',
    "b/x.tf": 'resource "typo_x" "a" {}\n',
  });
  assert.match(findings(await world.json(["lock"])).join(), /^error [a-z-]+ a\/x.tf:2$/);
});

worldTest("a new lock file has Terraform's mode under any umask", async (world) => {
  world.tree.write({
    "a/main.tf": calls("m", "./m").replace('"./m"', '("./m")'),
    "a/m/main.tf": "",
  });
  const args = ["-c", 'umask 077; exec "$@"', "sh", Deno.execPath(), ...RUN_MAIN, "lock"];
  await runProgram("sh", args, { cwd: world.tree.root, env: world.env });
  assert.deepEqual([
    world.lockedFolders(),
    Deno.statSync(world.tree.path(`a/${LOCK}`)).mode! & 0o777,
  ], [["a"], 0o644]);
}, ["sh"]);
