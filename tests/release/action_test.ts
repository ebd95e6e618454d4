import assert from "node:assert/strict";
import { RELEASE } from "../../src/base/release.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import {
  ACTION,
  type ActionsJob,
  jobTest,
  RELEASE_FOLDER,
  type StepResult,
} from "../support/actions_job.ts";
import { makeTarGz } from "../support/archives.ts";
import { GitRepository } from "../support/git.ts";
import { redirectTo, Site } from "../support/registry/site.ts";
import { moduleBlock, oneRule } from "../support/samples.ts";

const FILES = { "versions.yaml": oneRule('"*": 2'), "my infra/main.tf": moduleBlock("1.0.0") };
const ARCHIVE = `${RELEASE_FOLDER}/hclsemver_linux_amd64.tar.gz`;
const SUMS = `${RELEASE_FOLDER}/SHA256SUMS`;

/** A program that records its arguments, and then runs `script`. */
function recorder(script = "", version = RELEASE): string {
  return `#!/bin/sh
[ "$1" != -version ] || { echo "hclsemver ${version}"; exit; }
printf '<%s>' "$@" >>"$RUNNER_TEMP/calls"
echo >>"$RUNNER_TEMP/calls"
${script}\n`;
}

/** What the recorder was called with since the last look. */
function takeCalls({ runner }: ActionsJob): string[] {
  const calls = runner.read("temp/calls").trimEnd().split("\n");
  runner.write({ "temp/calls": "" });
  return calls;
}

function assertRefused(job: ActionsJob, { code, commands, log }: StepResult, text: RegExp): void {
  assert.deepEqual([code, commands.length], [2, 1], log);
  assert.match(commands[0]!, /^::error title=hclsemver::/);
  assert.match(commands[0]!, text);
  assert.deepEqual(job.addedToPath(), []);
}

