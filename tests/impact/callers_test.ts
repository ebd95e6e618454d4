// Each way in which a tree can call a module.
import assert from "node:assert/strict";
import { makeZip } from "../support/archives.ts";
import { hclsemverJson } from "../support/cli.ts";
import { testWith } from "../support/programs.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { Tree } from "../support/tree.ts";
import {
  call,
  type JsonUpgrade,
  needs,
  output,
  placed,
  policyFor,
  Scene,
  sourceAt,
  summary,
  variable,
} from "./support.ts";

const test = (name: string, fn: () => Promise<void>) => testWith(["git"], name, fn);

const VERSIONS = {
  "v1.0.0": variable("old", "default = 1") + variable("port", "default = 1") +
    variable("name", 'default = ""') + output("gone"),
  "v2.0.0": variable("port", "type = number", "default = 1") + variable("name", "type = string"),
};

const unit = (rest: string) => `terraform {\n  source = "${sourceAt("v1.0.0")}"\n}\n${rest}\n`;

function byUser(upgrades: JsonUpgrade[]): Record<string, string[]> {
  return Object.fromEntries(
    upgrades.map((one) => [one.user.split("/")[0], [one.verdict, ...placed(one)]]),
  );
}

test("Terragrunt: inputs, var files, generated variables and dependencies", async () => {
  using scene = await Scene.of(VERSIONS, {
    "root.hcl": unit('inputs = {\n  name = "n"\n  shared = 1\n}'),
    "included/terragrunt.hcl":
      'include {\n  path = find_in_parent_folders("root.hcl")\n}\ninputs = {\n  old = 2\n}\n',
    "missing/terragrunt.hcl": unit("inputs = {\n  name = null\n}"),
    "typed/terragrunt.hcl": unit('inputs = {\n  name = ["as", "text"]\n  port = "http"\n}'),
    "tfvars/terragrunt.hcl": unit(""),
    "tfvars/terraform.tfvars": 'name = "n"\n',
    "extra/terragrunt.hcl": `terraform {\n  source = "${
      sourceAt("v1.0.0")
    }"\n  extra_arguments "v" {\n    commands = ["plan"]\n    arguments = ["-var-file=\${get_terragrunt_dir()}/x.tfvars"]\n  }\n}\n`,
    "extra/x.tfvars": 'name = "n"\nold = 1\n',
    "generated/terragrunt.hcl": unit(
      'inputs = { name = "n", old = 2 }\ngenerate "v" {\n  path = "old.tf"\n  if_exists = "overwrite"\n  contents = "variable \\"old\\" {}"\n}',
    ),
    "capped/terragrunt.hcl": unit('inputs = { name = "n" }'),
    "open/terragrunt.hcl": unit("inputs = dependency.x.outputs"),
    "read/terragrunt.hcl": unit('inputs = { name = "n" }'),
    "reader/terragrunt.hcl":
      'dependency "db" {\n  config_path = "../read"\n}\ninputs = {\n  a = dependency.db.outputs.gone\n}\n',
  });
  assert.deepEqual(byUser(await scene.upgrades()), {
    capped: ["compatible"],
    extra: ["review", "argument-ignored old extra/x.tfvars:2"],
    generated: ["compatible"],
    included: ["review", "argument-ignored old included/terragrunt.hcl:5"],
    missing: ["breaks", "missing-argument name missing/terragrunt.hcl:4"],
    open: ["unknown"],
    read: ["breaks", "unknown-output gone reader/terragrunt.hcl:5"],
    tfvars: ["compatible"],
    typed: ["breaks", "argument-type port typed/terragrunt.hcl:6"],
  });
});

test("Terragrunt: a generated constraint, and the units of a stack", async () => {
  using scene = await Scene.of({
    "v1.0.0": variable("a", "default = 1"),
    "v2.0.0": { "main.tf": "", "versions.tf": needs("aws", ">= 6.0") },
  }, {
    "capped/terragrunt.hcl": unit(
      'generate "p" {\n  path = "p.tf"\n  if_exists = "overwrite"\n  contents = <<EOF\nprovider "aws" {\n  version = "~> 5.0"\n}\nEOF\n}',
    ),
    "units/app/terragrunt.hcl": `terraform {\n  source = "${
      sourceAt("${values.version}")
    }"\n}\ninputs = values.inputs\n`,
    "stack/terragrunt.stack.hcl":
      'unit "app" {\n  source = "../units/app"\n  path = "app"\n  values = { version = "v1.0.0", inputs = { a = 2 } }\n}\n',
  });
  assert.deepEqual(byUser(await scene.upgrades()), {
    capped: ["breaks", "constraint-conflict aws capped/terragrunt.hcl:2"],
    stack: ["review", "argument-ignored a units/app/terragrunt.hcl:4"],
  });
});

