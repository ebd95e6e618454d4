// A pin belongs to the tiers that install it, and a child's constraint is widened.
import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { call, GIT, locals, unit, updates } from "../support/definitions.ts";
import { oneRule } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { calls, codes, entry, LOCK, requires } from "../support/world.ts";

const HELD = "shared-definition";
const APP = calls("app", "../../modules/app");
const ROOTS = { "envs/dev/main.tf": APP, "envs/prd/main.tf": APP };
const policy = (versions: string, ...more: [string?, string?]) => ({
  "versions.yaml": `tiers: [dev, prd]\n${oneRule(versions, ...more)}`,
});
const forAlpha = (versions: string, strategy = "dynamic") => ({
  "versions.yaml": `tiers: [dev, prd]\n${
    oneRule(versions, "acme/alpha", "providers")
  }    strategy: ${strategy}\n`,
});
const alpha = (version: string) => requires({ alpha: version });
const core = (version: string) => `terraform {\n  required_version = "${version}"\n}\n`;
const DEV_FIRST = 'dev: "2.0.0", prd: "1.4.0"';

Deno.test("a module that tiers share moves only as far as the last of them", async () => {
  const nested = { ...ROOTS, "modules/app/main.tf": calls("base", "../base") };
  for (
    const [others, path] of [[ROOTS, "modules/app/main.tf"], [
      nested,
      "modules/base/main.tf",
    ]] as const
  ) {
    const run = (versions: string, pin: string) =>
      updates({ ...others, ...policy(versions), [path]: call(`"${pin}"`) });
    assert.deepEqual(await run('"*": 2.0.0, prd: 1.0.0', "1.0.0"), [HELD]);
    assert.deepEqual(await run('dev: 2.0.0, "*": 1.0.0', "1.0.0"), [HELD]);
    assert.deepEqual(await run("dev: 2.0.0, prd: 1.5.0", "1.«0|5».0"), [HELD]);
    assert.deepEqual(await run('dev: 2.0.0, prd: 2.0.0, "*": 1.0.0', "«1|2».0.0"), []);
  }
});

Deno.test("check -strict fails while a shared module holds dev back, until promote", async () => {
  using tree = new Tree({
    ...ROOTS,
    ...policy('dev: 2.0.0, "*": 1.0.0'),
    "modules/app/main.tf": call('"1.0.0"'),
  });
  const strict = () => hclsemverJson(tree, ["check", "-strict"]);
  assert.deepEqual(findings(await strict()), [`warning ${HELD} modules/app/main.tf:3`]);
  await hclsemver(tree, ["promote", "dev", "prd"]);
  const { changes: [{ tier, usedBy }] } = await hclsemverJson(tree);
  assert.deepEqual([tier, usedBy, (await strict()).exit], [null, [
    { file: "envs/dev/main.tf", tier: "dev" },
    { file: "envs/prd/main.tf", tier: "prd" },
  ], 0]);
});

Deno.test("a module has the tier of its callers, or of its path if no tier calls it", async () => {
  assert.deepEqual(
    await updates({
      ...policy('dev: 3.0.0, prd: 2.0.0, "*": 1.5.0'),
      "envs/dev/main.tf": APP,
      "modules/app/main.tf": call('"«1|3».0.0"'),
      "modules/app/examples/one/main.tf": calls("app", "../.."),
      "modules/unused/main.tf": call('"1.«0|5».0"'),
      "envs/prd/main.tf": calls("x", "../dev/x"),
      "envs/dev/x/main.tf": call('"«1|2».0.0"'),
      "all/main.tf": calls("a", "./dev") + calls("b", "./prd"),
      "all/dev/main.tf": call('"«1|3».0.0"'),
      "all/prd/main.tf": calls("c", "../inner"),
      "all/inner/main.tf": call('"«1|2».0.0"'),
    }),
    [],
  );
});

