import assert from "node:assert/strict";
import { makeTarGz, makeZip } from "../support/archives.ts";
import { GitRepository } from "../support/git.ts";
import { withStatus } from "../support/registry/site.ts";
import { calls, LINUX, requires, type World, worldTest } from "../support/world.ts";

async function reasons(world: World): Promise<Record<string, string>> {
  const { roots } = await world.json(["lock", ...LINUX]);
  return Object.fromEntries(
    roots.map((root: { dir: string; status: string; reason?: { code: string } }) => [
      root.dir,
      root.reason?.code ?? root.status,
    ]),
  );
}

worldTest(
  "a source that only Terraform can fetch is read from .terraform/modules",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0"]);
    const source = "s3::https://s3.example.com/bucket/net-2.zip";
    const installed = (root: string, recorded: string) => ({
      [`${root}/main.tf`]: calls("outer", "../outer"),
      [`${root}/.terraform/modules/modules.json`]: JSON.stringify({
        Modules: [{ Key: "outer.net", Source: recorded, Dir: ".terraform/modules/outer.net" }],
      }),
      [`${root}/.terraform/modules/outer.net/main.tf`]: requires({ alpha: null }),
    });
    world.tree.write({
      "outer/main.tf": calls("net", source),
      ...installed("current", source),
      ...installed("outdated", source.replace("-2", "-1")),
      "absent/main.tf": calls("outer", "../outer"),
    });
    assert.deepEqual(await reasons(world), {
      absent: "module-not-installed",
      current: "created",
      outdated: "module-not-installed",
    });
    assert.deepEqual(world.locked("current"), ["acme/alpha 1.0.0"]);
  },
);

worldTest("a module that cannot be had whole fails its roots, and only those", async (world) => {
  const { server } = world;
  await server.addProvider("acme/alpha", ["1.0.0"]);
  const zip = makeZip({ "main.tf": "" });
  server.addModule("acme/ring/aws", { "1.0.0": { "main.tf": calls("again", "acme/ring/aws") } });
  const starred = makeTarGz({ "x-1a2b/main.tf": requires({ alpha: null }) });
  const sources = {
    "starred": `${server.serve("/starred.tgz", starred)}//x-*`,
    "ring": "acme/ring/aws",
    "gone": server.url("/gone.zip"),
    "cut": server.serve("/cut.zip", zip.slice(0, -9)),
    "slip": server.serve("/slip.zip", makeZip({ "../../outside.tf": "" })),
    "summed": `${server.serve("/m.zip", zip)}?checksum=md5:${"0".repeat(32)}`,
    "upward": `${server.url("/m.zip")}//../..`,
    "loop": server.serve("/loop", withStatus(200, { "x-terraform-get": "/loop" })),
  };
  for (const [name, one] of Object.entries(sources)) {
    world.tree.write({ [`${name}/main.tf`]: calls("m", one) + requires({ alpha: null }) });
  }
  assert.deepEqual(await reasons(world), {
    cut: "archive-damaged",
    gone: "not-found",
    loop: "bad-reply",
    ring: "module-cycle",
    slip: "archive-unsafe-name",
    starred: "created",
    summed: "checksum-mismatch",
    upward: "module-missing",
  });
  assert.deepEqual(world.lockedFolders(), ["starred"]);
});

worldTest("Terragrunt units are locked from git, tfr and local sources", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0", "3.0.0", "4.0.0"]);
  const pinned = (version: string) => requires({ alpha: version });
  world.server.addModule("acme/net/aws", { "1.0.0": { "a.tf": pinned("1.0.0") }, "2.0.0": {} });
  using repository = await GitRepository.create();
  await repository.release("v1", { "app/main.tf": pinned("2.0.0") });
  const unit = (source: string) => `terraform {\n  source = "${source}"\n}\n`;
  world.tree.write({
    "tfr/terragrunt.hcl": unit("tfr:///acme/net/aws?version=1.0.0"),
    "git/terragrunt.hcl": unit(`git::${repository.url}//app?ref=v1`),
    "local/terragrunt.hcl": unit("../modules//app"),
    "modules/app/main.tf": pinned("3.0.0"),
    "own/terragrunt.hcl": "inputs = {}\n",
    "own/main.tf": pinned("4.0.0"),
    "computed/terragrunt.hcl": unit("${local.base}//app?ref=v1"),
  });
  const { code, stdout, stderr } = await world.run(["lock", ...LINUX]);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /skipped: the unit's source is not known: local.base .*\n {4}computed\n/);
  assert.deepEqual(world.lockedFolders(), ["git", "local", "own", "tfr"]);
  assert.deepEqual(
    ["tfr", "git", "local", "own"].flatMap((root) => world.locked(root)),
    ["1.0.0", "2.0.0", "3.0.0", "4.0.0"].map((version) => `acme/alpha ${version}`),
  );
}, ["git"]);
