// deno task bench [TREE] [--peer BINARY]
// Times the bundle on a tree, or on a generated one, as ratios within this one run.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { normalizeSource } from "../../src/pins/dependency.ts";
import { escapeGlob } from "../../src/policy/glob.ts";
import { BUNDLE } from "../support/cli.ts";
import { moduleBlock, providerBlock, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { type Job, medians, peakMegabytes, printRatio, readLoop, runJob } from "./measure.ts";

const FILES = 12_000;
const RULES = 20;

function generatedTree(count: number): Tree {
  const resource =
    'resource "aws_s3_bucket" "logs" {\n  bucket = "${var.name}-logs" # kept\n  tags   = { team = var.team }\n}\n\n';
  const pins = (at: number) => [
    sourceBlock(`github.com/acme/module-${at % 40}?ref=v1.${at % 5}.0`),
    moduleBlock("~> 1.2", `example.com/acme/module-${at % 40}/aws`),
    providerBlock("~> 5.0"),
    "",
    "",
  ];
  return new Tree(Object.fromEntries(Array.from({ length: count }, (_, at) => {
    const service = Math.floor(at / 5);
    return [
      `services/s${service}-${["dev", "stg", "prod"][service % 3]}/${at % 5}.tf`,
      pins(service)[at % 5] + resource.repeat(12),
    ];
  })));
}

// The bundle gets read access alone, so it can neither change the tree nor run git.
const program = (...args: string[]): Job => ({
  program: Deno.execPath(),
  args: ["run", "--no-config", "--no-prompt", "--allow-read", BUNDLE, ...args],
});

/** Rules that raise every pin of the commonest modules, in a form that the Go program takes too. */
async function policyFor(root: string, count: number, more = {}): Promise<string> {
  const { out } = await runJob({
    ...program("list", "-kind", "module", "-dir", root, "-format", "json"),
    cwd: scratch.root,
  });
  const pins: { source: string; file: string }[] = JSON.parse(out).dependencies;
  const commonest = [
    ...Map.groupBy(pins, ({ source }) => normalizeSource(source).split("/").slice(1).join("/")),
  ]
    .sort(([, a], [, b]) => b.length - a.length).map(([source]) => source);
  const sources = Array.from({ length: count }, (_, at) => commonest[at] ?? `acme/unused-${at}`);
  const policy = {
    tiers: { dev: ["**/*-dev/**"], prod: ["**/*-prod/**"] },
    // Moving a commit pin would time a remote git server.
    ignore: pins.filter(({ source }) => /ref=[0-9a-f]{7,}/.test(source)).map(({ file }) =>
      `**/${escapeGlob(file)}`
    ),
    modules: sources.map((source) => ({ source, versions: { "*": "99.0.0" } })),
    ...more,
  };
  const path = scratch.path(`${crypto.randomUUID()}.json`);
  Deno.writeTextFileSync(path, JSON.stringify(policy, null, 1));
  return path;
}

async function onTree(root: string, peer: string | undefined): Promise<void> {
  const flags = ["-config", await policyFor(root, RULES), "-dir", root];
  const dryRun = program(...flags, "-dry-run");
  console.log((await runJob(dryRun)).out.trimEnd().split("\n").slice(-2).join("\n"));
  // With module rules alone, most files need not be parsed. Most policies have a provider too.
  const withProvider = await policyFor(root, RULES / 2, {
    providers: [{ source: "hashicorp/aws", versions: { "*": "99.0.0" } }],
  });
  const { dependencies } = JSON.parse(
    (await runJob(program("list", "-kind", "provider", ...flags, "-format", "json"))).out,
  );
  const folder = resolve(root, dependencies[dependencies.length >> 1].file, "..");
  const ms = await medians({
    grep: { program: "grep", args: ["-rc", "--include=*.tf", "module", root] },
    "bare read loop": readLoop(root),
    [`dry run, ${RULES} rules`]: dryRun,
    [`dry run, ${RULES / 2} and a provider`]: program(
      "-config",
      withProvider,
      "-dir",
      root,
      "-dry-run",
    ),
    list: program("list", ...flags),
    check: { ...program("check", ...flags), exitCodes: [1] },
    "check of one folder": { ...program("check", ...flags, folder), exitCodes: [0, 1] },
    [`dry run, ${RULES * 10} rules`]: program(
      "-config",
      await policyFor(root, RULES * 10),
      "-dir",
      root,
      "-dry-run",
    ),
  }, 11);
  for (const [label, time] of Object.entries(ms)) {
    printRatio(label, time, ms["bare read loop"]!, "the read loop");
  }
  console.log(
    `peak memory of the dry run: ${
      (await peakMegabytes(dryRun))?.toFixed(0).concat(" MB") ?? "needs GNU time"
    }`,
  );
  await tenCopies(root, flags[1]!);
  if (!peer) return;
  const theirs = await runJob({ program: peer, args: [...flags, "-dry-run"] });
  printRatio(
    `peer, ${RULES} rules, one run`,
    theirs.ms,
    ms[`dry run, ${RULES} rules`]!,
    "our dry run",
  );
  const oneRule = ["-config", await policyFor(root, 1), "-dir", root, "-dry-run"];
  const few = await medians(
    { ours: program(...oneRule), peer: { program: peer, args: oneRule } },
    3,
  );
  printRatio("peer, one rule", few.peer, few.ours, "our dry run");
}

/** Hard links make the copies, so they take no room. */
async function tenCopies(root: string, policy: string): Promise<void> {
  using copies = new Tree();
  for (let at = 0; at < 10; at++) {
    await runJob({ program: "cp", args: ["-al", root, copies.path(String(at))] });
  }
  const peak = await peakMegabytes(program("-config", policy, "-dir", copies.root, "-dry-run"));
  console.log(`peak memory for ten copies: ${peak?.toFixed(0).concat(" MB") ?? "needs GNU time"}`);
}

async function growth(large: Tree): Promise<void> {
  using small = generatedTree(FILES / 10);
  const policy = await policyFor(large.root, RULES);
  const dryRun = ({ root }: Tree) => program("-config", policy, "-dir", root, "-dry-run");
  const ms = await medians({ small: dryRun(small), large: dryRun(large) }, 5);
  printRatio(`${FILES} generated files`, ms.large, ms.small, `${FILES / 10} files`);
}

async function startUp(): Promise<void> {
  const files = Object.fromEntries(
    ["dev", "stg", "prd"].map((tier) => [`${tier}/main.tf`, moduleBlock("1.0.0")]),
  );
  const policy =
    "modules:\n  - source: acme/vpc/aws\n    versions:\n      dev: 3.0.0\n      stg: 2.0.0\n      prd: 1.5.0\n";
  using tree = new Tree({ ...files, "versions.yaml": policy, "empty.js": "" });
  const ms = await medians({
    empty: { program: Deno.execPath(), args: ["run", "--no-config", "empty.js"], cwd: tree.root },
    ours: { ...program("-dry-run"), cwd: tree.root },
  }, 101);
  printRatio("three files", ms.ours, ms.empty, "an empty deno run");
}

const { values, positionals: [given] } = parseArgs({
  options: { peer: { type: "string" } },
  allowPositionals: true,
});
const from = (path: string) => resolve(Deno.env.get("INIT_CWD") ?? ".", path);
using scratch = new Tree();
using generated = generatedTree(FILES);
await onTree(given ? from(given) : generated.root, values.peer && from(values.peer));
await growth(generated);
await startUp();
