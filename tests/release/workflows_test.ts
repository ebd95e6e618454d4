import assert from "node:assert/strict";
import { join } from "node:path";
import { fromYaml } from "../support/actions_job.ts";
import { PROJECT } from "../support/cli.ts";

interface Job {
  uses?: string;
  needs?: string[];
  "runs-on"?: string;
  steps?: { run?: string }[];
}

function jobsOf(path: string): Record<string, Job> {
  return fromYaml<{ jobs: Record<string, Job> }>(Deno.readTextFileSync(join(PROJECT, path))).jobs;
}

const scriptOf = ({ steps = [] }: Job) => steps.map(({ run }) => run ?? "").join("\n");
const RUNS_TESTS = /\.ci\/run\b|task test/;

Deno.test("publishing waits for the tests on Linux alone, and for each build's smoke test", () => {
  const release = jobsOf(".github/workflows/release.yml");
  const awaited = release.publish!.needs!.map((name) => release[name]!)
    .flatMap((job) => job.uses ? Object.values(jobsOf(job.uses)) : job);
  const [tests, ...more] = awaited.filter((job) => RUNS_TESTS.test(scriptOf(job)));
  assert.deepEqual([tests!["runs-on"], more], ["ubuntu-latest", []]);
  // Only this script installs the programs without which a test fails in CI.
  assert.match(scriptOf(tests!), /^\.ci\/run$/m);
  const builds = awaited.filter((job) => job !== tests);
  assert.deepEqual(builds.map((job) => /\.ci\/smoke/.test(scriptOf(job))), [true, true]);
});

Deno.test("on other systems, a test whose program is missing is skipped", () => {
  const { test } = jobsOf(".github/workflows/systems.yml");
  assert.match(scriptOf(test!), /^env -u CI .* task test$/m);
});
