import assert from "node:assert/strict";
import { checkOut } from "../../../src/net/git/check_out.ts";
import { GitRepository, isolatedGitEnv } from "../../support/git.ts";
import { fails } from "../../support/look_ups.ts";
import { testWith } from "../../support/programs.ts";
import { Site } from "../../support/registry/site.ts";
import { Tree } from "../../support/tree.ts";

async function filesAt(url: string, query: string, env: Record<string, string> = {}) {
  using tree = new Tree();
  const machine = { env: { ...isolatedGitEnv(), ...env }, cwd: tree.root };
  const commit = await checkOut({ url, query }, "out", machine).catch((error) => {
    assert.deepEqual([...Deno.readDirSync(tree.root)], []);
    throw error;
  });
  return { commit, files: tree.snapshot() };
}

testWith(["git"], "a tag, a branch, a commit and the default branch", async () => {
  using repository = await GitRepository.create();
  const tagged = await repository.release("vpc/v1.0.0", { "main.tf": "tagged" });
  const middle = await repository.commit({ "main.tf": "middle" });
  const branched = await repository.commit({ "main.tf": "branched" });
  await repository.git("branch", "next");
  const newest = await repository.commit({ "main.tf": "newest" });
  const cases: [string, string, string][] = [
    ["ref=vpc%2Fv1.0.0&depth=1", tagged, "tagged"],
    ["ref=next", branched, "branched"],
    [`ref=${middle}`, middle, "middle"],
    [`ref=${middle.slice(0, 7)}`, middle, "middle"],
    ["", newest, "newest"],
  ];
  // What a hook exports must not send the checkout to the hook's repository.
  const hook = { GIT_DIR: repository.path(".git"), GIT_INDEX_FILE: repository.path(".git/index") };
  for (const [query, commit, text] of cases) {
    const expected = { commit, files: { "out/main.tf": text } };
    assert.deepEqual(await filesAt(repository.url, query, hook), expected);
    assert.equal(await repository.git("status", "--short", "--branch"), "## main");
  }
});

testWith(["git"], "a ref that is missing, an option or a refspec is refused", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  for (const ref of ["v9.9.9", "abcdef1", "a".repeat(40)]) {
    await fails(() => filesAt(repository.url, `ref=${ref}`), "git-ref", /no tag, branch or commit/);
  }
  for (const ref of ["--upload-pack=x", "main:other", "refs/*", "%2Bmain", "main~1", "a%0Ab"]) {
    await fails(() => filesAt(repository.url, `ref=${ref}`), "git-ref", /no valid ref/);
  }
});

testWith(["git"], "submodules come too", async () => {
  using inner = await GitRepository.create(["v0.1.0"]);
  using outer = await GitRepository.create();
  await outer.git("submodule", "--quiet", "add", inner.url, "inner");
  await outer.release("v1.0.0");
  const { files } = await filesAt(outer.url, "ref=v1.0.0");
  assert.equal(files["out/inner/main.tf"], "# v0.1.0\n");
});

testWith(["git"], "a server of plain files, which cannot send a shallow history", async () => {
  using repository = await GitRepository.create(["v1.0.0", "v2.0.0"]);
  await repository.git("update-server-info");
  await using site = new Site();
  const url = site.serveFolder("/x.git/", repository.path(".git"));
  const { files } = await filesAt(url, "ref=v1.0.0", { GIT_ALLOW_PROTOCOL: "http" });
  assert.deepEqual(files, { "out/main.tf": "# v1.0.0\n" });
});