jobTest("with no input, the action checks the tree, and reports in three places", async (job) => {
  job.publish();
  job.workspace.write(FILES);
  const { code, log, commands, summary, outputs } = await job.action();
  assert.equal(code, 1, log);
  assert.match(log, /error drift[^]*^Checked 1 pin/m);
  assert.equal(commands.length, 1, log);
  assert.match(commands[0]!, /^::error file=my infra\/main.tf,line=3,.*title=hclsemver drift::/);
  assert.match(summary, /^## hclsemver check\n\n\| Level .*\n.*\n\| error \| `drift` \|/);
  assert.deepEqual(outputs, { "version": RELEASE, "exit-code": "1" });
  assert.deepEqual(job.workspace.snapshot(), FILES);
  for (const name of Object.keys(outputs)) {
    const value = `\${{ steps.${ACTION.runs.steps[0]!.id}.outputs.${name} }}`;
    assert.equal(ACTION.outputs[name]!.value, value);
  }
});

jobTest("later steps use the program, and the archive is downloaded once", async (job) => {
  job.publish();
  job.workspace.write(FILES);
  const installed = await job.action({ command: "" });
  assert.deepEqual([installed.code, installed.log, installed.summary], [0, "", ""]);

  const updated = await job.action({ command: 'update -dir "my infra"' });
  assert.deepEqual([updated.code, updated.commands], [0, []], updated.log);
  assert.match(updated.summary, /^## hclsemver update\n\n( {4}.*\n)+$/);
  assert.match(updated.summary, /1 changed/);
  assert.equal(job.workspace.read("my infra/main.tf"), moduleBlock("2.0.0"));

  assert.match((await job.run("hclsemver check")).log, /0 errors/);
  assert.equal(job.server.count(ARCHIVE), 1);
});

jobTest("output-file takes the output, beside the annotations and the summary", async (job) => {
  job.publish();
  job.workspace.write({ "repo/versions.yaml": FILES["versions.yaml"] });
  job.workspace.write({ "repo/infra/main.tf": moduleBlock("1.0.0") });
  const { code, log, commands, summary } = await job.action({
    "command": "check -format sarif -dir infra -- infra/main.tf",
    "working-directory": "repo",
    "output-file": "reports/versions.sarif",
  });
  assert.deepEqual([code, commands.length], [1, 1], log);
  const { runs } = JSON.parse(job.workspace.read("reports/versions.sarif"));
  assert.equal(runs[0].results[0].ruleId, "drift");
  assert.doesNotMatch(log, /ruleId/);
  assert.match(commands[0]!, /^::error file=infra\/main.tf,/);
  assert.match(summary, /`drift`/);
});

jobTest("impact marks the caller's line, and writes a pull request's body", async (job) => {
  job.publish();
  job.server.addModule("acme/vpc/aws", {
    "1.0.0": { "main.tf": "" },
    "2.0.0": { "main.tf": 'variable "cidr" {}\n' },
  });
  job.workspace.write(FILES);
  const inputs = { "command": "impact -format markdown", "output-file": "body.md" };
  const { code, log, commands, summary } = await job.action(inputs);
  assert.deepEqual([code, commands.length], [1, 1], log);
  assert.match(commands[0]!, /^::error file=my infra\/main.tf,.*missing-argument::.*cidr/);
  assert.match(summary, /cidr/);
  assert.equal(summary, `## hclsemver impact\n\n${job.workspace.read("body.md")}`);
});

jobTest("a command that cannot be used fails the step, and the summary says why", async (job) => {
  job.publish();
  const { code, summary, outputs, commands } = await job.action({ command: "check -strct" });
  assert.deepEqual([code, outputs["exit-code"], commands], [2, "2", []]);
  assert.match(summary, /^ {4}.*unknown flag -strct/m);
});

jobTest("a command runs once, and writes each GitHub format that it has", async (job) => {
  job.publish(recorder());
  for (const [name, { formats }] of Object.entries(COMMANDS)) {
    assert.equal((await job.action({ command: name })).code, 0);
    const more = (["github", "markdown"] as const).filter((format) => formats.includes(format));
    assert.deepEqual(takeCalls(job).map((call) => call.replace(/=[^>]*/g, "")), [
      `<${name}>${more.map((format) => `<-also><${format}>`).join("")}`,
    ]);
  }
});

jobTest("the command is split into words, and nothing in it is expanded", async (job) => {
  job.publish(recorder());
  job.workspace.write({ "main.tf": "" });
  const cases = {
    "  update\n\t-dir   infra\r\n": "<update><-dir><infra>",
    [`update "a b" 'c "d"' -env=A="e f"g ''`]: '<update><a b><c "d"><-env=A=e fg><>',
    "update * ~ $HOME {a,b} a\\b #c é": "<update><*><~><$HOME><{a,b}><a\\b><#c><é>",
    'update "$(touch a)" `date` ; >b | &': "<update><$(touch a)><`date`><;><>b><|><&>",
  };
  for (const [command, call] of Object.entries(cases)) {
    const { code, log } = await job.action({ command });
    assert.deepEqual([code, takeCalls(job)], [0, [call]], log);
  }
  assert.deepEqual(job.workspace.snapshot(), { "main.tf": "" });
});

jobTest("what the program prints is never a workflow command or Markdown", async (job) => {
  job.publish(recorder("printf '::warning::a\\n```\\r# b\\n'; printf '##[error]c' >&2"));
  const { commands, log, summary } = await job.action({ command: "update" });
  assert.deepEqual(commands, []);
  assert.match(log, /^::warning::a$/m);
  assert.equal(summary, "## hclsemver update\n\n    ::warning::a\n    ```# b\n    ##[error]c");
});

jobTest("a summary is cut at a line, below GitHub's limit", async (job) => {
  job.publish(recorder(`yes '| é | row |' | head -n 100000 >"\${3#markdown=}"`));
  const { code, summary } = await job.action({ command: "list" });
  const size = new TextEncoder().encode(summary).length;
  assert.ok(code === 0 && size > 900_000 && size < 2 ** 20, String(size));
  assert.ok(summary.endsWith("\n| é | row |\n\nThe rest is too long for a summary.\n"));
});

jobTest("with -since, the base is fetched, and no more history than it takes", async (job) => {
  job.publish();
  const unpinned = (name: string) => `module "${name}" {\n  source = "acme/vpc/aws"\n}\n`;
  using origin = await GitRepository.create(["v1", "v2"]);
  await origin.git("config", "uploadpack.allowAnySHA1InWant", "true");
  await origin.git("config", "uploadpack.allowFilter", "true");
  const start = await origin.release("start", { "main.tf": unpinned("old") });
  await origin.git("switch", "--create", "topic");
  await origin.commit({ "main.tf": unpinned("new") + unpinned("old") });
  await origin.commit({ "notes": "" });
  await origin.git("switch", "main");
  await origin.commit({ "other.tf": unpinned("other") });
  await origin.git("switch", "--detach");
  await origin.git("merge", "--no-ff", "--message=merge", "topic");
  await origin.git("update-ref", "refs/pull/1/merge", "HEAD");

  /** As actions/checkout does it. */
  const checkOut = async (ref: string, flags = "--depth=1") => {
    const { code, log } = await job.run(
      `rm -rf repo; git init -q repo; cd repo; git remote add origin "$ORIGIN"
      git fetch -q --no-tags ${flags} origin ${ref}; git checkout -q FETCH_HEAD`,
      { ORIGIN: origin.url },
    );
    assert.equal(code, 0, log);
  };
  const judge = (flag: string) =>
    job.action({ "command": `check -strict ${flag}`, "working-directory": "repo" });
  const cases = [
    ["refs/pull/1/merge", "-since origin/main", "--depth=1"],
    ["refs/pull/1/merge", "-since=HEAD^", "--depth=1 --filter=blob:none"],
    ["topic", "--since main", "--depth=1"],
    ["topic", `-since ${start}`, "--depth=1"],
    ["topic", "-since start", ""],
  ] as const;
  for (const [ref, flag, fetchFlags] of cases) {
    await checkOut(ref, fetchFlags);
    const { code, log, commands, summary } = await judge(flag);
    assert.deepEqual([code, commands.length], [1, 1], log);
    assert.match(commands[0]!, /^::warning file=main.tf,line=2,.*module "new" has no version/);
    assert.match(summary, /has them too[^]*1 new warning/);
    if (ref === "topic") continue;
    assert.ok(Number((await job.run("git -C repo rev-list --count HEAD^")).log) <= 2);
  }

  const { code, commands } = await judge("-since origin/none");
  assert.equal(code, 2);
  assert.match(commands.join(), /^::error title=hclsemver::cannot fetch origin\/none .*remote ref/);
}, ["git"]);

jobTest("each kind of runner gets its own archive", async (job) => {
  const archives = {
    "Linux X64": "linux_amd64.tar.gz",
    "Linux ARM64": "linux_arm64.tar.gz",
    "macOS X64": "darwin_amd64.tar.gz",
    "macOS ARM64": "darwin_arm64.tar.gz",
    "Windows X64": "windows_amd64.zip",
    "Windows ARM64": "windows_amd64.zip",
  };
  job.env.RUNNER_ARCH = "ARM";
  assertRefused(job, await job.action(), /no binary for Linux on ARM/);
  for (const [runner, archive] of Object.entries(archives)) {
    [job.env.RUNNER_OS, job.env.RUNNER_ARCH] = runner.split(" ") as [string, string];
    job.publish(recorder(`echo ran on ${runner}`), `hclsemver_${archive}`);
    assert.match((await job.action({ command: "update" })).log, new RegExp(`ran on ${runner}`));
  }
}, ["unzip"]);

jobTest("a download may be redirected, but only to https", async (job) => {
  await using plain = new Site();
  job.publish(recorder(), undefined, "/assets");
  job.server.serve(SUMS, redirectTo(job.server.url("/assets/SHA256SUMS")));
  job.server.serve(ARCHIVE, redirectTo(job.server.url("/assets/hclsemver_linux_amd64.tar.gz")));
  job.server.fault(ARCHIVE, redirectTo(plain.url("/archive")));
  assertRefused(job, await job.action(), /cannot download .*tar.gz: .*"http"/);
  assert.deepEqual(plain.requests, []);
  job.server.fault(SUMS, 503);
  assert.equal((await job.action()).code, 0);
});

jobTest("a release that is missing, damaged or another version is not installed", async (job) => {
  assertRefused(job, await job.action(), /cannot download https:.*\/SHA256SUMS: .*404/);

  const checksum = job.publish(recorder());
  job.server.fault(ARCHIVE, makeTarGz([{ name: "hclsemver", content: "other", mode: 0o755 }]));
  assertRefused(job, await job.action(), new RegExp(`but ${checksum} was expected`));
  assert.deepEqual(Object.keys(job.runner.snapshot("temp")), ["temp/.keep"]);

  const line = `${checksum}  hclsemver_linux_amd64.tar.gz\n`;
  for (const sums of ["", "<html>", line.replace("linux", "darwin"), line + line]) {
    job.server.fault(SUMS, sums);
    assertRefused(job, await job.action(), /SHA256SUMS does not have one checksum/);
  }

  job.publish(recorder("", "0.0.1"));
  assertRefused(job, await job.action(), /holds hclsemver 0\.0\.1/);
  job.publish("#!/no/such/loader\n");
  assertRefused(job, await job.action(), /does not start \(on Linux it needs glibc\)/);
});

jobTest("the checksum input takes the place of SHA256SUMS", async (job) => {
  const checksum = job.publish(recorder());
  assertRefused(job, await job.action({ checksum: "a".repeat(64) }), /but a{64} was expected/);
  assert.equal((await job.action({ checksum: checksum.toUpperCase() })).code, 0);
  assert.equal(job.server.count(SUMS), 0);
});

jobTest("download-url names a copy of the release, and its password is not shown", async (job) => {
  job.actionRepository = "";
  assertRefused(job, await job.action(), /local folder, so it needs download-url/);
  const inputs = { "download-url": `https://me:SECRET@${job.server.host}/copy/` };
  const missing = await job.action(inputs);
  assertRefused(job, missing, /\/copy\/SHA256SUMS: .*404/);
  assert.doesNotMatch(missing.log, /SECRET/);
  job.publish(recorder(), undefined, "/copy");
  assert.equal((await job.action(inputs)).code, 0);
});

jobTest("a bad input is named before anything is downloaded", async (job) => {
  job.publish(recorder());
  job.workspace.write({ "folder/file": "" });
  const cases: [Record<string, string>, RegExp][] = [
    [{ command: 'check -dir "a\n::warning::100%' }, /not closed: "a%0A::warning::100%25$/],
    [{ command: "-dir infra check" }, /must begin with a command's name.* -dir$/],
    [{ command: "hclsemver check" }, /leave out the word hclsemver/],
    [{ "working-directory": "none" }, /working-directory is not a folder: none/],
    [{ "output-file": "folder" }, /output-file cannot be written: folder/],
    [{ checksum: "abc" }, /checksum must be a SHA-256/],
    [{ "download-url": `http://${job.server.host}` }, /must begin with https/],
  ];
  for (const [inputs, text] of cases) assertRefused(job, await job.action(inputs), text);
  assert.deepEqual(job.server.requests, []);
});
