import assert from "node:assert/strict";
import { makeZip } from "../support/archives.ts";
import { loopbackCertificates } from "../support/registry/certificates.ts";
import { Site } from "../support/registry/site.ts";
import { Tree } from "../support/tree.ts";
import {
  below,
  codes,
  entry,
  interruptAt,
  LINUX,
  LOCK,
  requires,
  TWO_PLATFORMS,
  type World,
  worldTest,
  ZIPS,
} from "../support/world.ts";

const ALPHA = "registry.terraform.io/acme/alpha";
const ROOT = { "main.tf": requires({ alpha: null }) };
const OTHER_FILES = () => ({ "terraform-provider-alpha": "other" });

function filesIn({ tree }: World): string[] {
  const names = Object.keys(tree.snapshot()).filter((name) => name.startsWith("out/"));
  return names.map((name) => name.replace(/.*\/(terraform-provider-)?/, "")).sort();
}

function bytesOf(tree: Tree, folder: string): Record<string, Uint8Array> {
  const names = Object.keys(tree.snapshot(folder));
  return Object.fromEntries(names.map((name) => [name, Deno.readFileSync(tree.path(name))]));
}

worldTest("the mirror is byte for byte what Terraform makes, root after root", async (world) => {
  const { server, tree } = world;
  await server.addProvider("acme/alpha", ["1.2.0", "1.10.0", "2.0.0-rc1+b.1", "3.0.0"]);
  await server.addProvider("acme/beta", ["1.0.0"], {
    files: (_, platform) => ({ "docs/": "", "./terraform-provider-beta": platform }),
  });
  tree.write({
    "locked/main.tf": requires({ alpha: "~> 1.0", beta: null }),
    [`locked/${LOCK}`]: entry("acme/alpha", "1.2.0") + entry("acme/beta", "1.0.0"),
    "newest/main.tf": requires({ alpha: "~> 1.0" }),
    "odd/main.tf": requires({ alpha: "2.0.0-rc1+b.1", [`${server.host}/acme/beta`]: null }),
  });
  const earlier = below("out/example.com/acme/old", {
    "terraform-provider-old_0.1_linux_arm.zip": makeZip(OTHER_FILES()),
    "0.2.0/linux_arm/terraform-provider-old": "unpacked",
  });
  tree.write(earlier);
  const sources = tree.snapshot("locked");
  await world.succeeds(["mirror", "out", ...TWO_PLATFORMS]);
  assert.deepEqual([tree.snapshot("locked"), world.lockedFolders()], [sources, ["locked"]]);

  using theirs = new Tree(earlier);
  for (const root of ["locked", "newest", "odd"]) {
    const args = ["providers", "mirror", ...TWO_PLATFORMS, theirs.path("out")];
    await world.terraform(tree.path(root), args);
  }
  assert.deepEqual(tree.snapshot("out"), theirs.snapshot("out"));
  assert.deepEqual(bytesOf(tree, "out"), bytesOf(theirs, "out"));
}, ["terraform"]);

worldTest(
  "Terraform installs from it, as a folder and over HTTPS, with no registry",
  async (world) => {
    const { server, tree } = world;
    await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    tree.write({
      "a/main.tf": requires({ alpha: "1.0.0" }),
      "b/main.tf": requires({ alpha: null }),
    });
    await world.succeeds(["lock"]);
    const { stdout } = await world.run(["mirror", "out"]);
    await server.stop();

    const printed = stdout.slice(stdout.indexOf("provider_installation {"));
    await using site = new Site({}, await loopbackCertificates());
    const url = site.serveFolder("/providers/", tree.path("out"));
    const overHttps = `provider_installation {\n  network_mirror { url = "${url}" }\n}\n`;
    for (const [root, config] of [["a", printed], ["b", overHttps]] as const) {
      const said = await world.terraform(tree.path(root), ["init", "-lockfile=readonly"], config);
      assert.match(said, /Installed acme\/alpha .* \(verified checksum\)|\(unauthenticated\)/);
    }
    assert.equal(site.count(/\.zip$/), 1);
  },
  ["terraform"],
);

worldTest("only what is missing or damaged is downloaded again", async (world) => {
  const { server, tree } = world;
  await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  tree.write({
    "versions.yaml": "tiers: { dev: [], prd: [] }\n",
    ...below("dev", ROOT),
    ...below("dev/other", ROOT),
    "prd/main.tf": requires({ alpha: "1.0.0" }),
  });
  const planned = await world.succeeds(["mirror", "out", "-dry-run", ...TWO_PLATFORMS]);
  assert.deepEqual([planned.summary.added, server.count(ZIPS)], [4, 0]);
  assert.throws(() => Deno.statSync(tree.path("out")));

  await world.succeeds(["mirror", "out", "-tier=dev", ...TWO_PLATFORMS]);
  assert.equal(server.count(ZIPS), 2);
  await world.succeeds(["mirror", "out", ...TWO_PLATFORMS]);
  assert.equal(server.count(ZIPS), 4);
  const whole = bytesOf(tree, "out");
  tree.write({ [`out/${ALPHA}/terraform-provider-alpha_1.0.0_linux_amd64.zip`]: "damaged" });
  const { summary } = await world.succeeds(["mirror", "out", ...TWO_PLATFORMS]);
  assert.deepEqual([summary.added, summary.present, server.count(ZIPS)], [1, 3, 5]);
  assert.deepEqual(bytesOf(tree, "out"), whole);
});

