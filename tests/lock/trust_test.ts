import assert from "node:assert/strict";
import { makeZip } from "../support/archives.ts";
import { Signer } from "../support/gpg.ts";
import { shasumsOf } from "../support/registry/packages.ts";
import { below, codes, entry, LINUX, LOCK, requires, worldTest, ZIPS } from "../support/world.ts";

const ALPHA = { "main.tf": requires({ alpha: null }) };
const OTHER_FILES = () => ({ "terraform-provider-alpha": "other" });
const TOFU = ["lock", "-engine=opentofu", ...LINUX];

worldTest("each link of the chain is checked, and a warm cache spares none", async (world) => {
  const { server, tree } = world;
  const [release] = await server.addProvider("acme/alpha", ["1.0.0"]);
  const { shasumsPath, packages } = release!;
  const linux = packages.find(({ platform }) => platform === "linux_amd64")!;
  const refusal = async () => {
    const report = await world.json(["lock", ...LINUX]);
    assert.deepEqual([report.exit, world.lockedFolders()], [1, []]);
    return codes(report).join();
  };
  tree.write(ALPHA);
  server.fault(linux.path, makeZip(OTHER_FILES()));
  assert.equal(await refusal(), "checksum-mismatch");

  const { releases } = await world.succeeds(["lock", "-dry-run", ...LINUX]);
  const signer = await server.signer();
  assert.deepEqual(releases[0].signers, [signer.keyId]);
  const downloads = server.count(ZIPS);
  const serveSums = async (sums: string, by = signer) => {
    server.fault(shasumsPath, sums);
    server.fault(`${shasumsPath}.sig`, await by.sign(sums));
  };
  const line = `${linux.sha256}  ${linux.filename}\n`;
  server.fault(shasumsPath, line);
  assert.equal(await refusal(), "signature-invalid");
  await using stranger = await Signer.create();
  await serveSums(line, stranger);
  assert.equal(await refusal(), "signature-unknown-key");
  await serveSums(`${"0".repeat(64)}  ${linux.filename}\n`);
  assert.equal(await refusal(), "checksum-mismatch");
  await serveSums(`${linux.sha256} *${linux.filename}\n`);
  assert.equal(await refusal(), "checksum-missing");
  assert.equal(server.count(ZIPS), downloads);
});

worldTest("an expired key passes with a warning, and a revoked one does not", async (world) => {
  const past = ["--faked-system-time", "20200101T000000"];
  await using expired = await Signer.create("ed25519", { expires: "1d", args: past });
  const sign = expired.sign.bind(expired);
  expired.sign = (data) => sign(data, ["--faked-system-time", "20200101T120000"]);
  await world.server.addProvider("acme/alpha", ["1.0.0"], { signer: expired });
  world.tree.write(ALPHA);
  assert.deepEqual(codes(await world.succeeds(["lock", ...LINUX])), ["key-expired"]);
  const strict = await world.json(TOFU, { OPENTOFU_ENFORCE_GPG_EXPIRATION: "true" });
  assert.deepEqual([strict.exit, codes(strict)], [1, ["key-expired"]]);

  await using revoked = await Signer.create();
  const [release] = await world.server.addProvider("acme/alpha", ["1.0.0"], { signer: revoked });
  const sums = release!.packages.map(({ sha256, filename }) => `${sha256}  ${filename}\n`).join("");
  const signature = await revoked.sign(sums);
  await revoked.revoke();
  revoked.sign = () => Promise.resolve(signature);
  await world.server.addProvider("acme/alpha", ["1.0.0"], { signer: revoked });
  assert.deepEqual(codes(await world.json(["lock", ...LINUX])), ["key-revoked"]);
});

worldTest("only OpenTofu's own registry may list no key", async (world) => {
  const metadata = { signing_keys: { gpg_public_keys: [] } };
  await world.server.addProvider("acme/alpha", ["1.0.0"], { metadata });
  world.tree.write(ALPHA);
  assert.equal((await world.json(["lock", ...LINUX])).exit, 1);
  assert.equal((await world.json(TOFU, { OPENTOFU_ENFORCE_GPG_VALIDATION: "true" })).exit, 1);
  assert.deepEqual(codes(await world.succeeds(TOFU)), ["unsigned"]);
  world.tree.write({ "main.tf": requires({ [`${world.server.host}/acme/alpha`]: null }) });
  assert.equal((await world.json(TOFU)).roots[0].reason.code, "unsigned");
});

