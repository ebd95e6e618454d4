import assert from "node:assert/strict";
import { hclsemver, hclsemverJson } from "../support/cli.ts";
import { moduleBlock, providerBlock, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const FILES = {
  "versions.yaml": "tiers: [dev, prd]",
  "dev/main.tf": moduleBlock("1.10.0").repeat(2) + moduleBlock("1.9.0") + sourceBlock("./local"),
  "prd/main.tf": moduleBlock("1.9.0") + providerBlock("~> 6.0", "integrations/github"),
  "main.tf": 'terraform { required_version = ">= 1.5" }',
};

Deno.test("list is a matrix of dependency by tier, with disagreement marked", async () => {
  using tree = new Tree(FILES);
  assert.equal(
    (await hclsemver(tree, ["list", "-kind", "module"])).stdout,
    `MODULES   dev  prd
acme/vpc/aws
  1.10.0    2!   ·
  1.9.0     1!   1

! marks a tier whose pins disagree.
4 pins of 1 dependency in ./.
`,
  );
  const { stdout } = await hclsemver(tree, ["list", "-format", "markdown"]);
  assert.ok(
    stdout.includes(
      "| `acme/vpc/aws` | module | `1.10.0` ×2 **!**<br>`1.9.0` ×1 **!** | `1.9.0` ×1 |  |",
    ),
    stdout,
  );
});

Deno.test("-verbose and JSON give each pin, and filters narrow them", async () => {
  using tree = new Tree(FILES);
  assert.match(
    (await hclsemver(tree, ["list", "-verbose"])).stdout,
    /dev +1\.9\.0 +dev\/main\.tf:11 +vpc/,
  );
  assert.deepEqual(
    (await hclsemverJson(tree, ["list", "-source", "github", "-source", "terraform"])).dependencies,
    [
      {
        kind: "core",
        file: "main.tf",
        line: 1,
        name: "terraform",
        source: "terraform",
        version: ">= 1.5",
        tier: null,
        resolvedSource: "terraform",
        definedAt: { file: "main.tf", line: 1 },
        usedBy: [{ file: "main.tf", tier: null }],
      },
      {
        kind: "provider",
        file: "prd/main.tf",
        line: 9,
        name: "github",
        source: "integrations/github",
        version: "~> 6.0",
        tier: "prd",
        resolvedSource: "integrations/github",
        definedAt: { file: "prd/main.tf", line: 9 },
        usedBy: [{ file: "prd/main.tf", tier: "prd" }],
      },
    ],
  );
});

Deno.test("the matrix fits the terminal, however many tiers and however long the names", async () => {
  const tiers = Array.from({ length: 12 }, (_, at) => `environment${at}`);
  using tree = new Tree({
    "versions.yaml": `tiers: [${tiers}]`,
    ...Object.fromEntries(
      tiers.map((
        tier,
      ) => [
        `${tier}.tf`,
        sourceBlock(`github.com/acme/${"long".repeat(30)}?ref=${"branch".repeat(20)}`),
      ]),
    ),
  });
  const { stdout } = await hclsemver(tree, ["list"], { COLUMNS: "60" });
  assert.deepEqual(stdout.split("\n").filter((line) => line.length > 60), []);
  assert.deepEqual(stdout.match(/environment\d+/g), tiers);
});
