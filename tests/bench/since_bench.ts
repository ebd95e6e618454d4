// deno task bench:since CHECKOUT REF
// Times `impact -since REF` and `check -since REF` beside `list`, in a checkout that is on a branch.
// git's own configuration says where the modules are.
import { BUNDLE } from "../support/cli.ts";
import { type Job, medians, printRatio, runJob } from "./measure.ts";

const [cwd, ref] = Deno.args;
if (cwd === undefined || ref === undefined) throw new Error("name a checkout and a ref");

function job(...args: string[]): Job {
  const run = ["run", "--no-config", "-A", BUNDLE];
  return { program: Deno.execPath(), args: [...run, ...args], cwd, exitCodes: [0, 1] };
}

const jobs = {
  "list": job("list"),
  "impact -since": job("impact", "-since", ref),
  "check -since": job("check", "-since", ref),
};
console.log((await runJob(jobs["impact -since"])).out);
const times = await medians(jobs, 5);
for (const [name, ms] of Object.entries(times)) printRatio(name, ms, times.list, "list");