worldTest("a tampered package keeps its whole release out", async (world) => {
  const { server, tree } = world;
  const [release] = await server.addProvider("acme/alpha", ["1.0.0"]);
  await server.addProvider("acme/beta", ["2.0.0"]);
  const linux = release!.packages.find(({ platform }) => platform === "linux_amd64")!;
  server.serve(linux.path, makeZip(OTHER_FILES()));
  tree.write({ "main.tf": requires({ alpha: null, beta: null }) });
  const { code, stdout } = await world.run(["mirror", "out", ...TWO_PLATFORMS]);
  assert.equal(code, 1);
  assert.match(stdout, /The mirror is not complete\.\n$/);
  assert.deepEqual(filesIn(world), [
    "2.0.0.json",
    "beta_2.0.0_darwin_arm64.zip",
    "beta_2.0.0_linux_amd64.zip",
    "index.json",
  ]);

  // Nor is a wrong zip that is already there, and cannot be replaced, given an index entry.
  tree.write(below(`out/${ALPHA}`, { [linux.filename]: makeZip(OTHER_FILES()), "index.json": "" }));
  assert.equal((await world.json(["mirror", "out", ...LINUX])).complete, false);
  assert.deepEqual(Object.keys(tree.snapshot(`out/${ALPHA}`)), [`out/${ALPHA}/${linux.filename}`]);
});

worldTest("packages are held to the lock files", async (world) => {
  const { server, tree } = world;
  await server.addProvider("acme/alpha", ["1.0.0"]);
  tree.write(ROOT);
  await world.succeeds(["lock", ...LINUX]);
  const locked = tree.read(LOCK);
  const onlyH1 = locked.replace(/^.*"zh:.*\n/gm, "");
  const refusal = async (lock: string, platforms = LINUX) => {
    tree.write({ [LOCK]: lock });
    const report = await world.json(["mirror", "out", ...platforms]);
    assert.deepEqual([report.exit, filesIn(world)], [1, []]);
    return codes(report).join();
  };
  assert.equal(await refusal(""), "lock-missing-entry");
  assert.equal(await refusal(entry("acme/alpha", "1.0.0-rc1")), "lock-stale");
  assert.equal(await refusal(onlyH1, TWO_PLATFORMS), "lock-contradicted");
  await world.succeeds(["mirror", "out", "-dry-run", ...LINUX]);
  await server.addProvider("acme/alpha", ["1.0.0"], { files: OTHER_FILES });
  assert.equal(await refusal(locked), "lock-contradicted");
  assert.equal(await refusal(onlyH1), "lock-contradicted");
});

worldTest("a failed write or a signal leaves no index without its package", async (world) => {
  const { server, tree } = world;
  const [release] = await server.addProvider("acme/alpha", ["1.0.0"]);
  const { path, filename } = release!.packages.find(({ platform }) => platform === "linux_amd64")!;
  tree.write(ROOT);
  const args = ["mirror", "out", ...TWO_PLATFORMS];
  assert.equal((await interruptAt(world, { args, path, signal: "SIGTERM" })).code, 143);
  assert.deepEqual(filesIn(world), []);

  tree.write({ [`out/${ALPHA}/${filename}/in-the-way`]: "" });
  const report = await world.json(["mirror", "out", ...LINUX]);
  assert.deepEqual([codes(report), report.providerInstallation], [["write-failed"], null]);
  assert.deepEqual(filesIn(world), ["in-the-way"]);
  assert.equal((await world.run(["mirror", "main.tf"])).code, 2);
});

worldTest("a unit that only Terragrunt can read is mirrored from its lock file", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  const unit = { "terragrunt.hcl": 'terraform {\n  source = "${local.base}//app"\n}\n' };
  world.tree.write(below("locked", { ...unit, [LOCK]: entry("acme/alpha", "1.0.0") }));
  world.tree.write(below("unlocked", unit));
  assert.deepEqual(codes(await world.succeeds(["mirror", "out", ...LINUX])), ["unit-skipped"]);
  assert.deepEqual(filesIn(world), ["1.0.0.json", "alpha_1.0.0_linux_amd64.zip", "index.json"]);
});

worldTest(
  "a changed release does not replace the locked one, even for an unlocked root",
  async (world) => {
    const { server, tree } = world;
    await server.addProvider("acme/alpha", ["1.0.0"]);
    tree.write({ ...below("locked", ROOT), ...below("unlocked", ROOT) });
    await world.succeeds(["lock", "locked", ...LINUX]);
    await world.succeeds(["mirror", "out", ...LINUX]);
    const [whole, lock] = [bytesOf(tree, "out"), tree.read(`locked/${LOCK}`)];
    await server.addProvider("acme/alpha", ["1.0.0"], { files: OTHER_FILES });
    for (const text of [lock, lock.replace(/^.*"zh:.*\n/gm, "")]) {
      tree.write({ [`locked/${LOCK}`]: text });
      const report = await world.json(["mirror", "out", ...LINUX]);
      assert.deepEqual([codes(report), report.summary.failedRoots], [["lock-contradicted"], 2]);
      assert.deepEqual(bytesOf(tree, "out"), whole);
    }
  },
);
