// `impact` skips what an upgrade cannot change, and shares results between calls. Each judgement has
// to be the one that expanding the whole module for that call alone gives.
import assert from "node:assert/strict";
import { UnchangedParts } from "../../src/config/instances/unchanged_parts.ts";
import { Loader } from "../../src/config/loader.ts";
import { graphOf } from "../../src/config/root_graphs.ts";
import { blockCall } from "../../src/impact/block_calls.ts";
import type { CallSite } from "../../src/impact/call_site.ts";
import { judgeCall } from "../../src/impact/judge_call.ts";
import { findOutputReads } from "../../src/impact/output_reads.ts";
import { isEmptyPlan } from "../../src/impact/plan.ts";
import { RootModules } from "../../src/impact/root_modules.ts";
import { compareCalls, SharedComparisons } from "../../src/impact/shared_comparisons.ts";
import { ModuleTrees } from "../../src/sources/declared/module_tree.ts";
import { Random } from "../support/random.ts";
import { type Files, Tree } from "../support/tree.ts";
import { block, child, moved } from "./cases.ts";
import { generatedUpgrade, ROOT } from "./generated_upgrade.ts";
import { call, resource, variable } from "./support.ts";

/** A longer run: `IMPACT_SHORT_CUTS=1000 deno test -A tests/impact/short_cuts_test.ts`. */
const UPGRADES = Number(Deno.env.get("IMPACT_SHORT_CUTS") ?? 40);
const CALLS = 12;

/** Judges each call both ways. The tree has the versions in `old/m` and `new/m`. */
async function judgeBothWays(files: Files, bodies: string[], more = "") {
  const calls = bodies.map((body, at) =>
    call(`m${at}`, body) + (at % 2 ? block(`output "o${at}"`, `value = module.m${at}`) : "")
  );
  using tree = new Tree({ ...files, "root/main.tf": ROOT + calls.join("") + more });
  const loader = new Loader(tree.root);
  const graph = graphOf(loader.at("root"), "terraform");
  const [root, node] = [new RootModules(graph, graph.nodes), graph.nodes[0]!];
  const trees = new ModuleTrees(undefined!);
  const sideOf = async (site: CallSite, folder: string) => {
    const top = site.enter(loader.at(folder), loader);
    return { site, loader, version: { scope: top.scope, tree: await trees.load(top) } };
  };
  const shared = new SharedComparisons();
  const judgements = [];
  let skipped = 0;
  for (const [at, one] of node.module.moduleBlocks.entries()) {
    const site = blockCall({ root, node, scope: node.scope, links: [], isComplete: true }, one);
    const [before, after] = [await sideOf(site, "old/m"), await sideOf(site, "new/m")];
    const upgrade = { before, after, pinnedAt: site.place };
    const judgement = judgeCall(upgrade, shared);
    const expected = judgeCall(upgrade, { compare: compareCalls });
    assert.deepEqual(
      judgement,
      expected,
      [
        bodies[at],
        JSON.stringify([judgement, expected]),
        ...Object.entries(files).flat(),
      ].join("\n"),
    );
    judgements.push(judgement);
    skipped = new UnchangedParts().of(before.version.tree, after.version.tree).size;
  }
  return { judgements, skipped };
}

function inFolder(folder: string, files: Files | string): Files {
  return Object.fromEntries(
    Object.entries(typeof files === "string" ? { "main.tf": files } : files)
      .map(([path, text]) => [`${folder}/${path}`, text]),
  );
}

/** Parts that read each other, and can fail for some arguments. An upgrade may take another form. */
const MORE_PARTS = [
  ["element(var.names, 0)", "try(var.names[0], null)", "one(var.names)", "var.label"]
    .map((value) => block("locals", `first = ${value}`)),
  ["local.first", "data.a.b.id", "[data.a.b[*].id, local.label]", "timestamp()", "path.module"]
    .map((value) => resource("reader", `input = ${value}`)),
  ["name = var.label", "name = local.first", "name = var.extra", 'name = "x"']
    .map((body) => block('data "a" "b"', body)),
  [
    ["default = 1"],
    ["default = 2"],
    ["default = 1", "sensitive = true"],
    ["default = 1", "type = string"],
    ["default = 1", 'description = "More"'],
    ["default = 1", block("validation", "condition = var.extra <= var.size")],
  ].map((settings) => variable("extra", ...settings)),
  [
    "input = terraform_data.reader.output",
    block("lifecycle", "replace_triggered_by = [terraform_data.reader]"),
    block("lifecycle", block("precondition", "condition = var.on")),
    block("lifecycle", block("precondition", 'condition = local.first != "a"')),
    block('dynamic "rule"', "for_each = var.rules", block("content", "port = rule.value.port")),
    block('dynamic "rule"', "for_each = var.names", block("content", "port = var.extra")),
  ].map((body) => resource("last", body)),
  ["terraform_data.last.id", "terraform_data.reader", "var.extra", "{ a = local.first }", "{}"]
    .map((value) => block('output "out"', `value = ${value}`)),
  [
    "",
    "",
    block('provider "a"', "region = var.label"),
    block('provider "a"', "region = var.extra"),
  ],
];

