import assert from "node:assert/strict";
import { findings, MAIN } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { runProgram } from "../support/programs.ts";
import { OciRegistry } from "../support/registry/oci_registry.ts";
import { withStatus } from "../support/registry/site.ts";
import { sourceBlock } from "../support/samples.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";
import { calls, requires, worldTest } from "../support/world.ts";

const core = (version: string) => `terraform {\n  required_version = "${version}"\n}\n`;
const rule = (source: string, version: string, strategy = "exact") =>
  `  - source: "${source}"\n    strategy: ${strategy}\n    versions:\n      "*": "${version}"\n`;
/** Each finding with its folder in place of its file and line. */
const byFolder = (report: Parameters<typeof findings>[0]) =>
  findings(report).map((one) => one.replace(/\/.*/, "")).sort();

worldTest(
  "check -verify finds the versions that a registry or a release site lacks",
  async (world) => {
    const { server, tree } = world;
    server.addModule("acme/vpc/aws", ["1.0.0", "1.2.0", "2.0.0-rc.1"]);
    server.listProvider("acme/alpha", ["1.0.0"]);
    server.serve("/releases/terraform/index.json", { versions: { "1.9.0": {} } });
    server.serve("/v1/modules/acme/closed/aws/versions", withStatus(403, {}));
    const tfr = (version: string) =>
      `terraform {\n  source = "tfr:///acme/vpc/aws?version=${version}"\n}\n`;
    tree.write({
      "good/main.tf": ["1.0.0", "~> 1.1", "2.0.0-rc.1"].map((one, at) =>
        calls(`m${at}`, "acme/vpc/aws", one)
      ).join("") + requires({ alpha: "~> 1.0" }) + core(">= 1.5"),
      "good_unit/terragrunt.hcl": tfr("1.2"),
      "exact/main.tf": calls("m", "acme/vpc/aws", "1.1.0"),
      "range/main.tf": calls("m", "acme/vpc/aws", "~> 2.0"),
      "unit/terragrunt.hcl": tfr("1.3.0"),
      "provider/main.tf": requires({ alpha: "1.0.1" }),
      "core/main.tf": core("1.9.9"),
      "closed/main.tf": calls("a", "acme/closed/aws", "1.0.0") +
        calls("b", "acme/closed/aws", "2.0.0"),
      "mercurial/main.tf": calls("m", "hg::https://example.com/vpc?rev=v1.0.0"),
      "ignored/main.tf": "# hclsemver:ignore\n" + calls("m", "acme/vpc/aws", "9.0.0"),
    });
    assert.deepEqual(findings(await world.succeeds(["check"])), []);
    assert.equal(server.count(), 0);

    const report = await world.json(["check", "-verify"]);
    assert.equal(report.exit, 1);
    assert.deepEqual(byFolder(report), [
      "error missing-release core",
      "error missing-release exact",
      "error missing-release provider",
      "error missing-release range",
      "error missing-release unit",
      "error unauthorized closed",
      "warning not-looked-up mercurial",
    ]);
    assert.match(
      report.diagnostics.find(({ file }: { file: string }) => file === "exact/main.tf").message,
      /acme\/vpc\/aws has no release that fits "1\.1\.0"; the newest is 1\.2\.0$/,
    );
    const before = server.count();
    await world.succeeds(["check", "-verify", "-strict", "good"]);
    // One each for the module, the provider and Terraform.
    assert.equal(server.count() - before, 3);
  },
);

