import assert from "node:assert/strict";
import { release } from "../../src/version/version.ts";
import { fails, listed, moduleAt, open } from "../support/look_ups.ts";
import { testWith } from "../support/programs.ts";
import { redirectTo, withStatus } from "../support/registry/site.ts";
import { RegistryServer } from "../support/registry_server.ts";

const DISCOVERY = "/.well-known/terraform.json";

testWith(["openssl"], "module versions are sorted, readable, and fetched once", async () => {
  await using server = await RegistryServer.start({ token: "SECRET" });
  const versions = ["1.10.0", "latest", "v1.2.0", "2.0.0-rc.1", "1.9.0", "1.2.0"];
  server.addModule("Acme/vpc/aws", versions, { warnings: ["moved\n\x1b[2J by SECRET"] });
  server.addModule("acme/db/aws", []);
  using registries = open(server);
  const sources = ["Acme/vpc/aws", "Acme/vpc/aws//sub", "acme/db/aws"]
    .map((name) => moduleAt(`${server.host}/${name}`));
  const lists = await Promise.all(sources.map((one) => listed(registries.modules.versions(one))));
  const sorted = ["1.2.0", "1.9.0", "1.10.0", "2.0.0-rc.1"];
  assert.deepEqual(lists, [sorted, sorted, []]);
  assert.deepEqual([server.count(DISCOVERY), server.count()], [1, 3]);
  assert.deepEqual(registries.warnings.map(({ message }) => message), [
    `${server.host} warns about module Acme/vpc/aws: moved [2J by ***`,
  ]);
});

testWith(["openssl"], "a source without a host uses its engine's registry and token", async () => {
  await using server = await RegistryServer.start();
  server.addModule("acme/vpc/aws", ["1.0.0"]);
  const env = { TF_TOKEN_registry_terraform_io: "tf", TF_TOKEN_registry_opentofu_org: "tofu" };
  for (const engine of ["terraform", "opentofu"] as const) {
    using registries = open(server, env, { engine });
    await registries.modules.versions(moduleAt("acme/vpc/aws"));
  }
  assert.deepEqual(server.requests.map((one) => one.authorization), ["Bearer tf", "Bearer tofu"]);
});

testWith(["openssl"], "services are relative to where discovery's redirects end", async () => {
  await using server = await RegistryServer.start();
  server.serve(DISCOVERY, redirectTo("/moved/here.json"));
  server.serve("/moved/here.json", { "modules.v1": "api" });
  server.serve("/moved/api/a/b/c/versions", { modules: [{ versions: [{ version: "1.0.0" }, 7] }] });
  using registries = open(server);
  const versions = registries.modules.versions(moduleAt(`${server.host}/a/b/c`));
  assert.deepEqual(await listed(versions), ["1.0.0"]);
});

testWith(["openssl"], "what is no registry, or has no such module, says so", async () => {
  await using server = await RegistryServer.start();
  const lookUp = async (source: string, env = {}) => {
    using registries = open(server, env);
    await registries.modules.versions(moduleAt(source));
  };
  const source = `${server.host}/a/b/c`;
  await fails(() => lookUp(source), "not-found", /versions of module a\/b\/c: 127.* 404/);
  server.serve("/v1/modules/a/b/c/versions", { errors: [] });
  await fails(() => lookUp(source), "bad-reply", /"modules"/);
  server.fault(DISCOVERY, 404, { "modules.v1": "ftp://a.example/" });
  await fails(() => lookUp(source), "no-service", /is no registry/);
  await fails(() => lookUp(source), "no-service", /no URL for modules.v1/);
  await fails(() => lookUp("a.example#x/a/b/c"), "invalid-host");

  server.home.write({ "bare.tfrc": 'host "registry.terraform.io" {}', "broken.tfrc": "host {" });
  await fails(
    () => lookUp("a/b/c", { TF_CLI_CONFIG_FILE: "bare.tfrc" }),
    "no-service",
    /host block/,
  );
  await fails(() => lookUp("a/b/c", { TF_CLI_CONFIG_FILE: "broken.tfrc" }), "cli-config");
  assert.deepEqual(server.outside.requests, []);
});

testWith(["openssl"], "a module's location is a source, resolved if relative", async () => {
  await using server = await RegistryServer.start();
  const path = "/v1/modules/a/b/c/1.0.0/download";
  const locate = async (engine: "terraform" | "opentofu" = "terraform") => {
    using registries = open(server, {}, { engine });
    return await registries.modules.location(moduleAt("a/b/c"), release(1));
  };
  const cases: [string, string][] = [
    ["git::https://a.example/x.git?ref=v1", "git::https://a.example/x.git?ref=v1"],
    ["github.com/acme/x", "github.com/acme/x"],
    ["/x//*?archive=tar.gz", server.url("/x//*?archive=tar.gz")],
    ["../x.zip//sub", server.url("/v1/modules/a/b/c/x.zip//sub")],
  ];
  for (const [header, source] of cases) {
    server.serve(path, withStatus(204, { "x-terraform-get": header }));
    assert.deepEqual(await locate(), { source });
  }
  const body = { location: "/body.zip", use_registry_credentials: true };
  server.serve(path, () => Response.json(body, { headers: { "x-terraform-get": "/header.zip" } }));
  assert.deepEqual(await locate(), { source: server.url("/header.zip") });
  assert.deepEqual(await locate("opentofu"), {
    source: server.url("/body.zip"),
    direct: { tokenHost: "registry.opentofu.org" },
  });
  server.serve(path, 204);
  await fails(locate, "bad-reply", /X-Terraform-Get/);
});

testWith(["openssl", "gpg"], "core releases come from each engine's index", async () => {
  await using server = await RegistryServer.start();
  server.listCore("terraform", ["1.10.0", "1.9.8", "1.11.0-alpha20250107", "nightly"]);
  server.listCore("opentofu", ["1.9.0", "1.8.0-rc1"]);
  const { packages: [zip] } = await server.addTerraform("1.9.8", { platforms: ["linux_arm64"] });
  using registries = open(server);
  const terraform = await listed(registries.core.versions("terraform"));
  assert.deepEqual(terraform, ["1.9.8", "1.10.0", "1.11.0-alpha20250107"]);
  assert.deepEqual(await listed(registries.core.versions("opentofu")), ["1.8.0-rc1", "1.9.0"]);

  const files = registries.core.terraformRelease(release(1, 9, 8), "linux_arm64");
  const get = async (url: string) => (await registries.http.get({ url, subject: "it" })).bytes;
  assert.deepEqual(await get(files.url), zip!.zip);
  const shasums = new TextDecoder().decode(await get(files.shasumsUrl));
  assert.equal(shasums, `${zip!.sha256}  ${files.filename}\n`);
  assert.ok((await get(files.signatureUrl)).length > 0);

  using elsewhere = open(server, {}, { releasesUrl: server.url("/other/") });
  await fails(() => elsewhere.core.versions("opentofu"), "not-found", /releases of OpenTofu/);
  assert.equal(server.count("/other/tofu/api.json"), 1);
  using byDefault = open(server, { HCLSEMVER_RELEASES_URL: "" });
  assert.equal(
    byDefault.core.terraformRelease(release(1, 9, 8), "linux_amd64").url,
    "https://releases.hashicorp.com/terraform/1.9.8/terraform_1.9.8_linux_amd64.zip",
  );
});
