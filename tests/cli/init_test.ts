import assert from "node:assert/strict";
import { describeTree } from "../../src/plan/describe_tree.ts";
import { detectTiers } from "../../src/plan/detect_tiers.ts";
import { changesIn } from "../../src/plan/outcome.ts";
import { planTree } from "../../src/plan/plan.ts";
import { draftText } from "../../src/policy/draft.ts";
import { RuleIndex } from "../../src/policy/rule_index.ts";
import { tierResolver } from "../../src/policy/tier_of.ts";
import { admitsNothing, type Kind, parseConstraint } from "../../src/version/constraint.ts";
import { hclsemver, hclsemverJson } from "../support/cli.ts";
import { policyOf, treeOf } from "../support/in_memory.ts";
import { Random } from "../support/random.ts";
import { moduleBlock, providerBlock, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { generatedConstraint } from "../version/generated_constraints.ts";

Deno.test("init takes each dependency's lowest floor in each tier", async () => {
  using tree = new Tree({
    "billing-dev/main.tf": moduleBlock("~> 2.1") + moduleBlock("2.10.0", "acme/vpc/aws//sub"),
    "prod/main.tf": moduleBlock("1.0.0") + providerBlock(">= 4, < 6"),
    "main.tf": 'terraform { required_version = "~> 1.9" }',
  });
  assert.equal((await hclsemver(tree, ["init"])).code, 0);
  assert.equal(
    tree.read("versions.yaml").replace(/^(#.*)?\n/gm, ""),
    `tiers:
  dev: ["**/*-dev/**"]
  prod: []
modules:
  - source: "acme/vpc/aws"
    versions:
      dev: "2.1.0"
      prod: "1.0.0"
providers:
  - source: "hashicorp/aws"
    versions:
      prod: "4.0.0"
terraform:
  versions:
    "*": "1.9.0"
`,
  );
  const { exit, changes } = await hclsemverJson(tree);
  assert.deepEqual([exit, changes], [0, []]);
});

Deno.test("init never overwrites without -force, and a dry run only prints", async () => {
  using tree = new Tree({ "versions.json": "mine" });
  assert.equal((await hclsemver(tree, ["init"])).code, 2);
  assert.deepEqual(JSON.parse((await hclsemver(tree, ["init", "-dry-run"])).stdout), {
    modules: [],
  });
  assert.deepEqual(tree.snapshot(), { "versions.json": "mine" });
  assert.equal((await hclsemver(tree, ["init", "-force"])).code, 0);
  assert.equal((await hclsemver(tree)).code, 0);
});

Deno.test("tiers are found in their usual spellings, and a glob takes no other tier's files", () => {
  const paths = [
    "a-prod/m.tf",
    "b-prod/m.tf",
    "c_production/m.tf",
    "d-pre-prod/m.tf",
    "non-prod/m.tf",
    "prod/smoke-test/m.tf",
    "e-test/m.tf",
    "db.QA.tf",
    "latest/m.tf",
    "a-prod/db-dev/m.tf",
    "f-dev/m.tf",
  ];
  const { tiers } = policyOf(draftText({ tiers: detectTiers(paths, []), rules: [] }, "yaml"));
  assert.deepEqual(paths.map(tierResolver(tiers, [])), [
    "prod",
    "prod",
    "prod",
    "pre-prod",
    "non-prod",
    "prod",
    "test",
    "qa",
    null,
    "prod",
    "dev",
  ]);
});

Deno.test("update straight after init changes nothing, on any tree that Terraform accepts", () => {
  for (let seed = 0; seed < 400; seed++) {
    const random = new Random(seed);
    const constraint = (kind: Kind): string => {
      const parsed = parseConstraint(generatedConstraint(random), kind);
      return "rejected" in parsed || admitsNothing(parsed) ? constraint(kind) : parsed.text;
    };
    const block = () =>
      random.pick([
        () =>
          moduleBlock(
            constraint("module"),
            random.pick(["a/b/c", "a/b/c//x", "h.io/a/b/c", "x/y/z//a/b/c/d", "A/b/c"]),
          ),
        () =>
          sourceBlock(
            `${
              random.pick([
                "github.com/a/b",
                "github.com/a/b//c",
                "${x.y}//c+(d)",
                "git::file:///a b/[c]",
              ])
            }?ref=${random.pick(["v1", "v3", "2.1", "c/v1.0.0", "v2.0.0-rc.1", "main"])}`,
          ),
        () =>
          providerBlock(
            constraint("provider"),
            random.pick(["hashicorp/aws", "aws", "h.io/hashicorp/aws"]),
          ),
        () => `terraform { required_version = "${constraint("core")}" }\n`,
      ])();
    const files = random.some(6, (at) => {
      const path = `${random.pick(["dev/", "a-dev/", "prd/a-dev/", "production/", ""])}${at}${
        random.pick([".tf", ".tofu", "-qa.tf"])
      }`;
      return [path, random.some(5, block).join("")];
    });
    const policy = policyOf(draftText(describeTree(treeOf(Object.fromEntries(files)), []), "yaml"));
    const tree = treeOf(Object.fromEntries(files), tierResolver(policy.tiers, []));
    const outcomes = planTree(tree, new RuleIndex(policy.rules), () => true);
    assert.deepEqual(
      [
        policy.diagnostics,
        changesIn(outcomes).map(({ pin, to }) => `${pin.version} ${to}`),
      ],
      [[], []],
      `seed ${seed}`,
    );
  }
});
