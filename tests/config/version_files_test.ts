// Which version file counts, and what it selects. Real mise is the judge of its own files.
import assert from "node:assert/strict";
import { Loader, NO_SETTINGS } from "../../src/config/loader.ts";
import { inForce, lockOfTool, nearestToolVersions } from "../../src/config/version_files.ts";
import { satisfies } from "../../src/checks/tool_findings.ts";
import { type Constraint, parseConstraint } from "../../src/version/constraint.ts";
import { findings, hclsemverJson } from "../support/cli.ts";
import { updates } from "../support/definitions.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const needs = (version: string) => `terraform {\n  required_version = "${version}"\n}\n`;
const mise = (version: string, name = "terraform") => `[tools]\n"${name}" = "${version}"\n`;
const locked = (version: string) => `[[tools.terraform]]\nversion = "${version}"\n`;
const POLICY = 'terraform: { versions: { "*": "1.10.2" } }\n';
const ROOT = 'resource "terraform_data" "a" {}\n';

/** The version of Terraform that mise selects. It may reach no host. */
async function miseSelects(tree: Tree, environment?: string): Promise<string | undefined> {
  using home = new Tree();
  const env = {
    PATH: Deno.env.get("PATH")!,
    HOME: home.root,
    MISE_OFFLINE: "1",
    MISE_TRUSTED_CONFIG_PATHS: tree.root,
    MISE_CEILING_PATHS: tree.path(".."),
    ...environment && { MISE_ENV: environment },
  };
  const args = ["ls", "--current", "--json"];
  const { code, stdout, stderr } = await runProgram("mise", args, {
    cwd: tree.root,
    env,
    clearEnv: true,
  });
  assert.equal(code, 0, stderr);
  return Object.values<{ version: string }[]>(JSON.parse(stdout))[0]?.[0]?.version;
}

function selected(tree: Tree, tier: string | null) {
  const tierOf = (path: string) => path.startsWith("prd/") ? "prd" : null;
  const home = new Loader(tree.root, { ...NO_SETTINGS, tierOf }).at("");
  const [version, second] = inForce(nearestToolVersions(home, "terraform", tier));
  assert.equal(second, undefined);
  return version && { ...version, lock: lockOfTool(home, version)?.versions[0]?.text };
}

testWith(["mise"], "of the files in one folder, the one that mise takes counts", async () => {
  const stems = [
    ".config/mise/config",
    ".config/mise",
    ".mise/config",
    "mise/config",
    "mise",
    ".mise",
  ];
  const paths = [
    ...stems.flatMap((stem) => [`${stem}.toml`, `${stem}.prd.toml`, `${stem}.ci.toml`]),
    ...[".config/mise", ".mise", "mise"].flatMap((
      top,
    ) => [`${top}/conf.d/a.toml`, `${top}/conf.d/b.toml`]),
    ".config/mise/mise.toml",
  ];
  using tree = new Tree({
    ...Object.fromEntries(paths.map((path, at) => [path, mise(`1.0.${at}`)])),
    ".tool-versions": "terraform 1.1.0\n",
  });
  assert.equal(selected(tree, null)!.text, await miseSelects(tree));
  // The winner goes, until none is left.
  let count = 0;
  for (let winner; (winner = selected(tree, "prd")); count++) {
    assert.equal(winner.text, await miseSelects(tree, "prd"), winner.file.path);
    Deno.removeSync(tree.path(winner.file.path));
  }
  assert.deepEqual([count, await miseSelects(tree, "prd")], [20, undefined]);
}, { unixOnly: true });

testWith(["mise"], "a tool's names and lock files are the ones that mise takes", async () => {
  const names = ["vfox:mise-plugins/vfox-terraform", "asdf:terraform", "aqua:hashicorp/terraform"];
  for (const name of [...names, "github:hashicorp/terraform[exe=terraform]", "Terraform"]) {
    using tree = new Tree({ "mise.toml": mise("1.5.7", name) });
    assert.equal(selected(tree, null)?.text, await miseSelects(tree), name);
  }
  for (const path of [".mise.toml", ".config/mise.toml", ".mise/conf.d/a.toml", "mise.prd.toml"]) {
    const locks = ["mise.lock", ".config/mise.lock", ".mise/mise.lock", "mise.prd.lock"];
    using tree = new Tree({
      [path]: mise("1.9"),
      ...Object.fromEntries(locks.map((lock, at) => [lock, locked(`1.9.${at}`)])),
    });
    assert.equal(selected(tree, "prd")!.lock, await miseSelects(tree, "prd"), path);
  }
}, { unixOnly: true });

