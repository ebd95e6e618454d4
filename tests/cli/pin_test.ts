import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository } from "../support/git.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { SSH_PROGRAMS, SshServer } from "../support/ssh_server.ts";
import { runTerraform } from "../support/terraform.ts";
import { type Files, Tree } from "../support/tree.ts";
import { calls, codes, worldTest } from "../support/world.ts";

const URL = "https://git.example.com/acme/vpc.git";
const OTHER_URL = "https://git.example.com/acme/dns.git";
const VPC = `git::${URL}`;

/** A repository with v1.0.0 (annotated) and v1.1.0 (lightweight), and a tree that names it. */
async function setUp(files: Files) {
  const repository = await GitRepository.create();
  const first = await repository.release("v1.0.0");
  const second = await repository.commit({ "main.tf": "# second\n" });
  await repository.git("tag", "v1.1.0");
  const [tree, scratch] = [new Tree(files), new Tree({ trace: "" })];
  const env = { ...repository.standInFor(URL, OTHER_URL), GIT_TRACE: scratch.path("trace") };
  return {
    repository,
    tree,
    env,
    first,
    second,
    run: (...args: string[]) => hclsemverJson(tree, args, env),
    listings: () => scratch.read("trace").match(/built-in: git ls-remote --tags/g)?.length ?? 0,
    [Symbol.dispose]: () => [repository, tree, scratch].forEach((one) => one[Symbol.dispose]()),
  };
}

/** `«before|after»` marks what changes. `@1` and `@2` stand for the commits of the two releases. */
function side(files: Record<string, string>, index: 1 | 2): Record<string, string> {
  const pick = (text: string) => text.replace(/«(.*?)\|(.*?)»/g, `$${index}`);
  return Object.fromEntries(Object.entries(files).map(([name, text]) => [name, pick(text)]));
}

const block = (ref: string, rest = "") =>
  `module "m" {\n  source = "${VPC}?ref=${ref}"${rest}\n}\n`;
const unit = (source: string) =>
  `locals {\n  env = read_terragrunt_config(find_in_parent_folders("env.hcl"))\n}\n` +
  `terraform {\n  source = "${source}"\n}\n`;
const PINNED = "«v1.0.0|@1»";
const NOTE = "«| # v1.0.0»";

const IN_TERRAFORM = {
  "plain/main.tf": block(PINNED, NOTE),
  "lightweight/main.tf": block("«v1.1.0|@2»", "«| # v1.1.0»"),
  "hash/main.tf": block(PINNED, `${NOTE}   # größe: keep`),
  "slashes/main.tf": block(PINNED, `${NOTE} // keep`),
  "same/main.tf": block(PINNED, `${NOTE} # v1.0.0`),
  "adjoining/main.tf": block(PINNED, "«| /* v1.0.0 */»//keep"),
  "closed/main.tf": block(PINNED, `${NOTE} /* keep */`),
  "open/main.tf": block(PINNED, "«| /* v1.0.0 */» /* keep\n this */"),
  "spaces/main.tf": block(PINNED, `${NOTE} \t`),
  "crlf/main.tf": "\ufeff" + (block(PINNED, NOTE) + block(PINNED, `${NOTE} # keep`)
    .replace('"m"', '"n"')).replaceAll("\n", "\r\n"),
  "line/main.tf": `module "m" { source = "${VPC}?ref=${PINNED}" }${NOTE}`,
  "query/main.tf": block(`${PINNED}&depth=0`, NOTE),
  "floating/main.tf": block("«v1|@2»", "«| # v1.1.0 (was v1)»"),
  "major/main.tf": block("«v7|@1»", "«| # v7»"),
  "slash/main.tf": block("«vpc/v2.0.0|@1»", "«| # vpc/v2.0.0»"),
  "escaped/main.tf": block("«vpc%2Fv2.0.0|@1»", "«| # vpc/v2.0.0 (was vpc%2Fv2.0.0)»"),
  "build/main.tf": block("«v3.0.0%2Bb1|@1»", "«| # v3.0.0+b1»"),
  "qualified/main.tf": block("«refs/tags/v1.0.0|@1»", "«| # v1.0.0 (was refs/tags/v1.0.0)»"),
};

