// The test server stands in for real registries, so real Terraform must accept it.
import assert from "node:assert/strict";
import { listed, open, providerAt } from "../support/look_ups.ts";
import { testWith } from "../support/programs.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { Tree } from "../support/tree.ts";

const NEEDS = ["terraform", "openssl", "gpg"];
const REQUIRES_ALPHA =
  'terraform {\n required_providers {\n alpha = { source = "acme/alpha" }\n }\n}\n';
// Elsewhere, Go takes no authority from SSL_CERT_FILE.
const linuxTest: typeof testWith = Deno.build.os === "linux" ? testWith : () => {};

async function succeeds(server: RegistryServer, tree: Tree, command: string, config?: string) {
  const { code, stdout, stderr } = await server.terraform(tree.root, command.split(" "), config);
  assert.equal(code, 0, stderr);
  return stdout;
}

linuxTest(NEEDS, "Terraform gets, locks and installs from the registry", async () => {
  await using server = await RegistryServer.start({ token: "token" });
  server.addModule("acme/vpc/aws", { "1.0.0": {}, "v1.1.0": { "main.tf": REQUIRES_ALPHA } });
  server.addModule("acme/db/aws", ["2.0.0"], { archive: "zip" });
  const [, newest] = await server.addProvider("acme/alpha", ["1.9.0", "1.10.0"], {
    warnings: ["archived"],
  });
  using tree = new Tree({
    "main.tf": `module "vpc" { source = "acme/vpc/aws" }
      module "db" { source = "${server.host}/acme/db/aws" }\n`,
  });
  await succeeds(server, tree, "get");
  assert.equal(tree.read(".terraform/modules/db/main.tf"), "# acme/db/aws 2.0.0\n");

  const flags = newest!.packages.map(({ platform }) => `-platform=${platform}`).join(" ");
  assert.ok(
    (await succeeds(server, tree, `providers lock ${flags}`)).includes(
      (await server.signer()).keyId,
    ),
  );
  const hashes = newest!.packages.flatMap(({ h1, sha256 }) => [h1, `zh:${sha256}`]).sort();
  assert.deepEqual(tree.read(".terraform.lock.hcl").match(/(h1|zh):[^"]+/g), hashes);
  assert.match(await succeeds(server, tree, "init -lockfile=readonly"), /archived/);
  assert.deepEqual(server.outside.requests, []);
});

linuxTest(NEEDS, "Terraform pools the mirrors as hclsemver does", async () => {
  await using server = await RegistryServer.start({ token: "token" });
  await server.addProvider("acme/alpha", ["1.0.0", "1.2.0"]);
  using tree = new Tree({
    "main.tf": REQUIRES_ALPHA,
    "m/registry.terraform.io/acme/alpha/1.1.0/linux_amd64/terraform-provider-alpha": "",
  });
  const config = `provider_installation {
    filesystem_mirror { path = "${tree.path("m")}" }
    network_mirror { url = "${server.mirrorUrl}" }
  }`;
  await succeeds(server, tree, "init", config);
  assert.match(tree.read(".terraform.lock.hcl"), /version = "1.2.0"/);

  server.home.write({ "cli.tfrc": server.cliConfig + config });
  using registries = open(server);
  const versions = await listed(registries.providers.versions(providerAt("acme/alpha")));
  assert.deepEqual(versions, ["1.0.0", "1.1.0", "1.2.0"]);
  assert.equal(server.count(/^\/v1\//), 0);
});
