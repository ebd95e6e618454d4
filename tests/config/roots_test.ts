import assert from "node:assert/strict";
import type { Engine } from "../../src/config/engine.ts";
import { DISK } from "../../src/config/files.ts";
import { Loader, NO_SETTINGS } from "../../src/config/loader.ts";
import { ModuleGraph } from "../../src/config/module_graph.ts";
import { requirementsOf } from "../../src/config/requirements.ts";
import { findRoots } from "../../src/config/roots.ts";
import { graphIn } from "../../src/config/root_graphs.ts";
import { readTree } from "../../src/pins/tree.ts";
import { graphsOf } from "../../src/pins/tree_graphs.ts";
import { NO_POLICY } from "../../src/policy/policy.ts";
import { openWorkspace } from "../../src/workspace/workspace.ts";
import { encode, loaderOf } from "../support/in_memory.ts";
import { testWith } from "../support/programs.ts";
import { type Files, Tree } from "../support/tree.ts";
import { calls, entry, LOCK, requires } from "../support/world.ts";

function rootsOf(tree: Tree, dir = "", engine: Engine = "terraform"): string[] {
  const { folders } = openWorkspace({ dir: tree.path(dir) }, NO_POLICY).tree;
  return findRoots(folders, engine).map(({ path }) => path);
}

/** The providers of the root `unit`, or the first fault. */
function gathered(files: Files, engine: Engine = "terraform"): string[] | string {
  using tree = new Tree(files);
  const graph = new ModuleGraph(new Loader(tree.root).at("unit"), engine);
  const [fault] = graph.diagnostics();
  if (fault) return `${fault.code}: ${fault.message}`;
  return requirementsOf(graph.providers())
    .map(({ name }) => name.replace("registry.terraform.io/", ""));
}

const source = (text: string) => `terraform {\n  source = "${text}"\n}\n`;
const generate = (path: string, contents: string) =>
  `generate "g" {\n  path = "${path}"\n  contents = <<-EOF\n${contents}\n  EOF\n}\n`;

Deno.test("roots are the folders that nothing calls, and those with lock entries", () => {
  using tree = new Tree({
    "tree/app/main.tf": calls("a", "../mod/a") + calls("b", "../mod/b") + calls("o", "../../out"),
    "tree/mod/a/main.tf": "",
    "tree/mod/b/main.tf": "",
    [`tree/mod/b/${LOCK}`]: entry("acme/alpha", "1.0.0"),
    [`tree/mod/a/${LOCK}`]: "# no entry\n",
    "out/main.tf": calls("c", "../tree/mod/c"),
    "tree/mod/c/main.tf": "",
    "tree/mod/unused/main.tf.json": "{}",
    "tree/tofu/main.tofu": "",
    "tree/packer/build.hcl": "",
  });
  assert.deepEqual(rootsOf(tree, "tree"), ["app", "mod/b", "mod/unused"]);
  assert.deepEqual(rootsOf(tree, "tree", "opentofu"), ["app", "mod/b", "mod/unused", "tofu"]);
});

Deno.test("the modules of a root that cannot be scanned do not become roots", () => {
  using tree = new Tree({ "app/main.tf": `${calls("a", "../a")}resource {`, "a/main.tf": "" });
  assert.deepEqual(rootsOf(tree), ["app"]);
});

Deno.test("a cycle that no root leads to is still met, once", () => {
  const files = {
    "below/main.tf": "",
    "other/main.tf": calls("u", "../unit") + calls("b", "../below"),
    "unit/main.tf": calls("o", "../other"),
  };
  using tree = new Tree(files);
  assert.deepEqual(rootsOf(tree), ["other"]);
  assert.match(gathered(files) as string, /^module-cycle: .* unit → other → unit$/);
  assert.match(gathered({ "unit/main.tf": calls("self", "./") }) as string, /unit → unit$/);
});

