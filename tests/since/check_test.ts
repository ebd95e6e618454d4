import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository, isolatedGitEnv } from "../support/git.ts";
import { testWith } from "../support/programs.ts";
import { moduleBlock, oneRule, providerBlock } from "../support/samples.ts";
import { type Files, Tree } from "../support/tree.ts";

const ENV = isolatedGitEnv();
const unpinned = (name: string) => `module "${name}" {\n  source = "acme/${name}/aws"\n}\n`;
const lockOf = (version: string) =>
  `provider "registry.terraform.io/hashicorp/aws" {\n  version = "${version}"\n` +
  `  constraints = "~> 5.0"\n  hashes = ["zh:00"]\n}\n`;

/** A test on the branch `topic`, which starts where `main` has these files. */
function branchTest(name: string, base: Files, test: (repository: GitRepository) => Promise<void>) {
  testWith(["git"], name, async () => {
    using repository = await GitRepository.create();
    await repository.commit(base);
    await repository.git("switch", "--quiet", "--create", "topic");
    await test(repository);
  });
}

function since(tree: Tree | string, ...args: string[]) {
  return hclsemverJson(tree, ["check", "-since", "main", ...args], ENV);
}

const conflict = (folder: string) => ({
  [`${folder}/main.tf`]: `${providerBlock("~> 4.0")}module "app" {\n  source = "./app"\n}\n`,
  [`${folder}/app/main.tf`]: providerBlock("~> 5.0"),
});

branchTest("a finding is not new because its line, its file or its folder moved", {
  "lines/main.tf": unpinned("a"),
  "files/main.tf": unpinned("b"),
  "files/other.tf": "",
  "block/main.tf": unpinned("c"),
  "elsewhere/main.tf": "",
  "broken/main.tf": 'module "x" {\n',
  ...conflict("before"),
}, async (repository) => {
  await repository.git("mv", "before", "after");
  await repository.commit({
    "lines/main.tf": `\n\n${unpinned("a")}`,
    "files/main.tf": "",
    "files/other.tf": unpinned("b"),
    "block/main.tf": "",
    "elsewhere/main.tf": unpinned("c"),
    "broken/main.tf": '\nmodule "x" {\n',
    "after/app/main.tf": `\n${providerBlock("~> 5.0")}`,
  });
  const report = await since(repository, "-strict");
  assert.deepEqual([report.exit, findings(report)], [0, []]);
  assert.deepEqual(report.since, {
    ref: "main",
    commit: await repository.git("rev-parse", "main"),
    old: { errors: 2, warnings: 3 },
  });
  assert.deepEqual(findings(await since(repository, "after", "elsewhere")), []);
  const { stdout } = await hclsemver(repository, ["check", "-since=main"], ENV);
  assert.match(stdout, /^Not listed, as main \(\w{7}\) has them too: 2 errors, 3 warnings\n/);
  assert.match(stdout, /: 0 new errors, 0 new warnings\n$/);
});

branchTest("a copy is new, and so is a mistake that was mended elsewhere", {
  "a/main.tf": unpinned("vpc"),
  "b/main.tf": unpinned("dns"),
  "c/main.tf": moduleBlock("1.0.0").replaceAll("vpc", "dns"),
  ...conflict("first"),
}, async (repository) => {
  // What main gets after the branch began is not the branch's base.
  await repository.git("switch", "--quiet", "main");
  await repository.commit({ "0/main.tf": unpinned("vpc") });
  await repository.git("switch", "--quiet", "topic");
  repository.write({
    "0/main.tf": unpinned("vpc"),
    "b/main.tf": unpinned("dns").replace("}", '  version = "1.0.0"\n}'),
    "c/main.tf": unpinned("dns"),
    ...conflict("copy"),
  });
  const report = await since(repository);
  assert.equal(report.exit, 1);
  assert.deepEqual(findings(report).map((one) => one.replace(/[/].*/, "")), [
    "warning missing-version 0",
    "warning missing-version c",
    "error constraint-conflict copy",
  ]);
});

branchTest("the base has its own targets, and today's levels", {
  "versions.yaml": oneRule('"*": 1.0.0'),
  "main.tf": moduleBlock("1.0.0") +
    'module "git" {\n  source = "github.com/acme/git?ref=v1.0.0"\n}\n',
}, async (repository) => {
  repository.write({ "versions.yaml": `${oneRule('"*": 2.0.0')}check: { tag-ref: error }\n` });
  const report = await since(repository);
  assert.deepEqual([findings(report).length, report.diagnostics[0].code], [1, "drift"]);
  assert.deepEqual(report.since.old, { errors: 1, warnings: 0 });
});

for (
  const [kind, old] of Object.entries<Record<string, string>>({
    no: {},
    "a broken": { "versions.yaml": "modules: [" },
  })
) {
  branchTest(`a base with ${kind} policy asks for no version, and has today's tiers`, {
    ...old,
    "dev/main.tf": moduleBlock("1.0.0") + unpinned("dns"),
  }, async (repository) => {
    repository.write({ "versions.yaml": `tiers: [dev]\n${oneRule("dev: 2.0.0")}` });
    const report = await since(repository, "-tier", "dev");
    assert.deepEqual(report.diagnostics.map(({ code }: { code: string }) => code), ["drift"]);
  });
}