const ELSEWHERE = {
  "parens/main.tf": `module "m" {\n  source = ("${VPC}?ref=${PINNED}"«| /* v1.0.0 */»)\n}\n`,
  "local/main.tf": `locals {\n  v = "${PINNED}"${NOTE}\n}\n` + block("${local.v}") +
    calls("n", `${VPC}//sub?ref=\${local.v}`),
  "map/main.tf":
    `locals {\n  v = { a = "${PINNED}"«| /* v1.0.0 */», b = "«v1.1.0|@2»" }«| # v1.1.0»\n}\n` +
    block("${local.v.a}") + calls("n", `${VPC}?ref=\${local.v.b}`),
  "maps/main.tf": `locals {\n  tags = {\n    vpc = "${PINNED}"${NOTE}\n  }\n}\n` +
    block("${local.tags.vpc}") + 'output "o" {\n  value = local.cidrs.vpc\n}\n',
  "alias/main.tf": `locals {\n  v = "${PINNED}"${NOTE}\n  ref = local.v\n}\n` +
    block("${local.ref}"),
  "parent/main.tf": `locals {\n  v = "${PINNED}"${NOTE}\n}\n` +
    'module "c" {\n  source = "./child"\n  v = local.v\n}\n',
  "parent/child/main.tf": 'variable "v" {}\n' + block("${var.v}"),
  "variable/main.tf": 'variable "v" {}\n' + block("${var.v}"),
  "variable/terraform.tfvars": `v = "${PINNED}"${NOTE}\n`,
  "yaml/main.tf": 'locals {\n  v = yamldecode(file("${path.module}/v.yaml"))\n}\n' +
    block("${local.v.vpc}"),
  "yaml/v.yaml": `vpc: ${PINNED}${NOTE} # keep\n`,
  "live/env.hcl": `locals {\n  vpc = "${PINNED}"${NOTE}\n}\n`,
  "live/a/terragrunt.hcl": unit(`${VPC}?ref=\${local.env.locals.vpc}`),
  "live/b/terragrunt.hcl": unit(`${VPC}//sub?ref=\${local.env.locals.vpc}`),
  "live/c/terragrunt.hcl": `terraform {\n  source = "${VPC}?ref=${PINNED}//sub"${NOTE}\n}\n`,
  "generate/terragrunt.hcl": 'generate "m" {\n  path = "m.tf"\n  if_exists = "overwrite"\n' +
    `  contents = <<EOF\n${block(PINNED, NOTE)}EOF\n}\n`,
};

async function addTags(repository: GitRepository): Promise<void> {
  await repository.git("tag", "v1", "v1.1.0");
  for (const tag of ["v7", "vpc/v2.0.0", "v3.0.0+b1"]) {
    await repository.git("tag", tag, "v1.0.0^{}");
  }
}

testWith(
  ["git"],
  "pin asks once, is done after one run, and -undo restores every byte",
  async () => {
    const files = { ...IN_TERRAFORM, ...ELSEWHERE };
    using world = await setUp(side(files, 1));
    const { tree, run, first, second } = world;
    await addTags(world.repository);
    const pinned = JSON.parse(
      JSON.stringify(side(files, 2)).replaceAll("@1", first).replaceAll("@2", second),
    );
    const report = await run("pin");
    assert.deepEqual([report.exit, report.diagnostics], [0, []]);
    assert.deepEqual(tree.snapshot(), pinned);
    assert.equal(world.listings(), 1);

    const count = report.summary.changed;
    const again = await run("pin");
    assert.deepEqual(again.summary, { changed: 0, current: count, skipped: 0, failed: 0 });
    assert.equal(world.listings(), 1);
    assert.deepEqual(findings(await run("check", "-verify")), []);
    assert.equal(world.listings(), 2);

    assert.deepEqual((await run("pin", "-undo")).summary, report.summary);
    assert.deepEqual(tree.snapshot(), side(files, 1));
    assert.equal((await run("pin", "-undo")).summary.changed, 0);
  },
);