Deno.test("every manager's file moves, and a personal one stays", async () => {
  const codes = await updates({
    "versions.yaml": 'terraform: { versions: { dev: "1.10.2", prd: "1.9.8" } }\n' +
      'terragrunt: { versions: { "*": "0.80.0" } }\nopentofu: { versions: { "*": "1.9.1" } }\n',
    "mise.toml": mise("«1.5.7|1.10.2»"),
    "mise.prd.toml": mise("«1.5.7|1.9.8»"),
    "mise.local.toml": mise("1.5.7"),
    "mise.prd.local.toml": mise("1.5.7"),
    "dev/a/main.tf": ROOT,
    "prd/a/main.tf": ROOT,
    "dev/b/.tgswitchrc": "«0.50.0|0.80.0»\n",
    "dev/b/.tgswitch.toml": 'bin = "/bin/1.2.3"\nversion = "«0.50.0|0.80.0»"\n',
    "dev/c/.tfswitch.toml": 'version = "«1.5.7|1.10.2»"\n',
    "dev/d/.tfswitch.toml": 'product = "opentofu"\nversion = "«1.6.0|1.9.1»"\n',
    "dev/e/.mise/conf.d/a.toml": mise("prefix:«1.5|1.10»"),
    "dev/f/.terraform-version": "~> «1.5.0|1.10.2»\n",
    "dev/f/main.tf": needs("~> «1.5.0|1.10.2»"),
  });
  assert.deepEqual(codes, []);
});

Deno.test("a constraint stays with a pattern that would select an older version", async () => {
  const files = { ".terraform-version": "latest:^1\\.5\\.\n", "main.tf": needs("~> 1.5.0") };
  assert.deepEqual(await updates({ "versions.yaml": POLICY, ...files }), ["tool-version-conflict"]);
  const fits = (text: string, constraint: string) =>
    satisfies({ text }, parseConstraint(constraint, "core") as Constraint);
  assert.deepEqual(
    ["latest:^1.1", "latest:^1\\.1\\.", "latest:^1\\.", "latest:^1.10.2$", "~> 1.5", "< 1.10"]
      .map((text) => fits(text, "~> 1.10.0")),
    [true, false, true, true, true, false],
  );
});

Deno.test("check judges the file that is in force, and names what it cannot", async () => {
  using tree = new Tree({
    "order/main.tf": needs("~> 1.9.0"),
    "order/mise.toml": mise("1.9.8"),
    "order/mise.local.toml": mise("1.5.7"),
    "order/.tool-versions": "terraform 1.5.7\n",
    "capital/mise.toml": mise("1.9.8", "Terraform"),
    "pattern/.terraform-version": "latest:^1\\.(5|6)\n",
    "old/main.tf": needs(">= 1.13"),
    "old/.opentofu-version": "1.11\n",
    "new/main.tf": needs(">= 1.14"),
    "new/.opentofu-version": "1.12.0\n",
    "stale/mise.toml": mise("1.10.2"),
    "stale/mise.lock": locked("1.9.8"),
    "fresh/mise.toml": mise("1.9"),
    "fresh/mise.lock": locked("1.9.8"),
  });
  for (const engine of ["terraform", "opentofu"]) {
    assert.deepEqual(findings(await hclsemverJson(tree, ["check", "-engine", engine])).sort(), [
      "error tool-version-conflict old/main.tf:2",
      "warning lock-stale stale/mise.lock:2",
      "warning unreadable-version capital/mise.toml:2",
      "warning unreadable-version pattern/.terraform-version:1",
    ]);
  }
});

Deno.test("update names the lock file of mise that it makes stale", async () => {
  const files = { "mise.toml": mise("«1.9.8|1.10.2»"), "mise.lock": locked("1.9.8") };
  assert.deepEqual(await updates({ "versions.yaml": POLICY, ...files }), ["lock-stale"]);
});
