import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { makeZip } from "../support/archives.ts";
import { Signer } from "../support/gpg.ts";
import { runProgram } from "../support/programs.ts";
import { shasumsOf } from "../support/registry/packages.ts";
import { Tree } from "../support/tree.ts";
import {
  below,
  codes,
  interruptAt,
  requires,
  type World,
  worldTest,
  ZIPS,
} from "../support/world.ts";

const BUNDLE = ["bundle", "bundle.hcl", "-os=linux", "-arch=amd64"];
const EPOCH = { SOURCE_DATE_EPOCH: "1700000000" };
const NAME = "terraform_1.9.8-bundle2023111422_linux_amd64.zip";
const INHOUSE = "example.com/acme/inhouse";

function bundleFile(providers: string): { "bundle.hcl": string } {
  return { "bundle.hcl": `terraform {\n  version = "1.9.8"\n}\nproviders {\n${providers}\n}\n` };
}

function zipsIn({ tree }: World): string[] {
  return Object.keys(tree.snapshot()).filter((name) => name.includes("-bundle"));
}

/** `name` or `name*` for each file, as real `unzip` leaves them. */
async function unzip(path: string, into: Tree): Promise<string[]> {
  const { code, stderr } = await runProgram("unzip", ["-q", path, "-d", into.root]);
  assert.equal(code, 0, stderr);
  return Object.keys(into.snapshot()).sort()
    .map((name) => name + (Deno.statSync(into.path(name)).mode! & 0o100 ? "*" : ""));
}

worldTest("unzip opens a bundle, and Terraform installs from it", async (world) => {
  const { server, tree } = world;
  const platform = `linux_${Deno.build.arch === "aarch64" ? "arm64" : "amd64"}`;
  await server.addTerraform("1.9.8");
  await server.addProvider("hashicorp/google", ["5.0.0", "5.1.0", "6.0.0", "7.0.0"]);
  await server.addProvider("hashicorp/random", ["3.0.0"]);
  tree.write({
    ...bundleFile(`google = { versions = ["~> 5.0", "~> 6.0", "5.1.0"] }
      inhouse = { versions = ["0.1"], source = "${INHOUSE}" }
      random = ["~> 3.0"]`),
    ...below(`plugins/${INHOUSE}/0.1/${platform}`, {
      "terraform-provider-inhouse": "ours",
      "docs/README": "text",
    }),
    "app/main.tf": requires({ "hashicorp/google": "~> 5.0", "hashicorp/random": null }),
  });
  await world.succeeds(["lock", "app"]);
  const { file, sha256 } = await world.succeeds(["bundle", "bundle.hcl", "-out", "new/dir"]);
  assert.match(file, new RegExp(`^new/dir/terraform_1.9.8-bundle\\d{10}_${platform}\\.zip$`));
  assert.equal(
    sha256,
    createHash("sha256").update(Deno.readFileSync(tree.path(file))).digest("hex"),
  );
  await server.stop();

  using opened = new Tree();
  const plugins = "plugins/registry.terraform.io/hashicorp";
  assert.deepEqual(await unzip(tree.path(file), opened), [
    `plugins/${INHOUSE}/0.1.0/${platform}/docs/README`,
    `plugins/${INHOUSE}/0.1.0/${platform}/terraform-provider-inhouse*`,
    `${plugins}/google/5.1.0/${platform}/terraform-provider-google_v5.1.0*`,
    `${plugins}/google/6.0.0/${platform}/terraform-provider-google_v6.0.0*`,
    `${plugins}/random/3.0.0/${platform}/terraform-provider-random_v3.0.0*`,
    "terraform*",
  ]);
  const init = ["init", `-plugin-dir=${opened.path("plugins")}`];
  await world.terraform(tree.path("app"), [...init, "-lockfile=readonly"]);
  tree.write({ "own/main.tf": requires({ [INHOUSE]: "0.1.0" }) });
  assert.match(await world.terraform(tree.path("own"), init), /Installed example.com.* v0\.1\.0/);
}, ["terraform", "unzip"]);

worldTest("local plugins come first, and SOURCE_DATE_EPOCH fixes every byte", async (world) => {
  const { server, tree } = world;
  await server.addTerraform("1.9.8");
  await server.addProvider("acme/alpha", ["1.0.0", "1.5.0", "2.0.0", "3.0.0"]);
  const local = (folder: string, version: string, platform = "linux_amd64") => ({
    [`${folder}/registry.terraform.io/acme/alpha/${version}/${platform}/terraform-provider-alpha`]:
      folder,
  });
  tree.write({
    ...bundleFile('alpha = { versions = ["~> 1.0", "~> 2.0", "~> 3.0"], source = "acme/alpha" }'),
    ...local(".plugins", "1.0.0"),
    ...local("plugins", "1.0.0"),
    ...local("plugins", "2.1.0", "darwin_arm64"),
    "plugins/registry.terraform.io/acme/alpha/terraform-provider-alpha_3.1.0_linux_amd64.zip":
      makeZip({ "terraform-provider-alpha": "packed" }),
    ...local("named", "2.2.0"),
  });
  const origins = ({ providers }: { providers: { version: string; path?: string }[] }) =>
    providers.map(({ version, path }) =>
      `${version} ${path?.slice(tree.root.length + 1).split("/")[0] ?? "registry"}`
    );
  const planned = await world.succeeds([...BUNDLE, "-dry-run", "-plugin-dir=named"], EPOCH);
  assert.deepEqual(origins(planned), ["1.5.0 registry", "2.2.0 named", "3.0.0 registry"]);
  assert.deepEqual([planned.file, zipsIn(world), server.count(/\.zip$/)], [NAME, [], 0]);

  const first = await world.succeeds(BUNDLE, EPOCH);
  assert.deepEqual(origins(first), ["1.0.0 .plugins", "2.0.0 registry", "3.1.0 plugins"]);
  assert.equal(server.count(ZIPS), 1);
  Deno.utimeSync(tree.path(Object.keys(local(".plugins", "1.0.0"))[0]!), 1, 1);
  const second = await world.run([...BUNDLE, "-quiet"], { ...EPOCH, TZ: "Asia/Tokyo" });
  assert.equal(second.stdout, `${first.sha256}  ${NAME}\n`);
});

