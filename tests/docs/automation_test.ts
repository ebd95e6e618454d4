// Runs the workflows of the manual, step by step.
import assert from "node:assert/strict";
import { join } from "node:path";
import {
  ACTION,
  type ActionsJob,
  fromYaml,
  jobTest,
  LAUNCHER,
  type Step,
  type StepResult,
} from "../support/actions_job.ts";
import { PROJECT } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { moduleBlock, oneRule, providerBlock } from "../support/samples.ts";

interface Workflow {
  name: string;
  jobs?: Record<string, { steps?: Step[] }>;
}

const read = (path: string) => Deno.readTextFileSync(join(PROJECT, path));
const PAGE = read("docs/automation.md");
const WORKFLOWS: Workflow[] = [...PAGE.matchAll(/^```yaml\n([^]*?)^```/gm)]
  .map(([, text]) => fromYaml<Workflow>(text!));

function stepsOf({ jobs = {} }: Workflow): Step[] {
  return Object.values(jobs).flatMap(({ steps }) => steps ?? []);
}

/** Runs the steps up to the first that fails, and leaves out those of other actions. */
async function runWorkflow(job: ActionsJob, name: string): Promise<StepResult> {
  const results: StepResult[] = [];
  for (const step of stepsOf(WORKFLOWS.find((one) => one.name === name)!)) {
    if (step.run) results.push(await job.run(step.run));
    else if (step.uses === "OWNER/REPO@vX.Y.Z") {
      const inputs = JSON.stringify(step.with ?? {}).replaceAll("${{ github.base_ref }}", "main");
      results.push(await job.action(JSON.parse(inputs)));
    }
    if (results.at(-1)?.code) break;
  }
  return { ...results.at(-1)!, log: results.map(({ log }) => log).join("") };
}

Deno.test("the manual has every input and output of the action", () => {
  const inputs = [...PAGE.matchAll(/^\| `([\w-]+)`/gm)].map(([, name]) => name);
  assert.deepEqual(inputs, Object.keys(ACTION.inputs));
  assert.deepEqual(Object.keys(ACTION.outputs).filter((name) => !PAGE.includes(`\`${name}\``)), []);
});

Deno.test("the manual and the project's workflows use one version of each action", () => {
  const own = ["ci", "release"].map((name) =>
    fromYaml<Workflow>(read(`.github/workflows/${name}.yml`))
  );
  const used = [
    ...new Set([...WORKFLOWS, ...own].flatMap(stepsOf).flatMap(({ uses }) => uses ?? [])),
  ];
  assert.ok(used.length > 5);
  assert.equal(new Set(used.map((one) => one.split("@")[0])).size, used.length, used.join(" "));
});

jobTest("the manual's gates fail on drift, and pass once it is mended", async (job) => {
  job.publish();
  job.workspace.write({ "versions.yaml": oneRule('"*": 2'), "main.tf": moduleBlock("1.0.0") });
  assert.equal((await runWorkflow(job, "Code scanning")).code, 1);
  assert.equal(
    JSON.parse(job.workspace.read("versions.sarif")).runs[0].results.length,
    1,
  );
  assert.equal((await runWorkflow(job, "Versions")).code, 1);
  job.workspace.write({ "main.tf": moduleBlock("2.0.0") });
  assert.equal((await runWorkflow(job, "Versions")).code, 0);
});

jobTest("a pull request is judged once, in a shallow checkout with no policy", async (job) => {
  job.publish(LAUNCHER.replace("exec ", 'echo "$1" >>"$RUNNER_TEMP/runs"\nexec '));
  const kept = 'resource "terraform_data" "kept" {}\n';
  const changes = { same: kept, lost: "# nothing\n", strict: `${kept}variable "cidr" {}\n` };
  for (const [name, text] of Object.entries(changes)) {
    job.server.addModule(`acme/${name}/aws`, {
      "1.0.0": { "main.tf": kept },
      "2.0.0": { "main.tf": text },
    });
  }
  const calls = (version: string) => ({
    "main.tf": Object.keys(changes).map((name) => moduleBlock(version, `acme/${name}/aws`, name))
      .join(""),
  });
  using origin = await GitRepository.create();
  await origin.commit(calls("1.0.0"));
  await origin.git("switch", "--create", "bot");
  await origin.commit(calls("2.0.0"));
  await job.run('git clone -q --depth=1 "$ORIGIN" .', { ORIGIN: origin.url });

  const { code, log, commands, summary } = await runWorkflow(job, "Pull request");
  assert.equal(code, 1, log);
  assert.deepEqual(commands.map((one) => /title=hclsemver ([\w-]+)/.exec(one)![1]).sort(), [
    "missing-argument",
    "resource-removed",
  ]);
  assert.match(summary, /1 breaks, 1 to review, 1 compatible/);
  assert.match(summary, /terraform_data\.kept/);
  assert.equal(job.runner.read("temp/runs"), "-version\nimpact\n");
}, ["git"]);

