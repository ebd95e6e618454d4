import assert from "node:assert/strict";
import { FilesystemMirror } from "../../../src/sources/providers/filesystem_mirror.ts";
import { NetworkMirror } from "../../../src/sources/providers/network_mirror.ts";
import { release } from "../../../src/version/version.ts";
import { fails, listed, open, providerAt } from "../../support/look_ups.ts";
import { testWith } from "../../support/programs.ts";
import { RegistryServer } from "../../support/registry_server.ts";

const alpha = providerAt("acme/alpha");
const ONE = release(1, 0, 0);
const ALPHA = "registry.terraform.io/acme/alpha";
const platforms = ["linux_amd64", "darwin_arm64"];
const MISSING =
  /acme\/alpha 1.0.0 has no package for plan9_arm .*; it has darwin_arm64, linux_amd64\n/;

testWith(["openssl", "gpg"], "a registry says where a package is and who signed it", async () => {
  await using server = await RegistryServer.start({ token: "SECRET" });
  const [published] = await server.addProvider("acme/alpha", ["1.0.0"], {
    platforms,
    listPackages: true,
  });
  server.listProvider("acme/alpha", ["0.10.0", "x", "0.9.0", "1.2.3.4"], {
    warnings: ["archived"],
  });
  using registries = open(server);
  const source = registries.originProviders;
  assert.deepEqual(await listed(source.versions(alpha)), ["0.9.0", "0.10.0", "1.0.0"]);
  const { packages, shasumsPath } = published!;
  assert.deepEqual(await source.locate(alpha, ONE, "linux_amd64"), {
    type: "registry",
    url: server.url(packages[0]!.path),
    filename: "terraform-provider-alpha_1.0.0_linux_amd64.zip",
    shasum: packages[0]!.sha256,
    shasumsUrl: server.url(shasumsPath),
    signatureUrl: server.url(`${shasumsPath}.sig`),
    keys: [(await server.signer()).publicKey],
    protocols: ["5.0"],
    packages: new Map(
      packages.map((
        { platform, sha256, h1, zip },
      ) => [platform, { hashes: [`zh:${sha256}`, h1], size: zip.length }]),
    ),
  });
  await registries.providers.locate(alpha, ONE, "linux_amd64");
  assert.equal(server.count(), 2);
  await fails(() => source.locate(alpha, ONE, "plan9_arm"), "missing-platform", MISSING);
  await fails(() => source.locate(alpha, release(7), "linux_amd64"), "not-found", /7\.0\.0/);
  assert.deepEqual(registries.warnings.map(({ message }) => message), [
    "registry.terraform.io warns about provider acme/alpha: archived",
  ]);
});

testWith(["openssl", "gpg"], "metadata that Terraform would refuse is refused", async () => {
  await using server = await RegistryServer.start();
  const cases: [Record<string, unknown>, string, RegExp][] = [
    [{ arch: "arm64" }, "bad-reply", /another platform/],
    [{ shasum: "abc" }, "bad-reply", /"shasum"/],
    [{ download_url: "file:///a.zip" }, "bad-reply", /"download_url"/],
    [{ shasums_signature_url: "" }, "bad-reply", /"shasums_signature_url"/],
    [{ protocols: ["4.0", "50"] }, "provider-protocol", /4.0, 50, and not 5 or 6/],
  ];
  for (const [metadata, code, text] of cases) {
    await server.addProvider("acme/alpha", ["1.0.0"], { platforms, metadata });
    using registries = open(server);
    await fails(() => registries.originProviders.locate(alpha, ONE, "linux_amd64"), code, text);
  }
});

testWith(["openssl", "gpg"], "a network mirror, with its own host's token", async () => {
  await using server = await RegistryServer.start({ token: "SECRET" });
  const [published] = await server.addProvider("acme/alpha", ["1.0.0", "0.9.0"], { platforms });
  using registries = open(server, { TF_TOKEN_registry_terraform_io: "other" });
  const mirror = new NetworkMirror(registries.http, server.url("/mirror"));
  assert.deepEqual(await listed(mirror.versions(alpha)), ["0.9.0", "1.0.0"]);
  const { path, h1 } = published!.packages[0]!;
  assert.deepEqual(await mirror.locate(alpha, ONE, "linux_amd64"), {
    type: "network-mirror",
    url: server.url(path),
    hashes: [h1],
  });
  await fails(() => mirror.locate(alpha, ONE, "plan9_arm"), "missing-platform", MISSING);
  assert.equal(server.count(`/mirror/${ALPHA}/1.0.0.json`), 1);
  await fails(() => mirror.versions(providerAt("acme/beta")), "not-found", /acme\/beta/);
  await fails(() => new NetworkMirror(registries.http, `http://${server.host}/`), "invalid-url");
});

