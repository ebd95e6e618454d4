import assert from "node:assert/strict";
import { UnusablePolicy } from "../../src/base/diagnostic.ts";
import { entryFor } from "../../src/policy/policy.ts";
import { encodePolicy } from "../../src/policy/policy_text.ts";
import { documentOf, policyOf } from "../support/in_memory.ts";
import { oneRule } from "../support/samples.ts";

function entries(text: string | Uint8Array, ...tiers: (string | null)[]) {
  const rule = policyOf(text).rules.at(-1)!;
  return tiers.map((tier) => {
    const entry = entryFor(rule, tier);
    return entry &&
      (entry.target ? `${entry.target.text} ${entry.strategy} ${entry.force}` : "disabled");
  });
}

function faults(text: string): string[] {
  try {
    policyOf(text);
  } catch (error) {
    assert.ok(error instanceof UnusablePolicy, String(error));
    return error.diagnostics.map(({ line, column, message }) => `${line}:${column}: ${message}`);
  }
  return [];
}

Deno.test("version, strategy and force each resolve on their own", () => {
  const policy = `modules:
  - source: a
    strategy: Exact
    force: "TRUE"
    versions:
      "*": { strategy: range, version: 2.0 }
      dev: 1.10
      stg: { force: no }
      prd: { strategy: dynamic }
`;
  assert.deepEqual(entries(policy, "dev", "stg", "prd", "qa", null), [
    "1.10 range true",
    "2.0 range false",
    "2.0 dynamic true",
    "2.0 range true",
    "2.0 range true",
  ]);
  assert.deepEqual(entries(oneRule('"*": { strategy: exact }, dev: 1'), "dev", "qa"), [
    "1 exact false",
    undefined,
  ]);
});

Deno.test("JSON, UTF-16, marks, any line ends, anchors and merge keys read alike", () => {
  const yaml =
    "x-base: &base { strategy: range, versions: { dev: &v 1.10 } }\nmodules:\n  - <<: *base\n    source: a\n    versions:\n      dev: *v\n";
  const forms = [
    yaml,
    `\ufeff${yaml.replaceAll("\n", "\r\n")}`,
    yaml.replaceAll("\n", "\r"),
    `---\n${yaml}---\n`,
    '{\n\t"modules": [{"source":"a","strategy":"range","versions":{"dev":1.10}}]\n}',
    ...(["utf-16le", "utf-16be"] as const).map((encoding) =>
      encodePolicy({ file: "", text: yaml, encoding, hasMark: true })
    ),
  ];
  for (const form of forms) assert.deepEqual(entries(form, "dev"), ["1.10 range false"]);
});

Deno.test("an invalid entry is disabled, and does not fall back to the wildcard", () => {
  const text = oneRule('"*": "1.0.0", dev: banana, stg: { strategy: exakt }, qa: { force: maybe }');
  assert.deepEqual(entries(text, "dev", "stg", "qa", "prd"), [
    "disabled",
    "disabled",
    "disabled",
    "1.0.0 dynamic false",
  ]);
  assert.deepEqual(
    policyOf(text).diagnostics.map(({ code, line, column, fix }) => [code, line, column, fix]),
    [
      ["invalid-version", 3, 36, undefined],
      ["invalid-strategy", 3, 61, 'did you mean "exact"?'],
      ["invalid-force", 3, 83, "use true or false"],
    ],
  );
});

Deno.test("all faults of shape are reported at once, each at its place", () => {
  assert.deepEqual(
    faults("ignore: { a: b }\nmodules:\n  - versions: [1]\n  - source: a\n  - b\nengine: pulumi\n"),
    [
      '1:9: "ignore" must be a list',
      '3:5: a rule of "modules" needs "source"',
      '3:15: "versions" must be a mapping',
      '4:5: a rule of "modules" needs "versions"',
      '5:5: a rule of "modules" must be a mapping',
      '6:9: "pulumi" is not valid for "engine"',
    ],
  );
});

Deno.test("broken syntax is refused with its line", () => {
  assert.match(faults("modules:\n  - source: a\n   versions: {}\n")[0]!, /^3:/);
  assert.deepEqual(faults(oneRule("dev: 1, dev: 2")), ['3:25: the key "dev" is repeated']);
  assert.match(faults(oneRule("dev: 1, DEV: 2"))[0]!, /repeated in another letter case/);
  assert.match(faults("a: &a { b: *a }")[0]!, /no anchor "&a"/);
  assert.match(faults("modules: []\n---\nproviders: []")[0]!, /^3:1: .*one YAML document/);
  assert.deepEqual(faults("# nothing\n"), ["1:1: the policy is empty"]);
  assert.throws(() => policyOf(new Uint8Array([35, 10, 35, 0xe9, 10])), /not valid UTF-8/);
});

Deno.test("the usual slips of typing and pasting get a hint", () => {
  const slips = [
    ["a:\n  *: 1\n", /put quotes/],
    ["a: >= 1.0\n", /put quotes/],
    ["a: != 1.0\n", /put quotes/],
    ["a: !=1.0\nb: c", /put quotes/],
    ["a:\u00a0b\nc: d\n", /no-break/],
    ["```yaml\na: b\n```\n", /fence/],
    ['// x\n{"a": 1}', /comment/],
  ] as const;
  for (const [text, hint] of slips) assert.match(documentOf(text).errors[0]!.fix!, hint);
});

Deno.test("an unknown key is a warning with the nearest known one, and x- keys are free", () => {
  const { diagnostics } = policyOf("x-a: 1\nmoduls: []\ncheck: { drfit: off }\n");
  assert.deepEqual(diagnostics.map(({ severity, line, fix }) => [severity, line, fix]), [
    ["warning", 2, 'did you mean "modules"?'],
    ["warning", 3, 'did you mean "drift"?'],
  ]);
});

Deno.test("deep nesting and exploding aliases are refused or harmless", () => {
  assert.deepEqual(faults(`x-a: ${"[".repeat(999)}${"]".repeat(999)}`), []);
  assert.match(faults(`x-a: ${"[".repeat(200_000)}`)[0]!, /1,000 levels/);
  const laughs = Array.from({ length: 60 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]`);
  assert.deepEqual(faults(["x-0: &a0 [1]", ...laughs].join("\n")), []);
  const wide = `x-a: &a { ${Array.from({ length: 3000 }, (_, n) => `x-${n}: 1`).join(",")} }\n`;
  assert.match(
    faults(`${wide}modules:\n${"  - { source: a, versions: *a }\n".repeat(2000)}`)[0]!,
    /aliases expand/,
  );
});
