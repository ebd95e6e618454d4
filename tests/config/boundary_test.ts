// Each kind of file that is read is put outside the checkout, and below .git, with a secret in it.
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { call as remoteCall, Scene, variable as declared } from "../impact/support.ts";
import { hclsemver, hclsemverJson } from "../support/cli.ts";
import { ANY, call, GIT, locals, unit, variable } from "../support/definitions.ts";
import { testWith } from "../support/programs.ts";
import { type Files, Tree } from "../support/tree.ts";
import { entry, requires } from "../support/world.ts";

const UNIX = { unixOnly: true };
const SECRET = "7.7.7";
const USES_VARIABLE = variable("v") + call("var.v");
const TFVARS = `v = "${SECRET}"\n`;
const LOCALS = locals(`v = "${SECRET}"`);
const reading = (expression: string) => unit(`${GIT}?ref=v\${${expression}}`);

/** A root's own files, the name of the file that holds the secret, and its content. */
const KINDS: Record<string, [own: Files, name: string, content: string]> = {
  configuration: [{}, "main.tf", call(`"${SECRET}"`)],
  json: [{}, "main.tf.json", `{"module":{"vpc":{"source":"acme/vpc/aws","version":"${SECRET}"}}}`],
  locals: [{ "main.tf": call("local.v") }, "locals.tf", LOCALS],
  test: [{}, "a.tftest.hcl", `run "a" {\n${call(`"${SECRET}"`).replace(' "vpc"', "")}}\n`],
  automatic: [{ "main.tf": USES_VARIABLE }, "terraform.tfvars", TFVARS],
  named: [{ "main.tf": USES_VARIABLE }, "common.vars", TFVARS],
  lock: [
    { "main.tf": requires({ alpha: "~> 1.0" }) },
    ".terraform.lock.hcl",
    entry("acme/alpha", SECRET),
  ],
  tool: [{ "main.tf": "" }, ".terraform-version", SECRET],
  asdf: [{ "main.tf": "" }, ".tool-versions", `terraform ${SECRET}\n`],
  mise: [{ "main.tf": "" }, "mise.toml", `[tools]\nterraform = "${SECRET}"\n`],
  marked: [{}, "marked.txt", `${SECRET} # hclsemver:pin terraform\n`],
  unit: [{}, "terragrunt.hcl", unit(`${GIT}?ref=v${SECRET}`)],
  stack: [{}, "terragrunt.stack.hcl", `unit "a" {\n  source = "${GIT}?ref=v${SECRET}"\n}\n`],
  values: [{ "terragrunt.hcl": reading("values.v") }, "terragrunt.values.hcl", TFVARS],
  auto: [{ "terragrunt.hcl": "" }, "terragrunt.autoinclude.hcl", unit(`${GIT}?ref=v${SECRET}`)],
  include: [
    { "terragrunt.hcl": 'include {\n  path = "a.inc"\n}\n' },
    "a.inc",
    unit(`${GIT}?ref=v${SECRET}`),
  ],
  config: [{ "terragrunt.hcl": reading('read_terragrunt_config("a").locals.v') }, "a", LOCALS],
  file: [{ "terragrunt.hcl": reading('file("a")') }, "a", SECRET],
  template: [{ "terragrunt.hcl": reading('templatefile("a", {})') }, "a", SECRET],
  tfvars: [{ "terragrunt.hcl": reading('jsondecode(read_tfvars_file("a")).v') }, "a", TFVARS],
};
const POLICY = `var_files: [common.vars]\nfiles: ["*/marked.txt"]\n${ANY}`;

/** Every root links to its file in `home`. It gives the roots whose secret is shown. */
async function shownFrom(home: string): Promise<string[]> {
  using tree = new Tree({
    "repo/.git/HEAD": "",
    "repo/versions.yaml": `ignore: [kept/**]\n${POLICY}`,
  });
  for (const [kind, [own, name, content]] of Object.entries(KINDS)) {
    for (const [path, text] of Object.entries(own)) tree.write({ [`repo/${kind}/${path}`]: text });
    tree.write({ [`${home}/${kind}/${name}`]: content.replace(SECRET, secretOf(kind)) });
    Deno.mkdirSync(tree.path(`repo/${kind}`), { recursive: true });
    Deno.symlinkSync(tree.path(`${home}/${kind}/${name}`), tree.path(`repo/${kind}/${name}`));
  }
  let output = "";
  for (
    const args of [["list", "-format=json"], ["check", "-format=github"], ["-dry-run", "-diff"]]
  ) {
    const { stdout, stderr } = await hclsemver(tree.path("repo"), args);
    output += stdout + stderr;
  }
  return Object.keys(KINDS).filter((kind) => output.includes(secretOf(kind)));
}

function secretOf(kind: string): string {
  return `7.7.${100 + Object.keys(KINDS).indexOf(kind)}`;
}

testWith([], "no kind of file is read through a link that leaves the checkout", async () => {
  assert.deepEqual(await shownFrom("repo/kept"), Object.keys(KINDS));
  assert.deepEqual(await shownFrom("outside"), []);
  assert.deepEqual(await shownFrom("repo/.git"), []);
  assert.deepEqual(await shownFrom("repo/kept/.git"), []);
}, UNIX);

