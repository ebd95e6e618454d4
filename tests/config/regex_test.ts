import assert from "node:assert/strict";
import { ModuleScope } from "../../src/config/module_scope.ts";
import { knownText } from "../../src/hcl/value.ts";
import { loaderOf } from "../support/in_memory.ts";
import { testWith } from "../support/programs.ts";
import { Random } from "../support/random.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";

const CASES = 600;

function valueOf(expression: string): string | undefined {
  const folder = loaderOf({ "main.tf": `locals {\n  a = ${expression}\n}\n` }).at("");
  const module = folder.module("terraform");
  return knownText(new ModuleScope(module, folder).evaluate(module.locals.get("a")!));
}

const allMatches = (pattern: string, text: string) =>
  `jsonencode(regexall(${JSON.stringify(pattern)}, ${JSON.stringify(text)}))`;

function generatedCase(random: Random): string {
  const piece = (depth: number): string => {
    if (random.below(10) === 0) return random.pick(["^", "$", "\\b"]);
    const atom = depth > 0 && random.below(3) === 0
      ? `(${random.pick(["", "", "?:"])}${sequence(depth - 1)}${
        random.pick(["", "|", `|${sequence(depth - 1)}`])
      })`
      : random.pick(["a", "b", "-", ".", "[^a]", "\\w", "[a-b]"]);
    return atom +
      random.pick(["", "", "", "*", "+", "?", "{2}", "{0,2}", "{1,}", "*?", "+?", "??"]);
  };
  const sequence = (depth: number) => piece(depth) + random.some(2, () => piece(depth)).join("");
  const text = random.some(8, () => random.pick(["a", "a", "b", "-", "\n"])).join("");
  // The outer group shows the whole match beside the inner groups.
  return allMatches(`(${sequence(2)})`, text);
}

testWith(["terraform"], "generated regular expressions match as in Terraform", async () => {
  const known = Array.from({ length: CASES }, (_, seed) => generatedCase(new Random(seed)))
    .map((expression) => ({ expression, value: valueOf(expression) }))
    .filter(({ value }) => value !== undefined);
  assert.ok(known.length > CASES / 2, `only ${known.length} are known`);
  using tree = new Tree({
    "main.tf": `locals {\n  all = [\n${known.map((one) => one.expression).join(",\n")}\n]\n}\n`,
  });
  const { stdout, stderr } = await runTerraform(tree.root, ["console"], {
    input: "base64encode(jsonencode(local.all))\n",
  });
  assert.ok(stdout, stderr);
  const expected = JSON.parse(atob(JSON.parse(stdout)));
  known.forEach(({ expression, value }, at) => assert.equal(value, expected[at], expression));
});

Deno.test("a pattern that makes other engines backtrack gets its answer", () => {
  assert.equal(valueOf(allMatches("(a+)+b", "a".repeat(60))), "[]");
});

Deno.test("what Go reads differently, or rejects, is not known", () => {
  const patterns = [
    ...["(?i)a", "(?=a)", "[[:alpha:]]", "[]a]", "\\x61", "(a*)*", "a{01}", "a{1001}"],
    ...["a{2,1}", "a**", "(a", "a)", "[a", "(a)\\1"],
  ];
  for (const pattern of patterns) {
    assert.equal(valueOf(allMatches(pattern, "a")), undefined, pattern);
  }
});
