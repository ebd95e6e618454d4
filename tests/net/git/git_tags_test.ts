import assert from "node:assert/strict";
import { GitTags } from "../../../src/net/git/git_tags.ts";
import { gitConfigEnv, GitRepository, isolatedGitEnv } from "../../support/git.ts";
import { fails } from "../../support/look_ups.ts";
import { runProgram, testWith } from "../../support/programs.ts";
import { Site, withStatus } from "../../support/registry/site.ts";
import { Tree } from "../../support/tree.ts";

function tagsOf(url: string, env: Record<string, string> = {}, query = "") {
  return new GitTags({ env: { ...isolatedGitEnv(), ...env }, cwd: Deno.cwd() }).of({ url, query });
}

/** A script that stands in for ssh, so that no connection is made. */
function fakeSsh(tree: Tree, script: string): { command: string; env: Record<string, string> } {
  tree.write({ "ssh.sh": `cd "${tree.root}"\n${script}\n` });
  const env = { GIT_ALLOW_PROTOCOL: "ssh", GIT_SSH_VARIANT: "ssh" };
  return { command: `sh ${tree.path("ssh.sh")}`, env };
}

testWith(["git"], "tags map to commits, and a repository is asked once", async () => {
  using repository = await GitRepository.create();
  const annotated = await repository.release("vpc/v1.0.0");
  const light = await repository.commit({ "main.tf": "" });
  await repository.git("tag", "v2.0.0");
  const tags = new GitTags({ env: isolatedGitEnv(), cwd: repository.root });
  const first = await tags.of({ url: repository.url, query: "ref=v1" });
  assert.deepEqual(first, new Map([["v2.0.0", light], ["vpc/v1.0.0", annotated]]));
  assert.equal(await tags.of({ url: repository.url, query: "ref=v2&depth=1" }), first);
});

testWith(["git"], "the user's insteadOf applies, for either form of an scp address", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  const cases: [string, string][] = [
    ["https://a.example/x.git", "https://a.example/x.git"],
    ["git@a.example:acme/x.git", "git@a.example:acme/x.git"],
    ["git@a.example:acme/x.git", "ssh://git@a.example/acme/x.git"],
  ];
  for (const [url, rule] of cases) {
    assert.deepEqual([...(await tagsOf(url, repository.standInFor(rule))).keys()], ["v1.0.0"]);
  }
});

testWith(["git"], "neither a hook's repository nor the surrounding one has a say", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  using around = await GitRepository.create();
  await around.git("config", `url.${around.url}.insteadOf`, repository.url);
  const env = { ...isolatedGitEnv(), GIT_DIR: around.path(".git"), GIT_NAMESPACE: "other" };
  const tags = await new GitTags({ env, cwd: around.root }).of({ url: repository.url, query: "" });
  assert.equal(tags.size, 1);
});

testWith(["git"], "failures are named, with no prompt and no password", async () => {
  using empty = new Tree();
  await using site = new Site();
  site.serve("/x.git/info/refs", withStatus(401, { "www-authenticate": "Basic" }));
  const over = (user: string) =>
    tagsOf(`http://${user}${site.host}/x.git`, { GIT_ALLOW_PROTOCOL: "http" });
  await fails(() => over(""), "git", /127\.0\.0\.1.*terminal prompts disabled/);
  await fails(() => over("SECRET@"), "git", /terminal prompts disabled/);
  await fails(() => over("u:SECRET@"), "git", /Authentication failed/);
  await fails(() => tagsOf(empty.root), "git", /does not appear to be a git repository/);
  await fails(() => tagsOf(empty.root, { PATH: empty.root }), "git-missing", /install git/);
});

testWith(["git", "sh"], "sshkey joins the user's own ssh command, and is removed", async () => {
  using repository = await GitRepository.create(["v1.0.0"]);
  using tree = new Tree();
  const { command, env } = fakeSsh(
    tree,
    `echo "$1 $SSH_ASKPASS_REQUIRE" > seen; printf %s "$2" > path
    cp -p "$2" key; exec git upload-pack "${repository.root}"`,
  );
  for (const own of [{ GIT_SSH_COMMAND: command }, gitConfigEnv(["core.sshCommand", command])]) {
    const tags = await tagsOf("git@a.example:x.git", { ...env, ...own }, `sshkey=${btoa("a key")}`);
    assert.deepEqual([tags.size, tree.read("seen"), tree.read("key")], [1, "-i force\n", "a key"]);
    assert.equal(Deno.statSync(tree.path("key")).mode! & 0o077, 0);
    assert.throws(() => Deno.statSync(tree.read("path")), Deno.errors.NotFound);
  }
  await fails(() => tagsOf(repository.url, {}, "sshkey=SECRET!"), "git-address", /base64/);
}, { unixOnly: true });

testWith(["git", "sh", "ps", "mkfifo"], "a time-out ends git and what it started", async () => {
  using tree = new Tree();
  await runProgram("mkfifo", [tree.path("pid")]);
  const { command, env } = fakeSsh(tree, "echo $$ > pid; exec sleep 60");
  const started = Deno.readTextFile(tree.path("pid"));
  // The time-out of an hour passes as soon as the script has started.
  const { setTimeout } = globalThis;
  using _restore = { [Symbol.dispose]: () => void Object.assign(globalThis, { setTimeout }) };
  Object.assign(globalThis, {
    setTimeout(expire: () => void, ms: number) {
      if (ms === 3_600_000) started.then(expire);
      return setTimeout(expire, ms);
    },
  });
  const hanging = { ...env, GIT_SSH_COMMAND: command, HCLSEMVER_GIT_TIMEOUT: "3600" };
  await fails(() => tagsOf("ssh://git@a.example/x.git", hanging), "timeout", /GIT_TIMEOUT/);
  const { stdout, stderr } = await runProgram("ps", ["-o", "stat=", "-p", (await started).trim()]);
  assert.match(stdout + stderr, /^\s*(Z\S*\s*)?$/);
}, { unixOnly: true });

Deno.test("listing tags loads none of the HTTP code", async () => {
  const entry = new URL("../../../src/net/git/git_tags.ts", import.meta.url).href;
  const { stdout } = await runProgram(Deno.execPath(), ["info", "--json", entry]);
  assert.match(stdout, /run_child\.ts/);
  assert.doesNotMatch(stdout, /net\/(http|cli_config)\/|sources\//);
});
