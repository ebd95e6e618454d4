import assert from "node:assert/strict";
import { TreeWriter } from "../../src/edit/tree_writer.ts";
import { DENO_DIR, findings, hclsemverJson, RUN_MAIN } from "../support/cli.ts";
import { call, GIT, locals } from "../support/definitions.ts";
import { GitRepository } from "../support/git.ts";
import { encode } from "../support/in_memory.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { moduleBlock, oneRule } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { calls } from "../support/world.ts";

const POLICY = oneRule('"*": 2.0.0', "vpc");
const UNIX = { unixOnly: true };

testWith([], "a file behind a link to outside is not written, whatever it holds", async () => {
  const outside = locals('v = "1.0.0"') + call("local.v") + call('"1.0.0"', "acme/vpc/aws", "b");
  using tree = new Tree({
    "versions.yaml": POLICY,
    "outside/main.tf": outside,
    "live/dev/x.tf": "",
  });
  Deno.symlinkSync("../../outside/main.tf", tree.path("live/dev/main.tf"));
  const report = await hclsemverJson(tree, ["-dir=live"]);
  assert.deepEqual(
    findings(report),
    [6, 10].map((line) => `error link-outside dev/main.tf:${line}`),
  );
  assert.deepEqual([report.exit, tree.read("outside/main.tf")], [1, outside]);
}, UNIX);

Deno.test("a version in the policy is never edited there", async () => {
  const files = {
    "versions.yaml": `${POLICY}x-vpc: "1.0.0"\n`,
    "main.tf": call('yamldecode(file("versions.yaml"))["x-vpc"]'),
  };
  using tree = new Tree(files);
  assert.deepEqual(findings(await hclsemverJson(tree)), ["warning protected-file main.tf:3"]);
  assert.deepEqual(tree.snapshot(), files);
});

testWith(
  [],
  "the writer itself refuses the outside, .git and the policy, and then writes nothing",
  async () => {
    const names = ["in/a.tf", "in/.git/v", "in/versions.yaml", "out.tf"];
    const files = Object.fromEntries(names.map((name) => [name, "old"]));
    using tree = new Tree(files);
    for (
      const [name, target] of [["to-git", ".git/v"], ["to-policy", "versions.yaml"], [
        "to-out",
        "../out.tf",
      ]]
    ) {
      Deno.symlinkSync(target!, tree.path(`in/${name}`));
    }
    const paths = ["a.tf", ".git/v", "versions.yaml", "../out.tf", "to-git", "to-policy", "to-out"];
    const { failures } = await new TreeWriter(tree.path("in"), tree.path("in/versions.yaml"))
      .write(paths.map((path) => ({ path, before: encode("old"), after: encode("new") })));
    const refused = ["protected-file", "protected-file", "link-outside"];
    assert.deepEqual(paths.map((path) => failures.get(path)?.code), [
      undefined,
      ...refused,
      ...refused,
    ]);
    assert.deepEqual(tree.snapshot(), files);
  },
  UNIX,
);

testWith(
  ["git"],
  "a signal in update or pin leaves every file as it was, and no other",
  async () => {
    using repository = await GitRepository.create(["v1.0.0"]);
    const text = moduleBlock("1.0.0") + calls("git", `${GIT}?ref=v1.0.0`);
    const files = {
      ...Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`r${at}/main.tf`, text])),
      "versions.yaml": POLICY,
      // The signal comes while the temporary files are being written.
      "signal.js": `const { chmod } = Deno;
      let count = 0;
      Deno.chmod = async (...args) => {
        if (++count === 20) await new Deno.Command("kill", { args: ["-INT", Deno.pid] }).output();
        if (count >= 20) await new Promise((resume) => setTimeout(resume, 100));
        return chmod(...args);
      };`,
    };
    for (const command of ["update", "pin"]) {
      using tree = new Tree(files);
      const args = [...RUN_MAIN.toSpliced(1, 0, "--preload", tree.path("signal.js")), command];
      const env = { ...repository.standInFor(GIT.slice(5)), DENO_DIR };
      const { code, stderr } = await runProgram(Deno.execPath(), args, { cwd: tree.root, env });
      assert.deepEqual([code, tree.snapshot()], [130, files], stderr);
    }
  },
  UNIX,
);

Deno.test("if a rename fails, the files of its root are put back", async () => {
  const [old, next] = [moduleBlock("1.0.0"), moduleBlock("2.0.0")];
  const files = {
    "versions.yaml": POLICY,
    "a/1.tf": old,
    "a/2.tf": old.replace('"vpc"', '"b"'),
    "b/1.tf": old,
    "fail.js": `const { renameSync } = Deno;
      Deno.renameSync = (from, to) => {
        if (to.endsWith("2.tf")) throw new Error("busy");
        renameSync(from, to);
      };`,
  };
  using tree = new Tree(files);
  const args = RUN_MAIN.toSpliced(1, 0, "--preload", tree.path("fail.js"));
  assert.equal((await runProgram(Deno.execPath(), args, { cwd: tree.root })).code, 1);
  assert.deepEqual(tree.snapshot(), { ...files, "b/1.tf": next });
});