Deno.test("units, stacks and workspaces share a module as roots do", async () => {
  const shared = { ...policy('"*": 2.0.0, prd: 1.0.0'), "modules/app/main.tf": call('"1.0.0"') };
  const stack = 'unit "a" {\n  source = "../units/a"\n  path = "a"\n}\n';
  const layouts: Record<string, string>[] = [
    {
      "dev/terragrunt.hcl": unit("../modules//app"),
      "prd/terragrunt.hcl": unit("../modules//app"),
    },
    {
      "units/a/terragrunt.hcl": unit("${get_repo_root()}/modules/app"),
      "dev/terragrunt.stack.hcl": stack,
      "prd/terragrunt.stack.hcl": stack,
    },
    {
      "main.tf": locals('v = { dev = "2.0.0", prd = "1.0.0" }') +
        call("local.v[terraform.workspace]") +
        calls("app", "./modules/app"),
    },
  ];
  for (const layout of layouts) assert.deepEqual(await updates({ ...shared, ...layout }), [HELD]);
});

Deno.test("a version file above stacks belongs to their tiers", async () => {
  const stack = `unit "a" {\n  source = "${GIT}//a?ref=v1.0.0"\n  path = "a"\n}\n`;
  const run = (versions: string, version: string) =>
    updates({
      "versions.yaml": `terragrunt: { versions: { ${versions} } }\n`,
      "mise.toml": `[tools]\nterragrunt = "${version}"\n`,
      "dev/terragrunt.stack.hcl": stack,
      "prd/terragrunt.stack.hcl": stack,
    });
  assert.deepEqual(await run('"*": 1.1.0, prd: 1.0.0', "1.0.0"), [HELD]);
  assert.deepEqual(await run("dev: 1.1.0, prd: 1.1.0", "1.«0|1».0"), []);
});

Deno.test("a tier that may call a module, or cannot be read, holds it back", async () => {
  const files = { ...policy('"*": 2.0.0, prd: 1.0.0'), "envs/dev/main.tf": APP };
  const run = async (prd: Record<string, string>, pin: string) =>
    (await updates({ ...files, ...prd, "modules/app/main.tf": call(`"${pin}"`) })).includes(HELD);
  assert.ok(await run({ "envs/prd/main.tf": `${APP}locals {` }, "1.0.0"));
  assert.ok(
    await run({ "envs/prd/terragrunt.hcl": unit('${get_env("TOP")}/modules//app') }, "1.0.0"),
  );
  assert.ok(
    !await run({ "envs/prd/terragrunt.hcl": unit('${get_env("TOP")}/modules//db') }, "«1|2».0.0"),
  );
});

Deno.test("a child's constraint is widened if its own pin or lock file holds prd", async () => {
  const files = {
    ...forAlpha(DEV_FIRST),
    "envs/dev/main.tf": alpha("~> «1|2».0") + APP,
    "modules/app/main.tf": alpha("«~> 1.0|>= 1.0, < 3.0»") + calls("base", "../base"),
    "modules/base/main.tf": alpha("«1.4.0|>= 1.4.0, <= 2.0.0»"),
  };
  const pinned = { "envs/prd/main.tf": alpha("1.4.0") + APP };
  assert.deepEqual(await updates({ ...files, ...pinned }), []);
  const locked = { "envs/prd/main.tf": APP, [`envs/prd/${LOCK}`]: entry("acme/alpha", "1.4.0") };
  assert.deepEqual(await updates({ ...files, ...locked }), ["lock-stale"]);
});

Deno.test("if nothing holds prd, the child stays and so does dev, with one reason", async () => {
  for (const own of ["", alpha(">= 1.0")]) {
    using tree = new Tree({
      ...forAlpha(DEV_FIRST),
      "envs/dev/main.tf": alpha("~> 1.0") + APP,
      "envs/prd/main.tf": own + APP,
      "modules/app/main.tf": alpha("~> 1.0"),
    });
    const report = await hclsemverJson(tree);
    assert.deepEqual([report.changes, findings(report)], [[], [
      `warning ${HELD} modules/app/main.tf:3`,
    ]]);
    assert.match(
      report.diagnostics[0].message,
      /prd would get it too \(envs\/prd\); envs\/dev\/main.tf:3 stays/,
    );
  }
});

