// deno task bench:look-ups
// Times `outdated` on 500 pins over 50 sources, against a loopback registry with 50 ms of latency.
import { BUNDLE, DENO_DIR } from "../support/cli.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { moduleBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { medians, printRatio } from "./measure.ts";

const [PINS, SOURCES, LATENCY_MS, ROUNDS] = [500, 50, 50, 9];

await using server = await RegistryServer.start({ latencyMs: LATENCY_MS });
for (let at = 0; at < SOURCES; at++) server.addModule(`acme/m${at}/aws`, ["1.0.0", "2.0.0"]);
using tree = new Tree(Object.fromEntries(
  Array.from(
    { length: PINS },
    (_, at) => [`${at}.tf`, moduleBlock("1.0.0", `${server.host}/acme/m${at % SOURCES}/aws`)],
  ),
));
const job = (command: string) => ({
  program: Deno.execPath(),
  args: ["run", "--no-config", "-A", BUNDLE, command],
  cwd: tree.root,
  env: { ...server.env, DENO_DIR },
});
const ms = await medians({ startUp: job("-version"), outdated: job("outdated") }, ROUNDS);
printRatio("outdated, beyond start-up", ms.outdated - ms.startUp, LATENCY_MS, "one round trip");
console.log(`requests in a run: ${server.count() / (ROUNDS + 1)}`);