testWith([], "a module behind a link is read where it really is", () => {
  using tree = new Tree({
    "unit/main.tf": calls("m", "./link"),
    "deep/m/main.tf": calls("n", "../n"),
    "deep/n/main.tf": requires({ alpha: null }),
  });
  Deno.symlinkSync(tree.path("deep/m"), tree.path("unit/link"));
  assert.deepEqual(rootsOf(tree), ["unit"]);
  const graph = () => new ModuleGraph(new Loader(tree.root).at("unit"), "terraform");
  assert.equal(graph().providers()[0]?.place.file, "deep/n/main.tf");
  Deno.symlinkSync("nowhere", tree.path("deep/n/dangling.tf"));
  assert.equal(graph().diagnostics()[0]?.file, "deep/n/dangling.tf");
}, { unixOnly: true });

Deno.test("a ladder of modules with 2^200 paths is read once for each module", () => {
  const rung = (at: number) => calls("a", `../m${at + 1}`) + calls("b", `../m${at + 1}`);
  const ladder = Array.from({ length: 200 }, (_, at) => [`m${at}/main.tf`, rung(at)]);
  const ends = { "unit/main.tf": rung(-1), "m200/main.tf": requires({ alpha: null }) };
  assert.deepEqual(gathered({ ...Object.fromEntries(ladder), ...ends }), ["acme/alpha"]);
});

Deno.test("OpenTofu's files hide Terraform's, and its tests' providers count", () => {
  const files = {
    "unit/main.tf": 'provider "a" {}\n',
    "unit/main.tofu": 'provider "b" {}\n',
    "unit/x.tftest.hcl": 'provider "c" {}\n',
    "unit/x.tofutest.hcl": 'provider "d" {}\n',
  };
  assert.deepEqual(gathered(files), ["hashicorp/a"]);
  assert.deepEqual(gathered(files, "opentofu"), [
    "registry.opentofu.org/hashicorp/b",
    "registry.opentofu.org/hashicorp/d",
  ]);
});

Deno.test("Terragrunt's units are roots, and their sources and included files are not", () => {
  using tree = new Tree({
    "live/terragrunt.hcl": source("../../modules//app"),
    "live/a/terragrunt.hcl": "include {\n  path = find_in_parent_folders()\n}\n",
    "live/b/terragrunt.hcl": source("${local.base}//app"),
    "settings/terragrunt.hcl": generate("provider.tf", 'provider "aws" {}'),
    "modules/app/main.tf": "",
  });
  assert.deepEqual(rootsOf(tree), ["live/a", "live/b"]);
});

Deno.test("a unit's own files lie over its source's", () => {
  const found = gathered({
    "unit/terragrunt.hcl": source("../modules//app"),
    "unit/versions.tf": requires({ "acme/aws": null }),
    "unit/extra.tf": calls("own", "./own"),
    "unit/own/main.tf": requires({ own: null }),
    "modules/app/versions.tf": requires({ replaced: null }),
    "modules/app/main.tf": 'resource "aws_x" "a" {}\n' + calls("db", "../db"),
    "modules/db/main.tf": requires({ db: null }),
  });
  assert.deepEqual(found, ["acme/aws", "acme/db", "acme/own"]);
});

