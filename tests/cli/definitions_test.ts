// Versions that are not literals: where they are found, and what is edited.
import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import {
  ANY,
  call,
  GIT,
  include,
  locals,
  TIERS,
  unit,
  updates,
  variable,
} from "../support/definitions.ts";
import { sourceBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { codes } from "../support/world.ts";

Deno.test("each tier's own env.hcl moves, and JSON says where and for whom", async () => {
  const read = locals('env = read_terragrunt_config(find_in_parent_folders("env.hcl"))');
  const files = {
    "versions.yaml": TIERS,
    "dev/env.hcl": locals('versions = { vpc = "v«1.0.0|2.0.0»", other = "v1.0.0" }'),
    "prd/env.hcl": locals('versions = { vpc = "v«1.0.0|1.5.0»" }'),
    "dev/vpc/terragrunt.hcl": unit(`${GIT}?ref=\${local.env.locals.versions.vpc}`, read),
    "prd/vpc/terragrunt.hcl": unit(`${GIT}?ref=\${local.env.locals.versions.vpc}`, read),
  };
  assert.deepEqual(await updates(files), []);
  using tree = new Tree({ ...files, "dev/env.hcl": locals('versions = { vpc = "v1.0.0" }') });
  assert.deepEqual((await hclsemverJson(tree, ["list", "-tier=dev"])).dependencies, [{
    kind: "module",
    file: "dev/vpc/terragrunt.hcl",
    line: 5,
    name: "terraform",
    source: `${GIT}?ref=\${local.env.locals.versions.vpc}`,
    resolvedSource: `${GIT}?ref=v1.0.0`,
    version: "v1.0.0",
    tier: "dev",
    definedAt: { file: "dev/env.hcl", line: 2 },
    usedBy: [{ file: "dev/vpc/terragrunt.hcl", tier: "dev" }],
  }]);
});

Deno.test("the one literal behind a version is edited, in any kind of file", async () => {
  const ways: [ref: string, file: string, content: string][] = [
    ['trimspace(file("release"))', "release", "v«1|2».0.0\r\n"],
    ['"v${chomp(file("release"))}"', "release", "«1|2».0.0\n"],
    ['jsondecode(file("v.json")).m["vpc"]', "v.json", '{"é": "1.0.0", "m": {"vpc": "v«1|2».0.0"}}'],
    ['yamldecode(file("v.yaml")).vpc', "v.yaml", "é: 1.0.0\nvpc: v«1|2».0.0 # kept\n"],
    ['yamldecode(file("v.yaml")).b.vpc', "v.yaml", "a: &a { vpc: '«1|2».0.0' }\nb: { <<: *a }\n"],
    ['yamldecode(file("v.yaml")).vpc', "v.yaml", 'vpc: «1.5|"2.0.0"»\n'],
    ['jsondecode(read_tfvars_file("v.tfvars")).vpc', "v.tfvars", 'a = 1\nvpc = "v«1|2».0.0"\n'],
    [
      'format("v%s", lookup(merge({}, read_terragrunt_config("v.hcl").inputs), "v", "9"))',
      "v.hcl",
      'inputs = { v = "«1|2».0.0" }',
    ],
    ["values.version", "terragrunt.values.hcl", 'version = "v«1|2».0.0"'],
    [
      'try(read_terragrunt_config("none.hcl").locals.v, read_terragrunt_config("v.hcl.json").locals.v)',
      "v.hcl.json",
      '{"locals": {"w": "«1|2».0.0", "v": "v${local.w}"}}',
    ],
  ];
  const files = ways.flatMap(([ref, file, content], at) => [
    [`u${at}/terragrunt.hcl`, unit(`${GIT}?ref=\${${ref}}`)],
    [`u${at}/${file}`, content],
  ]);
  assert.deepEqual(await updates({ "versions.yaml": ANY, ...Object.fromEntries(files) }), []);
});

Deno.test("locals, variables and arguments of Terraform move where they are defined", async () => {
  assert.deepEqual(
    await updates({
      "versions.yaml": ANY,
      "a/main.tf": call("local.v") + locals('v = "«1|2».0.0"'),
      "b/main.tf": call('"~> ${var.v}"') + variable("v", '"«1.2|2.0»"'),
      "c/main.tf": call("var.v") + variable("v", '"0.1.0"'),
      "c/terraform.tfvars": 'v = "0.2.0"',
      "c/z.auto.tfvars.json": '{ "v": "«1|2».0.0" }',
      "d/main.tf": 'module "m" {\n  source = "../m"\n  v = "«1|2».0.0"\n}\n',
      "m/main.tf": call("var.v") + variable("v"),
      "e/main.tf.json":
        '{"locals": {"v": {"a": "«1|2».0.0"}}, "module": {"a": {"source": "acme/vpc/aws", "version": "${local.v[\\"a\\"]}"}}}',
      "f/main.tf": call('yamldecode(file("${path.module}/v.yaml")).v'),
      "f/v.yaml": "v: «1|2».0.0",
      "g/terragrunt.hcl": unit("../n", 'inputs = { v = "«1|2».0.0" }\n'),
      "n/main.tf": call("var.v") + variable("v"),
    }),
    [],
  );
});

Deno.test("a version that is assembled or transformed is checked, and not edited", async () => {
  for (
    const version of ['"${local.a}.${local.b}"', 'replace(local.c, "_", ".")', "lower(local.d)"]
  ) {
    const text = call(version) + locals('a = "1"\n  b = "2.0"\n  c = "1_2_0"\n  d = "1.2.0"');
    assert.deepEqual(await updates({ "versions.yaml": ANY, "main.tf": text }), [
      "computed-version",
    ]);
  }
});

Deno.test("a shared definition moves to the lowest target, and says who is held back", async () => {
  const units = {
    "dev/a/terragrunt.hcl": include("root"),
    "prd/a/terragrunt.hcl": include("root"),
  };
  const files = { "versions.yaml": TIERS, ...units, "root.hcl": unit(`${GIT}?ref=v«1.0.0|1.5.0»`) };
  assert.deepEqual(await updates(files), ["shared-definition"]);
  assert.deepEqual(await updates(files, ["-tier=prd"]), []);
  using tree = new Tree({ ...files, "root.hcl": unit(`${GIT}?ref=v1.5.0`) });
  const report = await hclsemverJson(tree, ["check"]);
  assert.deepEqual([report.exit, findings(report)], [0, ["warning shared-definition root.hcl:2"]]);
  assert.match(
    report.diagnostics[0].message,
    /dev wants v2.0.0 \(dev\/a\/terragrunt.hcl\); prd stays at v1.5.0 \(prd/,
  );
  const [row, ...others] = (await hclsemverJson(tree, ["list"])).dependencies;
  assert.deepEqual([row.usedBy.map(({ tier }: { tier: string }) => tier), others], [
    ["dev", "prd"],
    [],
  ]);
});

Deno.test("a definition stays if a user has no target, or other dependencies want other versions", async () => {
  const two = (v: string) =>
    locals(`v = "${v}"`) + call("local.v") + call("local.v", "acme/db/aws", "db");
  const db = (target: string) => `${ANY}  - { source: db, versions: { "*": "${target}" } }\n`;
  assert.deepEqual(
    await updates({ "versions.yaml": db("2.0.0"), "main.tf": two("«1|2».0.0") }),
    [],
  );
  for (
    const [policy, text] of [[db("3.0.0"), two("1.0.0")], [ANY, two("1.0.0")], [
      db("2.0.0"),
      two("1.0.0").replace('module "db"', '# hclsemver:ignore\nmodule "db"'),
    ]]
  ) {
    assert.deepEqual(await updates({ "versions.yaml": policy!, "main.tf": text! }), [
      "shared-definition",
    ]);
  }
});

Deno.test("a tag and a constraint can share a definition, with the v on either side", async () => {
  const text = locals('v = "v«1|2».0.0"') + call("local.v") +
    sourceBlock(`${GIT}?ref=\${local.v}`).replace('"vpc"', '"git"');
  assert.deepEqual(await updates({ "versions.yaml": ANY, "main.tf": text }), []);
});

Deno.test("an edit that would change another pin by a side effect is not made", async () => {
  for (
    const other of ['local.v == "1.0.0" ? "3.0.0" : "4.0.0"', 'replace(local.v, ".0.0", ".1.0")']
  ) {
    const text = locals('v = "1.0.0"\n  w = "«1|2».0.0"') + call("local.v") +
      call(other, "acme/db/aws", "db") +
      call("local.w", "acme/vpc/aws", "safe");
    assert.deepEqual(await updates({ "versions.yaml": ANY, "main.tf": text }), [
      "shared-definition",
    ]);
  }
});

Deno.test("a definition outside -dir, or in an ignored file, is not edited", async () => {
  const files = {
    ".git/HEAD": "",
    "env.hcl": locals('v = "v1.0.0"'),
    "a/terragrunt.hcl": unit(`${GIT}?ref=\${include.env.locals.v}`, include("env")),
  };
  assert.deepEqual(await updates({ "versions.yaml": ANY, ...files }, ["-dir=a"]), [
    "shared-definition",
  ]);
  assert.deepEqual(await updates({ "versions.yaml": `ignore: [env.hcl]\n${ANY}`, ...files }), [
    "shared-definition",
  ]);
});

Deno.test("one expression that names two repositories is two dependencies", async () => {
  const source = (ref: string) => unit(`\${include.env.locals.base}?ref=${ref}`, include("env"));
  const files = {
    "a/env.hcl": locals(`base = "${GIT}"`),
    "b/env.hcl": locals('base = "git::https://example.com/acme/db.git"'),
    "a/u/terragrunt.hcl": source("v0.7.0"),
    "b/u/terragrunt.hcl": source("v3.1.0"),
  };
  using tree = new Tree(files);
  assert.equal((await hclsemverJson(tree, ["init"])).rules, 2);
  const written =
    `modules:\n  - source: '\\$\\{include\\.env\\.locals\\.base\\}'\n    versions: { "*": 4.0.0 }\n`;
  tree.write({ "versions.yaml": written });
  const report = await hclsemverJson(tree);
  assert.deepEqual([report.exit, findings(report), report.changes], [1, [
    "error ambiguous-rule versions.yaml:2",
  ], []]);
  assert.match(report.diagnostics[0].message, /acme\/vpc \(a\/u\/.*acme\/db \(b\/u\//);
  const same = {
    "b/env.hcl": files["a/env.hcl"],
    "a/u/terragrunt.hcl": source("v«0.7|4.0».0"),
    "b/u/terragrunt.hcl": source("v«3.1|4.0».0"),
  };
  assert.deepEqual(await updates({ "versions.yaml": written, ...files, ...same }), []);
});

Deno.test("nothing is run, and an unknown version says which call hides it", async () => {
  const reasons: [string, RegExp][] = [
    ['run_cmd("touch", "ran")', /run_cmd\(\) is not evaluated.*terragrunt.hcl:2/],
    ["dependency.a.outputs.v", /dependency\.a\.outputs\.v is known only when Terragrunt runs/],
    ['get_env("V", "v1.0.0")', /get_env\("V"\) has only its default.*-env V=VALUE/],
    ['file("../../secret")', /outside the checkout/],
    ['file("link")', /outside the checkout/],
    ['read_terragrunt_config("terragrunt.hcl").locals.v', /reads itself/],
  ];
  for (const [expression, reason] of reasons) {
    using tree = new Tree({
      "secret": "v9.9.9",
      "tree/u/terragrunt.hcl": unit(`${GIT}?ref=\${local.v}`, locals(`v = ${expression}`)),
    });
    if (Deno.build.os !== "windows") Deno.symlinkSync("../../secret", tree.path("tree/u/link"));
    else if (expression.includes("link")) continue;
    const { diagnostics } = await hclsemverJson(tree, ["check", "-dir=tree"], { V: "v3.0.0" });
    assert.deepEqual(codes({ diagnostics }), ["version-expression"]);
    assert.match(diagnostics[0].message, reason);
  }
});

Deno.test("-env chooses a source, and a password is neither needed nor shown", async () => {
  const source = (password: string) =>
    `git::https://ci:\${${password}}@example.com/acme/vpc.git?ref=v«1|2».0.0`;
  const files = {
    "versions.yaml": ANY,
    "a/terragrunt.hcl": unit(source('get_env("NONE")')),
    "b/terragrunt.hcl": unit(source('get_env("TOKEN")')),
    "c/terragrunt.hcl": unit(
      `\${get_env("E") == "prd" ? "${GIT}?ref=v«1|2».0.0" : "${GIT}?ref=v0.1.0"}`,
    ),
  };
  const args = ["-env", "E=prd", "-env=TOKEN=s3cret"];
  assert.deepEqual(await updates(files, args), []);
  using tree = new Tree(files);
  for (
    const command of [["list", "-verbose"], ["list", "-format=json"], ["check"], [
      "-diff",
      "-dry-run",
    ]]
  ) {
    assert.doesNotMatch(JSON.stringify(await hclsemver(tree, [...command, ...args])), /s3cret/);
  }
  assert.equal((await hclsemver(tree, ["list", "-env", "TOKEN"])).code, 2);
});

Deno.test("a root is evaluated once for each tier's var file", async () => {
  const policy = `var_files: ["env/*/terraform.tfvars", "*.tfvars"]\n${TIERS}`;
  const main = call("var.v") + variable("v", '"0.1.0"');
  assert.deepEqual(
    await updates({
      "versions.yaml": policy,
      "a/main.tf": main,
      "a/dev.tfvars": 'v = "«1.0|2.0».0"',
      "a/prd.tfvars": 'v = "«1.0|1.5».0"',
      "a/qa.tfvars": 'v = "1.0.0"',
      "b/main.tf": main,
      "b/env/dev/terraform.tfvars": 'v = "«1.0|2.0».0"',
      "b/env/prd/terraform.tfvars": "",
      "b/common.tfvars": 'v = "«1.0|1.5».0"',
    }),
    [],
  );
  for (const shared of [call('"«1.0|1.5».0"'), call("var.v") + variable("v", '"«1.0|1.5».0"')]) {
    const files = {
      "versions.yaml": policy,
      "main.tf": shared,
      "dev.tfvars": "",
      "prd.tfvars": "",
    };
    assert.deepEqual(await updates(files), ["shared-definition"]);
  }
});

Deno.test("a map indexed by the workspace gives each tier its own key", async () => {
  const map = (more: string) =>
    locals(`v = { dev = "«1.0|2.0».0", prd = "«1.0|1.5».0"${more} }\n  w = terraform.workspace`);
  assert.deepEqual(
    await updates({
      "versions.yaml": TIERS,
      "main.tf": map("") + call("local.v[terraform.workspace]"),
    }),
    [],
  );
  const other = map(', qa = "1.0.0"') + call('lookup(local.v, local.w, "0.1.0")');
  const policy = TIERS.replace("dev: ", '"*": 3.0.0, dev: ');
  assert.deepEqual(await updates({ "versions.yaml": policy, "main.tf": other }), [
    "version-expression",
    "version-expression",
  ]);
});

Deno.test("Terragrunt's other files and attributes are read", async () => {
  assert.deepEqual(
    await updates({
      "versions.yaml": ANY,
      "a/terragrunt.hcl":
        'terraform {\n  source = "tfr:///acme/vpc/aws"\n  version = "~> «1|2».0"\n}\n',
      "b/terragrunt.hcl.json":
        `{"include": {"path": "../base.hcl"}, "terraform": {"source": "\${include.locals.base}?ref=v«1|2».0.0"}}`,
      "base.hcl": locals(`base = "${GIT}"`),
      "c/terragrunt.hcl": unit("../none"),
      "c/terragrunt.autoinclude.hcl": unit(`${GIT}?ref=v«1|2».0.0`),
      "unused.hcl": unit(`${GIT}?ref=v«1|2».0.0`),
      "d/terragrunt.hcl": unit(
        `${GIT}?ref=\${local.sha}`,
        locals(`sha = "${"a".repeat(40)}" # v2.0.0`),
      ),
    }),
    [],
  );
});

Deno.test("the value that a stack passes to its unit moves, or is named", async () => {
  const stack = (source: string, value: string) =>
    `unit "a" {\n  source = "${source}"\n  path = "a"\n  values = { version = "${value}" }\n}\n`;
  const catalog = {
    "versions.yaml": ANY,
    "units/a/terragrunt.hcl": unit(`${GIT}//modules/a?ref=\${values.version}`),
  };
  for (const source of ["../units/a", `${GIT}//units/a?ref=v«1|2».0.0`]) {
    assert.deepEqual(
      await updates({ ...catalog, "live/terragrunt.stack.hcl": stack(source, "v«1|2».0.0") }),
      [],
    );
  }
  const remote = {
    "versions.yaml": ANY,
    "terragrunt.stack.hcl": stack(`${GIT}//units/a?ref=v«1|2».0.0`, "v1.0.0"),
  };
  assert.deepEqual(await updates(remote), ["stack-values"]);
});

Deno.test("test files and the language block have pins, and a null version is none", async () => {
  const files = {
    "versions.yaml": `${ANY}opentofu: { versions: { "*": "~> 2.0" } }\n`,
    "main.tf": 'language {\n  compatible_with {\n    opentofu = "~> «1.12|2.0»"\n  }\n}\n' +
      call("var.none", "./m") + variable("none", "null"),
    "m/main.tf": "",
    "tests/a.tftest.hcl":
      'run "a" {\n  module {\n    source = "acme/vpc/aws"\n    version = "«1|2».0.0"\n  }\n}\n',
  };
  assert.deepEqual(await updates(files), []);
  using tree = new Tree({
    "main.tf": call("var.none", "./m") + variable("none", "null"),
    "m/main.tf": "",
  });
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])), []);
});

Deno.test("a file that Terraform would not read gives no value, and the warning says why", async () => {
  const call = (version: string) =>
    `module "m" {\n  source = "acme/vpc/aws"\n  version = ${version}\n}\n`;
  using tree = new Tree({
    "a/main.tf": `variable "v" {}\n${call("var.v")}`,
    "a/terraform.tfvars.json": '\ufeff{ "v": "1.0.0" }',
    "b/main.tf": call('file("v")'),
    "b/v": new Uint8Array([0xff, 0xfe, 0x31, 0]),
  });
  const { diagnostics } = await hclsemverJson(tree, ["check"]);
  assert.match(diagnostics[0].message, /byte-order mark.*a.terraform.tfvars.json:1/);
  assert.match(diagnostics[1].message, /UTF-16/);
});

Deno.test("var_files that match nothing are named", async () => {
  using tree = new Tree({
    "versions.yaml": 'var_files:\n  - "app/*.tfvars"\n',
    "app/main.tf": "",
    "app/dev.tfvars": "",
  });
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])), [
    "warning unused-rule versions.yaml:2",
  ]);
});
