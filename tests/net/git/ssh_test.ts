import assert from "node:assert/strict";
import { GitRepository, isolatedGitEnv } from "../../support/git.ts";
import { callTo, fails, sourcesIn } from "../../support/look_ups.ts";
import { testWith } from "../../support/programs.ts";
import { SSH_PROGRAMS, SshServer } from "../../support/ssh_server.ts";
import { runTerraform } from "../../support/terraform.ts";
import { Tree } from "../../support/tree.ts";
import { calls, codes, LINUX, requires, worldTest } from "../../support/world.ts";

worldTest(
  "outdated and lock reach a real ssh server, with a key or with sshkey=",
  async (world) => {
    await using server = await SshServer.start();
    using repository = await GitRepository.create();
    await repository.release("v1.0.0", { "main.tf": requires({ alpha: null }) });
    await repository.release("v1.1.0");
    await world.server.addProvider("acme/alpha", ["1.0.0"]);
    const source = `git::${server.url}${repository.root}?ref=v1.0.0`;
    const key = btoa(server.files.read("user"));
    const ways = [
      [source, server.env("known", "user")],
      [`${source}&sshkey=${encodeURIComponent(key)}`, server.env("known")],
    ] as const;
    for (const [text, env] of ways) {
      world.tree.write({ "root/main.tf": calls("m", text), "root/.terraform.lock.hcl": "" });
      const report = await world.succeeds(["outdated"], env);
      assert.equal(report.dependencies[0].latest, "v1.1.0");
      assert.ok(!JSON.stringify(report).includes(key.slice(100, 120)));
      await world.succeeds(["lock", ...LINUX], env);
      assert.deepEqual(world.locked("root"), ["acme/alpha 1.0.0"]);
      using theirs = new Tree({ "main.tf": calls("m", text) });
      const { code, stderr } = await runTerraform(theirs.root, ["get"], { env });
      assert.equal(code, 0, stderr);
    }
    // One call's key does not serve another call to the same repository.
    world.tree.write({ "root/more.tf": calls("n", source) });
    assert.deepEqual(codes(await world.json(["lock", ...LINUX], server.env("known"))), ["git"]);
  },
  [...SSH_PROGRAMS, "terraform"],
);

testWith(
  SSH_PROGRAMS,
  "an unknown host, a changed one and a wrong key fail without a prompt",
  async () => {
    await using server = await SshServer.start();
    using repository = await GitRepository.create(["v1.0.0"]);
    const call = callTo(`git::${server.url}${repository.root}?ref=v1.0.0`);
    const cases = [
      [server.env("unknown", "user"), /Host key verification failed[^]*add it to .*known_hosts/],
      [server.env("changed", "user"), /find out why the host's key has changed/],
      [server.env("known", "stranger"), /Permission denied \(publickey\)[^]*ssh-agent/],
    ] as const;
    for (const [env, text] of cases) {
      using sources = sourcesIn(env);
      await fails(() => sources.identify(call), "git", text);
    }
    assert.equal(server.files.read("unknown"), "");
  },
  { unixOnly: true },
);

testWith(
  ["git", "terraform"],
  "ssh and a remote helper are sent what Terraform sends",
  async () => {
    using tree = new Tree();
    const note = (word: string) =>
      `#!/bin/sh\nfor last; do :; done\necho "${word} $last" > "${tree.path("sent")}"\nexit 1\n`;
    tree.write({ "bin/fake-ssh": note("ssh"), "bin/git-remote-codecommit": note("helper") });
    for (const name of ["fake-ssh", "git-remote-codecommit"]) {
      Deno.chmodSync(
        tree.path(`bin/${name}`),
        0o755,
      );
    }
    const env = {
      ...isolatedGitEnv(),
      PATH: `${tree.path("bin")}:${Deno.env.get("PATH")}`,
      GIT_ALLOW_PROTOCOL: "ssh:codecommit",
      GIT_SSH_COMMAND: "fake-ssh",
      GIT_SSH_VARIANT: "ssh",
    };
    const sentBy = async (run: () => Promise<unknown>) => {
      tree.write({ sent: "" });
      await run();
      return tree.read("sent");
    };
    for (
      const address of [
        "git@a.invalid:v3/Org/My%20Project/repo//sub",
        "git@a.invalid:v3/My Project/100%/ä#b",
        "git::ssh://git@a.invalid/v3/My%20Project/repo",
        "git::codecommit::eu-west-1://me@repo//sub",
        "git::codecommit://repo",
      ]
    ) {
      const source = `${address}?ref=v1`;
      tree.write({ "main.tf": calls("m", source) });
      using sources = sourcesIn(env);
      const ours = await sentBy(() => fails(() => sources.open(callTo(source)), "git"));
      assert.match(ours, /^(ssh|helper) \S/);
      assert.equal(ours, await sentBy(() => runTerraform(tree.root, ["get"], { env })));
    }
  },
  { unixOnly: true },
);
