// deno run -A tests/bench/parser_bench.ts [SEEDS] [FILE]
// Repeats a random piece of each kind of file, and shows where eight times the text takes longest.
import process from "node:process";
import { pumped, SAMPLES, treeWith } from "../support/damaged_files.ts";
import { Random } from "../support/random.ts";

const SEEDS = Number(Deno.args[0] ?? 200);
const LENGTH = 8000;
/** Below this many milliseconds of processor time, a ratio is only noise. */
const NOTABLE = 100;

for (const sample of SAMPLES.filter(({ path }) => path === (Deno.args[1] ?? path))) {
  const time = (text: string): number => {
    const start = process.cpuUsage();
    treeWith(sample, text);
    return process.cpuUsage(start).user / 1000;
  };
  const best = (text: string) => Math.min(time(text), time(text));
  let worst = { ratio: 0, large: 0, seed: 0 };
  for (let seed = 0; seed < SEEDS; seed++) {
    const make = pumped(sample.text, new Random(seed));
    const first = time(make(LENGTH * 8));
    const large = first < NOTABLE ? first : Math.min(first, time(make(LENGTH * 8)));
    const ratio = large < NOTABLE ? 0 : large / best(make(LENGTH));
    if (ratio > worst.ratio) worst = { ratio, large, seed };
  }
  const { ratio, large, seed } = worst;
  console.log(
    sample.path.padEnd(26),
    ratio === 0
      ? `under ${NOTABLE} ms`
      : `${ratio.toFixed(0)} times as long (${large.toFixed(0)} ms), with seed ${seed}`,
  );
}