test("each tier's var file, each workspace and each caller of a wrapper has its own values", async () => {
  const wrapper = (name: string, port: string) =>
    `module "${name}" {\n  source = "../wrapper"\n  port = ${port}\n}\n`;
  using scene = await Scene.of(VERSIONS, {
    "versions.yaml": `${policyFor("2.0.0")}var_files: ["*.tfvars"]\n`,
    "app/main.tf": variable("port") + variable("ref") +
      call("app", 'name = "n"\nport = var.port', "${var.ref}"),
    "app/dev.tfvars": 'port = 80\nref = "v1.0.0"\n',
    "app/prd.tfvars": 'port = "http"\nref = "v1.0.0"\n',
    "spaces/main.tf":
      'locals {\n  refs = { dev = "v1.0.0", prd = "v1.0.0" }\n  ports = { dev = "x", prd = 1 }\n}\n' +
      call(
        "spaces",
        'name = "n"\nport = local.ports[terraform.workspace]',
        "${local.refs[terraform.workspace]}",
      ),
    "top/main.tf": wrapper("first", "80") + wrapper("second", '"http"'),
    "wrapper/main.tf": variable("port") + call("wrapped", 'name = "n"\nport = var.port'),
  });
  const listed = async (...args: string[]) =>
    (await scene.upgrades(...args)).map((one) => `${one.name} ${one.tier}: ${one.verdict}`).sort();
  assert.deepEqual(await listed(), [
    "app dev: compatible",
    "app prd: breaks",
    "spaces dev: breaks",
    "spaces prd: compatible",
    "wrapped null: breaks",
  ]);
  assert.deepEqual(await listed("-tier", "prd", "app"), ["app prd: breaks"]);
});

test("a stack's components, and the modules of tests", async () => {
  using scene = await Scene.of(VERSIONS, {
    "stack/main.tfcomponent.hcl":
      `component "app" {\n  source = "${sourceAt("v1.0.0")}"\n  inputs = {\n    old = 1\n  }\n}\n` +
      'output "o" {\n  type = string\n  value = component.app.gone\n}\n',
    "tested/main.tf": "",
    "tested/a.tftest.hcl":
      `variables {\n  name = "n"\n}\nrun "setup" {\n  module {\n    source = "${
        sourceAt("v1.0.0")
      }"\n  }\n}\n` +
      'run "next" {\n  variables {\n    a = run.setup.gone\n  }\n}\n',
  });
  assert.deepEqual(byUser(await scene.upgrades()), {
    stack: [
      "breaks",
      "missing-argument name stack/main.tfcomponent.hcl:1",
      "unknown-output gone stack/main.tfcomponent.hcl:9",
      "argument-ignored old stack/main.tfcomponent.hcl:4",
    ],
    tested: ["breaks", "unknown-output gone tested/a.tftest.hcl:11"],
  });
});

test("a commit pin is judged from its commit, whatever its comment says", async () => {
  using scene = await Scene.of({}, {});
  const commit = await scene.release("v0.9.0", variable("early", "default = 1"));
  await scene.release("v1.0.0", "");
  await scene.release("v2.0.0", "");
  scene.tree.write({
    "main.tf": `module "m" {\n  source = "${sourceAt(commit)}" # 1.0.0\n  early = 2\n}\n`,
  });
  for (const args of [[], ["-latest"], ["-source", "app", "-to", "v2.0.0"]]) {
    assert.deepEqual(
      await scene.byName(...args),
      { m: "breaks, unknown-argument early" },
      String(args),
    );
  }
});

testWith(["openssl"], "ranges, tfr:// and archives get what Terraform would install", async () => {
  await using server = await RegistryServer.start();
  const versions = {
    "1.0.0": { "main.tf": "" },
    "1.4.0": { "main.tf": variable("late", "default = 1") },
    "2.0.0": { "main.tf": variable("late", "default = 1") },
    "2.3.0": { "main.tf": 'module "below" {\n  source = "acme/below/aws"\n}\n' },
  };
  server.addModule("acme/app/aws", versions);
  server.addModule("acme/below/aws", { "1.0.0": { "main.tf": needs("aws", ">= 6.0") } });
  for (const name of ["1.4.0", "2.0.0"]) {
    server.serve(
      `/acme/app/${name}.zip`,
      () =>
        new Response(
          makeZip({ "main.tf": variable(name === "2.0.0" ? "new" : "late", "default = 1") }),
        ),
    );
  }
  using tree = new Tree({
    "versions.yaml": policyFor("2.0.0"),
    "range/main.tf":
      'module "m" {\n  source = "acme/app/aws"\n  version = "~> 1.0"\n  late = 2\n}\n' +
      needs("aws", "~> 5.0"),
    "unit/terragrunt.hcl": 'terraform {\n  source = "tfr:///acme/app/aws?version=1.4.0"\n}\n',
    "zip/main.tf": `module "m" {\n  source = "${
      server.url("/acme/app/1.4.0.zip")
    }"\n  late = 2\n}\n`,
  });
  const { upgrades } = await hclsemverJson(tree, ["impact"], {
    ...server.env,
    HCLSEMVER_CACHE_DIR: server.home.path("cache"),
  });
  assert.deepEqual(upgrades.map((one: JsonUpgrade) => `${one.from} ${one.to} ${summary(one)}`), [
    "1.4.0 2.3.0 breaks, unknown-argument late, constraint-conflict aws",
    "1.4.0 2.0.0 compatible",
    "1.4.0 2.0.0 breaks, unknown-argument late",
  ]);
  assert.deepEqual(upgrades[0].pin, { from: "~> 1.0", to: "~> 2.0" });
  assert.equal(server.count(/app\/aws\/1\.4\.0\.tar\.gz$/), 1);
});
