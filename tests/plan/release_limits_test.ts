// `min_age`, `deny` and lock files in `bump` and `outdated`, with a fixed clock.
import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { DATE_REQUESTS, RegistryServer } from "../support/registry_server.ts";
import { moduleBlock, oneRule, providerBlock, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const NOW = { HCLSEMVER_NOW: "2026-03-10T12:00:00Z" };
const VPC = {
  "1.0.0": "2024-01-10",
  "1.1.0": "2025-07-01",
  "1.2.0": "2026-02-20",
  "1.3.0": "2026-03-01",
  "2.0.0": "2026-03-08T09:00:00Z",
};
const AWS = { "5.0.0": "2025-01-10", "5.1.0": "2026-01-09", "5.2.0": "2026-03-09" };

async function registry(): Promise<RegistryServer> {
  const server = await RegistryServer.start();
  server.addModule("acme/vpc/aws", Object.keys(VPC));
  server.publishDates("acme/vpc/aws", VPC);
  server.listProvider("hashicorp/aws", Object.keys(AWS));
  server.publishDates("hashicorp/aws", AWS);
  server.addModule("acme/db/aws", ["1.0.0", "1.1.0"]);
  return server;
}

const POLICY = `min_age: 7d\n${
  oneRule("dev: 1.0.0")
}    deny: [{ version: 1.3.0, reason: it drops routes }]\n`;

const lockFile = (version: string) =>
  `provider "registry.terraform.io/hashicorp/aws" {\n  version = "${version}"\n}\n`;

testWith(["openssl"], "bump passes over young and denied releases, and says so", async () => {
  await using server = await registry();
  const env = { ...server.env, ...NOW };
  using tree = new Tree({
    "versions.yaml": POLICY,
    "dev/main.tf": moduleBlock("1.0.0") + moduleBlock("~> 1.0"),
  });
  const { stdout } = await hclsemver(tree, ["bump", "dev", "-dry-run"], env);
  assert.equal(
    stdout,
    `  acme/vpc/aws  1.0.0 → 1.2.0
  acme/vpc/aws: 2.0.0 is younger than 7d, and is allowed from 2026-03-15
  acme/vpc/aws: 1.3.0 is denied: it drops routes

1 target of dev moved in versions.yaml (dry run: nothing was written)
`,
  );
  assert.equal(server.count(DATE_REQUESTS), 1);
  const { passedOver } = await hclsemverJson(tree, ["bump", "dev", "-dry-run"], env);
  assert.deepEqual(
    passedOver.map((
      { release, cause, allowedFrom }: Record<string, string>,
    ) => [release, cause, allowedFrom]),
    [
      ["2.0.0", "young", "2026-03-15T09:00:00.000Z"],
      ["1.3.0", "denied", null],
    ],
  );

  const taken = async (args: string[], more = {}) =>
    (await hclsemverJson(tree, ["bump", "dev", "-dry-run", ...args], { ...env, ...more }))
      .changes[0]?.to;
  assert.equal(await taken([], { HCLSEMVER_NOW: "2026-03-15T09:00:00Z" }), "2.0.0");
  assert.equal(await taken(["-min-age", "4w"]), "1.1.0");
  const requests = server.count(DATE_REQUESTS);
  assert.equal(await taken(["-min-age", "0"]), "2.0.0");
  assert.equal(server.count(DATE_REQUESTS), requests);
  assert.equal((await hclsemver(tree, ["bump", "dev", "-min-age", "soon"], env)).code, 2);
});

testWith(
  ["openssl"],
  "a release without a date waits, until its rule lets it through",
  async () => {
    await using server = await registry();
    const policy = `min_age: 7d\n${oneRule("dev: 1.0.0", "db")}`;
    using tree = new Tree({
      "versions.yaml": policy,
      "dev/main.tf": moduleBlock("1.0.0", "acme/db/aws"),
    });
    const held = await hclsemverJson(tree, ["bump", "dev"], server.env);
    assert.deepEqual([held.changes, held.passedOver[0].cause], [[], "undated"]);
    tree.write({ "versions.yaml": `${policy}    min_age: 0\n` });
    assert.equal((await hclsemverJson(tree, ["bump", "dev"], server.env)).changes[0].to, "1.1.0");
  },
);

testWith(["git"], "a git tag is as old as its author says", async () => {
  using repository = await GitRepository.create();
  for (const [version, date] of Object.entries(VPC)) {
    await repository.release(`v${version}`, undefined, date);
  }
  using tree = new Tree({
    "none.tfrc": "",
    "versions.yaml": oneRule("dev: { version: 1.0.0, min_age: 2w }", ".*"),
    "dev/main.tf": sourceBlock(`git::${repository.url}?ref=v1.0.0`),
  });
  const env = { ...isolatedGitEnv(), ...NOW, TF_CLI_CONFIG_FILE: tree.path("none.tfrc") };
  assert.equal((await hclsemverJson(tree, ["bump", "dev"], env)).changes[0].to, "1.2.0");
});

testWith(["openssl"], "outdated shows ages, locks and what is held back", async () => {
  await using server = await registry();
  const env = { ...server.env, ...NOW };
  using tree = new Tree({
    "versions.yaml": `tiers: [dev, prd]\n${POLICY}`,
    "dev/main.tf": moduleBlock("1.2.0") + providerBlock("~> 5.0"),
    "dev/.terraform.lock.hcl": lockFile("5.1.0"),
    "prd/main.tf": moduleBlock("1.0.0") + providerBlock("~> 5.0") +
      moduleBlock("1.1.0", "acme/db/aws", "db"),
    "prd/.terraform.lock.hcl": lockFile("5.0.0"),
  });
  const { stdout } = await hclsemver(tree, ["outdated"], env);
  assert.equal(
    stdout,
    `  TIER  CURRENT  LOCKED  WANTED       LATEST       BEHIND  PINS  NEWER
acme/vpc/aws
  dev   1.2.0    -       1.2.0 (18d)  1.2.0 (18d)  -       1
  prd   1.0.0    -       1.0.0 (2y)   1.2.0 (18d)  8mo     1     minor
  2.0.0 is younger than 7d, and is allowed from 2026-03-15
  1.3.0 is denied: it drops routes
hashicorp/aws
  dev   ~> 5.0   5.1.0   5.2.0 (1d)   5.1.0 (60d)  -       1
  prd   ~> 5.0   5.0.0   5.2.0 (1d)   5.1.0 (60d)  60d     1     minor (lock)
  5.2.0 is younger than 7d, and is allowed from 2026-03-16

2 of 5 pins in ./ can move to a newer release, 1 of them by "lock -upgrade" alone.
`,
  );
  assert.equal(server.count(DATE_REQUESTS), 2);
  const { exit, dependencies } = await hclsemverJson(tree, [
    "outdated",
    "-kind",
    "provider",
    "-exit-code",
  ], env);
  const { locked, level, lockLevel, latestPublishedAt, behindSince, passedOver } = dependencies[1];
  assert.deepEqual([
    exit,
    locked,
    level,
    lockLevel,
    latestPublishedAt,
    behindSince,
    passedOver[0].release,
  ], [
    1,
    "5.0.0",
    null,
    "minor",
    "2026-01-09T00:00:00.000Z",
    "2026-01-09T00:00:00.000Z",
    "5.2.0",
  ]);
  const inDev = await hclsemverJson(tree, ["outdated", "-tier", "dev", "-exit-code"], env);
  assert.deepEqual([inDev.exit, inDev.dependencies[0].locked], [0, null]);
});

testWith(["openssl"], "a child module's pin has the lowest lock of its roots", async () => {
  await using server = await registry();
  const call = sourceBlock("../child");
  using tree = new Tree({
    "child/main.tf": providerBlock(">= 5.0"),
    "a/main.tf": call,
    "a/.terraform.lock.hcl": lockFile("5.2.0"),
    "b/main.tf": call + providerBlock("~> 5.1.0"),
    "b/.terraform.lock.hcl": lockFile("5.1.0"),
    "c/main.tf": providerBlock("5.2.0"),
    "c/.terraform.lock.hcl": "provider {",
    "unit/terragrunt.hcl": `generate "a" {\n  path = "a.tf"\n  contents = <<E\n${
      providerBlock("~> 5.0")
    }E\n}\n`,
    "unit/.terraform.lock.hcl": lockFile("5.0.0"),
  });
  const report = await hclsemverJson(tree, ["outdated"], server.env);
  assert.deepEqual(
    report.dependencies.map(({ file, locked, lockLevel }: Record<string, string>) =>
      `${file} ${locked} ${lockLevel}`
    ),
    [
      "b/main.tf 5.1.0 null",
      "c/main.tf null null",
      "child/main.tf 5.1.0 null",
      "unit/terragrunt.hcl 5.0.0 minor",
    ],
  );
  assert.deepEqual([report.exit, findings(report)], [0, [
    "warning lock-unreadable c/.terraform.lock.hcl:1",
  ]]);
});

testWith(
  ["openssl"],
  "a provider release that the engine cannot speak to is passed over",
  async () => {
    await using server = await registry();
    server.serve("/v1/providers/acme/new/versions", {
      versions: [["1.0.0", "5.0"], ["1.1.0", "6.0"], ["1.2.0", "7.0"]].map((
        [version, protocol],
      ) => ({ version, protocols: [protocol] })),
    });
    using tree = new Tree({
      "versions.yaml": oneRule('"*": 1.0.0', "acme/new", "providers"),
      "main.tf": 'locals { from = "acme/new" }\n' +
        providerBlock("~> 1.0", "acme/new").replace('"acme/new"', "local.from"),
    });
    const [{ wanted, latest, passedOver }] =
      (await hclsemverJson(tree, ["outdated"], server.env)).dependencies;
    assert.deepEqual([wanted, latest, passedOver[0].cause], ["1.1.0", "1.1.0", "unsupported"]);
    const { stdout } = await hclsemver(tree, ["bump", "*"], server.env);
    assert.match(stdout, /1.0.0 → 1.1.0\n {2}acme\/new: 1.2.0 speaks plugin protocol 7.0/);
  },
);

testWith(
  ["openssl"],
  "bump -safe takes the newest release that the tier's own calls can",
  async () => {
    await using server = await RegistryServer.start();
    const needs = (...names: string[]) => ({
      "main.tf": names.map((name) => `variable "${name}" {}\n`).join(""),
    });
    server.addModule("acme/vpc/aws", {
      "1.0.0": needs(),
      "1.1.0": needs(),
      "2.0.0": needs("cidr"),
      "3.0.0": needs("cidr", "zones"),
    });
    server.listProvider("hashicorp/aws", Object.keys(AWS));
    using tree = new Tree({
      "versions.yaml": oneRule("dev: 1.0.0, prd: 1.0.0") +
        oneRule("dev: 5.0.0", "aws", "providers"),
      "dev/main.tf": moduleBlock("1.0.0") + providerBlock("5.0.0"),
      "prd/main.tf": moduleBlock("1.0.0").replace("}", '  cidr = "10.0.0.0/8"\n}'),
    });
    const { stdout } = await hclsemver(tree, ["bump", "dev", "-safe"], server.env);
    assert.match(
      stdout,
      /1.0.0 → 1.1.0\n.*5.0.0 → 5.2.0\n {2}acme\/vpc\/aws: 2.0.0 .*cidr.*1 newer/,
    );
    assert.doesNotMatch(stdout, /zones/);
    const { changes, passedOver } = await hclsemverJson(tree, ["bump", "prd", "-safe"], server.env);
    assert.deepEqual([changes[0].to, passedOver[0].release, passedOver[0].cause], [
      "2.0.0",
      "3.0.0",
      "unsafe",
    ]);
  },
);
