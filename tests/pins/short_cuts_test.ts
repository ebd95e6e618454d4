// Lone folders are forgotten and get no graph, and a second thread reads ahead. Neither may show.
import assert from "node:assert/strict";
import { ReadAhead } from "../../src/base/read_ahead.ts";
import { graphsToCheck } from "../../src/checks/checked_graphs.ts";
import { findingsIn } from "../../src/commands/check.ts";
import { DISK } from "../../src/config/files.ts";
import { Loader } from "../../src/config/loader.ts";
import { planUpdate } from "../../src/edit/plan_update.ts";
import { graphsOf } from "../../src/pins/tree.ts";
import { openWorkspace } from "../../src/workspace/workspace.ts";
import { generateEstate, NET, TIERS } from "../support/generated_estate.ts";
import { decode, policyOf } from "../support/in_memory.ts";
import { Random } from "../support/random.ts";
import { moduleBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const CONSTRAINTS = ["~> 1.0", "~> 1.0", "~> 1.0", "1.4.0", ">= 1.0", "~> 2.0", "< 2.0", "1.x"];
const SOURCES = ["acme/alpha", "acme/alpha", "registry.terraform.io/acme/Alpha", "acme/beta"];
const ON_CORE = [">= 1.9", ">= 1.9", "~> 1.9.0", "1.9.8", ">= 1.11", "< 1.9"];

/** A root that calls no local module. Most are lone; the rest differ from those in one way. */
function smallRoot(random: Random, others: string[]): Record<string, string> {
  const rarely = (text: string) => random.below(9) === 0 ? text : "";
  const entry = (name: string) =>
    `    ${name} = { source = "${random.pick(SOURCES)}"${
      random.below(8) > 0 ? `, version = "${random.pick(CONSTRAINTS)}"` : ""
    } }\n`;
  const core = () => `  required_version = "${random.pick(ON_CORE)}"\n`;
  const block = (body: string) => `terraform {\n${body}}\n`;
  const providers = (body: string) => `  required_providers {\n${body}  }\n`;
  const call = `module "m" {\n  source = "../../${random.pick(others)}"\n}\n`;
  const extras = {
    "core.tf": block(core()),
    "legacy.tf": `provider "alpha" {\n  version = "${random.pick(CONSTRAINTS)}"\n}\n`,
    "override.tf": block(providers(entry("alpha"))),
    "main.tofu": block(core() + providers(entry("alpha"))),
    "ignored.tf": random.pick([call, block(core())]),
    "damaged.tf": call + "resource {",
    "call.tf": call,
    "a.tftest.hcl": `run "a" {\n${call.replace(' "m"', "")}}\n`,
    ".terraform-version": "1.9.8\n",
    ".opentofu-version": "1.8.0\n",
    ".terraform.lock.hcl":
      'provider "registry.terraform.io/acme/alpha" {\n  version = "1.4.0"\n}\n',
  };
  return {
    "main.tf": block(
      (random.below(6) > 0 ? core() : "") + providers(entry("alpha") + rarely(entry("second"))),
    ),
    ...Object.fromEntries(Object.entries(extras).filter(() => random.below(14) === 0)),
  };
}

/** A unit with a remote source, and the file above it that it includes. */
function unitFiles(random: Random, tier: string): Record<string, string> {
  const maybe = (text: string) => random.below(3) === 0 ? text : "";
  const generate = (name: string) =>
    `generate "${name}" {\n  path = "${name}.tf"\n  if_exists = "overwrite"\n  contents = <<EOF\n` +
    `${smallRoot(random, ["x"])["main.tf"]}EOF\n}\n`;
  const source = `terraform {\n  source = "git::${NET}?ref=v1.0.0"\n}\n`;
  const parent = random.pick(["root.hcl", "terragrunt.hcl"]);
  const files = {
    [`${tier}/units/${parent}`]: maybe(source) + maybe(generate("a")) +
      maybe(`terraform_version_constraint = "${random.pick(ON_CORE)}"\n`) +
      maybe(`terragrunt_version_constraint = "${random.pick([">= 0.70", ">= 0.90"])}"\n`),
    [`${tier}/units/u/terragrunt.hcl`]:
      `include {\n  path = find_in_parent_folders("${parent}")\n}\n${source}${
        maybe(generate("b"))
      }`,
  };
  if (maybe("x")) files[`${tier}/units/.terragrunt-version`] = "0.80.0\n";
  if (maybe("x")) files[`${tier}/units/u/main.tf`] = smallRoot(random, ["x"])["main.tf"]!;
  return files;
}

function estateOf(seed: number) {
  const random = new Random(seed);
  const { "versions.yaml": rules, ...files } = generateEstate(random).files;
  const folders = TIERS.flatMap((tier) => ["a", "b", "c"].map((name) => `${tier}/${name}`));
  for (const folder of folders) {
    for (const [name, text] of Object.entries(smallRoot(random, folders))) {
      files[`${folder}/${name}`] = text;
    }
  }
  for (const tier of TIERS) Object.assign(files, unitFiles(random, tier));
  const policy = rules!.replace(/var_files.*\n/, 'ignore: ["**/ignored.tf"]\n') +
    random.pick(["", "", "check: { missing-version: warning }\n", "engine: opentofu\n"]);
  return { files, policy: policyOf(policy), as: random.pick([undefined, undefined, "dev"]) };
}

Deno.test("check and update give the same with lone folders as with every graph", async () => {
  const codes = new Set<string>();
  let skipped = 0;
  for (let seed = 0; seed < Number(Deno.env.get("SHORT_CUT_CASES") ?? 50); seed++) {
    const { files, policy, as } = estateOf(seed);
    using tree = new Tree(files);
    const run = async (isLong: boolean) => {
      const short = openWorkspace({ dir: tree.root, as }, policy, { keepsFiles: isLong });
      const whole = { ...short.tree, loneFolders: new Map(), withCheckout: () => whole };
      const workspace = isLong ? { ...short, tree: whole } : short;
      const findings = await findingsIn(workspace, {});
      const edits = planUpdate(workspace, workspace.selectsPin).files
        .map(({ path, after }) => [path, decode(after)]);
      skipped += graphsOf(workspace.tree).length - graphsToCheck(workspace.tree).length;
      return { findings, edits };
    };
    const long = await run(true);
    assert.deepEqual(await run(false), long, `seed ${seed}`);
    for (const { code } of long.findings) codes.add(code);
  }
  assert.ok(skipped > 20, `only ${skipped} graphs were skipped`);
  const ofGraphs = ["constraint-conflict", "unbounded-provider", "tool-version-conflict"];
  assert.deepEqual([...ofGraphs, "missing-version"].filter((code) => !codes.has(code)), []);
});

Deno.test("a forgotten folder keeps the text that its pins came from", () => {
  using tree = new Tree({ "dev/main.tf": moduleBlock("1.0.0") });
  const { loneFolders, folders: [folder] } = openWorkspace({ dir: tree.root }, policyOf("{}")).tree;
  Deno.writeTextFileSync(tree.path("dev/main.tf"), moduleBlock("2.0.0"));
  assert.ok(loneFolders.has(folder!));
  assert.equal(decode(folder!.file("main.tf").source.bytes), moduleBlock("1.0.0"));
});

function manyFiles(): Record<string, string> {
  return Object.fromEntries(Array.from({ length: 1600 }, (_, at) => [
    `r${at >> 3}/${at}.tf`,
    at === 700 ? "" : moduleBlock(`1.${at}.0`).replace(/"\w+"/, `"m${at}"`) +
      // This one is larger than what the thread can hand over at once.
      (at === 900 ? `# ${"x".repeat(1_100_000)}\n` : ""),
  ]));
}

Deno.test("what is read ahead is what the files hold, and the rest is left to the caller", async () => {
  const files = manyFiles();
  using tree = new Tree(files);
  const names = [...Object.keys(files), "absent.tf"];
  let missed = names;
  // The thread gives nothing of a batch that it has not begun, so it may need a longer start.
  for (let start = 200; missed.length > 2 && start < 30_000; start *= 3) {
    using ahead = new ReadAhead(names.map((name) => tree.path(name)));
    await new Promise((resolve) => setTimeout(resolve, start));
    missed = names.filter((name) => {
      const bytes = ahead.take(tree.path(name));
      if (bytes) assert.equal(decode(bytes), files[name], name);
      return !bytes;
    });
  }
  assert.deepEqual(missed, ["r112/900.tf", "absent.tf"]);
});

Deno.test("a large tree has the same pins with and without the second thread", () => {
  using tree = new Tree(manyFiles());
  const pinsWith = (files?: typeof DISK) =>
    openWorkspace({ dir: tree.root }, policyOf("{}"), {
      load: (settings) => new Loader(tree.root, settings, files),
    }).tree.pins.map(({ file, name, version }) => `${file} ${name} ${version}`);
  const plain = pinsWith(DISK);
  assert.equal(plain.length, 1599);
  assert.deepEqual(pinsWith(), plain);
});