worldTest("check -verify finds missing tags, moved tags and untrue comments", async (world) => {
  using repository = await GitRepository.create();
  const first = await repository.release("v1.0.0");
  const second = await repository.release("v1.1");
  const untagged = await repository.commit({ "main.tf": "# unreleased\n" });
  await repository.git("tag", "v1", "v1.1");
  await repository.git("tag", "stable");
  await repository.git("branch", "v2.0.0");
  const loose = await repository.commit({ "main.tf": "# later\n" });
  const refs: Record<string, [string, string?]> = {
    tag: ["v1.0.0"],
    qualified: ["refs/tags/v1.0.0"],
    commit: [first, " # v1.0.0"],
    short: [first.slice(0, 10).toUpperCase(), " # 1.0.0"],
    floated: [first, " # v1"],
    bare: [second],
    branch: ["main"],
    named: ["stable"],
    spelling: ["v1.1.0"],
    no_v: ["1.0.0"],
    gone: ["v3.0.0"],
    no_branch: ["develop"],
    like_tag: ["v2.0.0"],
    other: [second, " # v1.0.0"],
    untagged: [untagged, " # v1"],
    no_tag: [first, " # v0.9.0"],
    loose: [loose],
  };
  for (const [folder, [ref, comment]] of Object.entries(refs)) {
    world.tree.write({
      [`${folder}/main.tf`]: sourceBlock(`git::${repository.url}?ref=${ref}`, comment),
    });
  }
  const report = await world.json(["check", "-verify"]);
  assert.deepEqual(byFolder(report), [
    "error commit-mismatch other",
    "error commit-mismatch untagged",
    "error missing-release gone",
    "error missing-release no_branch",
    "error missing-release no_tag",
    "error missing-release no_v",
    "error missing-release spelling",
    "warning branch-ref branch",
    "warning branch-ref like_tag",
    "warning branch-ref named",
    "warning branch-ref no_branch",
    "warning not-looked-up loose",
  ]);
  const about = (folder: string) =>
    report.diagnostics.find(({ file }: { file: string }) => file === `${folder}/main.tf`);
  assert.equal(about("spelling").fix, "write v1.1, as the tag is spelled");
  assert.match(about("other").message, new RegExp(`v1.0.0 is the commit ${first.slice(0, 12)}`));

  await repository.git("tag", "--force", "v1.0.0");
  assert.deepEqual(byFolder(await world.json(["check", "-verify", "commit"])), [
    "error commit-mismatch commit",
  ]);
}, ["git"]);

worldTest("update -verify writes only what a registry has", async (world) => {
  const { server, tree } = world;
  server.addModule("acme/vpc/aws", ["1.0.0", "2.0.0"]);
  server.addModule("acme/dns/aws", ["1.0.0"]);
  server.listProvider("acme/alpha", ["1.0.0", "2.3.0"]);
  server.listProvider("acme/beta", ["1.0.0"]);
  server.serve("/releases/terraform/index.json", { versions: { "1.9.0": {} } });
  const stay = {
    "missing/main.tf": calls("m", "acme/dns/aws", "1.0.0"),
    "absent/main.tf": calls("m", "acme/none/aws", "1.0.0"),
    "beta/main.tf": requires({ beta: "~> 1.0" }),
    "core/main.tf": core("1.9.0"),
    "mercurial/main.tf": calls("m", "hg::https://example.com/acme/hg?rev=v1.0.0"),
    "shared/main.tf": 'locals {\n  v = "1.0.0"\n}\n' + calls("a", "acme/vpc/aws", "${local.v}") +
      calls("b", "acme/dns/aws", "${local.v}"),
    "versions.yaml": `modules:\n${rule("acme/.*", "2.0.0")}providers:\n` +
      rule("acme/.*", "~> 2.0", "range") + 'terraform:\n  versions:\n    "*": "1.99.0"\n',
  };
  const moving = (module: string, provider: string) => ({
    "good/main.tf": calls("m", "acme/vpc/aws", module) + requires({ alpha: provider }),
  });
  tree.write({ ...stay, ...moving("1.0.0", "~> 1.0") });
  await world.succeeds(["update", "-dry-run"]);
  assert.equal(server.count(), 0);
  const report = await world.json(["update", "-verify"]);
  assert.deepEqual(byFolder(report).filter((one) => !one.includes("missing-version")), [
    "error missing-release beta",
    "error missing-release core",
    "error missing-release missing",
    "error missing-release shared",
    "error not-found absent",
    "warning not-looked-up mercurial",
    "warning shared-definition shared",
  ]);
  assert.deepEqual(tree.snapshot(), { ...stay, ...moving("2.0.0", "~> 2.0") });
});