Deno.test("a child moves when all its tiers do, and is widened when only one is selected", async () => {
  const files = (prd: string, child: string) => ({
    ...forAlpha('"*": 2.0.0'),
    "envs/dev/main.tf": alpha("~> «1|2».0") + APP,
    "envs/prd/main.tf": alpha(prd) + APP,
    "modules/app/main.tf": alpha(child),
  });
  assert.deepEqual(await updates(files("~> «1|2».0", "~> «1|2».0")), ["shared-module"]);
  assert.deepEqual(await updates(files("~> 1.0", "«~> 1.0|>= 1.0, < 3.0»"), ["-tier=dev"]), []);
});

Deno.test("a child's plain floor is raised to the lowest of its tiers, and stays a floor", async () => {
  assert.deepEqual(
    await updates({
      ...forAlpha(DEV_FIRST, "exact"),
      "envs/dev/main.tf": alpha("«1|2».0.0") + APP,
      "envs/prd/main.tf": alpha("1.«0|4».0") + APP,
      "modules/app/main.tf": alpha(">= 1.«0|4»"),
    }),
    [],
  );
});

Deno.test("a child's required_version is widened if a version file holds prd", async () => {
  const files = (prd: Record<string, string>, dev: string, child: string) => ({
    "versions.yaml": "terraform: { versions: { dev: 1.11.4, prd: 1.9.8 } }\n",
    ...ROOTS,
    ...prd,
    "envs/dev/.terraform-version": `${dev}\n`,
    "modules/app/main.tf": core(child),
  });
  const held = { "envs/prd/.terraform-version": "1.9.8\n" };
  assert.deepEqual(await updates(files(held, "1.«9.8|11.4»", "«~> 1.9.0|>= 1.9.0, < 1.12.0»")), []);
  assert.deepEqual(await updates(files({}, "1.9.8", "~> 1.9.0")), [HELD]);
});

Deno.test("a pin stays if a constraint that cannot move would exclude it", async () => {
  const files = {
    ...forAlpha('"*": 2.0.0'),
    "envs/dev/main.tf": alpha("~> 1.0") + APP,
    "envs/prd/main.tf": "",
  };
  const marked = alpha("~> 1.0").replace(" }\n", " } # hclsemver:ignore\n");
  assert.deepEqual(await updates({ ...files, "modules/app/main.tf": marked }), [
    "constraint-conflict",
  ]);
});

Deno.test("a lock file that two tiers share is named when it holds one back", async () => {
  using tree = new Tree({
    "versions.yaml": `var_files: ["*.tfvars"]\n${forAlpha(DEV_FIRST)["versions.yaml"]}`,
    "main.tf": alpha(">= 1.0"),
    "dev.tfvars": "",
    "prd.tfvars": "",
    [LOCK]: entry("acme/alpha", "1.4.0", 'hashes = ["zh:a"]\n'),
  });
  for (const command of ["check", "update"]) {
    assert.deepEqual(findings(await hclsemverJson(tree, [command])), [`warning ${HELD} ${LOCK}:1`]);
  }
});

Deno.test("an edit that 300 roots hold back is said once, in three lines", async () => {
  const roots = Array.from({ length: 300 }, (_, at) => {
    const folder = `environments/${at % 2 ? "dev" : "prd"}/a-service-with-quite-a-long-name-${at}`;
    return [
      `${folder}/main.tf`,
      (at % 2 ? alpha("~> 1.0") : "") + calls("app", "../../../modules/app"),
    ];
  });
  const providers = forAlpha(DEV_FIRST)["versions.yaml"];
  using tree = new Tree({
    ...Object.fromEntries(roots),
    "versions.yaml": providers + oneRule(DEV_FIRST),
    "modules/app/main.tf": alpha("~> 1.0") + call('"1.4.0"'),
  });
  const report = await hclsemverJson(tree);
  assert.deepEqual(codes(report), [HELD, HELD]);
  for (const { message } of report.diagnostics) assert.ok(message.length < 240, message);
  assert.equal((await hclsemver(tree)).stderr.trimEnd().split("\n").length, 4);
});
