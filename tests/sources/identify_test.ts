import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { makeZip } from "../support/archives.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { callTo, fails, providerAt, sourcesIn } from "../support/look_ups.ts";
import { testWith } from "../support/programs.ts";
import { withStatus } from "../support/registry/site.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { Tree } from "../support/tree.ts";

testWith(["git"], "a git source is known by its commit, before and after a fetch", async () => {
  using repository = await GitRepository.create();
  using traces = new Tree();
  const tagged = await repository.release("v1.0.0", { "a/main.tf": "" });
  const newest = await repository.commit({});
  // A tag wins over a branch of the same name.
  await repository.git("branch", "v1.0.0");
  const cases = {
    "?ref=v1.0.0": `git:${tagged}`,
    "//./a/?ref=tags/v1.0.0": `git:${tagged}//a`,
    [`?ref=${tagged}`]: `git:${tagged}`,
    "?ref=main": `git:${newest}`,
    "?ref=origin/main": `git:${newest}`,
  };
  const call = (rest: string) => callTo(`git::${repository.url}${rest}`);
  using asking = sourcesIn({ ...isolatedGitEnv(), GIT_TRACE: traces.path("log") });
  using fetching = sourcesIn(isolatedGitEnv());
  for (const [rest, id] of Object.entries(cases)) {
    assert.equal(await asking.identify(call(rest)), id, rest);
    assert.equal((await fetching.open(call(rest)))!.contentId, id, rest);
  }
  assert.equal(await asking.identify(call(`?ref=${tagged.slice(0, 7)}`)), undefined);
  assert.deepEqual(await asking.ofModule(call("").source)!.tagNames!(), ["v1.0.0"]);
  assert.deepEqual(traces.read("log").match(/git (ls-remote|fetch)/g), ["git ls-remote"]);
  assert.equal(await asking.identify(call("")), `git:${newest}`);
});

testWith(["git"], "a tag that moves during a run keeps its first commit", async () => {
  using repository = await GitRepository.create();
  const first = await repository.release("v1.0.0", { "main.tf": "first" });
  const call = callTo(`git::${repository.url}?ref=v1.0.0`);
  using listedFirst = sourcesIn(isolatedGitEnv());
  using fetchedFirst = sourcesIn(isolatedGitEnv());
  using tooLate = sourcesIn(isolatedGitEnv());
  await Promise.all([listedFirst.identify(call), fetchedFirst.open(call), tooLate.identify(call)]);
  await repository.git("checkout", "--quiet", "--orphan", "other");
  await repository.commit({ "main.tf": "second" });
  await repository.git("tag", "--force", "v1.0.0");

  const { folder, contentId } = (await listedFirst.open(call))!;
  assert.deepEqual([Deno.readTextFileSync(`${folder}/main.tf`), contentId], [
    "first",
    `git:${first}`,
  ]);
  assert.equal(await fetchedFirst.identify(call), `git:${first}`);
  await repository.git("branch", "-D", "main");
  await repository.git("reflog", "expire", "--expire=now", "--all");
  await repository.git("gc", "--quiet", "--prune=now");
  await fails(() => tooLate.open(call), "git-ref", /"v1.0.0" moved from/);
});

testWith(
  ["openssl"],
  "an archive is known by its checksum, and keeps its release notes",
  async () => {
    await using server = await RegistryServer.start();
    const kept = ["CHANGELOG", "UPGRADE-2.0.txt", "docs/guide.md", "main.tf"];
    const zip = makeZip(Object.fromEntries([...kept, "big.bin"].map((name) => [name, ""])));
    const url = server.serve("/m.zip", zip);
    const digest = (type: string) => createHash(type).update(zip).digest("hex");
    const checked = callTo(`${url}?checksum=${digest("sha512").toUpperCase()}`);
    using sources = sourcesIn(server.env);
    assert.equal(await sources.identify(callTo(url)), undefined);
    assert.equal(await sources.identify(checked), `sha512:${digest("sha512")}`);
    assert.equal(server.count(), 0);
    assert.equal((await sources.open(checked))!.contentId, `sha512:${digest("sha512")}`);
    const { folder, contentId } = (await sources.open(callTo(url)))!;
    assert.equal(contentId, `sha256:${digest("sha256")}`);
    for (const name of kept) assert.ok(Deno.statSync(`${folder}/${name}`).isFile);
    assert.throws(() => Deno.statSync(`${folder}/big.bin`));
  },
);

testWith(
  ["openssl", "git"],
  "a registry module is known by what its release points to",
  async () => {
    await using server = await RegistryServer.start();
    using repository = await GitRepository.create();
    const commit = await repository.release("v1.1.0", { "a/b/main.tf": "" });
    server.addModule("acme/vpc/aws", ["1.0.0", "1.1.0", "2.0.0"]);
    const location = { "x-terraform-get": `git::${repository.url}//a?ref=v1.1.0` };
    server.serve("/v1/modules/acme/vpc/aws/1.1.0/download", withStatus(204, location));
    using sources = sourcesIn({ ...server.env, ...isolatedGitEnv() });
    const call = callTo("acme/vpc/aws//b", "~> 1.0");
    assert.equal((await sources.selectRelease(call))!.name, "1.1.0");
    assert.equal(await sources.identify(call), `git:${commit}//a/b`);
    assert.equal((await sources.open(call))!.contentId, `git:${commit}//a/b`);
    assert.equal(await sources.selectRelease(callTo("github.com/a/b")), undefined);
    await fails(
      () => sources.selectRelease(callTo("acme/vpc/aws", "3.0.0")),
      "no-matching-version",
    );
  },
);

testWith(["openssl"], "a provider release of another protocol carries the reason", async () => {
  await using server = await RegistryServer.start();
  const versions = [["5.0"], [], ["6.0", "7.0"], ["7.0"]].map((protocols, at) => ({
    version: `${at}.0.0`,
    protocols,
  }));
  server.serve("/v1/providers/acme/alpha/versions", { versions });
  using sources = sourcesIn(server.env);
  const releases = await sources.ofProvider(providerAt("acme/alpha")).releases!();
  assert.deepEqual(releases.map(({ unsupported }) => unsupported), [
    undefined,
    undefined,
    undefined,
    "speaks plugin protocol 7.0, and not 5 or 6",
  ]);
});
