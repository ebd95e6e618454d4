// Where the new versions come from, the cache, and `-safe`.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { findings, hclsemverJson } from "../support/cli.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { Tree } from "../support/tree.ts";
import { call, needs, policyFor, resource, Scene, sourceAt, variable } from "./support.ts";

const test = (name: string, fn: () => Promise<void>) => testWith(["git"], name, fn);

const OLD = variable("old", "default = 1");
const VERSIONS = { "v1.0.0": OLD, "v1.1.0": OLD, "v2.0.0": variable("other", "default = 1") };

test("-to and -latest need no policy, never go backward, and say what they leave out", async () => {
  using scene = await Scene.of({ ...VERSIONS, "v3.0.0-rc1": "" }, {
    "main.tf": call("behind", "old = 2") + call("ahead", "", "v2.0.0") +
      call("floating", "", "main"),
  });
  Deno.removeSync(scene.tree.path("versions.yaml"));
  const before = scene.tree.snapshot();
  const report = await scene.json("impact", "-source", "acme/app", "-to", "1.1.0");
  assert.equal(report.exit, 0);
  assert.deepEqual(report.upgrades.map(({ name, to }: Record<string, string>) => [name, to]), [[
    "behind",
    "v1.1.0",
  ]]);
  assert.deepEqual(findings(report), ["warning branch-ref main.tf:10"]);
  assert.deepEqual(await scene.byName("-latest"), { behind: "breaks, unknown-argument old" });
  assert.deepEqual(await scene.byName("-source", "app", "-to", "1.2.0"), { behind: "unknown" });
  assert.deepEqual(scene.tree.snapshot(), before);

  for (
    const [args, message] of [
      [[], /no policy here/],
      [["-to", "2.0.0"], /-to needs -source/],
      [["-latest", "-source", "app", "-to", "2.0.0"], /do not go together/],
      [["-source", "app", "-to", "newest"], /not valid for -to/],
      [["-source", "apq", "-latest"], /matches no module[^]*did you mean "app"/],
      [["-source", "app", "-to", "2.0.0", "-min-age", "7d"], /goes with -latest/],
    ] as const
  ) {
    const { code, stderr } = await scene.run("impact", ...args);
    assert.equal(code, 2, stderr);
    assert.match(stderr, message);
  }
});

test("-latest keeps to deny and min_age, and says what it passed over", async () => {
  using scene = await Scene.of({}, {
    "versions.yaml": `${policyFor("1.0.0")}    deny: [{ version: "1.2.0", reason: "it leaks" }]\n`,
    "main.tf": call("m"),
  });
  for (const tag of ["v1.0.0", "v1.1.0", "v1.2.0"]) {
    await scene.release(tag, OLD, "2026-01-01T00:00:00Z");
  }
  await scene.release("v1.3.0", OLD, "2026-03-01T00:00:00Z");
  scene.env.HCLSEMVER_NOW = "2026-03-02";
  assert.equal((await scene.upgrades("-latest"))[0]!.to, "v1.3.0");
  const { stdout } = await scene.run("impact", "-latest", "-min-age", "7d");
  assert.match(stdout, /v1\.0\.0 → v1\.1\.0/);
  assert.match(stdout, /Passed over: \S+ v1\.3\.0 is younger than/);
  assert.match(stdout, /Passed over: \S+ v1\.2\.0 is denied.*it leaks/);
});

test("the cache spares the download, and a moved tag or a damaged entry is no hit", async () => {
  using scene = await Scene.of({
    "v1.0.0": OLD,
    "v2.0.0": {
      "main.tf": `${OLD}module "a" {\n  source = "./a"\n}\n`,
      "a/main.tf": "",
      "CHANGELOG.md": "## 2.0.0\nNews\n",
    },
  }, { "main.tf": call("m", "old = 2") });
  const fetches = async () => {
    scene.home.write({ trace: "" });
    scene.env.GIT_TRACE = scene.home.path("trace");
    const { stdout } = await scene.run("impact", "-format", "markdown");
    return { stdout, count: scene.home.read("trace").match(/built-in: git fetch/g)?.length ?? 0 };
  };
  const cold = await fetches();
  assert.equal(cold.count, 2);
  assert.match(cold.stdout, /1 compatible[^]*News/);
  assert.deepEqual(await fetches(), { ...cold, count: 0 });

  const entries = Object.entries(scene.home.snapshot("cache/modules/v1"));
  scene.home.write(
    Object.fromEntries(entries.map(([name, text]) => [name, text.replace("old", "odd")])),
  );
  assert.deepEqual(await fetches(), cold);

  await scene.repository.git("tag", "--delete", "v2.0.0");
  await scene.release("v2.0.0", "");
  const moved = await fetches();
  assert.equal(moved.count, 1);
  assert.match(moved.stdout, /1 breaks/);
});

