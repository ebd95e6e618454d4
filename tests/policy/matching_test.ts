import assert from "node:assert/strict";
import { compileGlob, type Glob } from "../../src/policy/glob.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { compileSegmentRegex } from "../../src/policy/segment_regex.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import { pinsOf, policyOf } from "../support/in_memory.ts";
import { Random } from "../support/random.ts";
import { providerBlock, sourceBlock } from "../support/samples.ts";

function winner(patterns: string[], source: string, section = "modules") {
  const policy = policyOf(
    JSON.stringify({
      [section]: patterns.map((each) => ({ source: each, versions: { "*": "1" } })),
    }),
  );
  assert.deepEqual(policy.diagnostics, []);
  const pin = pinsOf(section === "modules" ? sourceBlock(source) : providerBlock("1", source)).at(
    -1,
  )!;
  return new RuleIndex(policy.rules).assign(pin, null)?.rule.source;
}

Deno.test("a pattern matches a run of whole segments", () => {
  const cases = [
    ["acme/vpc/aws", "app.terraform.io/acme/vpc/aws", true],
    ["ACME/vpc/aws", "acme/VPC/aws//modules/endpoints", true],
    ["vpc", "acme/vpc-endpoints/aws", false],
    ["registry.terraform.io/acme/vpc/aws", "acme/vpc/aws", true],
    ["registry.terraform.io/acme/vpc/aws", "registry.opentofu.org/acme/vpc/aws", true],
    ["registry.terraform.io/acme/vpc/aws", "app.terraform.io/acme/vpc/aws", false],
    ["git::https://github.com/acme/vpc.git?ref=v1.0.0", "git@github.com:acme/vpc?ref=v2.0.0", true],
    ["terraform-aws-modules/.*/aws", "terraform-aws-modules/eks/aws", true],
    ["registry\\.terraform\\.io/acme/.*", "acme/vpc/aws", true],
    ["git::https://github.com/acme/.*\\.git", "github.com/acme/vpc", true],
    ["git@github.com:acme/(vpc|db)", "github.com/acme/db", true],
    ["vpc|db", "acme/vpc-endpoints/aws", false],
    ["^vpc", "acme/vpc/aws", false],
    ["acme/(?!legacy)[a-z]+/aws", "acme/legacy/aws", false],
    ["acme/(?!legacy)[a-z]+/aws", "acme/vpc/aws", true],
    ["(a+)+b", `github.com/acme/${"a".repeat(90)}`, false],
    [".*", "./local", false],
  ] as const;
  for (const [pattern, source, matches] of cases) {
    assert.equal(winner([pattern], source) !== undefined, matches, `${pattern} on ${source}`);
  }
});

Deno.test("a bare provider pattern means hashicorp's", () => {
  assert.equal(winner(["aws"], "hashicorp/aws", "providers"), "aws");
  assert.equal(winner(["github"], "integrations/github", "providers"), undefined);
});

Deno.test("a literal beats a regular expression, more segments beat fewer, then the first wins", () => {
  assert.equal(winner(["acme/.*/aws", "vpc"], "acme/vpc/aws"), "vpc");
  assert.equal(winner(["vpc", "vpc/aws", "acme/vpc"], "acme/vpc/aws"), "vpc/aws");
  assert.equal(winner([".*", "acme/.*"], "acme/vpc/aws"), "acme/.*");
});

Deno.test("a rule with no target for the tier yields to one that has", () => {
  const { rules } = policyOf(
    "modules: [{ source: vpc/aws, versions: { dev: 2, qa: x1 } }, { source: vpc, versions: { '*': 1 } }]",
  );
  const [pin] = pinsOf(sourceBlock("acme/vpc/aws"));
  const chosen = ["dev", "prd", "qa"].map((tier) =>
    new RuleIndex(rules).assign(pin!, tier)!.entry.target?.text
  );
  assert.deepEqual(chosen, ["2", "1", undefined]);
});

Deno.test("the regular-expression engine agrees with the runtime's", () => {
  let matched = 0;
  for (let seed = 0; seed < 3000; seed++) {
    const random = new Random(seed);
    const piece = (depth: number): string => {
      const group = () =>
        `(${random.pick(["", "?:"])}${sequence(depth - 1)}|${sequence(depth - 1)})`;
      const atom = depth > 0 && random.below(4) === 0
        ? group()
        : random.pick(["a", "B", "/", ".", "[^/]", "\\w", "[a-b]"]);
      return atom + random.pick(["", "", "", "*", "+", "?", "{2}", "{1,2}", "{2,}", "*?"]);
    };
    const sequence = (depth: number) => piece(depth) + random.some(2, () => piece(depth)).join("");
    const pattern = sequence(1);
    const path = random.some(6, () => random.pick(["a", "b", "/"])).join("");
    const expected = new RegExp(`(?:^|/)(?:${pattern})(?:/|$)`, "i").test(path);
    assert.equal(
      (compileSegmentRegex(pattern) as (path: string) => boolean)(path),
      expected,
      `${pattern} on ${path}`,
    );
    matched += Number(expected);
  }
  assert.ok(matched > 300);
});

Deno.test("an unusable regular expression is rejected with its cause", () => {
  assert.deepEqual(["a/(b", "(a)\\1", "((a{99}){99}){99}"].map(compileSegmentRegex), [
    { rejected: "unterminated group" },
    { rejected: "look-behind and back-references are not supported" },
    { rejected: "it repeats too much" },
  ]);
});

Deno.test("globs", () => {
  const cases = [
    ["**/*-dev/**", "a-dev/main.tf", true],
    ["**/*-dev/**", "x/y/a-dev/z/main.tf", true],
    ["**/*-dev/**", "a-dev.tf", false],
    ["**/*-dev/**", "a-devs/main.tf", false],
    ["*.tf", "a/b.tf", false],
    ["./envs/live", "envs/live/a/main.tf", true],
    ["envs/live", "envs/live2/main.tf", false],
    ["e[0-9]?/{a,b{c,d}}.tf", "e1x/bd.tf", true],
    ["[!a]/**", "a/b.tf", false],
    ["a\\[1\\]+(x)/**", "a[1]+(x)/b.tf", true],
    [`${"*a".repeat(30)}b`, "a".repeat(200), false],
    [`${"**/a/".repeat(20)}b`, `${"a/".repeat(100)}c`, false],
  ] as const;
  for (const [glob, path, matches] of cases) {
    assert.equal((compileGlob(glob) as Glob)(path), matches, `${glob} on ${path}`);
  }
});

Deno.test("a file's tier comes from a glob, then a whole segment, then the tree's own name", () => {
  const { tiers } = policyOf(
    'tiers: { dev: ["**/*-dev/**"], Stg: , prod: ["**/*_production.tf"] }',
  );
  const expected = {
    "prod/billing-dev/main.tf": "dev",
    "dev/db_production.tf": "prod",
    "services/STG/prod/dev.tf": "Stg",
    "shared/prod.tf.json": "prod",
    "devices/non-prod/dev-portal/main.tf": null,
  };
  for (const [path, tier] of Object.entries(expected)) {
    assert.equal(tierResolver(tiers, [])(path), tier, path);
  }
  assert.equal(tierResolver(tiers, ["eu", "prod", "dev"])("main.tf"), "prod");
  assert.equal(tierResolver(tiers, ["app-dev", "live"])("main.tf"), "dev");
  assert.equal(tierResolver(tiers, ["prod"])("dev/main.tf"), "dev");
});
