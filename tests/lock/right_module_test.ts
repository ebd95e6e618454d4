// A root is locked, mirrored and checked by the very modules that Terraform would give it.
import assert from "node:assert/strict";
import { makeZip } from "../support/archives.ts";
import { hclsemverJson } from "../support/cli.ts";
import { unit } from "../support/definitions.ts";
import { callTo, sourcesIn } from "../support/look_ups.ts";
import { Tree } from "../support/tree.ts";
import { calls, codes, entry, LINUX, LOCK, requires, worldTest } from "../support/world.ts";

worldTest(
  "roots with different backends do not share a localterraform.com module",
  async (world) => {
    const { server, tree, machine } = world;
    const config = [server.cliConfig];
    for (const name of ["alpha", "beta"]) {
      await server.addProvider(`acme/${name}`, ["1.0.0"]);
      const zip = server.serve(`/${name}.zip`, makeZip({ "main.tf": requires({ [name]: null }) }));
      const module = `/${name}/acme/vpc/aws`;
      server.serve(`${module}/versions`, { modules: [{ versions: [{ version: "1.0.0" }] }] });
      server.serve(`${module}/1.0.0/download`, { location: zip });
      config.push(
        `host "${name}.example" { services = { "modules.v1" = "${server.url(`/${name}/`)}" } }`,
      );
      tree.write({
        [`${name}/main.tf`]: `terraform {\n  cloud {\n    hostname = "${name}.example"\n  }\n}\n` +
          calls("vpc", "localterraform.com/acme/vpc/aws", "1.0.0"),
      });
    }
    machine.write({ "cli.tfrc": config.join("\n") });
    await world.succeeds(["lock"], { TF_CLI_CONFIG_FILE: machine.path("cli.tfrc") });
    assert.deepEqual([world.locked("alpha"), world.locked("beta")], [
      ["acme/alpha 1.0.0"],
      ["acme/beta 1.0.0"],
    ]);
  },
);

worldTest("a unit with no lock file is mirrored at the version in its module's", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.5.0"]);
  world.tree.write({
    "module/main.tf": requires({ alpha: "~> 1.0" }),
    [`module/${LOCK}`]: entry("acme/alpha", "1.0.0"),
    "live/terragrunt.hcl": unit("../module"),
  });
  const args = ["mirror", world.machine.path("mirror"), "-dir", "live", ...LINUX];
  const { releases } = await world.succeeds(args);
  assert.deepEqual(releases.map(({ version }: { version: string }) => version), ["1.0.0"]);
});

worldTest("a module in an archive keeps the var files that Terraform loads", async ({ server }) => {
  const files = { "main.tf": "", "terraform.tfvars": "a = 1", "b.auto.tfvars": "b = 2" };
  using sources = sourcesIn(server.env);
  const { folder } = (await sources.open(callTo(server.serve("/m.zip", makeZip(files)))))!;
  for (const [name, text] of Object.entries(files)) {
    assert.equal(Deno.readTextFileSync(`${folder}/${name}`), text);
  }
});

worldTest("a module that calls itself through .terraform/modules is an error", async (world) => {
  const url = world.server.url("/m.zip");
  const text = calls("a", url) + calls("b", "./.terraform/modules/a/sub");
  world.server.serve("/m.zip", makeZip({ "main.tf": "", "sub/main.tf": text }));
  world.tree.write({ "main.tf": text });
  assert.deepEqual(codes(await world.json(["lock"])), ["module-cycle"]);
});

Deno.test("a fault in a root does not bring the advice to delete its lock file", async () => {
  using tree = new Tree({
    "main.tf": 'module "a" {\n',
    [LOCK]: entry("acme/alpha", "1.0.0", 'hashes = ["zh:a"]\n'),
  });
  const { diagnostics } = await hclsemverJson(tree, ["check"]);
  const { fix } = diagnostics.find(({ code }: { code: string }) => code === "lock-unchecked");
  assert.equal(fix, "correct that, and run the command again");
});
