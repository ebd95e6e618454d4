// A stand-in for GitHub's runner: it runs the steps of action.yml and of workflows.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { RELEASE } from "../../src/base/release.ts";
import { parseYaml } from "../../src/base/yaml.ts";
import { makeTarGz, makeZip } from "./archives.ts";
import { DENO_DIR, PROJECT, RUN_MAIN } from "./cli.ts";
import { isolatedGitEnv } from "./git.ts";
import { runProgram, testWith } from "./programs.ts";
import { RegistryServer } from "./registry_server.ts";
import { Tree } from "./tree.ts";

export interface Step {
  uses?: string;
  with?: Record<string, string>;
  run?: string;
  env?: Record<string, string>;
}

export interface ActionDefinition {
  inputs: Record<string, { default?: string }>;
  outputs: Record<string, { value: string }>;
  runs: { steps: (Step & { id: string })[] };
}

export interface StepResult {
  code: number;
  log: string;
  /** The workflow commands that the runner would obey. */
  commands: string[];
  summary: string;
  outputs: Record<string, string>;
}

export function fromYaml<Data>(text: string): Data {
  const documents = parseYaml(text);
  assert(Array.isArray(documents));
  assert.deepEqual(documents.map(({ errors }) => errors), [[]]);
  return documents[0]!.toJS();
}

export const ACTION: ActionDefinition = fromYaml(
  Deno.readTextFileSync(join(PROJECT, "action.yml")),
);
export const RELEASE_FOLDER = `/acme/hclsemver/releases/download/v${RELEASE}`;

/** A script that runs the real program, in place of the compiled binary. */
export const LAUNCHER = `#!/bin/sh\nexec ${
  [Deno.execPath(), ...RUN_MAIN].map((word) => `'${word}'`).join(" ")
} "$@"\n`;

/** One job: a workspace, a runner, and a loopback server that stands for GitHub and the registry. */
export class ActionsJob {
  readonly workspace = new Tree();
  readonly runner = new Tree({ "temp/.keep": "", "path": "" });
  readonly env: Record<string, string>;
  /** `github.action_repository`, which is empty for an action in a local folder. */
  actionRepository = "acme/hclsemver";

  constructor(readonly server: RegistryServer) {
    this.env = {
      ...server.env,
      ...isolatedGitEnv(),
      DENO_DIR,
      CURL_CA_BUNDLE: server.home.path("ca.pem"),
      HCLSEMVER_CACHE_DIR: this.runner.path("cache"),
      GITHUB_ACTION_PATH: PROJECT,
      GITHUB_SERVER_URL: server.url(""),
      GITHUB_PATH: this.runner.path("path"),
      GITHUB_OUTPUT: this.runner.path("output"),
      GITHUB_STEP_SUMMARY: this.runner.path("summary"),
      RUNNER_TEMP: this.runner.path("temp"),
      RUNNER_OS: "Linux",
      RUNNER_ARCH: "X64",
    };
  }

  /** Serves a release of one archive, whose program is `script`. Gives the archive's SHA-256. */
  publish(script = LAUNCHER, archive = "hclsemver_linux_amd64.tar.gz", folder = RELEASE_FOLDER) {
    const bytes = archive.endsWith(".zip")
      ? makeZip([{ name: "hclsemver.exe", content: script, mode: 0o755 }])
      : makeTarGz([{ name: "hclsemver", content: script, mode: 0o755 }]);
    const checksum = createHash("sha256").update(bytes).digest("hex");
    this.server.serve(`${folder}/${archive}`, bytes);
    this.server.serve(
      `${folder}/SHA256SUMS`,
      `${"0".repeat(64)}  ${archive}.sbom\n${checksum}  ${archive}\n`,
    );
    return checksum;
  }

  /** A step that uses the action. */
  action(inputs: Record<string, string> = {}): Promise<StepResult> {
    for (const name of Object.keys(inputs)) assert.ok(name in ACTION.inputs, `no input ${name}`);
    const context: Record<string, string> = { "github.action_repository": this.actionRepository };
    for (const [name, input] of Object.entries(ACTION.inputs)) {
      context[`inputs.${name}`] = inputs[name] ?? input.default ?? "";
    }
    const expand = (text: string) =>
      text.replace(/\$\{\{ (.*?) \}\}/g, (_, name) => context[name] ?? assert.fail(name));
    const { run, env } = ACTION.runs.steps[0]!;
    const variables = Object.entries(env!).map(([name, value]) => [name, expand(value)]);
    return this.run(expand(run!), Object.fromEntries(variables));
  }

  /** A `run` step. */
  async run(script: string, env: Record<string, string> = {}): Promise<StepResult> {
    this.runner.write({ "output": "", "summary": "", "step.sh": `exec 2>&1\n${script}` });
    const PATH = [...this.addedToPath(), this.env.PATH].join(":");
    const { code, stdout: log } = await runProgram("bash", ["-e", this.runner.path("step.sh")], {
      cwd: this.workspace.root,
      env: { ...this.env, ...env, PATH },
      clearEnv: true,
    });
    const outputs = this.runner.read("output").matchAll(/^(.*?)=(.*)$/gm);
    return {
      code,
      log,
      commands: workflowCommands(log),
      summary: this.runner.read("summary"),
      outputs: Object.fromEntries([...outputs].map(([, name, value]) => [name, value])),
    };
  }

  addedToPath(): string[] {
    return this.runner.read("path").split("\n").filter(Boolean).reverse();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.server[Symbol.asyncDispose]();
    this.workspace[Symbol.dispose]();
    this.runner[Symbol.dispose]();
  }
}

function workflowCommands(log: string): string[] {
  const commands: string[] = [];
  let resume: string | undefined;
  for (const line of log.split(/[\r\n]/).map((line) => line.trimStart())) {
    if (resume) resume = line === resume ? undefined : resume;
    else if (line.startsWith("::stop-commands::")) resume = `::${line.split("::")[2]}::`;
    else if (/^::|##\[/.test(line)) commands.push(line);
  }
  assert.equal(resume, undefined, "workflow commands were left stopped");
  return commands;
}

/** A test in a job of its own, which must reach no other host. */
export function jobTest(
  name: string,
  test: (job: ActionsJob) => Promise<void>,
  programs: string[] = [],
): void {
  testWith(["bash", "curl", "tar", "openssl", ...programs], name, async () => {
    await using job = new ActionsJob(await RegistryServer.start());
    await test(job);
    assert.deepEqual(job.server.outside.requests, []);
  }, { unixOnly: true });
}
