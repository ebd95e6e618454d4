import assert from "node:assert/strict";
import { promoteRule } from "../../src/plan/promote.ts";
import { setTargets } from "../../src/policy/edit_policy.ts";
import { entryFor, type Rule } from "../../src/policy/policy.ts";
import { readPolicy } from "../../src/policy/read_policy.ts";
import { documentOf } from "../support/in_memory.ts";
import { Random, scaled } from "../support/random.ts";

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

Deno.test("a tag is carried with its version, and goes when that does", () => {
  const dev = "dev: { version: 1.5, tag: v1.5 }";
  promotes(rule(dev, 'stg: «1.0|{ version: 1.5, tag: "v1.5" }» # why'));
  promotes(rule(dev, 'stg: «1.5.0|{ version: 1.5, tag: "v1.5" }»'));
  promotes(rule('"*": 1', `${dev}«|\n      stg: { version: "1.5", tag: "v1.5" }»`));
  promotes(rule(dev, "stg:", "  version: «1.0|1.5»", '  force: true«|\n        tag: "v1.5"»'));
  promotes(rule(dev, "stg: { tag: «v1.4|v1.5», version: «1.4|1.5» }"));
  promotes(rule(dev, 'stg: «&v "1"|{ version: &v "1.5", tag: "v1.5" }»', 'prd: «*v|"1"»'));
  promotes(rule("dev: 2.0.0", "stg: «{ version: 1.5, tag: v1.5 }|2.0.0» # why"));
  promotes(rule("dev: 2", "stg: { «tag: v1.5, |»version: «1.5|2», force: true }"));
  promotes(rule("dev: 2", "stg:", "  version: «1.5|2»«\n        tag: v1.5 # short|»", "prd: 1"));
  promotes(rule("dev: 2", "stg:", "  «tag: v1.5\n        |»version: «1.5|2»"));
  promotes(rule('"*": { version: 1.5, tag: v1.5 }', 'dev: 2«|\n      stg: "2"»'));
  promotes(
    rule(
      "dev: 2",
      "prd: &e { version: 1.5, tag: v1.5 }",
      'stg: «*e|{ <<: *e, version: "2", tag: null }»',
    ),
  );
  promotes(
    '{"modules": [{"source": "a", "versions": {"dev": {"version": "1.5", "tag": "v1.5"}, "stg": «"1.0"|{ "version": "1.5", "tag": "v1.5" }»}}]}',
    "versions.json",
  );
});

Deno.test("whatever the layout, setting one entry's version and tag changes no other", () => {
  const layouts = [
    "%: V",
    '%: "V" # note',
    "%: &A V",
    "%: *A",
    "%: >-\n        V",
    "%: { version: V }",
    "%: { version: V, tag: vV }",
    "%: { tag: 'vV', version: V, }",
    "%: &A { version: V, tag: vV }",
    "%: {\n        version: V, # note\n        tag: vV\n        }",
    "%:\n        tag: vV\n        version: V",
    "%: &A\n        version: V\n        tag: vV # note",
    "%:\n        tag: v1.1",
    "%: { tag: v1.1 }",
    "%: { force: false }",
    "%: { version: V, tag: }",
  ];
  const tiers = ["*", "dev", "stg", "prd"];
  for (let seed = 0; seed < scaled(3000); seed++) {
    const random = new Random(seed);
    const lines = tiers.filter((_, at) => at === 0 || random.below(5) > 0).map((tier, at) =>
      random.pick(at === 0 ? layouts.slice(0, 12) : layouts).replace("%", `"${tier}"`).replaceAll(
        "V",
        `1.${at + 1}`,
      )
    );
    const text = `x-a: &A "1.0"\n${rule(...lines)}`.replaceAll("\n", random.pick(["\n", "\r\n"]));
    const document = documentOf(text);
    const policy = readPolicy(document);
    const [only] = policy.rules as [Rule];
    const change = {
      rule: only,
      tier: random.pick(tiers),
      from: null,
      to: "2.1",
      tag: random.pick(["v2.1", undefined]),
    };
    const edited = setTargets(document, policy, [change]).text;
    const after = readPolicy(documentOf(edited)).rules[0]!;
    for (const tier of new Set([...only.entries.keys(), change.tier])) {
      const [old, now] = [entryFor(only, tier)!, entryFor(after, tier)!];
      assert.deepEqual(
        [now.target?.text, now.tagText],
        tier === change.tier ? ["2.1", change.tag] : [old.target?.text, old.tagText],
        `seed ${seed}, ${tier}:\n${text}\n${edited}`,
      );
    }
  }
});

Deno.test("promote gives no tier a denied version or a lower cap", () => {
  const deny = (version: string) => `    deny: ["${version}"]\n`;
  promotes(rule("dev: 2.0.0", "stg: 1.0.0") + deny("2.x"));
  promotes(rule('dev: "~> 2.1"', "stg: 1.0.0") + deny("2.1.0"));
  promotes(rule("dev: 2.0.0", "stg: 1.0.0") + `  - source: ".*"\n${deny("2.0.0")}`);
  promotes(rule("dev: 2.0.1", "stg: «1.0.0|2.0.1»") + deny("2.0.0"));
  promotes(rule('dev: "<= 1.0"', 'stg: "<= 2.0"'));
  promotes(rule('dev: "<= 3.0"', 'stg: "<= «2|3».0"'));
  promotes(rule("dev: 2.0.0+sha.a9", "stg: 2.0.0+sha.«f1|a9»"));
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