worldTest("the report says which checks Terraform's archive passed", async (world) => {
  await world.server.addTerraform("1.9.8");
  const signer = await world.server.signer();
  await using stranger = await Signer.create();
  world.tree.write({ ...bundleFile(""), right: signer.publicKey, wrong: stranger.publicKey });
  const refused = await world.json([...BUNDLE, "-signing-key=wrong"]);
  assert.deepEqual([codes(refused), zipsIn(world)], [["signature-unknown-key"], []]);
  assert.match(
    (await world.run(BUNDLE)).stdout,
    /1\.9\.8 +checksum checked, signature not checked/,
  );
  const { terraform } = await world.succeeds([...BUNDLE, "-signing-key=right", "-os=windows"]);
  const checks = ["checksum", "signature"];
  assert.deepEqual(terraform, { version: "1.9.8", checks, signer: signer.keyId });
});

worldTest("a tampered package, a failed write or a signal leaves no bundle", async (world) => {
  const { server, tree } = world;
  const releases = [
    await server.addTerraform("1.9.8"),
    ...await server.addProvider("hashicorp/aws", ["1.0.0"]),
  ];
  const paths = releases.map(({ packages }) =>
    packages.find(({ platform }) => platform === "linux_amd64")!.path
  );
  const refusal = async (...flags: string[]) => {
    const report = await world.json([...BUNDLE, ...flags], EPOCH);
    assert.deepEqual([report.exit, report.file], [1, null]);
    return codes(report).join();
  };
  tree.write(bundleFile('aws = ["1.0.0"]'));
  for (const path of paths) {
    server.fault(path, makeZip({ terraform: "", "terraform-provider-aws": "" }));
    assert.equal(await refusal(), "checksum-mismatch");
  }
  assert.equal(await refusal("-os=plan9"), "missing-platform,missing-platform");
  const { code } = await interruptAt(world, { args: BUNDLE, path: paths[0]!, signal: "SIGINT" });
  assert.equal(code, 130);
  tree.write({ "empty/registry.terraform.io/hashicorp/aws/1.0.0/linux_amd64/README": "" });
  assert.equal(await refusal("-plugin-dir=empty"), "no-program");
  assert.deepEqual(zipsIn(world), []);

  tree.write({ [`${NAME}/in-the-way`]: "" });
  assert.equal(await refusal(), "write-failed");
  assert.deepEqual(zipsIn(world), [`${NAME}/in-the-way`]);
});

worldTest("a bad file or flag is exit 2, before any request", async (world) => {
  world.tree.write({ ...bundleFile(""), "bad.hcl": "terraform {\n" });
  const runs = [
    ...["none.hcl", "bad.hcl"].map((file) => world.run(["bundle", file])),
    ...["-os=Linux", "-plugin-dir=none", "-out=bad.hcl", "-signing-key=bad.hcl", "-releases-url=x"]
      .map((flag) => world.run([...BUNDLE, flag])),
    world.run(BUNDLE, { SOURCE_DATE_EPOCH: "yesterday" }),
  ];
  for (const { code, stderr } of await Promise.all(runs)) assert.equal(code, 2, stderr);
  assert.deepEqual(world.server.requests, []);
});

worldTest(
  "an old release is verified by the signature file that is named after the key",
  async (world) => {
    await using former = await Signer.create();
    const { shasumsPath, packages } = await world.server.addTerraform("1.9.8", { signer: former });
    const signer = await world.server.signer();
    const path = `${shasumsPath}.${signer.keyId.slice(-8)}.sig`;
    await former.revoke();
    world.tree.write({
      ...bundleFile(""),
      one: signer.publicKey,
      both: former.publicKey + signer.publicKey,
    });
    world.server.serve(path, await signer.sign(shasumsOf(packages)));
    for (const keys of ["one", "both"]) {
      const { terraform } = await world.succeeds([...BUNDLE, "-dry-run", `-signing-key=${keys}`]);
      assert.equal(terraform.signer, signer.keyId);
    }
    world.server.serve(path, await signer.sign("other"));
    assert.deepEqual(codes(await world.json([...BUNDLE, "-signing-key=one"])), [
      "signature-invalid",
    ]);
  },
);