/** Stands in for `gh pr`: the pull request is open once it has a body. */
const GH = `#!/bin/sh
if [ "$2" = list ]; then [ ! -f "$RUNNER_TEMP/posted.md" ] || echo 12; exit; fi
echo "gh $1 $2"
for body; do :; done
cp "$body" "$RUNNER_TEMP/posted.md"
`;

jobTest("the weekly upgrade opens one pull request, with what breaks no call", async (job) => {
  const module = (variable: string) => ({ "main.tf": `variable "${variable}" {}\n` });
  job.publish();
  job.server.addModule("acme/vpc/aws", {
    "1.0.0": module("cidr"),
    "1.1.0": module("cidr"),
    "2.0.0": module("cidr_block"),
  });
  await job.server.addProvider("acme/alpha", ["1.0.0", "1.2.0"]);
  const root = (module: string, provider: string) =>
    moduleBlock(module).replace(/\}\n$/, '  cidr    = "10.0.0.0/16"\n}\n') +
    providerBlock(provider, "acme/alpha");
  const workflow = "env:\n  VPC: 1.0.0 # hclsemver:pin module acme/vpc/aws\n";
  const policy = (module: string, provider: string) =>
    'tiers: { dev: ["**/dev.yml"], prd: [] }\nfiles: [".github/workflows/*"]\n' +
    oneRule(`dev: "${module}", prd: "1.0.0"`) +
    oneRule(`dev: "${provider}", prd: "1.0.0"`, "acme/alpha", "providers");
  job.workspace.write({
    "versions.yaml": policy("1.0.0", "1.0.0"),
    ".github/workflows/dev.yml": workflow,
    "dev/main.tf": root("1.0.0", "1.0.0"),
    "prd/main.tf": root("1.0.0", "1.0.0"),
  });
  using origin = await GitRepository.create();
  job.runner.write({ "bin/gh": GH });
  Deno.chmodSync(job.runner.path("bin/gh"), 0o755);
  job.env.PATH = `${job.runner.path("bin")}:${job.env.PATH}`;
  await job.action({ command: "lock" });
  const checkout = await job.run(
    `git init -q -b main && git remote add origin "$ORIGIN" && git add .
    git -c user.name=Test -c user.email=test@example.com commit -qm start`,
    { ORIGIN: origin.url },
  );
  assert.equal(checkout.code, 0, checkout.log);

  const { code, log } = await runWorkflow(job, "Upgrade dev");
  assert.equal(code, 0, log);
  assert.match(log, /^gh pr create$/m);
  assert.match(job.runner.read("temp/posted.md"), /acme\/vpc\/aws[^]*1\.1\.0/);
  await origin.git("switch", "upgrade-dev");
  assert.equal(origin.read(".github/workflows/dev.yml"), workflow);
  assert.equal(origin.read("versions.yaml"), policy("1.1.0", "1.2.0"));
  assert.equal(origin.read("dev/main.tf"), root("1.1.0", "1.2.0"));
  assert.equal(origin.read("prd/main.tf"), root("1.0.0", "1.0.0"));
  assert.match(origin.read("dev/.terraform.lock.hcl"), /version += "1\.2\.0"/);

  await origin.git("switch", "--detach");

  await job.run("git switch -q main");
  const stillOpen = await runWorkflow(job, "Upgrade dev");
  assert.deepEqual([stillOpen.code, stillOpen.log.match(/^gh .*/gm)], [0, ["gh pr edit"]]);
  assert.equal(await origin.git("for-each-ref", "--format=%(refname)"), "refs/heads/upgrade-dev");

  const merged = await runWorkflow(job, "Upgrade dev");
  assert.equal(merged.code, 0, merged.log);
  assert.doesNotMatch(merged.log, /gh pr/);
}, ["git", "gpg"]);
