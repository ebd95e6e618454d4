import assert from "node:assert/strict";
import { changesIn } from "../../src/plan/outcome.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import { updates } from "../support/definitions.ts";
import { planTree, policyOf, treeOf } from "../support/in_memory.ts";
import { oneRule } from "../support/samples.ts";
import { calls, entry, LOCK, requires } from "../support/world.ts";

const APP = calls("app", "../modules/app");
const alpha = (version: string) => requires({ alpha: version });
const forAlpha = (versions: string) => ({
  "versions.yaml": `tiers: [dev, prd]\n${oneRule(versions, "acme/alpha", "providers")}`,
});

Deno.test("a child is not widened if a tier that stays could no longer install its pre-release", async () => {
  const files = { ...forAlpha('dev: "2.0.0", prd: "1.4.0-rc.1"'), "dev/main.tf": APP };
  const codes = await updates({
    ...files,
    "prd/main.tf": APP,
    [`prd/${LOCK}`]: entry("acme/alpha", "1.4.0-rc.1"),
    "modules/app/main.tf": alpha("1.4.0-rc.1"),
  });
  assert.ok(codes.includes("shared-definition"));
  await updates({
    ...files,
    "prd/main.tf": alpha("1.4.0-rc.1") + APP,
    "modules/app/main.tf": alpha("«1.4.0-rc.1|>= 1.4.0-rc.1, <= 2.0.0»"),
  });
});

Deno.test("a child is widened for a pre-release only if a root names it", async () => {
  const files = {
    ...forAlpha('dev: "2.0.0-rc.1", prd: "1.4.0"'),
    "prd/main.tf": alpha("1.4.0") + APP,
  };
  const codes = await updates({
    ...files,
    "dev/main.tf": APP,
    "modules/app/main.tf": alpha("1.4.0"),
  });
  assert.ok(codes.includes("shared-definition"));
  await updates({
    ...files,
    "dev/main.tf": alpha("«1.4.0|2.0.0-rc.1»") + APP,
    "modules/app/main.tf": alpha("«1.4.0|>= 1.4.0, <= 2.0.0-rc.1»"),
  });
});

Deno.test("two constraints in one file move as they would in two files", () => {
  const { tiers, rules } = policyOf(
    "tiers: [dev, stg, prd]\n" +
      'terraform: { strategy: range, versions: { dev: "~> 1.11.4", stg: "~> 1.10.5", prd: "~> 1.9.8" } }',
  );
  const core = (text: string) => `terraform {\n  required_version = "${text}"\n}\n`;
  const moves = (module: string, file: string, second: string) => {
    const files: Record<string, string> = {
      "modules/base/main.tf": core("1.9.8"),
      "modules/app/main.tf": core("1.9.8") + calls("base", "../base"),
      "modules/db/main.tf": core(">= 1.9, < 1.11") + calls("base", "../base"),
      "dev/main.tf": APP,
      "stg/main.tf": APP,
      "prd/main.tf": core("1.9.8") + calls("base", "../modules/base"),
    };
    const path = `modules/${module}/${file}`;
    files[path] = (files[path] ?? "") + core(second);
    const outcomes = planTree(treeOf(files, tierResolver(tiers, [])), new RuleIndex(rules));
    return changesIn(outcomes).map(({ pin, to }) => `${pin.version} → ${to}`).sort();
  };
  for (const module of ["base", "app"]) {
    for (const second of [">= 1.0", "~> 1.9.0", ">= 1.2, < 1.11, != 1.10.6"]) {
      assert.deepEqual(
        moves(module, "main.tf", second),
        moves(module, "versions.tf", second),
        `${second} in ${module}`,
      );
    }
  }
});