Deno.test("a unit is skipped where only Terragrunt can tell what it requires", () => {
  const withRoot = (root: string, path = 'find_in_parent_folders("root.hcl")') =>
    gathered({
      "root.hcl": root,
      "unit/terragrunt.hcl": `include "root" {\n  path = ${path}\n}\n${source("../app")}`,
      "app/main.tf": 'resource "aws_x" "a" {}\n',
    });
  const harmless = [
    "remote_state {\n  generate = { path = 1 }\n}\n",
    generate("notes.txt", 'provider "other" {}'),
    generate("backend.tf", 'terraform {\n backend "s3" {}\n}'),
    generate("provider.tf", 'provider "aws" {\n region = "${local.region}"\n}'),
    generate("provider.tf", 'provider "other" {}').replace("path", "disable = true\n  path"),
  ];
  for (const root of harmless) assert.deepEqual(withRoot(root), ["hashicorp/aws"], root);
  const known: [string, string[]][] = [
    [generate("provider.tf", 'provider "other" {}'), ["hashicorp/aws", "hashicorp/other"]],
    [generate("versions.tf", requires({ alpha: null })), ["acme/alpha", "hashicorp/aws"]],
    [generate("main.tf", ""), []],
    [generate("main.tf", "").replace("path", 'if_exists = "skip"\n  path'), ["hashicorp/aws"]],
    [
      'generate = { g = { path = "p.tf.json", contents = jsonencode({ provider = { b = {} } }) } }',
      ["hashicorp/aws", "hashicorp/b"],
    ],
  ];
  for (const [root, providers] of known) assert.deepEqual(withRoot(root), providers, root);
  const unknown = [
    generate("provider.tf", "${local.providers}"),
    generate("provider.tf", 'provider "${local.name}" {}'),
    generate("provider.tf", 'resource "${local.type}" "a" {}'),
    generate("provider.tf", "terraform {\n required_providers {\n ${local.more}\n }\n}"),
    generate("versions.tf", requires({ alpha: "${local.version}" })),
    generate("provider.tf", 'provider "other" {}').replace("path", "disable = local.no\n  path"),
    generate("${local.name}", ""),
    'generate "g" {\n  path = "p.tf"\n  contents = file("p")\n}\n',
    "generate = local.common.generate\n",
  ];
  for (const root of unknown) {
    assert.match(String(withRoot(root)), /^unit-skipped: .* not known/, root);
  }

  const nested = '"${dirname(find_in_parent_folders("root.hcl"))}/root.hcl"';
  for (const path of [nested, '"${get_terragrunt_dir()}/../root.hcl"', '"../root.hcl"']) {
    assert.deepEqual(withRoot("", path), ["hashicorp/aws"], path);
  }
  assert.match(String(withRoot("", "local.path")), /^unit-skipped: an included file .* local.path/);
  assert.match(String(withRoot("", '"../none.hcl"')), /^unit-skipped: .* does not exist/);
  const interpolated = { "unit/terragrunt.hcl": source("${local.base}//app?ref=v1") };
  assert.match(String(gathered(interpolated)), /^unit-skipped: .* source is not known/);
});

Deno.test("a fault in one block leaves the other blocks readable", () => {
  const faults = [
    'module "x" {\n  source = 1\n  source = 2\n}\n',
    'resource "a" "b" {\n  c = [\n}\n',
  ];
  for (const fault of faults) {
    const text = requires({ alpha: "1" }) + fault + calls("m", "../m");
    const loader = loaderOf({ "unit/main.tf": text, "m/main.tf": requires({ beta: "1" }) });
    const graph = new ModuleGraph(loader.at("unit"), "terraform");
    assert.deepEqual(graph.providers().map(({ name }) => name), ["alpha", "beta"]);
    assert.deepEqual(graph.diagnostics().map(({ code }) => code), ["syntax"]);
  }
});

testWith([], "a file is read once, through any link, engine or view after edits", () => {
  using tree = new Tree({
    "a/main.tf": calls("m", "../m") + requires({ alpha: "1" }),
    "a/more.tofu": "",
    "b/main.tf": calls("m", "../m"),
    "m/main.tf": requires({ alpha: "1" }),
  });
  Deno.symlinkSync("../m/main.tf", tree.path("b/versions.tf"));
  const reads: string[] = [];
  const files: typeof DISK = {
    ...DISK,
    read: (path, test) => (reads.push(path), DISK.read(path, test)),
  };
  const options = { engine: "terraform" as const, isIgnored: () => false };
  const read = readTree(new Loader(tree.root, NO_SETTINGS, files), options);
  const after = read.loader.after(new Map([["m/main.tf", encode(requires({ alpha: "2" }))]]));
  const constraints = (loader: Loader) =>
    graphsOf(read).slice(0, 2).map((graph) => graphIn(loader, graph)!)
      .map((graph) => graph.providers().map(({ constraint }) => constraint!.text).join());
  assert.deepEqual([constraints(read.loader), constraints(after)], [["1,1", "1,1"], [
    "1,2",
    "2,2",
  ]]);
  assert.deepEqual(
    reads,
    ["a/main.tf", "a/more.tofu", "b/main.tf", "m/main.tf"].map((one) => tree.path(one)),
  );
}, { unixOnly: true });