worldTest("a release that has changed under its lock stops the root", async (world) => {
  const { server, tree } = world;
  await server.addProvider("acme/alpha", ["1.0.0"], { platforms: ["linux_amd64"] });
  tree.write(ALPHA);
  await world.succeeds(["lock", ...LINUX]);
  await server.addProvider("acme/alpha", ["1.0.0"]);
  assert.equal((await world.succeeds(["lock", ...LINUX])).summary.updated, 1, "new platforms");

  const before = tree.read(LOCK);
  await server.addProvider("acme/alpha", ["1.0.0"], { files: OTHER_FILES });
  for (const more of [[], ["-upgrade"], [`-net-mirror=${server.mirrorUrl}`]]) {
    const report = await world.json(["lock", ...LINUX, ...more]);
    assert.deepEqual([report.exit, codes(report)], [1, ["lock-contradicted"]]);
    assert.equal(tree.read(LOCK), before);
  }
  tree.write({ [LOCK]: before.replace(/^.*"zh:.*\n/gm, "") });
  assert.deepEqual(codes(await world.succeeds(["lock", ...LINUX])), ["hashes-unconfirmed"]);
});

worldTest("a network mirror's package must have the hash that the mirror lists", async (world) => {
  const [release] = await world.server.addProvider("acme/alpha", ["1.0.0"]);
  for (const { path } of release!.packages) world.server.serve(path, makeZip(OTHER_FILES()));
  world.tree.write(ALPHA);
  const report = await world.json(["lock", ...LINUX, "-net-mirror", world.server.mirrorUrl]);
  assert.deepEqual([codes(report), world.lockedFolders()], [["checksum-mismatch"], []]);
});

worldTest("the plugin cache only ever confirms a hash that is already locked", async (world) => {
  const { server, tree, machine } = world;
  await server.addProvider("acme/alpha", ["1.0.0"]);
  tree.write(ALPHA);
  let runs = 0;
  const downloadsWith = async (content: string) => {
    const folder = "plugins/registry.terraform.io/acme/alpha/1.0.0/linux_amd64";
    machine.write(below(folder, { "terraform-provider-alpha_v1.0.0": content }));
    const report = await world.succeeds(["lock", ...LINUX], {
      TF_PLUGIN_CACHE_DIR: machine.path("plugins"),
      HCLSEMVER_CACHE_DIR: machine.path(`cold-${++runs}`),
    });
    return report.summary.downloads;
  };
  assert.equal(await downloadsWith("acme/alpha 1.0.0 linux_amd64"), 1);
  const first = tree.read(LOCK);
  assert.equal(await downloadsWith("acme/alpha 1.0.0 linux_amd64"), 0);
  assert.equal(await downloadsWith("altered"), 1);
  assert.equal(tree.read(LOCK), first);
});

worldTest(
  "OpenTofu keeps the versions of hashicorp's providers, and not the hashes",
  async (world) => {
    await world.server.addProvider("hashicorp/aws", ["1.0.0", "2.0.0"]);
    world.tree.write({
      "main.tofu": 'provider "aws" {}\n',
      [LOCK]: entry("hashicorp/aws", "1.0.0", 'hashes = ["zh:other"]\n'),
    });
    await world.succeeds([...TOFU, "-prune"]);
    const text = world.tree.read(LOCK);
    assert.match(text, /^# This file is maintained automatically by "tofu init"\.\n/);
    assert.match(
      text,
      /\nprovider "registry.opentofu.org\/hashicorp\/aws" \{\n {2}version = "1.0.0"/,
    );
    assert.doesNotMatch(text, /terraform\.io|zh:other/);
  },
);

worldTest(
  "published h1 hashes count only for OpenTofu, on its registry, if they hold",
  async (world) => {
    const { server, tree } = world;
    const [release] = await server.addProvider("acme/alpha", ["1.0.0"], { listPackages: true });
    const recorded = async (source: string, args: string[]) => {
      tree.write({ "main.tf": requires({ [source]: null }), [LOCK]: "" });
      const report = await world.json(args);
      return report.exit === 0 ? tree.read(LOCK).match(/h1:/g)!.length : codes(report).join();
    };
    assert.deepEqual([await recorded("alpha", TOFU), server.count(ZIPS)], [5, 1]);
    assert.equal(await recorded(`${server.host}/acme/alpha`, TOFU), 1);
    assert.equal(await recorded("registry.opentofu.org/acme/alpha", ["lock", ...LINUX]), 1);

    const { h1 } = release!.packages.find(({ platform }) => platform === "linux_amd64")!;
    const publish = (own: string) => {
      const packages = { linux_amd64: { hashes: [own] }, plan9_arm: { hashes: ["zh:a", "h1:b"] } };
      return server.addProvider("acme/alpha", ["1.0.0"], { metadata: { packages } });
    };
    await publish(h1);
    assert.equal(await recorded("alpha", TOFU), 1);
    await publish("h1:wrong");
    assert.equal(await recorded("alpha", TOFU), "checksum-mismatch");
  },
);

worldTest("an expired signature passes only under OpenTofu, with a warning", async (world) => {
  const past = ["--faked-system-time", "20200101T000000!"];
  await using signer = await Signer.create("ed25519", { args: past });
  const sign = signer.sign.bind(signer);
  signer.sign = (data) => sign(data, [...past, "--default-sig-expire", "1d"]);
  await world.server.addProvider("acme/alpha", ["1.0.0"], { signer });
  world.tree.write(ALPHA);
  const theirs = await world.server.terraform(world.tree.root, ["providers", "lock", ...LINUX]);
  assert.match(theirs.stderr, /signature\s+expired/);
  const refusals = [
    await world.json(["lock", ...LINUX]),
    await world.json(TOFU, { OPENTOFU_ENFORCE_GPG_EXPIRATION: "true" }),
  ];
  for (const one of refusals) assert.deepEqual([one.exit, codes(one)], [1, ["signature-expired"]]);
  assert.deepEqual(codes(await world.succeeds(TOFU)), ["signature-expired"]);
}, ["terraform"]);

worldTest("a release may have a checksum file for each platform", async (world) => {
  const { server, tree } = world;
  const signer = await server.signer();
  const publish = async (platform: string, files?: typeof OTHER_FILES) => {
    const sums = `/sums/${platform}`;
    const metadata = { shasums_url: sums, shasums_signature_url: `${sums}.sig` };
    const [release] = await server.addProvider("acme/alpha", ["1.0.0"], {
      platforms: [platform],
      metadata,
      files,
    });
    server.serve(sums, shasumsOf(release!.packages));
    server.serve(`${sums}.sig`, await signer.sign(shasumsOf(release!.packages)));
    server.listProvider("acme/alpha", ["1.0.0"]);
  };
  await publish("linux_amd64");
  await publish("darwin_arm64");
  tree.write({ ...below("ours", ALPHA), ...below("theirs", ALPHA) });
  for (
    const platforms of [LINUX, ["-platform=darwin_arm64"], [...LINUX, "-platform=darwin_arm64"]]
  ) {
    await world.succeeds(["lock", "ours", ...platforms]);
    await world.terraform(tree.path("theirs"), ["providers", "lock", ...platforms]);
    assert.equal(tree.read(`ours/${LOCK}`), tree.read(`theirs/${LOCK}`));
  }
  await publish("linux_amd64", OTHER_FILES);
  assert.deepEqual(codes(await world.json(["lock", "ours", ...LINUX])), ["lock-contradicted"]);
}, ["terraform"]);

worldTest("a mirror may add a platform when every locked zip is unchanged", async (world) => {
  const [release] = await world.server.addProvider("acme/alpha", ["1.0.0"]);
  const { h1, sha256 } = release!.packages.find(({ platform }) => platform === "linux_amd64")!;
  world.tree.write({
    ...ALPHA,
    [LOCK]: entry("acme/alpha", "1.0.0", `hashes = ["${h1}", "zh:${sha256}"]\n`),
  });
  const args = ["lock", "-platform=darwin_arm64", "-net-mirror", world.server.mirrorUrl];
  assert.deepEqual(codes(await world.json(args)), ["lock-contradicted"]);
  await world.succeeds([...args, ...LINUX]);
  assert.equal(world.tree.read(LOCK).match(/h1:/g)!.length, 2);
});