testWith(["openssl"], "a filesystem mirror, packed and unpacked", async () => {
  await using server = await RegistryServer.start();
  const zip = `m/${ALPHA}/terraform-provider-alpha_1.0.0_darwin_arm64.zip`;
  server.home.write({
    [zip]: "",
    [`m/${ALPHA}/1.0/linux_amd64/program`]: "",
    [`m/${ALPHA}/terraform-provider-alpha_0.9.0-rc1_linux_amd64.zip`]: "",
    [`m/${ALPHA}/terraform-provider-beta_3.0.0_linux_amd64.zip`]: "",
    [`m/${ALPHA}/4.0.0/linux_amd64`]: "a file, not a folder",
    [`m/${ALPHA}/5.0.0`]: "likewise",
    [`m/${ALPHA}/index.json`]: "{}",
    "m/registry.terraform.io/Corp/Tool/2.0.0/linux_amd64/program": "",
  });
  const mirror = new FilesystemMirror(server.home.path("m"));
  assert.deepEqual(await listed(mirror.versions(alpha)), ["0.9.0-rc1", "1.0.0"]);
  assert.deepEqual(await listed(mirror.versions(providerAt("corp/tool"))), ["2.0.0"]);
  assert.deepEqual(await Promise.all(platforms.map((one) => mirror.locate(alpha, ONE, one))), [
    { type: "folder", path: server.home.path(`m/${ALPHA}/1.0/linux_amd64`) },
    { type: "archive", path: server.home.path(zip) },
  ]);
  await fails(() => mirror.locate(alpha, ONE, "plan9_arm"), "missing-platform", MISSING);
  await fails(() => mirror.versions(providerAt("acme/beta")), "not-found");
  await fails(
    () => new FilesystemMirror(server.home.path("gone")).versions(alpha),
    "no-mirror",
    /gone/,
  );
});

testWith(["openssl", "gpg"], "provider_installation pools its methods in order", async () => {
  await using server = await RegistryServer.start();
  await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"], { platforms });
  server.listProvider("other/beta", ["3.0.0"]);
  server.home.write({
    [`m/${ALPHA}/1.0.0/linux_amd64/program`]: "",
    [`m/${ALPHA}/0.1.0/linux_amd64/program`]: "",
    "cli.tfrc": `${server.cliConfig}provider_installation {
      filesystem_mirror { path = "m", exclude = ["nowhere/*"] }
      network_mirror { url = "${server.mirrorUrl}", include = ["acme/*"] }
      oci_mirror { include = ["oci/*"] }
      direct { exclude = ["acme/*", "nowhere/*"] }
    }`,
  });
  using registries = open(server);
  const { providers } = registries;
  assert.deepEqual(await listed(providers.versions(alpha)), ["0.1.0", "1.0.0", "2.0.0"]);
  assert.equal((await providers.locate(alpha, ONE, "linux_amd64")).type, "folder");
  assert.equal((await providers.locate(alpha, ONE, "darwin_arm64")).type, "network-mirror");
  await fails(() => providers.locate(alpha, ONE, "plan9_arm"), "missing-platform", MISSING);
  assert.equal(server.count(/^\/v1\//), 0);

  assert.deepEqual(await listed(providers.versions(providerAt("other/beta"))), ["3.0.0"]);
  await fails(() => providers.versions(providerAt("other/gone")), "not-found", /404/);
  await fails(() => providers.versions(providerAt("nowhere/x")), "not-found", /no method/);
  await fails(() => providers.versions(providerAt("oci/x")), "unsupported", /oci_mirror/);

  server.fault(`/mirror/${ALPHA}/index.json`, 401);
  using refused = open(server);
  await fails(() => refused.providers.versions(alpha), "unauthorized");
});

testWith(["openssl"], "a provider in an implied folder is not looked up elsewhere", async () => {
  await using server = await RegistryServer.start();
  server.listProvider("acme/alpha", ["9.0.0"]);
  server.listProvider("acme/beta", ["3.0.0"]);
  server.home.write({
    [`terraform.d/plugins/${ALPHA}/1.0.0/linux_amd64/program`]: "",
    [`.terraform.d/plugins/${ALPHA}/1.1.0/linux_amd64/program`]: "",
  });
  using registries = open(server, {}, { os: "linux" });
  assert.deepEqual(await listed(registries.providers.versions(alpha)), ["1.0.0", "1.1.0"]);
  assert.equal(server.count(), 0);
  assert.deepEqual(await listed(registries.providers.versions(providerAt("acme/beta"))), ["3.0.0"]);
  assert.deepEqual(await listed(registries.originProviders.versions(alpha)), ["9.0.0"]);
});