Deno.test("the short cuts give the judgements of the long way, on generated upgrades", async () => {
  const counts = { empty: 0, notEmpty: 0, rejected: 0, skipping: 0, differing: 0 };
  for (let seed = 0; seed < UPGRADES; seed++) {
    const random = new Random(seed);
    const { before, after } = generatedUpgrade(random, "m");
    const old = MORE_PARTS.map((forms) => random.pick(forms));
    const next = old.map((text, at) => random.below(6) ? text : random.pick(MORE_PARTS[at]!));
    const { judgements, skipped } = await judgeBothWays(
      {
        ...inFolder("old", { ...before, "m/more.tf": old.join("") }),
        ...inFolder("new", { ...seed % 3 ? after : before, "m/more.tf": next.join("") }),
      },
      Array.from({ length: CALLS }, () => generatedUpgrade(random, "m").body),
    );
    for (const { plan, findings } of judgements) {
      counts[isEmptyPlan(plan) ? "empty" : "notEmpty"]++;
      counts.rejected += Number(findings.some(({ severity }) => severity === "error"));
    }
    counts.skipping += Number(skipped > 0);
    counts.differing += Number(
      new Set(judgements.map(({ plan }) => JSON.stringify(plan))).size > 2,
    );
  }
  assert.ok(Object.values(counts).every((count) => count >= UPGRADES / 4), JSON.stringify(counts));
});

Deno.test("a block that is written alike is not skipped if it may still change", async () => {
  const X = variable("x", "default = []");
  const reading = (value: string) => X + resource("a", `input = ${value}`);
  const needs = (source: string) =>
    block("terraform", block("required_providers", `a = { source = "${source}" }`));
  const inner = (value: string) => ({
    "main.tf": X + child("c") + resource("a", "input = module.c.out"),
    "inner/main.tf": block('output "out"', `value = ${value}`),
  });
  const withFile = (text: string) => ({
    "main.tf": reading('file("${path.module}/a.txt")'),
    "a.txt": text,
  });
  const same = (text: string): [string, string] => [text, text];
  const OF_A = block('resource "a_b" "c"');
  const cases: Record<string, [Files | string, Files | string]> = {
    file: [withFile("1"), withFile("2")],
    time: same(reading("uuid()")),
    unparsed: same(reading("1 +* 2")),
    cycle: same(reading("local.a") + block("locals", "a = local.b", "b = local.a")),
    innerModule: [inner("1"), inner("2")],
    missingModule: same(X + child("c")),
    allVariables: [reading("var"), reading("var") + variable("y", "default = 1")],
    computedName: ["1", "2"].map((value) =>
      reading('local["${"v"}${""}"]') + block("locals", `v = ${value}`)
    ) as [string, string],
    resourcePrefix: ["b", "b"].map((name, at) =>
      reading(`resource.terraform_data.${name}.output`) + resource(name, `input = ${at}`)
    ) as [string, string],
    lostLocal: [reading("local.v") + block("locals", "v = 1"), reading("local.v")],
    otherProvider: [X + OF_A + needs("one/a"), X + OF_A + needs("two/a")],
    newProviderBlock: [X + OF_A, X + OF_A + block('provider "a"', 'region = "b"')],
    otherRegion: ["b", "c"].map((region) =>
      X + OF_A + block('provider "a"', `region = "${region}"`)
    ) as [string, string],
    movedAway: [reading("1"), reading("1") + moved("terraform_data.a", "terraform_data.b")],
    override: [reading("1"), {
      "main.tf": reading("1"),
      "override.tf": resource("a", "input = 2"),
    }],
    json: [1, 2].map((v): Files => ({
      "main.tf": reading("local.v"),
      "more.tf.json": JSON.stringify({ locals: { v } }),
    })) as [Files, Files],
  };
  for (const [name, [before, after]] of Object.entries(cases)) {
    const files = { ...inFolder("old/m", before), ...inFolder("new/m", after) };
    const { judgements } = await judgeBothWays(files, ["", "x = [1]"]);
    assert.ok(judgements.every(({ plan }) => !isEmptyPlan(plan)), name);
  }
});

