// The judge is git itself: a second checkout of the base must look the same as `CommitFiles`.
import assert from "node:assert/strict";
import { attempt, Failure } from "../../src/base/diagnostic.ts";
import { DISK, type Files } from "../../src/config/files.ts";
import { openBaseCommit } from "../../src/history/base_commit.ts";
import { GitRepository } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const PATHS = ["a", "a/x", "a/y", "a/b", "a/b/x", "c", "c/x", "c/b/x", "x", 'é "\n'];
const TARGETS = ["a", "../a", "../c/b", "x", "b/x", "../x", "none", "c/../a/b", "y"];

/** Replaces whatever is at some paths by files, links or nothing. */
function scramble(tree: Tree, seed: number, steps: number): void {
  const pick = <Item>(items: Item[]) => items[(seed = seed * 48271 % 2147483647) % items.length]!;
  for (let step = 0; step < steps; step++) {
    const name = pick(PATHS);
    const parts = name.split("/");
    for (let at = 1; at < parts.length; at++) {
      const folder = tree.path(parts.slice(0, at).join("/"));
      const info = attempt(() => Deno.lstatSync(folder));
      if (!(info instanceof Failure) && !info.isDirectory) Deno.removeSync(folder);
      Deno.mkdirSync(folder, { recursive: true });
    }
    attempt(() => Deno.removeSync(tree.path(name), { recursive: true }));
    const kind = pick(["file", "file", "file", "link", "link", "none"]);
    if (kind === "file") tree.write({ [name]: pick(["", "one\n", "two\r\n"]) });
    if (kind === "link") Deno.symlinkSync(pick(TARGETS), tree.path(name));
  }
}

/** Where each path leads, and what is there. An empty folder is not something that git records. */
function describe(files: Files, root: string): unknown[] {
  const isEmpty = (folder: string): boolean =>
    [...files.list(folder)].every((one) => one.isDirectory && isEmpty(`${folder}/${one.name}`));
  return ["", ...PATHS, "a/b/../x", "c/b"].map((name) => {
    const target = attempt(() => files.follow(`${root}/${name}`));
    if (target instanceof Failure || target.isDirectory && isEmpty(target.path)) return [name];
    const content = target.isFile ? files.read(target.path) : [...files.list(target.path)]
      .filter((one) =>
        one.name !== ".git" && !(one.isDirectory && isEmpty(`${target.path}/${one.name}`))
      )
      .map((one) => `${one.name} ${one.isFile} ${one.isDirectory}`).sort();
    return [name, target.path.slice(root.length), content];
  });
}

testWith(
  ["git"],
  "the base reads as a checkout of it does, whatever became of its paths",
  async () => {
    for (let seed = 1; seed <= 25; seed++) {
      using repository = await GitRepository.create();
      using copy = new Tree();
      scramble(repository, seed, 12);
      const base = await repository.commit({ "keep": "" });
      await repository.git("checkout-index", "--all", `--prefix=${copy.root}/`);
      scramble(repository, seed + 100, 4);
      if (seed % 2 === 0) await repository.commit({});
      scramble(repository, seed + 200, 3);
      const { files } = await openBaseCommit(repository.root, base);
      assert.deepEqual(describe(files, repository.root), describe(DISK, copy.root), `seed ${seed}`);
    }
  },
  { unixOnly: true },
);

testWith(["git"], "a file that is only touched, or that git ignores, is no change", async () => {
  using repository = await GitRepository.create();
  await repository.commit({ "main.tf": "# a\n", ".gitignore": "*.tfvars\n" });
  repository.write({ "local.tfvars": "", "new.tf": "" });
  Deno.utimeSync(repository.path("main.tf"), 1, 1);
  const { files } = await openBaseCommit(repository.root, "HEAD");
  assert.deepEqual(files.changedPaths, [`${repository.root}/new.tf`]);
}, { unixOnly: true });

testWith(["git"], "a submodule is read at its old commit, or is said to be unread", async () => {
  using module = await GitRepository.create(["v1", "v2"]);
  using repository = await GitRepository.create();
  await repository.git("submodule", "--quiet", "add", module.url, "lib");
  await repository.git("-C", "lib", "checkout", "--quiet", "v1");
  await repository.commit({});
  await repository.git("-C", "lib", "checkout", "--quiet", "v2");
  const open = async () => (await openBaseCommit(repository.root, "HEAD")).files;
  const read = (await open()).read(repository.path("lib/main.tf"));
  assert.equal(new TextDecoder().decode(read), "# v1\n");

  await repository.git("rm", "--quiet", "--force", "lib");
  const files = await open();
  assert.throws(() => files.list(repository.path("lib")), /submodule's old commit/);
}, { unixOnly: true });
