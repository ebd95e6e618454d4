// Standalone folders are forgotten and get no graph, units share what they include, a PATH spares
// most folders, and a second thread reads ahead. None of it may show.
import assert from "node:assert/strict";
import { basename } from "node:path";
import { ReadAhead } from "../../src/base/read_ahead.ts";
import { graphsToCheck } from "../../src/checks/checked_graphs.ts";
import { findingsIn } from "../../src/commands/check.ts";
import { DISK } from "../../src/config/files.ts";
import { Loader } from "../../src/config/loader.ts";
import { unitOf } from "../../src/config/terragrunt/unit.ts";
import { planUpdate } from "../../src/edit/plan_update.ts";
import { knownText } from "../../src/hcl/value.ts";
import type { Pin } from "../../src/pins/pin.ts";
import { graphsOf } from "../../src/pins/tree_graphs.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import {
  openWorkspace,
  selectedPins,
  type Workspace,
  type WorkspaceOptions,
} from "../../src/workspace/workspace.ts";
import { TIERS } from "../support/generated_estate.ts";
import { estateOf, reaching, smallRoot, unitEstate } from "../support/generated_roots.ts";
import { decode, policyOf } from "../support/in_memory.ts";
import { Random, scaled } from "../support/random.ts";
import { moduleBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { below } from "../support/world.ts";

const CASES = Number(Deno.env.get("SHORT_CUT_CASES") ?? scaled(50));

/** What `list`, `check` and `update` would report and write. */
async function resultsOf(workspace: Workspace) {
  const describe = ({ definition: { file, start }, value, ...pin }: Pin) =>
    JSON.stringify([pin, value.type, file.name, start]);
  return {
    pins: selectedPins(workspace).map(describe),
    findings: await findingsIn(workspace, {}),
    edits: planUpdate(workspace, workspace.selectsPin).files
      .map(({ path, after }) => [path, decode(after)]),
  };
}

Deno.test("check and update give the same with standalone folders as with every graph", async () => {
  const codes = new Set<string>();
  let skipped = 0;
  for (let seed = 0; seed < CASES; seed++) {
    const { files, policy, as } = estateOf(seed);
    using tree = new Tree(files);
    const run = async (isLong: boolean) => {
      const short = openWorkspace({ dir: tree.root, as }, policy, { keepsFiles: isLong });
      const whole = { ...short.tree, standaloneFolders: new Map(), withCheckout: () => whole };
      const workspace = isLong ? { ...short, tree: whole } : short;
      const results = await resultsOf(workspace);
      skipped += graphsOf(workspace.tree).length - graphsToCheck(workspace.tree).length;
      return results;
    };
    const long = await run(true);
    assert.deepEqual(await run(false), long, `seed ${seed}`);
    for (const { code } of long.findings) codes.add(code);
  }
  assert.ok(skipped > scaled(20), `only ${skipped} graphs were skipped`);
  const ofGraphs = ["constraint-conflict", "unbounded-provider", "tool-version-conflict"];
  assert.deepEqual([...ofGraphs, "missing-version"].filter((code) => !codes.has(code)), []);
});

Deno.test("a run on a PATH gives the same as one that reads every folder", async () => {
  const counts = { narrowed: 0, whole: 0 };
  for (let seed = 0; seed < CASES; seed++) {
    const random = new Random(seed);
    const folders = TIERS.flatMap((tier) => ["a", "b", "c"].map((name) => `${tier}/${name}`));
    const files: Record<string, string> = {};
    for (const folder of folders) {
      const own = {
        ...smallRoot(random, folders),
        "version.txt": "1.0.0\n",
        ...random.below(3) === 0 ? reaching(random, random.pick(folders)) : {},
      };
      for (const [name, text] of Object.entries(own)) {
        if (!name.endsWith("-version") || seed % 10 === 0) files[`${folder}/${name}`] = text;
      }
    }
    const rule = (source: string) =>
      `  - { source: ${source}, versions: { dev: 2.0.0, "*": ${
        random.pick(["1.0.0", "2.0.0"])
      } } }\n`;
    const policy = policyOf(
      `tiers: [${TIERS}]\nignore: ["**/ignored.tf"]\n` +
        `modules:\n${rule(random.pick(["acme/vpc/aws", "acme/vpc/aws", '".*"']))}` +
        `providers:\n${rule("acme/alpha")}${rule("acme/beta")}`,
    );
    using tree = new Tree(files);
    if (seed % 4 === 0) {
      const link = tree.path(`${random.pick(folders)}/link.tf`);
      Deno.symlinkSync(`../../${random.pick(folders)}/main.tf`, link);
    }
    for (const folder of folders.filter(() => random.below(2) === 0)) {
      const path = folder + random.pick(["", "", "/main.tf", "/version.txt"]);
      const options = { dir: tree.root, paths: [tree.path(path)] };
      const short = openWorkspace(options, policy, { namedOnly: true });
      counts[short.tree.passedOver ? "narrowed" : "whole"]++;
      const long = await resultsOf(openWorkspace(options, policy));
      assert.deepEqual(await resultsOf(short), long, `seed ${seed}, ${path}`);
    }
  }
  assert.ok(counts.narrowed > CASES && counts.whole > CASES / 2, JSON.stringify(counts));
});

Deno.test("a run with -dir makes the edits of one that reads the whole checkout", () => {
  const counts = { held: 0, edited: 0 };
  const policy = policyOf(
    `tiers: [${TIERS}]\nmodules: [{ source: ".*", versions: { dev: 2.0.0, "*": 1.0.0 } }]\n`,
  );
  for (let seed = 0; seed < 2 * CASES; seed++) {
    const random = new Random(seed);
    const target = random.pick(["dev/a", "dev/a", "dev/b"]);
    using tree = new Tree({
      ".git/HEAD": "",
      "dev/a/main.tf": moduleBlock("1.0.0") +
        'module "b" {\n  source = "acme/b/aws"\n  version = trimspace(file("${path.module}/version.txt"))\n}\n',
      "dev/a/version.txt": "1.0.0\n",
      "dev/b/main.tf": "",
      "prd/a/backend.tf": 'terraform {\n  backend "local" {}\n}\n',
      ...below("prd/a", reaching(random, target)),
    });
    const editsWith = (options: WorkspaceOptions) => {
      const workspace = openWorkspace(options, policy);
      return planUpdate(workspace, workspace.selectsPin).files
        .map(({ path, after }) => [basename(path), decode(after)]);
    };
    const long = editsWith({ dir: tree.root, paths: [tree.path("dev")] });
    assert.deepEqual(editsWith({ dir: tree.path("dev") }), long, `seed ${seed}`);
    counts[long.length < 2 ? "held" : "edited"]++;
  }
  assert.ok(counts.held > CASES / 3 && counts.edited > CASES / 3, JSON.stringify(counts));
});

Deno.test("units give the same one by one as all together", async () => {
  let [standalone, raised] = [0, 0];
  for (let seed = 0; seed < CASES; seed++) {
    const random = new Random(seed);
    using tree = new Tree(unitEstate(random));
    const targets = `versions: { dev: 2.0.0, "*": ${random.pick(["1.0.0", "2.0.0"])} }`;
    const policy = policyOf(
      `tiers: [${TIERS}]\nmodules: [{ source: ".*", ${targets} }]\n` +
        `providers: [{ source: acme/alpha, ${targets} }]\n`,
    );
    const short = openWorkspace({ dir: tree.root }, policy);
    const results = await resultsOf(short);
    standalone += short.tree.standaloneFolders.size;
    raised += results.edits.filter(([, text]) => text!.includes("v2.0.0")).length;

    // A loader of its own leaves a unit nothing to share.
    const seenBy = (loader: Loader, path: string) => {
      const unit = unitOf(loader.at(path));
      return [knownText(unit?.sourceValue), unit?.includedFiles.map((file) => file.path)];
    };
    for (const { path, loader } of short.tree.folders) {
      const alone = seenBy(new Loader(loader.root, loader.settings), path);
      assert.deepEqual(seenBy(loader, path), alone, `seed ${seed}, ${path}`);
    }

    // A stack could copy any unit, so with one in the tree no unit is read ahead of the others.
    Deno.writeTextFileSync(tree.path("terragrunt.stack.hcl"), "");
    const long = openWorkspace({ dir: tree.root }, policy);
    assert.ok(long.tree.standaloneFolders.keys().every((folder) => !unitOf(folder)));
    assert.deepEqual(results, await resultsOf(long), `seed ${seed}`);
  }
  assert.ok(standalone > 3 * CASES, `only ${standalone} units were standalone`);
  assert.ok(raised > CASES, `only ${raised} files had a module raised`);
});

Deno.test("a file's tier does not depend on the file that was asked for before it", () => {
  const globs = ["**/*-dev/**", "a/**", "{a,b}/x/**", "a/", "**/dev.tf", "a/*", "{a/**,*.tf}", "b"];
  const tiersSeen = new Set<string | null>();
  for (let seed = 0; seed < 4 * CASES; seed++) {
    const random = new Random(seed);
    const some = () => JSON.stringify(random.some(2, () => random.pick(globs)));
    const { tiers } = policyOf(`tiers: { dev: ${some()}, prd: ${some()} }`);
    const paths = random.some(
      40,
      () =>
        [...random.some(2, () => random.pick(["a", "b", "x", "x-dev", "prd"])), ""].join("/") +
        random.pick(["main.tf", "dev.tf", "prd.tfvars", "b", ""]),
    ).sort();
    const tierOf = tierResolver(tiers, []);
    for (const path of paths) {
      assert.equal(tierOf(path), tierResolver(tiers, [])(path), `seed ${seed}, ${path}`);
      tiersSeen.add(tierOf(path));
    }
  }
  assert.equal(tiersSeen.size, 3);
});

Deno.test("a forgotten folder keeps the text that its pins came from", () => {
  using tree = new Tree({ "dev/main.tf": moduleBlock("1.0.0") });
  const { standaloneFolders, folders: [folder] } =
    openWorkspace({ dir: tree.root }, policyOf("{}")).tree;
  Deno.writeTextFileSync(tree.path("dev/main.tf"), moduleBlock("2.0.0"));
  assert.ok(standaloneFolders.has(folder!));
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
    using ahead = new ReadAhead();
    for (const name of names) ahead.add(tree.path(name));
    ahead.flush();
    await new Promise((resolve) => setTimeout(resolve, start));
    missed = names.filter((name) => {
      const bytes = ahead.take(tree.path(name));
      if (bytes) assert.equal(decode(bytes), files[name], name);
      return !bytes;
    });
  }
  assert.deepEqual(missed, ["r112/900.tf", "absent.tf"]);
});

Deno.test("files may be passed over, or asked for out of turn, and none gets another's bytes", async () => {
  const files = manyFiles();
  using tree = new Tree(files);
  const names = Object.keys(files);
  let given = 0;
  for (let start = 200; given < 200 && start < 30_000; start *= 3) {
    using ahead = new ReadAhead();
    for (const name of names) ahead.add(tree.path(name));
    ahead.flush();
    await new Promise((resolve) => setTimeout(resolve, start));
    given = 0;
    const random = new Random(start);
    for (let at = 0; at < names.length; at += 1 + random.below(12)) {
      for (const name of [names[at]!, names[random.below(at + 1)]!, "never-announced.tf"]) {
        const bytes = ahead.take(tree.path(name));
        if (bytes) assert.equal(decode(bytes), files[name], name);
        if (bytes) given++;
      }
    }
  }
  assert.ok(given >= 200, `only ${given} files were read ahead`);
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
