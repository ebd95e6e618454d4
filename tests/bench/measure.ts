import { fileURLToPath } from "node:url";

export interface Job {
  program: string;
  args: string[];
  cwd?: string;
  env?: Record<string, string>;
  /** Any other exit code means that the run measured something else. */
  exitCodes?: number[];
}

export async function runJob({ program, exitCodes = [0], ...options }: Job) {
  const started = performance.now();
  const { code, stdout, stderr } = await new Deno.Command(program, options).output();
  const ms = performance.now() - started;
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!exitCodes.includes(code)) {
    throw new Error(`${program} ${options.args.join(" ")}: exit ${code}\n${err}`);
  }
  return { ms, out: out!, err: err! };
}

/** The median time of each job. They take turns, so that a busy moment slows all of them alike. */
export async function medians<Name extends string>(
  jobs: Record<Name, Job>,
  rounds: number,
): Promise<Record<Name, number>> {
  const times = Object.entries<Job>(jobs).map(([name, job]) => ({
    name,
    job,
    samples: [] as number[],
  }));
  for (let round = 0; round <= rounds; round++) {
    for (const { job, samples } of times) samples.push((await runJob(job)).ms);
  }
  // The first round only warms the caches.
  const median = (samples: number[]) =>
    samples.slice(1).sort((a, b) => a - b)[Math.floor(rounds / 2)]!;
  return Object.fromEntries(times.map(({ name, samples }) => [name, median(samples)])) as Record<
    Name,
    number
  >;
}

/** Peak resident memory in MB, where GNU time is installed. */
export async function peakMegabytes(job: Job): Promise<number | undefined> {
  try {
    const { err } = await runJob({
      ...job,
      program: "time",
      args: ["-f", "%M", job.program, ...job.args],
    });
    return Number(err.trim().split("\n").at(-1)) * 1024 / 1e6;
  } catch {
    return undefined;
  }
}

export function printRatio(label: string, ms: number, baseMs: number, baseName: string): void {
  console.log(
    `${label.padEnd(34)}${ms.toFixed(0).padStart(7)} ms  ${
      (ms / baseMs).toFixed(1).padStart(6)
    } × ${baseName}`,
  );
}

/** The least that any program must do: list the tree and read its files, with the same permissions. */
export function readLoop(root: string): Job {
  const script = fileURLToPath(new URL("read_loop.js", import.meta.url));
  return { program: Deno.execPath(), args: ["run", "--no-config", "--allow-read", script, root] };
}
