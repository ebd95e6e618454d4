import assert from "node:assert/strict";
import schema from "../../docs/policy.schema.json" with { type: "json" };
import { CODES } from "../../src/base/codes.ts";
import { UnusablePolicy } from "../../src/base/diagnostic.ts";
import { ENGINES } from "../../src/config/engine.ts";
import { IMPACT_KEYS, LEVELS, LOCK_KEYS, POLICY_KEYS } from "../../src/policy/read_policy.ts";
import { CORE_RULE_KEYS, ENTRY_KEYS, RULE_KEYS } from "../../src/policy/read_rule.ts";
import { STRATEGIES } from "../../src/version/target.ts";
import { policyOf } from "../support/in_memory.ts";

// deno-lint-ignore no-explicit-any
type Json = any;

/** The part of JSON Schema that the policy's schema uses. */
function fits(value: Json, rule: Json): boolean {
  if (typeof rule === "boolean") return rule;
  if (rule.$ref) return fits(value, (schema.definitions as Json)[rule.$ref.split("/").at(-1)]);
  if (rule.anyOf && !rule.anyOf.some((side: Json) => fits(value, side))) return false;
  if (rule.enum) return rule.enum.includes(value);
  if (!rule.type) {
    return value === null || (rule.required ?? []).every((key: string) => key in Object(value));
  }
  const type = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  if (![rule.type].flat().includes(type)) return false;
  if (type === "string") return new RegExp(rule.pattern ?? "").test(value);
  if (type === "array") return value.every((item: Json) => fits(item, rule.items));
  if (type !== "object") return true;
  const ruleFor = (key: string) =>
    rule.properties?.[key] ??
      (key.startsWith("x-") && rule.patternProperties["^x-"] || rule.additionalProperties);
  return (rule.required ?? []).every((key: string) => key in value) &&
    Object.keys(value).every((key) => fits(value[key], ruleFor(key)));
}

function isClean(policy: unknown): boolean {
  try {
    return policyOf(JSON.stringify(policy)).diagnostics.length === 0;
  } catch (error) {
    assert.ok(error instanceof UnusablePolicy);
    return false;
  }
}

Deno.test("the schema has the validator's keys and words", () => {
  const { properties, definitions }: Json = schema;
  const same = (listed: object, known: readonly string[]) =>
    assert.deepEqual(Object.keys(listed).sort(), known.toSorted());
  same(properties, POLICY_KEYS);
  same(properties.lock.properties, LOCK_KEYS);
  same(properties.impact.properties, IMPACT_KEYS);
  same(properties.check.properties, Object.keys(CODES));
  for (const [code, { description }] of Object.entries(CODES)) {
    assert.equal(properties.check.properties[code].description, description, "deno task schema");
  }
  same(definitions.rules.items.properties, RULE_KEYS);
  same(definitions.coreRule.properties, CORE_RULE_KEYS);
  same(definitions.versions.additionalProperties.anyOf[1].properties, ENTRY_KEYS);
  assert.deepEqual(
    [definitions.strategy, definitions.level, properties.engine].map(({ anyOf }) => anyOf[0].enum),
    [STRATEGIES, LEVELS, ENGINES],
  );
});

Deno.test("the schema and the validator agree on a policy with each value spoiled in turn", () => {
  const full = {
    tiers: { dev: ["a/**"], prd: null },
    ignore: ["b"],
    modules: [{
      source: "a",
      strategy: "Range",
      force: true,
      versions: { dev: 1.5, prd: { version: "1", force: "yes", tag: "v1.0" } },
    }, { source: "c", deny: ["1.0.0", { version: "2.x", reason: "why" }] }],
    providers: [{ source: "b", version: "1", versions: { "*": { strategy: "exact" } } }],
    terraform: { versions: { "*": "~> 1.9" } },
    engine: "opentofu",
    lock: { platforms: ["linux_amd64"] },
    impact: { providers: true },
    check: { drift: "off" },
    "x-note": [[]],
  };
  function* spoiled(value: Json): Generator<Json> {
    yield [{ nonsense: [] }];
    if (typeof value !== "object" || value === null) return;
    if (!Array.isArray(value)) yield { ...value, nonsense: [[]] };
    for (const key of Object.keys(value)) {
      for (const inner of spoiled(value[key])) {
        yield Object.assign(structuredClone(value), { [key]: inner });
      }
    }
  }
  assert.ok(fits(full, schema) && isClean(full));
  const samples = [...spoiled(full), { modules: [{ source: "a" }] }, { engine: "x" }, {
    lock: { platforms: ["linux"] },
  }, { tiers: ["dev"] }];
  for (const sample of samples) {
    assert.equal(fits(sample, schema), isClean(sample), JSON.stringify(sample));
  }
  assert.ok(samples.filter((sample) => !isClean(sample)).length > 35);
});
