// deno task bench:impact [calls | TREE POLICY]
// Times a cold `impact` beside `terraform get` and `validate` in each of 300 roots. With TREE, it
// times `impact` beside `list` there; git's own configuration says where the modules are. With
// `calls`, it shows how the time grows with the calls of one root.
import assert from "node:assert/strict";
import { BUNDLE } from "../support/cli.ts";
import { ProxyServer } from "../support/registry/proxy_server.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { Tree } from "../support/tree.ts";
import { type Job, medians, peakMegabytes, printRatio, runJob } from "./measure.ts";

const ROOTS = 300;
const MODULES = 5;
const VARIABLES = 40;

function job(args: string[], env: Record<string, string>): Job {
  const run = ["run", "--no-config", "-A", BUNDLE];
  return { program: Deno.execPath(), args: [...run, ...args], env, exitCodes: [0, 1] };
}

function moduleText(firstVariable: number): string {
  return Array.from({ length: VARIABLES }, (_, at) => {
    const name = `v${firstVariable + at}`;
    return `variable "${name}" {\n  type    = string\n  default = ""\n}\n` +
      `resource "terraform_data" "r${at}" {\n  input = var.${name}\n}\n` +
      `output "o${at}" {\n  value = terraform_data.r${at}.output\n}\n`;
  }).join("");
}

/** Every third root sets the variable that 2.0.0 drops. */
function rootsAt(version: string): Record<string, string> {
  return Object.fromEntries(Array.from({ length: ROOTS }, (_, at) => [
    `r${at}/main.tf`,
    `module "m" {\n  source  = "acme/m${at % MODULES}/aws"\n  version = "${version}"\n` +
    `  v${at % 3} = "a"\n}\noutput "o" {\n  value = module.m.o1\n}\n`,
  ]));
}

async function besideTerraform(): Promise<void> {
  await using server = await RegistryServer.start();
  for (let at = 0; at < MODULES; at++) {
    server.addModule(`acme/m${at}/aws`, {
      "1.0.0": { "main.tf": moduleText(0) },
      "2.0.0": { "main.tf": moduleText(1) },
    });
  }
  using before = new Tree(rootsAt("1.0.0"));
  using after = new Tree(rootsAt("2.0.0"));
  const args = [
    "impact",
    "-dir",
    before.root,
    "-source",
    "acme",
    "-to",
    "2.0.0",
    "-format",
    "json",
  ];
  const cold = (round: number) =>
    runJob({
      ...job(args, { ...server.env, HCLSEMVER_CACHE_DIR: server.home.path(`cache${round}`) }),
      cwd: before.root,
    });

  // The cold runs are spread among Terraform's, so that a busy moment slows both alike.
  const runs = [];
  const rejected: string[] = [];
  let terraformMs = 0;
  for (let at = 0; at < ROOTS; at++) {
    if (at % (ROOTS / 5) === 0) runs.push(await cold(at));
    const started = performance.now();
    const root = after.path(`r${at}`);
    const got = await server.terraform(root, ["get"]);
    if (got.code !== 0 || (await server.terraform(root, ["validate"])).code !== 0) {
      rejected.push(`r${at}/main.tf`);
    }
    terraformMs += performance.now() - started;
  }
  const { ms, out } = runs.sort((a, b) => a.ms - b.ms)[2]!;
  const upgrades: { file: string; verdict: string }[] = JSON.parse(out).upgrades;
  const breaking = upgrades.filter(({ verdict }) => verdict === "breaks").map(({ file }) => file);
  assert.deepEqual(breaking.sort(), rejected.sort());
  console.log(`${ROOTS} roots, of which both reject the same ${rejected.length}`);
  printRatio("impact, cold", ms, ms, "impact");
  printRatio("terraform get and validate", terraformMs, ms, "impact");
}

/** Calls in one root, each with its own arguments, that each read an output which is gone. */
async function growthWithCalls(): Promise<void> {
  await using server = await RegistryServer.start();
  const declared = 'variable "name" {}\nresource "terraform_data" "a" {\n  input = var.name\n}\n';
  server.addModule("acme/m/aws", {
    "1.0.0": { "main.tf": `${declared}output "gone" {\n  value = 1\n}\n` },
    "2.0.0": { "main.tf": declared },
  });
  const callAt = (at: number) =>
    `module "m${at}" {\n  source  = "acme/m/aws"\n  version = "1.0.0"\n  name = ${at}\n}\n` +
    `output "o${at}" {\n  value = module.m${at}.gone\n}\n`;
  const env = { ...server.env, HCLSEMVER_CACHE_DIR: server.home.path("cache") };
  const times: number[] = [];
  for (const length of [500, 5000]) {
    using tree = new Tree({ "main.tf": Array.from({ length }, (_, at) => callAt(at)).join("") });
    const impact = job(["impact", "-dir", tree.root, "-source", "acme", "-to", "2.0.0"], env);
    times.push((await medians({ impact: { ...impact, cwd: tree.root } }, 3)).impact);
    printRatio(`${length} calls in one root`, times.at(-1)!, times[0]!, "500 calls");
  }
}

async function besideList(tree: string, policy: string): Promise<void> {
  await using outside = new ProxyServer();
  using home = new Tree({ "cli.tfrc": "" });
  const proxy = `http://${outside.host}`;
  const env = {
    GIT_ALLOW_PROTOCOL: "file",
    HTTPS_PROXY: proxy,
    HTTP_PROXY: proxy,
    https_proxy: proxy,
    http_proxy: proxy,
    TF_CLI_CONFIG_FILE: home.path("cli.tfrc"),
    // The proxy refuses everything, and the pauses between attempts are not work.
    TF_REGISTRY_DISCOVERY_RETRY: "0",
    HCLSEMVER_CACHE_DIR: home.path("cache"),
  };
  const [list, impact] = ["list", "impact"].map((command) =>
    job([command, "-dir", tree, "-config", policy], env)
  ) as [Job, Job];
  const cold = await runJob(impact);
  console.log(/^(Judged|Nothing).*/m.exec(cold.out)![0]);
  const times = await medians({ list, impact }, 9);
  printRatio("list", times.list, times.list, "list");
  printRatio("impact, warm", times.impact, times.list, "list");
  printRatio("impact, cold (one run)", cold.ms, times.list, "list");
  for (const [name, one] of Object.entries({ list, impact })) {
    const peak = await peakMegabytes(one);
    if (peak) console.log(`${name}: ${peak.toFixed(0)} MB at most`);
  }
}

const [tree, policy] = Deno.args;
if (tree === undefined) await besideTerraform();
else if (tree === "calls") await growthWithCalls();
else if (policy === undefined) {
  throw new Error("usage: deno task bench:impact [calls | TREE POLICY]");
} else await besideList(tree, policy);
