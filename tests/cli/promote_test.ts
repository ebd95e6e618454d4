import assert from "node:assert/strict";
import { encodePolicy } from "../../src/policy/policy_text.ts";
import { hclsemver, hclsemverJson } from "../support/cli.ts";
import { Tree } from "../support/tree.ts";

const POLICY = `modules:
  - source: acme/vpc/aws # the network
    versions: { dev: 2.0.0, stg: 1.0.0 }
  - source: acme/db/aws
    versions: { dev: 1.0.0, stg: 3.0.0 }
providers:
  - source: aws
    versions: { dev: "~> 6.0", stg: "~> 5.0" }
`;

Deno.test("promote says what moved, what was left, and what to run next", async () => {
  using tree = new Tree({ "my policy.yaml": POLICY });
  const { code, stdout } = await hclsemver(tree, [
    "promote",
    "dev",
    "stg",
    "-config",
    "my policy.yaml",
  ]);
  assert.deepEqual([code, stdout], [
    0,
    `  acme/vpc/aws  1.0.0 → 2.0.0
  aws           ~> 5.0 → ~> 6.0
  acme/db/aws was skipped: stg is ahead, at 3.0.0

2 targets of stg moved in my policy.yaml, 1 skipped
Next: hclsemver update -config 'my policy.yaml' -tier stg
`,
  ]);
  assert.equal(
    tree.read("my policy.yaml"),
    POLICY.replace("stg: 1.0.0", "stg: 2.0.0").replace("~> 5.0", "~> 6.0"),
  );
});

Deno.test("-source narrows it, and -dry-run and bad operands write nothing", async () => {
  using tree = new Tree({ "versions.yaml": POLICY });
  const { changes } = await hclsemverJson(tree, [
    "promote",
    "dev",
    "stg",
    "-source",
    "hashicorp/aws",
    "-dry-run",
  ]);
  assert.deepEqual(changes.map(({ kind, from, to }: Record<string, string>) => [kind, from, to]), [[
    "provider",
    "~> 5.0",
    "~> 6.0",
  ]]);
  for (const operands of [["dev", "prd"], ["dev", "DEV"], ["dev", "stg", "-source", "none"]]) {
    assert.equal((await hclsemver(tree, ["promote", ...operands])).code, 2);
  }
  assert.equal(tree.read("versions.yaml"), POLICY);
});

Deno.test("a UTF-16 policy stays UTF-16", async () => {
  const encoded = (text: string) =>
    encodePolicy({ file: "", text: `# 🙂\r\n${text}`, encoding: "utf-16le", hasMark: true });
  using tree = new Tree({ "versions.yaml": encoded(POLICY) });
  await hclsemver(tree, ["promote", "dev", "stg", "-source", "vpc"]);
  assert.deepEqual(
    Deno.readFileSync(tree.path("versions.yaml")),
    encoded(POLICY.replace("stg: 1.0.0", "stg: 2.0.0")),
  );
});

Deno.test("promote heeds the denial of a narrower rule, unless that has its own target", async () => {
  const policy = (prd: string, narrow: string) =>
    `tiers: [dev, prd]\nmodules:\n  - { source: "acme/.*", versions: { dev: "1.1.0", prd: "${prd}" } }\n` +
    `  - { source: acme/vpc/aws, deny: [{ version: "1.1.0", reason: it leaks }]${narrow} }\n`;
  for (const [narrow, prd] of [["", "1.0.0"], [', versions: { "*": "1.0.0" }', "1.1.0"]] as const) {
    using tree = new Tree({ "versions.yaml": policy("1.0.0", narrow) });
    await hclsemver(tree, ["promote", "dev", "prd"]);
    assert.equal(tree.read("versions.yaml"), policy(prd, narrow));
  }
});
