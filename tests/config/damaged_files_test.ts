// No file, however damaged, crashes a run. HCLSEMVER_TEST_SEEDS raises the number of cases.
import assert from "node:assert/strict";
import { isMovable } from "../../src/pins/pin.ts";
import { fileChanges } from "../../src/plan/outcome.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { damaged, pumped, type Sample, SAMPLES, treeWith } from "../support/damaged_files.ts";
import { decode, planTree, policyOf } from "../support/in_memory.ts";
import { Random } from "../support/random.ts";

const SEEDS = Math.max(100, Number(Deno.env.get("HCLSEMVER_TEST_SEEDS") ?? 0));
const TARGET = 'versions: { "*": "2.0.0" }';
const RULES = new RuleIndex(
  policyOf(
    `terraform: { ${TARGET} }\nmodules: [{ source: vpc, ${TARGET} }]\nproviders: [{ source: acme/a, ${TARGET} }]\n`,
  ).rules,
);

for (const sample of SAMPLES) {
  Deno.test(`a damaged ${sample.path} is read or refused, and an edit to it is final`, () => {
    const whole = treeWith(sample, sample.text);
    assert.deepEqual(whole.diagnostics, []);
    assert.ok(whole.pins.some(isMovable));
    for (let seed = 0; seed < SEEDS; seed++) {
      const random = new Random(seed);
      const text = seed % 10 ? damaged(sample.text, random) : pumped(sample.text, random)(5000);
      try {
        const changes = fileChanges(planTree(treeWith(sample, text), RULES));
        if (changes.length === 0) continue;
        const files = Object.fromEntries(changes.map(({ path, after }) => [path, decode(after)]));
        const edited = { ...sample, others: { ...sample.others, ...files } };
        assert.deepEqual(
          fileChanges(planTree(treeWith(edited, files[sample.path] ?? text), RULES)),
          [],
        );
      } catch (cause) {
        throw new Error(`seed ${seed}: ${JSON.stringify(text.slice(0, 2000))}`, { cause });
      }
    }
  });
}

Deno.test("every kind of file is named if it is in UTF-16, and TOML if its lines end with CR", () => {
  const isNamed = (sample: Sample, content: string | Uint8Array) => {
    const { diagnostics, pins } = treeWith(sample, content);
    return diagnostics.some(({ file }) => file === sample.path) ||
      pins.some(({ value }) =>
        value.type === "expression" && value.reason.includes(`(${sample.path}:`)
      );
  };
  for (const sample of SAMPLES) {
    const units = Uint16Array.from(`\ufeff${sample.text}`, (one) => one.charCodeAt(0));
    assert.ok(isNamed(sample, new Uint8Array(units.buffer)), sample.path);
    if (sample.path.endsWith(".toml")) {
      assert.ok(isNamed(sample, sample.text.replaceAll("\n", "\r")));
    }
  }
});

Deno.test("a marked number that is too long for a version is an error", () => {
  const text = `1.${"9".repeat(20)} # hclsemver:pin terraform\n`;
  const { diagnostics } = treeWith({ path: "marked.txt", text }, text);
  assert.deepEqual(diagnostics.map(({ code }) => code), ["invalid-marker"]);
});