worldTest(
  "update -verify takes a tag's real spelling, and Terraform can fetch it",
  async (world) => {
    const { tree } = world;
    using repository = await GitRepository.create(
      ["v1.0.0", "0.9.0", "v1.5", "1.6.0", "v1.7.0", "v2", "v3.0.1"],
    );
    await repository.git("tag", "v3.0");
    const commit = (tag: string) => repository.git("rev-parse", `${tag}^{}`);
    const source = (ref: string, comment = "") =>
      sourceBlock(`git::${repository.url}?ref=${ref}`, comment);
    // The pin, its target, and what is written.
    const cases: Record<string, [string, string, string?]> = {
      short: [source("v1.0.0"), "1.5.0", source("v1.5")],
      long: [source("v1.5"), "1.7", source("v1.7.0")],
      loses: [source("v1.0.0"), "1.6.0", source("1.6.0")],
      gains: [source("0.9.0"), "1.7.0", source("v1.7.0")],
      qualified: [source("tags/v1.0.0"), "1.5.0", source("tags/v1.5")],
      commit: [
        source(await commit("v1.0.0"), " # 1.0.0"),
        "1.5.0",
        source(await commit("v1.5"), " # 1.5"),
      ],
      major: [source("v1.0.0"), "2.0.0"],
      minor: [source("v1.0.0"), "3.0.0"],
    };
    const names = Object.keys(cases);
    for (const name of names) tree.write({ [`${name}/main.tf`]: cases[name]![0] });
    const local = (ref: string) => `locals {\n  v = "${ref}"\n}\n${source("${local.v}")}`;
    tree.write({
      "loses/local/main.tf": local("v1.0.0"),
      "main.tf": names.map((name) => calls(name, `./${name}`)).join(""),
      "versions.yaml": 'modules:\n  - source: "hclsemver-test-.*"\n    versions:\n' +
        names.map((name) => `      ${name}: "${cases[name]![1]}"\n`).join(""),
    });
    const report = await world.json(["update", "-verify"]);
    // v2 and v3.0 float, so they are not the releases 2.0.0 and 3.0.0.
    assert.deepEqual(byFolder(report), [
      "error missing-release major",
      "error missing-release minor",
    ]);
    for (const [name, [before, , after]] of Object.entries(cases)) {
      assert.equal(tree.read(`${name}/main.tf`), after ?? before, name);
    }
    assert.equal(tree.read("loses/local/main.tf"), local("1.6.0"));
    assert.equal((await world.json(["update", "-verify"])).summary.changed, 0);
    const { code, stderr } = await runTerraform(tree.root, ["get"], { env: world.env });
    assert.equal(code, 0, stderr);
  },
  ["git", "terraform"],
);

worldTest("-verify reads the tags of a real OCI registry", async (world) => {
  const { server, tree } = world;
  await using registry = await OciRegistry.start();
  server.home.write({ "cli.tfrc": server.cliConfig + registry.credentials });
  for (const tag of ["v1.0.0", "1.2.0"]) await registry.push("acme/vpc", tag);
  const source = (tag: string) => calls("m", `oci://${registry.host}/acme/vpc?tag=${tag}`);
  tree.write({ "good/main.tf": source("v1.0.0"), "gone/main.tf": source("v1.1.0") });
  assert.deepEqual(byFolder(await world.json(["check", "-verify"])), [
    "error missing-release gone",
  ]);
  tree.write({ "versions.yaml": `modules:\n${rule("acme/vpc", "1.2.0")}` });
  await world.succeeds(["update", "-verify"]);
  assert.equal(tree.read("good/main.tf"), source("1.2.0"));
  await world.succeeds(["check", "-verify", "-strict"]);
}, ["docker-registry"]);