test("update -safe makes what is safe, lists the rest, and a second run changes nothing", async () => {
  const shared = (name: string, body: string) => call(name, body, "${local.ref}");
  const sized = (size: number) =>
    variable("size", `default = ${size}`) + resource("a", "input = var.size");
  using scene = await Scene.of({ "v1.0.0": OLD, "v1.2.0": sized(1), "v2.0.0": sized(2) }, {
    "dev/main.tf": call("safe") + call("breaks", "old = 2") + call("unknown", "", "v0.1.0") +
      call("review", "", "v1.2.0"),
    "prd/main.tf": 'locals {\n  ref = "v1.0.0"\n}\n' + shared("innocent", "") +
      shared("guilty", "old = 2"),
  });
  const before = scene.tree.snapshot();
  assert.equal((await scene.json("update", "-safe", "-dry-run")).summary.changed, 2);
  assert.deepEqual(scene.tree.snapshot(), before);

  const report = await scene.json("update", "-safe");
  assert.equal(report.exit, 0);
  assert.deepEqual(report.changes.map(({ name }: { name: string }) => name), ["safe", "review"]);
  assert.deepEqual(findings(report).filter((one) => one.includes("upgrade-")), [
    "warning upgrade-breaks dev/main.tf:6",
    "warning upgrade-unknown dev/main.tf:10",
    "warning upgrade-review dev/main.tf:14",
    "warning upgrade-breaks prd/main.tf:9",
  ]);
  assert.match(JSON.stringify(report.diagnostics), /prd\/main\.tf:2 stays too/);
  assert.equal(scene.tree.read("prd/main.tf"), before["prd/main.tf"]);
  assert.equal((await scene.json("update", "-safe")).summary.changed, 0);
});

testWith(["git"], "update -safe: every user of a linked file or an include has a say", async () => {
  const include = 'include {\n  path = "../../common.hcl"\n}\n';
  using scene = await Scene.of({
    "v1.0.0": 'output "o" {\n  value = 1\n}\n',
    "v2.0.0": variable("need"),
  }, {
    "common.hcl": `terraform {\n  source = "${sourceAt("v1.0.0")}"\n}\n`,
    "dev/a/terragrunt.hcl": `${include}inputs = { need = 1 }\n`,
    "prd/a/terragrunt.hcl": include,
    "dev/b/main.tf": call("m", "need = 1"),
    "prd/b/reads.tf": "locals {\n  a = module.m.o\n}\n",
  });
  Deno.symlinkSync("../../dev/b/main.tf", scene.tree.path("prd/b/main.tf"));
  assert.deepEqual((await scene.json("update", "-safe", "-tier", "dev")).changes, []);
  assert.equal((await scene.json("update", "-tier", "dev")).changes.length, 2);
}, { unixOnly: true });

test("update -safe holds back what fits only beside an upgrade that is held back", async () => {
  using scene = await Scene.of({
    "v1.0.0": { "a/main.tf": "", "b/main.tf": OLD + needs("aws", "< 6.0") },
    "v2.0.0": { "a/main.tf": needs("aws", ">= 6.0"), "b/main.tf": "" },
  }, { "main.tf": call("a", "", "v1.0.0", "a") + call("b", "old = 2", "v1.0.0", "b") });
  assert.equal((await scene.byName()).a, "compatible");
  assert.deepEqual((await scene.json("update", "-safe")).changes, []);

  scene.tree.write({
    "versions.yaml": `${
      policyFor("2.0.0")
    }providers:\n  - source: hashicorp/aws\n    versions: { "*": "~> 6.0" }\n`,
    "main.tf": call("b", "old = 2", "v1.0.0", "b") + needs("aws", "~> 5.0"),
  });
  assert.match(
    (await scene.run("update", "-safe")).stderr,
    /provider "aws" was not changed: "~> 6.0" does not fit "< 6.0"/,
  );
});

test("bump -safe takes the newest release that breaks no call of the tier", async () => {
  using scene = await Scene.of(VERSIONS, {
    "versions.yaml":
      'modules:\n  - source: acme/app\n    versions:\n      dev: "1.0.0"\n      prd: "1.0.0"\n',
    "dev/main.tf": call("m"),
    "prd/main.tf": call("m", "old = 2"),
  });
  await scene.run("bump", "dev", "-safe");
  const { stdout, stderr } = await scene.run("bump", "prd", "-safe");
  assert.match(scene.tree.read("versions.yaml"), /dev: "2\.0\.0"\n +prd: "1\.1\.0"/);
  assert.match(
    stdout + stderr,
    /v2\.0\.0 breaks 1 call: it has no variable "old" \(prd\/main\.tf:3\)/,
  );
});

testWith(["openssl"], "bump -safe judges what a raised range would install", async () => {
  await using server = await RegistryServer.start();
  const files = { "main.tf": OLD };
  server.addModule("acme/app/aws", {
    "1.0.0": files,
    "1.1.0": files,
    "2.0.0": files,
    "2.1.0": { "main.tf": "" },
  });
  using tree = new Tree({
    "versions.yaml": 'modules:\n  - source: acme/app/aws\n    versions: { prd: "~> 1.0" }\n',
    "prd/main.tf": 'module "m" {\n  source = "acme/app/aws"\n  version = "~> 1.0"\n  old = 2\n}\n',
  });
  await hclsemverJson(tree, ["bump", "prd", "-safe"], {
    ...server.env,
    HCLSEMVER_CACHE_DIR: server.home.path("cache"),
  });
  assert.match(tree.read("versions.yaml"), /prd: "~> 1\.1"/);
});

test("the demo runs offline, and prints what the manual shows", async () => {
  const path = (name: string) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
  const { code, stdout, stderr } = await runProgram(Deno.execPath(), [
    "run",
    "-q",
    "-A",
    path("fixtures/impact/demo.ts"),
  ]);
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match(stdout, /Judged 3 calls/);
  assert.ok(Deno.readTextFileSync(path("docs/impact.md")).includes(stdout), stdout);
  const [, excerpt] = /\$ hclsemver impact .*\n([^…]+)…/.exec(
    Deno.readTextFileSync(path("README.md")),
  )!;
  assert.ok(stdout.startsWith(excerpt!), stdout);
});