testWith(["git", "terraform"], "Terraform fetches the same content after pin", async () => {
  const folders = Object.keys(IN_TERRAFORM).map((path) => path.split("/")[0]!);
  const root = folders.map((name) => calls(name, `./${name}`)).join("");
  using world = await setUp({ ...side(IN_TERRAFORM, 1), "main.tf": root });
  const { tree, repository } = world;
  await addTags(repository);
  const fetched = async () => {
    const { code, stderr } = await runTerraform(tree.root, ["get"], { env: world.env });
    assert.equal(code, 0, stderr);
    const files = Object.entries(tree.snapshot(".terraform/modules"))
      .filter(([path]) => path.endsWith("/main.tf"));
    Deno.removeSync(tree.path(".terraform"), { recursive: true });
    return Object.fromEntries(files);
  };
  const before = await fetched();
  assert.equal(Object.keys(before).length, folders.length + 1);
  assert.equal((await world.run("pin")).summary.changed, folders.length + 1);
  // A moved tag no longer changes what is fetched.
  await repository.commit({ "main.tf": "# moved\n" });
  await repository.git("tag", "--force", "v1.0.0");
  assert.deepEqual(await fetched(), before);
});

testWith(["git"], "pin says why it leaves a source, and changes nothing there", async () => {
  const withLocal = (more: string, value = "v1.0.0") => `locals {\n  v = "${value}"\n}\n${more}`;
  const files = {
    "branch/main.tf": block("main"),
    "depth/main.tf": block("v1.0.0&depth=1"),
    "digits/main.tf": block("7"),
    "dotless/main.tf": block("20240105"),
    "generated/main.tf": "# Generated by Terragrunt. Sig: nIlQXj57tbuaRZEa\n" + block("v1.0.0"),
    "ignored/main.tf": block("v1.0.0", " # hclsemver:ignore"),
    "json/main.tf.json": JSON.stringify({ module: { m: { source: `${VPC}?ref=v1.0.0` } } }),
    "key/main.tf": withLocal(
      block("${local.v}") + calls("n", "acme/a/aws", '${{ "v1.0.0" = "1.0.0" }[local.v]}'),
    ),
    "label/main.tf": withLocal(block("${local.v}") + 'output "o" {\n  value = local.v\n}\n'),
    "live/env.hcl": withLocal(""),
    "live/a/terragrunt.hcl": unit(`${VPC}?ref=\${local.env.locals.v}`) +
      "inputs = {\n  v = local.env.locals.v\n}\n",
    "map/main.tf": 'locals {\n  tags = {\n    vpc = "v1.0.0"\n  }\n}\n' +
      block("${local.tags.vpc}") + 'output "o" {\n  value = local.tags["vpc"]\n}\n',
    "missing/main.tf": block("v9.0.0"),
    "named/main.tf": block("v8.0.0"),
    "none/main.tf": calls("m", VPC) + calls("registry", "acme/a/aws", "1.0.0"),
    "pieces/main.tf": withLocal(block("v${local.v}"), "1.0.0"),
    "registry/main.tf": withLocal(block("${local.v}") + calls("n", "acme/a/aws", "${local.v}")),
    "shallow/main.tf": withLocal(
      block("${local.v}") + calls("n", `${VPC}?depth=1&ref=\${local.v}`),
    ),
    "text/main.tf": block('${trimspace(file("${path.module}/release"))}'),
    "text/release": "v1.0.0\n",
    "unknown/main.tf": calls("m", "${var.base}?ref=v1.0.0"),
    "unreachable/main.tf": calls("m", "git::file:///no/such/repository?ref=v1.0.0"),
    "within/main.tf": 'locals {\n  v = trimspace(<<EOT\nv1.0.0"\nEOT\n  )\n}\n' +
      block('${trimsuffix(local.v, "\\"")}'),
  };
  using world = await setUp(files);
  await world.repository.commit({});
  await world.repository.git("tag", "7");
  await world.repository.git("branch", "v8.0.0");
  const report = await world.run("pin");
  assert.deepEqual(world.tree.snapshot(), files);
  assert.equal(report.exit, 1);
  assert.deepEqual(findings(report).map((one) => one.replace(/\/.*/, "")), [
    "warning branch-ref branch",
    "warning shallow-commit depth",
    "warning not-pinnable digits",
    "warning not-pinnable dotless",
    "warning generated-file generated",
    "warning not-pinnable json",
    "warning shared-definition key",
    "warning shared-definition label",
    "warning shared-definition live",
    "warning shared-definition map",
    "error missing-release missing",
    "warning branch-ref named",
    "warning missing-ref none",
    "warning not-pinnable pieces",
    "warning shared-definition registry",
    "warning shared-definition shallow",
    "warning shallow-commit shallow",
    "warning not-pinnable text",
    "warning not-looked-up unknown",
    "error git unreachable",
    "warning not-pinnable within",
  ]);
});

