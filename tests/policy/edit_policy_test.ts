import assert from "node:assert/strict";
import { promoteRule } from "../../src/plan/promote.ts";
import { setTargets } from "../../src/policy/edit_policy.ts";
import { readPolicy } from "../../src/policy/read_policy.ts";
import { documentOf } from "../support/in_memory.ts";

function promoted(text: string, file?: string): string {
  const document = documentOf(text, file);
  const policy = readPolicy(document);
  const changes = policy.rules.flatMap((rule) =>
    promoteRule(rule, { from: "dev", to: "stg", rules: policy.rules }) ?? []
  ).filter((
    move,
  ) => "to" in move);
  return setTargets(document, policy, changes).text;
}

/** `«old|new»` marks what promoting dev to stg changes. */
function promotes(marked: string, file?: string): void {
  const [before, after] = ["$1", "$2"].map((side) => marked.replace(/«([^|]*)\|([^»]*)»/g, side));
  assert.equal(promoted(before!, file), after);
}

const rule = (...versions: string[]) =>
  `modules:\n  - source: a\n    versions:\n${versions.map((line) => `      ${line}\n`).join("")}`;

Deno.test("a value is replaced in its own quoting, with comments kept", () => {
  promotes(rule("dev: 2.10", 'stg: "«1.0|2.10»"   # why'));
  promotes(rule("dev: 2.10", "stg: '«1.0|2.10»'"));
  promotes(rule("dev: 2.10", "STG: «1.0|2.10»").replace("modules", "tiers: [dev, stg]\nmodules"));
  promotes(rule('dev: ">= 2, < 3"', 'stg: «1.0|">= 2, < 3"»'));
  promotes(
    rule(
      "dev: { version: 2, strategy: range }",
      "stg: { strategy: exact, version: «1|2», force: true }",
    ),
  );
  promotes('terraform: { versions: { "*": 1, dev: 2, stg«|: "2"» } }');
  promotes(rule('"*": 1', '&k dev: 2«|\n      stg: "2"»'));
  promotes(rule('"*": 1', "dev: 2", 'stg:«| "2"»'));
  promotes(rule("dev: 2", "stg: >- # 1.0\n        «1.0|2»", "prd: 1"));
});

Deno.test("a tier that lives on the wildcard gets an entry of its own", () => {
  promotes(rule('"*": 1', 'dev: 2 # new«|\n      stg: "2"»') + "    # after\n");
  promotes(rule('"*": 1', "dev:", '  version: 2«|\n      stg: "2"»').replaceAll("\n", "\r\n"));
  promotes(rule('"*": 1', "dev: 2", "stg:", '  strategy: exact«|\n        version: "2"»'));
  promotes('terraform: { versions: { "*": 1, dev: 2«|, stg: "2"» } }');
  promotes(rule('"*": 2', "stg: «1|2»").replace("modules", "tiers: [dev, stg]\nmodules"));
});

Deno.test("JSON stays JSON", () => {
  promotes(
    '{"modules": [{"source": "a", "versions": {"dev": "2.1.0", "stg": «1.0|"2.1.0"»}}]}',
    "versions.json",
  );
  promotes(
    '{\n\t"terraform": {\n\t\t"versions": {\n\t\t\t"dev": "2"«|,\n\t\t\t"stg": "2"»\n\t\t}\n\t}\n}',
    "versions.json",
  );
});

Deno.test("a value shared through an anchor moves for no other tier", () => {
  promotes(rule("dev: 2", 'prd: &v "1"', 'stg: «*v|"2"»'));
  promotes(rule("dev: 2", 'stg: &v "«1|2»"', 'prd: «*v|"1"»'));
  promotes(
    rule("dev: 2", "prd: &e { version: 1, strategy: exact }", 'stg: «*e|{ <<: *e, version: "2" }»'),
  );
  promotes(
    rule(
      "dev: 2",
      "stg: &e { version: «1|2», force: true }",
      '"*": «*e|{ <<: *e, version: "1" }»',
      "prd: { force: false }",
    ),
  );
  promotes(
    "x-b: &b { stg: { version: 1, strategy: exact } }\n" +
      rule("<<: *b", 'dev: 2«|\n      stg: { strategy: "exact", version: "2" }»'),
  );
});

Deno.test("rules that share their versions move together where they can", () => {
  promotes(
    "modules:\n  - source: a\n    versions: &v { dev: 2, stg: «1|2» }\n  - source: b\n    versions: *v\n",
  );
  promotes(
    "modules:\n  - &r { source: a, versions: { dev: 2, stg: «1|2» } }\n  - { <<: *r, source: b }\n",
  );
  promotes('x-v: &v { dev: 2, stg: 1 }\nterraform:\n  versions: «*v|{ <<: *v, stg: "2" }»\n');
});

Deno.test("a target is never lowered, nor made invalid", () => {
  promotes(rule("dev: 1.9", "stg: 1.10"));
  promotes(rule('dev: "*"', "stg: 1"));
  promotes(rule('dev: "> 2"', "stg: { strategy: exact, version: 1 }"));
  promotes(rule("dev: banana", "stg: 1"));
  promotes(rule('"*": { strategy: exact }', 'dev: { version: "> 2", strategy: range }'));
  promotes(rule('dev: "1.0.0 || 3.0.0"', "stg: 2.0.0"));
});

Deno.test("a new entry does not take a tier from a rule that asks more of it", () => {
  const beside = (entry: string, added = "") =>
    `modules:\n  - { source: a/b, versions: { dev: 2${added} } }\n  - { source: "a/.*", versions: { stg: ${entry} } }\n`;
  promotes(beside("3"));
  promotes(beside("{ version: 1, strategy: exact }"));
  promotes(beside("1", '«|, stg: "2"»'));
});