Deno.test("without the permission to run git, only the commit pins fail", async () => {
  const pinned = sourceBlock(`git::file:///none/vpc?ref=${"a".repeat(40)}`, " # v1.0.0");
  for (const [more, flag] of [[[], "--allow-env"], [["--allow-env"], "--allow-run"]] as const) {
    using tree = new Tree({
      "versions.yaml": `modules:\n${rule("vpc", "2.0.0")}`,
      "pinned/main.tf": pinned,
      "plain/main.tf": calls("m", "acme/vpc/aws", "1.0.0"),
    });
    const args = ["run", "--quiet", "--no-prompt", "--allow-read", "--allow-write", ...more, MAIN];
    const { code, stdout } = await runProgram(Deno.execPath(), [...args, "-format", "json"], {
      cwd: tree.root,
    });
    const report = JSON.parse(stdout);
    assert.deepEqual([code, byFolder(report)], [1, ["error permission pinned"]]);
    assert.match(report.diagnostics[0].message, new RegExp(`commit of v2.0.0.*add ${flag} `));
    assert.equal(tree.read("pinned/main.tf"), pinned);
    assert.equal(tree.read("plain/main.tf"), calls("m", "acme/vpc/aws", "2.0.0"));
  }
});

worldTest("update -verify does not spell a tag against the policy's own tag", async (world) => {
  using repository = await GitRepository.create(["v1.0.0", "v1.5"]);
  const text = sourceBlock(`git::${repository.url}?ref=v1.0.0`);
  world.tree.write({
    "app/main.tf": text,
    "versions.yaml": 'modules:\n  - source: "hclsemver-test-.*"\n    versions:\n' +
      '      "*": { version: "1.5.0", tag: "v1.5.0" }\n',
  });
  assert.deepEqual(byFolder(await world.json(["update", "-verify"])), [
    "error missing-release app",
  ]);
  assert.equal(world.tree.read("app/main.tf"), text);
}, ["git"]);

worldTest("-verify takes a version file's version as exact", async (world) => {
  const { server, tree } = world;
  server.serve("/releases/terraform/index.json", { versions: { "1.9.0": {}, "1.9.2": {} } });
  tree.write({
    "good/.terraform-version": "1.9.0\n",
    "gone/.terraform-version": "1.9.1\n",
    "known/.terragrunt-version": "0.70.0\n",
    "unknown/.terragrunt-version": "0.70.1\n",
  });
  using terragrunt = await GitRepository.create(["v0.70.0"]);
  const env = terragrunt.standInFor("https://github.com/gruntwork-io/terragrunt.git");
  assert.deepEqual(byFolder(await world.json(["check", "-verify"], env)), [
    "error missing-release gone",
    "error missing-release unknown",
  ]);
  for (const [target, written] of [["1.9.3", "1.9.0\n"], ["1.9.2", "1.9.2\n"]]) {
    tree.write({ "versions.yaml": `terraform:\n  versions:\n    "*": "${target}"\n` });
    await world.json(["update", "-verify"]);
    assert.equal(tree.read("good/.terraform-version"), written);
  }
}, ["git"]);

worldTest(
  "update asks a registry once for all its flags, and shows its warning once",
  async (world) => {
    const { server, tree } = world;
    server.addModule("acme/vpc/aws", ["1.0.0", "1.1.0"], { warnings: ["it has moved"] });
    tree.write({
      "a/main.tf": calls("m", "acme/vpc/aws", "1.0.0"),
      "versions.yaml": `modules:\n${rule("acme/vpc/aws", "1.1.0")}`,
    });
    await world.succeeds(["lock"]);
    for (const flags of [["-verify"], ["-safe"], ["-verify", "-safe", "-lock"]]) {
      const before = server.count(/\/versions$/);
      const { diagnostics } = await world.succeeds(["update", "-dry-run", ...flags]);
      assert.equal(server.count(/\/versions$/) - before, 1);
      assert.equal(JSON.stringify(diagnostics).split("it has moved").length - 1, 1, String(flags));
    }
  },
);