branchTest("skips-tier names a version that the tier ahead does not have at the base", {
  "versions.yaml": "tiers: [dev, stg, prd]\n",
  ...Object.fromEntries(["dev", "prd"].flatMap((tier) => [
    ...["alone", "together", "promoted", "lowered"].map((name) => [
      `${tier}/${name}/main.tf`,
      moduleBlock(tier === "dev" && name === "promoted" ? "2.0.0" : "1.0.0").replaceAll(
        "vpc",
        name,
      ),
    ]),
    [
      `${tier}/app/main.tf`,
      `${providerBlock("~> 5.0")}module "app" {\n  source = "../../modules/app"\n}\n`,
    ],
    [`${tier}/app/.terraform.lock.hcl`, lockOf("5.1.0")],
  ])),
  "stg/main.tf": "",
  "modules/app/main.tf": moduleBlock("1.0.0"),
}, async (repository) => {
  const at = (name: string, version: string) => moduleBlock(version).replaceAll("vpc", name);
  repository.write({
    "prd/alone/main.tf": at("alone", "2.0.0"),
    "dev/together/main.tf": at("together", "2.0.0"),
    "prd/together/main.tf": at("together", "2.0.0"),
    "prd/promoted/main.tf": at("promoted", "2.0.0"),
    "dev/lowered/main.tf": at("lowered", "0.9.0"),
    "prd/app/.terraform.lock.hcl": lockOf("5.2.0"),
    "modules/app/main.tf": moduleBlock("2.0.0"),
  });
  const { exit, diagnostics } = await since(repository);
  assert.deepEqual([
    exit,
    diagnostics.map((one: Record<string, string>) => `${one.code}: ${one.message}`),
  ], [0, [
    'skips-tier: module "alone" gives prd 2.0.0, but dev is still at 1.0.0',
    'skips-tier: module "together" gives prd 2.0.0, which dev only gets in the same branch',
    "skips-tier: the locked hashicorp/aws gives prd 5.2.0, but dev is still at 5.1.0",
  ]]);
  assert.deepEqual(findings(await since(repository, "-tier", "dev")), []);
});

testWith(
  ["git"],
  "no filter, hook or text conversion runs, and the checkout stays as it is",
  async () => {
    using repository = await GitRepository.create();
    using outside = new Tree({ "probe": '#!/bin/sh\necho "$0" >>"$(dirname "$0")/ran"\nexit 1\n' });
    Deno.chmodSync(outside.path("probe"), 0o755);
    await repository.commit({
      ".gitattributes": "* filter=p diff=p\n",
      "a.tf": unpinned("a"),
      "b.tf": "",
    });
    // git reads a file whose time stamp is not older than the index.
    const soon = Date.now() / 1000 + 3600;
    Deno.utimeSync(repository.path("b.tf"), soon, soon);
    await repository.git("update-index", "--refresh");
    const keys = [
      "filter.p.clean",
      "filter.p.smudge",
      "diff.p.textconv",
      "diff.external",
      "core.fsmonitor",
    ];
    for (const key of keys) await repository.git("config", key, outside.path("probe"));
    await repository.git("config", "filter.p.required", "true");
    repository.write({ "a.tf": unpinned("a") + unpinned("b") });
    const before = repository.snapshot();
    assert.deepEqual(findings(await since(repository)), ["warning missing-version a.tf:5"]);
    assert.deepEqual(Object.keys(outside.snapshot()), ["probe"]);
    assert.deepEqual(repository.snapshot(), before);
  },
  { unixOnly: true },
);

testWith(
  ["git", "sh"],
  "a clone that lacks the base is told the command that fetches it",
  async () => {
    using origin = await GitRepository.create();
    await origin.git("config", "uploadpack.allowFilter", "true");
    await origin.commit({ "main.tf": unpinned("old") });
    await origin.git("switch", "--quiet", "--create", "topic");
    await origin.commit({ "main.tf": unpinned("old") + unpinned("new") });
    using clones = await GitRepository.create();
    const cases = [
      ["origin/main", "--depth=1"],
      ["main", "--depth=1"],
      ["origin/main", "--depth=1", "--no-single-branch"],
      ["HEAD~1", "--depth=1"],
      ["origin/main", "--filter=blob:none"],
    ];
    for (const [at, [ref, ...flags]] of cases.entries()) {
      await clones.git("clone", "--quiet", ...flags, origin.url, `${at}`);
      const run = () => hclsemverJson(clones.path(`${at}`), ["check", "-since", ref!], ENV);
      const { exit, diagnostics: [{ message, fix }] } = await run();
      assert.equal(exit, 2, message);
      await clones.git("-C", `${at}`, "-c", `alias.mend=!${/git .*/.exec(fix)![0]}`, "mend");
      assert.deepEqual(findings(await run()), ["warning missing-version main.tf:5"], fix);
    }
  },
  { unixOnly: true },
);

testWith(["git"], "a ref or a folder that -since cannot use is named", async () => {
  using repository = await GitRepository.create();
  using plain = new Tree();
  const refusal = async (tree: Tree, ref: string, env = ENV) => {
    const { exit, diagnostics } = await hclsemverJson(tree, ["check", `-since=${ref}`], env);
    assert.equal(exit, 2);
    return diagnostics[0].message;
  };
  assert.match(await refusal(plain, "main"), /in a git checkout/);
  assert.match(await refusal(repository, "main"), /has none yet/);
  await repository.commit({});
  assert.match(await refusal(repository, "mian"), /-since mian: .*no such branch/);
  assert.match(await refusal(repository, "--output=x"), /not valid for -since/);
  assert.match(await refusal(repository, "main", { ...ENV, PATH: plain.root }), /needs git/);
  await repository.git("switch", "--quiet", "--orphan", "other");
  await repository.commit({ "a": "" });
  assert.match(await refusal(repository, "main"), /no commit in common/);
});