Deno.test("no path names a value outside the checkout, or below .git", async () => {
  using tree = new Tree({
    "outside/common.tfvars": TFVARS,
    "outside/module/main.tf": LOCALS + variable("v", `"${SECRET}"`),
    "outside/module/terraform.tfvars": `w = "${SECRET}"\n`,
    "repo/.git/config": SECRET,
    "repo/.git/common.tfvars": TFVARS,
    "repo/versions.yaml": `var_files: [../../outside/*.tfvars, ../../.git/*.tfvars]\n${ANY}`,
    "repo/a/main.tf": USES_VARIABLE,
    "repo/b/c/main.tf": USES_VARIABLE,
    "repo/d/terragrunt.hcl": reading('file("../.git/config")'),
    "repo/e/f/g/terragrunt.hcl": unit("../../../../outside/module"),
    "repo/e/f/g/main2.tf": variable("w") +
      ["local.v", "var.v", "var.w"].map((one, at) => call(one, "acme/vpc/aws", `m${at}`)).join(""),
  });
  const { stdout } = await hclsemver(tree.path("repo"), ["check", "-format=json"]);
  assert.doesNotMatch(stdout, /7\.7\.7/);
  const said = (file: string) =>
    JSON.parse(stdout).diagnostics.filter((one: { file: string }) => one.file === file)
      .map((one: { message: string }) => one.message).join("\n");
  assert.match(said("a/main.tf"), /outside the checkout, which is not read/);
  assert.match(said("b/c/main.tf"), /below \.git, which is not read/);
  assert.match(said("d/terragrunt.hcl"), /file\(\) names a file below \.git/);
  assert.match(said("e/f/g/main2.tf"), /outside the checkout/);
});

Deno.test("with no .git, the policy's folder stands in for the checkout", async () => {
  using tree = new Tree({
    "secrets/common.tfvars": TFVARS,
    "modules/m/main.tf": requires({ alpha: "< 2" }),
    "project/vars/common.tfvars": 'v = "1.0.0"\n',
    "project/versions.yaml": `var_files: [../../vars/*.tfvars, ../../../../secrets/*]\n${ANY}`,
    "project/live/a/main.tf": USES_VARIABLE + requires({ alpha: "> 3" }) +
      'module "m" {\n  source = "../../../modules/m"\n}\n',
    "project/live/b/c/main.tf": USES_VARIABLE,
  });
  const args = ["-config", "../versions.yaml"];
  const { stdout } = await hclsemver(tree.path("project/live"), ["list", ...args]);
  assert.match(stdout, /1\.0\.0/);
  assert.doesNotMatch(stdout, /7\.7\.7/);
  const { diagnostics } = await hclsemverJson(tree.path("project/live"), ["check", ...args]);
  assert.ok(diagnostics.some(({ code }: { code: string }) => code === "constraint-conflict"));
});

testWith([], "a policy is not read through a link that leaves the checkout", async () => {
  const policy = "modules: TOKEN\nTOKEN: 1\n";
  using tree = new Tree({
    "outside/p.yaml": policy,
    "repo/.git/p.yaml": policy,
    "repo/shared/p.yaml": ANY,
    "plain/main.tf": "",
  });
  const run = async (link: string, target: string, folder: string, ...args: string[]) => {
    Deno.mkdirSync(dirname(tree.path(link)), { recursive: true });
    Deno.symlinkSync(tree.path(target), tree.path(link));
    const { code, stdout, stderr } = await hclsemver(tree.path(folder), ["check", ...args]);
    Deno.removeSync(tree.path(link));
    assert.doesNotMatch(stdout + stderr, /TOKEN/);
    return `${code} ${/outside the checkout|below \.git/.exec(stderr) ?? ""}`.trim();
  };
  assert.equal(await run("repo/versions.yaml", "outside/p.yaml", "repo"), "2 outside the checkout");
  assert.equal(await run("repo/versions.yaml", "repo/.git/p.yaml", "repo"), "2 below .git");
  assert.equal(
    await run("repo/ci", "outside", "repo", "-config=ci/p.yaml"),
    "2 outside the checkout",
  );
  assert.equal(
    await run("plain/versions.yaml", "outside/p.yaml", "plain"),
    "2 outside the checkout",
  );
  assert.equal(await run("repo/a/versions.yaml", "repo/shared/p.yaml", "repo/a"), "0");
  assert.equal(await run("plain/p.yaml", "repo/shared/p.yaml", "plain", "-config=p.yaml"), "0");
}, UNIX);

testWith(["git"], "a fetched module reads nothing outside its package", async () => {
  using outside = new Tree({ "main.tf": declared("TOKEN") });
  const inner = 'module "inner" {\n  source = "./inner"\n}\n';
  const names = ["file", "folder", "subfolder"];
  using scene = await Scene.of(
    { "v1.0.0": Object.fromEntries(names.map((name) => [`${name}/main.tf`, ""])) },
    { "main.tf": names.map((name) => remoteCall(name, "", "v1.0.0", name)).join("") },
  );
  const { repository } = scene;
  await repository.git("rm", "-r", "--quiet", "file/main.tf", "subfolder");
  repository.write({ "folder/main.tf": inner, "file/other.tf": "" });
  Deno.symlinkSync(outside.path("main.tf"), repository.path("file/main.tf"));
  Deno.symlinkSync(outside.root, repository.path("folder/inner"));
  Deno.symlinkSync(outside.root, repository.path("subfolder"));
  await repository.release("v2.0.0", {});
  const report = await scene.json("impact");
  assert.doesNotMatch(JSON.stringify(report), /TOKEN/);
  for (const { verdict } of report.upgrades) assert.notEqual(verdict, "compatible");
  assert.equal(report.upgrades.length, 3);
}, UNIX);
