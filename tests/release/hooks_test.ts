import assert from "node:assert/strict";
import { join } from "node:path";
import { LAUNCHER } from "../support/actions_job.ts";
import { DENO_DIR, PROJECT } from "../support/cli.ts";
import { gitConfigEnv, GitRepository, isolatedGitEnv } from "../support/git.ts";
import { type Finished, runProgram, testWith } from "../support/programs.ts";
import { moduleBlock, oneRule } from "../support/samples.ts";
import { type Files, Tree } from "../support/tree.ts";

const read = (path: string) => Deno.readTextFileSync(join(PROJECT, path));
const HOOKS = ".pre-commit-hooks.yaml";
const IDENTITY = gitConfigEnv(["user.name", "Test"], ["user.email", "test@example.com"]);

type Commit = (files: Files) => Promise<Finished>;

/** A repository with the manual's configuration, whose hook pre-commit takes from a local clone. */
function hookTest(id: string, name: string, test: (commit: Commit, tree: Tree) => Promise<void>) {
  testWith(["git", "pre-commit"], `${id} ${name}`, async () => {
    using hooks = await GitRepository.create();
    await hooks.release("vX.Y.Z", { [HOOKS]: read(HOOKS) });
    using home = new Tree({ "bin/hclsemver": LAUNCHER });
    Deno.chmodSync(home.path("bin/hclsemver"), 0o755);
    using repository = await GitRepository.create();
    await repository.commit({
      ".pre-commit-config.yaml": /^repos:\n[^`]*/m.exec(read("docs/automation.md"))![0]
        .replace("https://github.com/OWNER/REPO", hooks.url).replace("hclsemver-check", id),
      "versions.yaml": `var_files: ["*.tfvars"]\ntiers: [dev]\n${oneRule('"*": 2')}`,
      "infra/app/main.tf": moduleBlock("2.0.0"),
      "infra/db/main.tf": 'variable "vpc" {\n  const = true\n}\n' +
        moduleBlock("").replace('""', "var.vpc"),
      "infra/db/dev.tfvars": 'vpc = "2.0.0"\n',
      "outside/main.tf": moduleBlock("1.0.0"),
    });
    const env = {
      ...isolatedGitEnv(),
      ...IDENTITY,
      PATH: `${home.path("bin")}:${Deno.env.get("PATH")}`,
      HOME: home.root,
      DENO_DIR,
    };
    const run = (program: string, ...args: string[]) =>
      runProgram(program, args, { cwd: repository.root, env, clearEnv: true });
    const installed = await run("pre-commit", "install");
    assert.equal(installed.code, 0, installed.stdout + installed.stderr);
    await test((files) => {
      repository.write(files);
      return run("git", "commit", "--all", "--message=change");
    }, repository);
  }, { unixOnly: true });
}

hookTest("hclsemver-check", "stops a commit that drifts, in whichever file", async (commit) => {
  const drifted = await commit({ "infra/db/dev.tfvars": 'vpc = "1.0.0"\n' });
  assert.equal(drifted.code, 1, drifted.stderr);
  assert.match(drifted.stderr, /hclsemver check\.+Failed[^]*drift[^]*dev\.tfvars/);
  const mended = await commit({ "infra/db/dev.tfvars": 'vpc = "2.1.0"\n' });
  assert.equal(mended.code, 0, mended.stderr);
  assert.match(mended.stderr, /hclsemver check\.+Passed/);
});

hookTest("hclsemver-update", "applies a changed policy to the whole tree", async (commit, tree) => {
  const policy = tree.read("versions.yaml").replace('"*": 2', '"*": 3');
  const first = await commit({ "versions.yaml": policy });
  assert.equal(first.code, 1, first.stderr);
  assert.match(first.stderr, /files were modified by this hook/);
  assert.equal(tree.read("infra/app/main.tf"), moduleBlock("3.0.0"));
  assert.equal(tree.read("infra/db/dev.tfvars"), 'vpc = "3.0.0"\n');
  assert.equal(tree.read("outside/main.tf"), moduleBlock("1.0.0"));
  const second = await commit({});
  assert.equal(second.code, 0, second.stderr);
});

hookTest("hclsemver-check", "runs for a commit that only deletes a file", async (commit, tree) => {
  const override = "infra/app/override.tf";
  tree.write({ "infra/app/main.tf": moduleBlock("1.0.0"), [override]: moduleBlock("2.0.0") });
  const git = (...args: string[]) =>
    runProgram("git", args, { cwd: tree.root, env: { ...isolatedGitEnv(), ...IDENTITY } });
  await git("add", "--all");
  assert.equal((await git("commit", "--no-verify", "--message=override")).code, 0);
  Deno.removeSync(tree.path(override));
  const deleted = await commit({});
  assert.equal(deleted.code, 1, deleted.stderr);
  assert.match(deleted.stderr, /hclsemver check\.+Failed[^]*drift/);
});
