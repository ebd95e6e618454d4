import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { moduleBlock, oneRule, providerBlock, sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const rows = ({ dependencies }: { dependencies: Record<string, string>[] }) =>
  dependencies.map(({ version, wanted, latest, level }) =>
    `${version} ${wanted} ${latest} ${level}`
  );

async function registry(token?: string): Promise<RegistryServer> {
  const server = await RegistryServer.start({ token });
  server.addModule("acme/vpc/aws", ["1.10.0", "2.1.0", "junk", "1.0.0", "3.0.0-rc.1", "1.9.0"]);
  server.listProvider("hashicorp/aws", ["5.0.0", "5.0.3", "5.4.0"], { warnings: ["moving soon"] });
  server.listCore("terraform", ["1.9.0", "1.9.8"]);
  server.listCore("opentofu", ["1.8.0"]);
  return server;
}

testWith(["openssl"], "outdated gives wanted and latest, asking once for each source", async () => {
  await using server = await registry("s3cret");
  using tree = new Tree({
    "versions.yaml": "tiers: [dev, prd]",
    "dev/main.tf": moduleBlock("~> 2.0") +
      moduleBlock("~> 1.0", "registry.terraform.io/acme/vpc/aws//sub"),
    "prd/main.tf": providerBlock("~> 5.0.0") + 'terraform { required_version = "1.9.0" }',
    "prd/main.tofu": 'terraform { required_version = ">= 1.6" }',
    "prd/terragrunt.hcl": 'terraform { source = "tfr:///acme/vpc/aws?version=1.9.0" }',
  });
  const report = await hclsemverJson(tree, ["outdated"], server.env);
  assert.deepEqual([report.exit, ...rows(report)], [
    0,
    "~> 2.0 2.1.0 2.1.0 null",
    "~> 1.0 1.10.0 2.1.0 major",
    "~> 5.0.0 5.0.3 5.4.0 minor",
    "1.9.0 1.9.0 1.9.8 patch",
    ">= 1.6 1.8.0 1.8.0 null",
    "1.9.0 1.9.0 2.1.0 major",
  ]);
  assert.match(report.diagnostics[0].message, /moving soon/);
  assert.equal(server.count(/\/versions$/), 2);

  const { code, stdout } = await hclsemver(
    tree,
    ["outdated", "-exit-code", "-pre", "-tier", "dev"],
    server.env,
  );
  assert.deepEqual([code, stdout], [
    1,
    `  TIER  CURRENT  WANTED  LATEST      PINS  NEWER
acme/vpc/aws
  dev   ~> 2.0   2.1.0   3.0.0-rc.1  1     major
  dev   ~> 1.0   1.10.0  3.0.0-rc.1  1     major

2 of 2 pins in ./ can move to a newer release.
`,
  ]);
  const markdown = await hclsemver(tree, ["outdated", "-format", "markdown"], server.env);
  assert.ok(
    markdown.stdout.includes(
      "| `hashicorp/aws` | prd | `~> 5.0.0` | `5.0.3` | `5.4.0` | 1 | minor |",
    ),
  );
});

testWith(["openssl"], "a pin or a target that no release satisfies is reported", async () => {
  await using server = await registry();
  using tree = new Tree({
    "versions.yaml": oneRule('"*": "2.0.5"'),
    "main.tf": moduleBlock("1.5.0") + moduleBlock("1.0.0"),
  });
  assert.deepEqual(findings(await hclsemverJson(tree, ["outdated"], server.env)), [
    "warning no-release versions.yaml:3",
    "warning no-release main.tf:3",
  ]);
});

testWith(["openssl"], "a failed look-up stops no other, and shows no token", async () => {
  await using server = await registry("s3cret");
  server.token = "another";
  using tree = new Tree({
    "main.tf": moduleBlock("1.0.0") + 'terraform { required_version = "1.9.0" }\n' +
      sourceBlock("hg::https://example.com/vpc?ref=1.0.0"),
  });
  const report = await hclsemverJson(tree, ["outdated"], server.env);
  assert.deepEqual([report.exit, ...rows(report)], [
    1,
    "1.0.0 null null null",
    "1.9.0 1.9.0 1.9.8 patch",
    "1.0.0 null null null",
  ]);
  assert.match(report.diagnostics[0].message, /401/);
  assert.match(report.diagnostics[0].fix, /credentials from .*cli.tfrc/);
  assert.equal(report.diagnostics[1].code, "not-looked-up");
  assert.doesNotMatch(JSON.stringify(report), /s3cret/);
});

testWith(["git"], "only tags with the pin's own prefix are candidates", async () => {
  using repository = await GitRepository.create([
    "vpc/v1.2.0",
    "vpc/v1.10.0",
    "db/v7.0.0",
    "v3",
    "v3.1.0",
    "v3.2.0-net",
  ]);
  using tree = new Tree({
    "cli.tfrc": "",
    "main.tf": ["vpc/v1.2.0", "v3", "main"].map((ref) =>
      sourceBlock(`git::${repository.url}?ref=${ref}`)
    ).join(""),
  });
  const report = await hclsemverJson(tree, ["outdated"], {
    ...isolatedGitEnv(),
    TF_CLI_CONFIG_FILE: tree.path("cli.tfrc"),
  });
  assert.deepEqual(rows(report), [
    "vpc/v1.2.0 vpc/v1.2.0 vpc/v1.10.0 minor",
    "v3 v3.1.0 v3.1.0 null",
    "main null v3.1.0 null",
  ]);
});

testWith(["openssl"], "bump raises one tier, and update and promote carry it on", async () => {
  await using server = await registry();
  server.addModule("acme/db/aws", ["7.0.0"]);
  server.addModule("acme/dns/aws", ["8.0.0"]);
  const policy = `tiers: [dev, stg]
modules:
  - source: acme/vpc/aws
    versions: { dev: &v "1.0.0", stg: *v } # shared
  - source: acme/d.*/aws
    versions: { dev: 1.0.0 }
providers:
  - source: aws
    versions:
      "*": ~> 5.0
`;
  const main = moduleBlock("1.0.0") + providerBlock("~> 5.0");
  using tree = new Tree({
    "versions.yaml": policy,
    "dev/main.tf": main,
    "stg/main.tf": main,
    "dev/d.tf": moduleBlock("1.0.0", "acme/db/aws") + moduleBlock("1.0.0", "acme/dns/aws"),
  });
  const minor = await hclsemverJson(tree, [
    "bump",
    "dev",
    "-level",
    "minor",
    "-source",
    "vpc",
    "-dry-run",
  ], server.env);
  assert.deepEqual(
    [minor.changes.map(({ to }: { to: string }) => to), tree.read("versions.yaml")],
    [["1.10.0"], policy],
  );

  const { exit, left } = await hclsemverJson(tree, ["bump", "dev"], server.env);
  assert.deepEqual([exit, left.length], [0, 1]);
  assert.match(left[0].reason, /acme\/db\/aws has 7.0.0, acme\/dns\/aws has 8.0.0/);
  assert.equal(
    tree.read("versions.yaml"),
    policy.replace('"1.0.0", stg: *v', '"2.1.0", stg: "1.0.0"') + '      dev: "~> 5.4"\n',
  );

  const requests = server.count();
  await hclsemver(tree, [], server.env);
  assert.deepEqual([tree.read("dev/main.tf"), tree.read("stg/main.tf")], [
    main.replace("1.0.0", "2.1.0"),
    main,
  ]);
  await hclsemver(tree, ["promote", "dev", "stg"], server.env);
  await hclsemver(tree, [], server.env);
  assert.deepEqual([tree.read("stg/main.tf"), server.count()], [
    tree.read("dev/main.tf"),
    requests,
  ]);
});

testWith(["git"], "a commit pin moves with its comment, or not at all", async () => {
  using repository = await GitRepository.create();
  const [first, second] = [await repository.release("v1.0.0"), await repository.release("v2.0.0")];
  const pinned = (commit: string, comment: string) =>
    sourceBlock(`git::https://example.com/vpc.git//a?ref=${commit}&x=1`, comment);
  const env = repository.standInFor("https://example.com/vpc.git");
  using tree = new Tree({
    "versions.yaml": oneRule("dev: 2.0.0, prd: 1.5.0", "vpc"),
    "dev.tf": pinned(first, " # v1.0.0 reviewed") + pinned(first.slice(0, 8), " #1.0.0"),
    "prd.tf": pinned(first, " # v1.0.0"),
  });
  const outdated = await hclsemverJson(tree, ["outdated", "dev.tf"], {
    ...env,
    TF_CLI_CONFIG_FILE: tree.path("none"),
  });
  assert.deepEqual(rows(outdated), ["v1.0.0 v1.0.0 v2.0.0 major", "1.0.0 v1.0.0 v2.0.0 major"]);
  const withoutGit = { PATH: tree.root };
  assert.deepEqual(findings(await hclsemverJson(tree, ["check", "prd.tf"], withoutGit)), [
    "error drift prd.tf:2",
  ]);

  const report = await hclsemverJson(tree, [], env);
  assert.deepEqual([report.exit, findings(report)], [1, ["error tag-not-found prd.tf:2"]]);
  assert.equal(
    tree.read("dev.tf"),
    pinned(second, " # v2.0.0 reviewed") + pinned(second, " #2.0.0"),
  );
  assert.equal(tree.read("prd.tf"), pinned(first, " # v1.0.0"));
  assert.equal((await hclsemver(tree, ["-tier", "dev"], withoutGit)).code, 0);
});