worldTest("the id of an annotated tag pins that tag's commit, as in Terraform", async (world) => {
  using repository = await GitRepository.create(["v1.0.0", "v1.1.0"]);
  const source = `git::${repository.url}?ref=`;
  const id = await repository.git("rev-parse", "v1.0.0");
  assert.notEqual(id, await repository.git("rev-parse", "v1.0.0^{}"));
  const pinned = (comment: string) => `module "m" {\n  source = "${source}${id}"${comment}\n}\n`;
  world.tree.write({
    "true/main.tf": pinned(" # v1.0.0"),
    "bare/main.tf": pinned(""),
    "untrue/main.tf": pinned(" # v1.1.0"),
  });
  assert.deepEqual(byFolder(await world.json(["check", "-verify"])), [
    "error commit-mismatch untrue",
  ]);
  await world.terraform(world.tree.path("true"), ["get"]);
  assert.equal(world.tree.read("true/.terraform/modules/m/main.tf"), "# v1.0.0\n");
  await world.succeeds(["pin", "-undo", "true"]);
  assert.equal(world.tree.read("true/main.tf"), calls("m", `${source}v1.0.0`));
}, ["git", "terraform"]);

worldTest(
  "a tool's 1.10 stands for its series, whose first release may be denied or missing",
  async (world) => {
    world.server.listCore("terraform", ["1.9.0", "1.10.1", "1.10.3", "1.11.0-rc1"]);
    world.tree.write({
      "a/mise.toml": '[tools]\nterraform = "1.9"\n',
      "versions.yaml": 'terraform:\n  deny: [{ version: "1.10.0", reason: withdrawn }]\n' +
        '  versions: { "*": "1.10.3" }\n',
    });
    assert.deepEqual(findings(await world.succeeds(["update", "-verify"])), []);
    assert.equal(world.tree.read("a/mise.toml"), '[tools]\nterraform = "1.10"\n');
    assert.deepEqual(findings(await world.succeeds(["check", "-verify"])), []);
    assert.deepEqual(findings(await world.succeeds(["outdated", "-exit-code"])), []);
    world.tree.write({ "a/mise.toml": '[tools]\nterraform = "1.11"\n' });
    assert.deepEqual(byFolder(await world.json(["check", "-verify"])), ["error missing-release a"]);
  },
);

worldTest("a marked module version has no call to judge, and that is said", async (world) => {
  world.server.addModule("acme/vpc/aws", ["1.0.0", "1.1.0"]);
  world.tree.write({
    "Makefile": "VPC = 1.0.0 # hclsemver:pin module acme/vpc/aws\n",
    "versions.yaml": `files: [Makefile]\nmodules:\n${rule("acme/vpc/aws", "1.0.0")}`,
  });
  for (const args of [["impact", "-latest"], ["bump", "*", "-safe"]]) {
    assert.deepEqual(findings(await world.succeeds(args)), ["warning upgrade-unknown Makefile:1"]);
  }
});

worldTest(
  "-verify does not count a release whose protocol the engine cannot speak",
  async (world) => {
    world.server.serve("/v1/providers/acme/alpha/versions", {
      versions: [{ version: "1.0.0", protocols: ["5.0"] }, {
        version: "2.0.0",
        protocols: ["9.0"],
      }],
    });
    world.tree.write({
      "a/main.tf": requires({ alpha: "1.0.0" }),
      "b/main.tf": requires({ alpha: "2.0.0" }),
      "versions.yaml": `providers:\n${rule("acme/alpha", "2.0.0")}`,
    });
    const report = await world.json(["update", "-verify"]);
    assert.deepEqual(byFolder(report), ["error missing-release a"]);
    assert.match(report.diagnostics[0].message, /2\.0\.0 speaks plugin protocol 9/);
    assert.deepEqual(byFolder(await world.json(["check", "-verify", "b"])), [
      "error missing-release b",
    ]);
  },
);