Deno.test("an old fault in a part that only the new version reads is not the upgrade's", async () => {
  const old = variable("x") + block("locals", "first = var.x[0]");
  const { judgements, skipped } = await judgeBothWays({
    "old/m/main.tf": old,
    "new/m/main.tf": old + resource("a", "input = local.first"),
  }, ["x = []", "x = [1]"]);
  assert.equal(skipped, 4);
  assert.deepEqual(judgements.flatMap(({ findings }) => findings), []);
});

Deno.test("a skipped resource changes nothing in a block that reads it", async () => {
  const version = (value: string) => ({
    "main.tf": child("c") + resource("a") +
      resource("b", `input = ${value}([terraform_data.a.id, module.c.id])`),
    "inner/main.tf": resource("a") + block('output "id"', "value = terraform_data.a.id"),
  });
  const { judgements, skipped } = await judgeBothWays(
    { ...inFolder("old/m", version("")), ...inFolder("new/m", version("try")) },
    [""],
  );
  assert.equal(skipped, 4);
  assert.ok(isEmptyPlan(judgements[0]!.plan));
});

Deno.test("a variable that only a later call reads tells calls apart", async () => {
  const version = (value: string) =>
    variable("on") + variable("x") + resource("a", `count = var.on ? 1 : 0\ninput = ${value}`);
  const { judgements } = await judgeBothWays(
    { "old/m/main.tf": version("1"), "new/m/main.tf": version("var.x") },
    ["on = false\nx = 1", "on = true\nx = 1", "on = true\nx = 2", "on = false\nx = 2"],
  );
  assert.deepEqual(judgements.map(({ plan }) => plan.change.length), [0, 0, 1, 0]);
});

Deno.test("the caller's moved block counts for a resource that is written alike", async () => {
  const text = resource("a");
  const { judgements } = await judgeBothWays(
    { "old/m/main.tf": text, "new/m/main.tf": text },
    ["", ""],
    moved("module.m1.terraform_data.a", "module.m1.terraform_data.b"),
  );
  assert.deepEqual(judgements.map(({ plan }) => isEmptyPlan(plan)), [true, false]);
});

Deno.test("leaving out the reads of unchanged outputs loses no read of another one", () => {
  const values = [
    "module.m.id",
    "module.m.id_2",
    "module.m.id-2",
    "module.m.idé",
    "[module.m.id, module.m.gone]",
    "try(module.m.id, module.m.gone)",
    '"${module.m.id}${module.m["gone"]}"',
    "module.m",
    "module.m[*].gone",
    "module.m.id.gone",
    "module.m_2.gone",
    "local.all.gone",
  ];
  for (const isRepeated of [false, true]) {
    for (const value of values) {
      const locals = value.includes("local") ? block("locals", "all = module.m") : "";
      using tree = new Tree({ "main.tf": locals + resource("a", `input = ${value}`) });
      const { files, locals: named } = new Loader(tree.root).at("").module("terraform");
      const query = { files, locals: named, root: "module", isRepeated: () => isRepeated };
      const [some, all] = [{ label: "m", ignored: ["id"] }, {}].map((more) =>
        (findOutputReads({ ...query, ...more, isRoot: true }).get("m") ?? [])
          .filter(({ name }) => name !== "id")
      );
      assert.deepEqual(some, all, value);
    }
  }
});

Deno.test("a precondition that may have failed breaks a call once it surely fails", async () => {
  const version = (count: string) =>
    variable("on") + variable("x") +
    resource(
      "a",
      `count = ${count}\n${block("lifecycle", block("precondition", "condition = var.x"))}`,
    );
  const { judgements } = await judgeBothWays(
    { "old/m/main.tf": version("var.on ? 1 : 0"), "new/m/main.tf": version("1") },
    ["on = var.no\nx = false", "on = true\nx = false"],
  );
  assert.deepEqual(
    judgements.map(({ findings }) => findings.map(({ code }) => code)),
    [["invalid-configuration"], []],
  );
});