testWith(["git"], "a ref that two repositories share is pinned only if they agree", async () => {
  using other = await GitRepository.create();
  await other.release("v1.0.0", { "other.tf": "" });
  const text = 'locals {\n  v = "v1.0.0"\n}\n' + block("${local.v}") +
    calls("n", `git::${other.url}?ref=\${local.v}`);
  using world = await setUp({ "main.tf": text });
  const report = await world.run("pin", "-source", "acme/vpc");
  assert.deepEqual(findings(report), ["warning shared-definition main.tf:5"]);
  assert.equal(world.tree.read("main.tf"), text);
});

testWith(["git"], "-undo never changes content, and keeps the words of a comment", async () => {
  using world = await setUp({});
  const { tree, first, second } = world;
  const files = {
    "above.tf": "# v1.0.0\n" + `module "m" { source = "${VPC}?ref=«@1|v1.0.0»" }\n`,
    "aligned.tf": block("«@1|v1.0.0»", "«    // tag=v1.0.0|»"),
    "bare.tf": block("@1"),
    "gone.tf": block("@1", " # v0.9.0"),
    "moved.tf": block("@2", " # v1.0.0"),
    "moved_on.tf": block("«@2|v1.1.0»", "« # v1.1.0 (was v0)|»"),
    "short.tf": block(`«${first.slice(0, 10)}|v1.0.0»`, "« # 1.0.0|»"),
    "words.tf": block("«@1|v1.0.0»", " # v1.0.0 has the fix"),
  };
  const filled = (index: 1 | 2) =>
    JSON.parse(JSON.stringify(side(files, index)).replaceAll("@1", first).replaceAll("@2", second));
  tree.write(filled(1));
  const report = await world.run("pin", "-undo");
  assert.deepEqual(tree.snapshot(), filled(2));
  assert.deepEqual(findings(report), [
    "warning commit-ref bare.tf:2",
    "warning missing-release gone.tf:2",
    "warning commit-mismatch moved.tf:2",
  ]);
  assert.match(report.diagnostics[2].message, /would change its content.* is v1\.1\.0$/);
});

