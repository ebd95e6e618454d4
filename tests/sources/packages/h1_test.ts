import assert from "node:assert/strict";
import type { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { h1OfFolder, h1OfZip, sha256OfFile } from "../../../src/sources/packages/h1.ts";
import { makeZip, type Member } from "../../support/archives.ts";
import { failure, noise } from "../../support/packages.ts";
import { testWith } from "../../support/programs.ts";
import { runTerraform } from "../../support/terraform.ts";
import { type Files, Tree } from "../../support/tree.ts";

const BINARY = { name: "terraform-provider-a", content: "binary", mode: 0o755 };
const PROVIDER = "mirror/example.com/acme/a";
const ZIP = `${PROVIDER}/terraform-provider-a_1.0.0_linux_amd64.zip`;
const UNPACKED = `${PROVIDER}/1.0.0/linux_amd64`;

function rootWith(files: Files): Tree {
  const main = 'terraform {\n required_providers {\n a = { source = "example.com/acme/a" }\n }\n}';
  return new Tree({ "main.tf": main, ...files });
}

/** Locks from the tree's mirror, and returns the `h1:` hashes, or undefined if Terraform fails. */
async function lockedByTerraform(tree: Tree): Promise<string[] | undefined> {
  const args = ["providers", "lock", `-fs-mirror=${tree.path("mirror")}`, "-platform=linux_amd64"];
  if ((await runTerraform(tree.root, args)).code !== 0) return undefined;
  return tree.read(".terraform.lock.hcl").match(/h1:[^"]+/g) ?? [];
}

/** Whether Terraform installs the tree's zip when the lock file holds only `hash`. */
async function acceptedByInit(tree: Tree, hash: string): Promise<boolean> {
  const { os, arch } = Deno.build;
  const platform = `${os}_${arch === "aarch64" ? "arm64" : "amd64"}`;
  using root = rootWith({
    [ZIP.replace("linux_amd64", platform)]: Deno.readFileSync(tree.path(ZIP)),
    ".terraform.lock.hcl":
      `provider "example.com/acme/a" {\n version = "1.0.0"\n hashes = ["${hash}"]\n}\n`,
  });
  return (await runTerraform(root.root, ["init", `-plugin-dir=${root.path("mirror")}`])).code === 0;
}

const named = (...names: Member["name"][]) =>
  names.map((name, index) => ({ name, content: `content ${index}` }));

const CASES: Record<string, { members: Member[]; agree: boolean }> = {
  "plain files": { members: named("b", "a/z", "a-b", "a.b", "B", "back\\slash"), agree: true },
  "folder entries": {
    members: [{ name: "docs/" }, { name: "e/" }, ...named("docs/a")],
    agree: false,
  },
  "unclean names": { members: named("./x", "a//b", "/rooted", "c/./d"), agree: false },
  // The last two sort the other way round in UTF-16.
  "names beyond ASCII": { members: named("é", "z", "\ufeffbom", "\uff5e", "😀"), agree: true },
  "a symbolic link": { members: [{ name: "link", symlink: BINARY.name }], agree: true },
  "repeated names": { members: named("a", "a", "b", "./b"), agree: false },
};
// Other systems cannot hold such a name.
if (Deno.build.os === "linux") {
  CASES["names that are not UTF-8"] = {
    members: named(Uint8Array.of(0x80), Uint8Array.of(0xe9)),
    agree: true,
  };
}

for (const [name, { members, agree }] of Object.entries(CASES)) {
  testWith(["terraform"], `both hashes are Terraform's for a zip with ${name}`, async () => {
    using tree = rootWith({ [ZIP]: makeZip([BINARY, ...members]) });
    const { directory, zip } = await h1OfZip(tree.path(ZIP));
    assert.deepEqual(await lockedByTerraform(tree), [directory]);
    assert.equal(directory === zip, agree);
    if (agree) return;
    const accepted = await Promise.all([zip, directory].map((hash) => acceptedByInit(tree, hash)));
    assert.deepEqual(accepted, [true, false]);
  }, { unixOnly: true });
}

testWith(["terraform"], "a zip that Terraform cannot unpack or hash has no hash", async () => {
  const cases = [named("../x"), named("a\\..\\x"), named("a", "a.b", "a/b"), named("a\nb")];
  for (const members of [...cases, [...named("a"), { name: "a/" }]]) {
    using tree = rootWith({ [ZIP]: makeZip([BINARY, ...members]) });
    await assert.rejects(h1OfZip(tree.path(ZIP)), failure("archive-unsafe-name"));
    assert.deepEqual(await lockedByTerraform(tree) ?? [], []);
  }
}, { unixOnly: true });

testWith(["terraform"], "a folder's hash is Terraform's", async () => {
  const names = [BINARY.name, "a/b", "a-b", "\uff5e", "😀", ".hidden"];
  using tree = rootWith(Object.fromEntries(names.map((name) => [`${UNPACKED}/${name}`, name])));
  Deno.mkdirSync(tree.path(`${UNPACKED}/empty`));
  Deno.symlinkSync("a/b", tree.path(`${UNPACKED}/link`));
  Deno.symlinkSync(tree.path(UNPACKED), tree.path("alias"));
  assert.deepEqual(await lockedByTerraform(tree), [await h1OfFolder(tree.path("alias"))]);
}, { unixOnly: true });

testWith([], "a folder with a link to a folder or to nothing has no hash", async () => {
  for (const target of [".", "missing"]) {
    using tree = new Tree({ a: "" });
    Deno.symlinkSync(target, tree.path("link"));
    await assert.rejects(h1OfFolder(tree.root), failure("package-unhashable", /"link"/));
  }
}, { unixOnly: true });

Deno.test("a zip, its folder and the definition agree", async () => {
  const sha256 = (data: string | Buffer) => createHash("sha256").update(data);
  const files = { "d/b": noise(600_000), a: "alpha" };
  using folder = new Tree(files);
  using tree = new Tree({ "a.zip": makeZip(files), "empty.zip": makeZip({}) });
  const digest = sha256(files["d/b"]).digest("hex");
  const h1 = `h1:${
    sha256(`${sha256("alpha").digest("hex")}  a\n${digest}  d/b\n`).digest("base64")
  }`;
  assert.deepEqual(await h1OfZip(tree.path("a.zip")), { directory: h1, zip: h1 });
  assert.equal(await h1OfFolder(folder.root), h1);
  assert.equal(await sha256OfFile(folder.path("d/b")), digest);
  await assert.rejects(h1OfFolder(folder.root, { maxBytes: 1000 }), failure("archive-too-large"));
  await assert.rejects(h1OfZip(tree.path("empty.zip")), failure("archive-damaged", /no entries/));
});
