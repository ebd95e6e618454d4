import assert from "node:assert/strict";
import { floorOfPin } from "../../src/pins/pin.ts";
import { changesIn, fileChanges } from "../../src/plan/outcome.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import { compareFloors } from "../../src/version/range.ts";
import { floorOfTarget } from "../../src/version/target.ts";
import { decode, planTree, policyOf, treeOf } from "../support/in_memory.ts";
import { Random, scaled } from "../support/random.ts";

const TIERS = ["dev", "stg", "prd"];
const VERSIONS = ["1.0.0", "1.5.0", "2.0.0", "3.0.0"];

/** Units in three tiers, whose refs come from their own file, their tier's or the top one. */
function generatedUnits(random: Random): Record<string, string> {
  const locals = () =>
    `locals {\n  a = "v${random.pick(VERSIONS)}"\n  b = "${random.pick(VERSIONS)}"\n}\n`;
  const ref = () => {
    const from = random.pick([
      "local",
      "include.root.locals",
      'read_terragrunt_config("../env.hcl").locals',
    ]);
    return random.pick([
      "${§.a}",
      "v${§.b}",
      "${§.b}",
      '${trimprefix(§.a, "v")}',
      "${lower(§.a)}",
      '${§.b == "1.0.0" ? "v1.0.0" : "v1.5.0"}',
    ])
      .replace("§", from);
  };
  const source = (version: string) =>
    `terraform {\n  source = "github.com/acme/${random.pick(["vpc", "db"])}?ref=${version}"\n}\n`;
  const files: Record<string, string> = {
    "root.hcl": locals() + source(random.pick(["v1.0.0", "${local.a}"])),
  };
  for (const tier of TIERS) {
    files[`${tier}/env.hcl`] = locals();
    for (const name of ["a", "b"]) {
      files[`${tier}/${name}/terragrunt.hcl`] = 'include "root" {\n  path = "../../root.hcl"\n}\n' +
        locals() +
        (random.below(4) > 0 ? source(ref()) : "");
    }
  }
  return files;
}

Deno.test("after an update each user has the reported version, none is past its target, and nothing more moves", () => {
  let [moved, shared] = [0, 0];
  for (let seed = 0; seed < scaled(600); seed++) {
    const random = new Random(seed);
    const files = generatedUnits(random);
    const rule = (name: string) =>
      `  - { source: ${name}, versions: { ${
        TIERS.filter(() => random.below(8) > 0).map((tier) => `${tier}: ${random.pick(VERSIONS)}`)
          .join(", ")
      } } }\n`;
    const policy = policyOf(`tiers: [${TIERS}]\nmodules:\n${rule("vpc")}${rule("db")}`);
    const rules = new RuleIndex(policy.rules);
    const read = (all: typeof files) => treeOf(all, tierResolver(policy.tiers, []));
    const before = read(files);
    const outcomes = planTree(before, rules);
    const edited = Object.fromEntries(
      fileChanges(outcomes).map(({ path, after }) => [path, decode(after)]),
    );
    const after = read({ ...files, ...edited });
    const reported = new Map(
      changesIn(outcomes).flatMap(({ pin, users = [pin], to }) => users.map((one) => [one, to])),
    );
    before.pins.forEach((pin, at) => {
      const now = after.pins[at]!;
      if (pin.isUnused) return;
      assert.equal(now.version, reported.get(pin) ?? pin.version, `seed ${seed}`);
      if (!reported.has(pin)) return;
      const target = floorOfTarget(rules.assign(pin, pin.tier)!.entry.target!);
      assert.ok(compareFloors(floorOfPin(pin)!, floorOfPin(now)!) < 0, `seed ${seed}`);
      assert.ok(compareFloors(floorOfPin(now)!, target) <= 0, `seed ${seed}`);
    });
    assert.deepEqual(
      changesIn(planTree(after, rules)).map(({ pin }) => pin.user),
      [],
      `seed ${seed}`,
    );
    moved += reported.size;
    shared += outcomes.filter(({ why }) => why?.code === "shared-definition").length;
  }
  assert.ok(moved > scaled(300) && shared > scaled(100), `${moved} ${shared}`);
});