testWith(
  ["git"],
  "pin takes PATH, -tier, -source, -dry-run and -diff; update moves its pins",
  async () => {
    const files = {
      "versions.yaml":
        'tiers: [dev, prd]\nmodules:\n  - source: acme/vpc\n    versions:\n      "*": "1.1.0"\n',
      "dev/main.tf": block("v1.0.0", " # keep") + calls("dns", `git::${OTHER_URL}?ref=v1.0.0`),
      "prd/main.tf": block("v1.0.0"),
    };
    using world = await setUp(files);
    const { tree, env, run, first, second } = world;
    const places = async (...args: string[]) =>
      (await run("pin", "-dry-run", ...args)).changes
        .map(({ file, name }: Record<string, string>) => `${file} ${name}`);
    assert.deepEqual(await places("prd"), ["prd/main.tf m"]);
    assert.deepEqual(await places("-tier", "dev"), ["dev/main.tf m", "dev/main.tf dns"]);
    assert.deepEqual(await places("-source", "acme/dns"), ["dev/main.tf dns"]);
    assert.equal((await run("pin", "-source", "acme/vcp")).exit, 2);
    const { from, to, tag, commit } = (await run("pin", "-dry-run", "prd")).changes[0];
    assert.deepEqual([from, to, tag, commit], ["v1.0.0", first, "v1.0.0", first]);
    assert.equal(
      (await hclsemver(tree, ["pin", "-dry-run", "prd"], env)).stdout,
      `  prd/main.tf:2  m  v1.0.0 → ${first.slice(0, 12)}\n\n` +
        "Found 1 git source in ./ (dry run: nothing was written)\n" +
        "1 changed, 0 current, 0 skipped, 0 failed\n",
    );
    const { stdout: diff } = await hclsemver(tree, ["pin", "-dry-run", "-diff"], env);
    assert.deepEqual(tree.snapshot(), files);
    using patched = new Tree(files);
    assert.equal((await runProgram("git", ["apply"], { cwd: patched.root, input: diff })).code, 0);
    await run("pin");
    assert.deepEqual(tree.snapshot(), patched.snapshot());

    await run("update");
    assert.ok(tree.read("dev/main.tf").startsWith(block(second, " # v1.1.0 # keep")));
  },
);

testWith(
  ["git"],
  "pin leaves a read-only file and a link to outside, and does the rest",
  async () => {
    using outside = new Tree({ "main.tf": block("v1.0.0") });
    using world = await setUp({ "a/main.tf": block("v1.0.0"), "b/main.tf": block("v1.0.0") });
    const { tree } = world;
    Deno.chmodSync(tree.path("a/main.tf"), 0o444);
    Deno.symlinkSync(outside.path("main.tf"), tree.path("outside.tf"));
    Deno.symlinkSync("b/main.tf", tree.path("inside.tf"));
    const report = await world.run("pin");
    assert.deepEqual(findings(report).sort(), [
      "error link-outside outside.tf:2",
      "error read-only a/main.tf",
    ]);
    assert.equal(outside.read("main.tf"), block("v1.0.0"));
    assert.equal(tree.read("b/main.tf"), block(world.first, " # v1.0.0"));
  },
  { unixOnly: true },
);

testWith(["git"], "update moves a commit that pin wrote into a local", async () => {
  const text = (ref: string, comment = "") =>
    `locals {\n  v = { a = "${ref}"${comment}, b = 1 }\n}\n${block("${local.v.a}")}`;
  using world = await setUp({
    "versions.yaml": 'modules:\n  - source: acme/vpc\n    versions:\n      "*": "1.1.0"\n',
    "main.tf": text("v1.0.0"),
  });
  await world.run("pin");
  await world.run("update");
  assert.equal(world.tree.read("main.tf"), text(world.second, " /* v1.1.0 */"));
  await world.run("pin", "-undo");
  assert.equal(world.tree.read("main.tf"), text("v1.1.0"));
});

worldTest("pin and -verify reach a real ssh server with sshkey=", async (world) => {
  await using server = await SshServer.start();
  using repository = await GitRepository.create(["v1.0.0", "v1.1.0"]);
  const key = encodeURIComponent(btoa(server.files.read("user")));
  const env = server.env("known");
  world.tree.write({
    "main.tf": calls("m", `git::${server.url}${repository.root}?ref=v1.0.0&sshkey=${key}`),
  });
  const preview = await world.succeeds(["pin", "-dry-run", "-diff"], env);
  assert.equal(preview.summary.changed, 1);
  assert.ok(!JSON.stringify(preview).includes(key.slice(100, 120)));
  await world.succeeds(["pin"], env);
  await world.succeeds(["check", "-verify", "-strict"], env);
  world.tree.write({
    "versions.yaml":
      'modules:\n  - source: "hclsemver-test-.*"\n    versions:\n      "*": "1.1.0"\n',
  });
  const plain = await world.json(["update", "-dry-run"], env);
  assert.deepEqual([codes(plain), plain.diagnostics[0].fix], [["permission"], "add -verify"]);
  assert.equal((await world.succeeds(["update", "-dry-run", "-verify"], env)).summary.changed, 1);
}, SSH_PROGRAMS);
