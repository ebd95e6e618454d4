// Runs each release beside today's program. docs/upgrading.md lists where they may differ.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { makeZip } from "../support/archives.ts";
import { DENO_DIR, findings, hclsemverJson, PROJECT } from "../support/cli.ts";
import { generateTree } from "../support/generated_tree.ts";
import { GitRepository } from "../support/git.ts";
import { run } from "../support/packages.ts";
import { runProgram } from "../support/programs.ts";
import { withStatus } from "../support/registry/site.ts";
import { runInReusedProcess } from "../support/reused_process.ts";
import { moduleBlock, oneRule } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import {
  calls,
  codes,
  entry,
  LINUX,
  LOCK,
  requires,
  TWO_PLATFORMS,
  type World,
  worldTest,
} from "../support/world.ts";

const [FIRST, SECOND] = ["0d50b23", "0db8f7b"];
const present = new Set<string>();
for (const commit of [FIRST, SECOND]) {
  const found = await runProgram("git", ["cat-file", "-e", `${commit}^{commit}`], { cwd: PROJECT })
    .then(({ code }) => code === 0, () => false);
  if (found) present.add(commit);
}

const bundles = new Tree();
Deno.test.afterAll(() => bundles[Symbol.dispose]());

/** The path of the release as one file. It is built at the first call. */
async function bundleOf(commit: string): Promise<string> {
  const bundle = bundles.path(`${commit}.js`);
  if (existsSync(bundle)) return bundle;
  using tree = new Tree();
  await run(
    PROJECT,
    "git",
    "archive",
    "-o",
    tree.path("a.tar"),
    commit,
    "src",
    "deno.json",
    "deno.lock",
    ".ci",
  );
  await run(tree.root, "tar", "-xf", "a.tar");
  await run(tree.root, Deno.execPath(), "task", "bundle");
  Deno.renameSync(tree.path("dist/hclsemver.js"), bundle);
  return bundle;
}

async function releasedJson(release: string, cwd: string, args: string[], env = {}) {
  const { code, stdout } = await runInReusedProcess(release, {
    args: [...args, "-format=json"],
    cwd,
    env: { DENO_DIR, ...env },
  });
  return { exit: code, ...JSON.parse(stdout) };
}

const REWORDED = ["message", "fix", "reason", "policy"];

/** `today` with only the fields that `released` has. Wording may change, but no field may go. */
function comparable(today: unknown, released: unknown, key = ""): unknown {
  if (REWORDED.includes(key) && typeof today === "string") return released;
  if (typeof today !== "object" || typeof released !== "object" || !today || !released) {
    return today;
  }
  const [now, then] = [today, released] as Record<string, unknown>[];
  if (Array.isArray(today)) return today.map((item, at) => comparable(item, then![at]));
  return Object.fromEntries(
    Object.keys(released).map((name) => [name, comparable(now![name], then![name], name)]),
  );
}

const POLICY = `tiers: [dev, prd]
modules:
  - { source: acme/vpc/aws, force: true, versions: { dev: "3.1.0", "*": "~> 2.0" } }
  - { source: infra, versions: { dev: "2.0.0", prd: { version: "1.5.0", strategy: exact } } }
  - { source: unused, versions: { "*": "1.0.0" } }
providers:
  - { source: acme/alpha, versions: { dev: "2.1.0", prd: "1.2.0" } }
  - { source: acme/beta, strategy: range, versions: { "*": "1.2.0" } }
terraform: { force: true, versions: { "*": "~> 1.9" } }
`;

const PINS = {
  "dev/app/main.tf": moduleBlock("~> 1.0") + calls("bare", "acme/vpc/aws") +
    calls("git", "git::https://example.com/infra.git//a?ref=v1.0.0") +
    calls("branch", "git::https://example.com/infra.git?ref=main"),
  "dev/app/x.tf.json": '{"module": {"j": {"source": "acme/vpc/aws", "version": "1.0"}}}',
  "dev/app/x.tofu": 'terraform {\r\n  required_version = ">= 1.6"\r\n}',
  "prd/app/main.tf":
    `# hclsemver:ignore\n${moduleBlock("1.0.0")}${calls("new", "acme/vpc/aws", "9.0.0")}` +
    'provider "beta" {\n  version = "1.0.0"\n}\n' +
    requires({ beta: null }),
  "prd/app/override.tf": 'module "new" {\n  version = "1.0.0"\n}\n',
  [`prd/app/${LOCK}`]: entry("acme/beta", "0.9.0"),
  "prd/unit/terragrunt.hcl": 'terraform {\n  source = "tfr:///acme/vpc/aws?version=1.0.0"\n}\n',
  "prd/bad/main.tf": moduleBlock("^1.0"),
  "broken/main.tf": 'module "a" {',
};

const COMMANDS = [
  ["list"],
  ["check"],
  ["check", "-strict", "-tier=prd"],
  ["update", "-dry-run", "-diff"],
  ["update", "-tier=dev"],
  ["promote", "dev", "prd"],
  ["update"],
  ["check"],
];

function testBesideRelease(
  name: string,
  test: (release: string, world: World, commit: string) => Promise<void>,
  commits = [FIRST, SECOND],
) {
  for (const commit of commits) {
    if (!present.has(commit)) Deno.test.ignore(`${name} (needs the commit ${commit})`, () => {});
    else {
      worldTest(`${name} (${commit})`, async (world) => {
        await test(await bundleOf(commit), world, commit);
      }, ["git", "tar"]);
    }
  }
}

testBesideRelease(
  "every command gives the files, exit codes and JSON of the release",
  async (release, world, commit) => {
    for (const name of ["alpha", "beta"]) {
      await world.server.addProvider(`acme/${name}`, ["1.0.0", "1.2.0", "2.1.0"]);
    }
    world.server.addModule("acme/vpc/aws", ["1.0.0", "2.0.0", "3.1.0", "4.0.0"]);
    const online = [["outdated", "-source=acme"], ["bump", "dev", "-source=acme/vpc/aws"]];
    for (const seed of [0, 1, 2, 3]) {
      using before = new Tree({ "versions.yaml": POLICY, ...seed % 2 === 0 ? PINS : {} });
      using after = new Tree(before.snapshot());
      for (const tree of [before, after]) generateTree(tree, seed, { ownModules: true });
      const more = seed % 2 === 0
        ? online
        : [["lock", ...LINUX], ["check"], ["lock", "-upgrade", ...LINUX]];
      for (const args of [...COMMANDS, ...more]) {
        const cache = (tree: Tree) => ({ ...world.env, HCLSEMVER_CACHE_DIR: tree.path(".git") });
        const released = await releasedJson(release, before.root, args, cache(before));
        const today = await hclsemverJson(after, args, cache(after));
        const label = `seed ${seed}: ${args.join(" ")}`;
        for (const report of [released, today]) normalize(report, args[0]!);
        const reported = new Set(findings(today));
        drop(today, ({ code }) => commit === FIRST && code === "lock-below-target");
        drop(
          released,
          (one) =>
            commit === FIRST && QUIETER.includes(one.code as string) &&
            !reported.has(findings({ diagnostics: [one] })[0]!),
        );
        assert.deepEqual(comparable(today, released), released, label);
        assert.deepEqual(after.snapshot(), before.snapshot(), label);
      }
    }
  },
);

/** These are no longer reported where a lock file, a caller or a root makes them needless. */
const QUIETER = ["unbounded-provider", "missing-version"];

function drop(
  report: { diagnostics: Record<string, unknown>[]; summary?: { warnings?: number } },
  isListed: (finding: Record<string, unknown>) => boolean,
): void {
  const kept = report.diagnostics.filter((one) => !isListed(one));
  if (report.summary?.warnings) report.summary.warnings -= report.diagnostics.length - kept.length;
  report.diagnostics = kept;
}

/** The order of findings was never promised. A conflict in `lock` is now placed as `check` places it. */
function normalize(report: { diagnostics: Record<string, unknown>[] }, command: string): void {
  const { diagnostics } = report;
  for (const one of diagnostics) {
    if (one.code === "constraint-conflict" && command !== "check") one.file = one.line = undefined;
  }
  const keyOf = (one: Record<string, unknown>) => findings({ diagnostics: [one] })[0]!;
  diagnostics.sort((a, b) => keyOf(a).localeCompare(keyOf(b)));
}

const STALE = {
  "a/main.tf": requires({ alpha: "~> 5.0" }),
  [`a/${LOCK}`]: entry("acme/alpha", "4.0.0", 'hashes = ["zh:a"]\n'),
};

/** For each correction: a tree, and the codes of `check` in the release and today. */
const CORRECTIONS: [files: Record<string, string>, released: string[], today: string[]][] = [
  [{ ...STALE, "a/x.tf": calls("v", "${var.base}//vpc?ref=v1.0.0") }, [], ["lock-stale"]],
  [{ ...STALE, "a/x.tf": requires({}) }, [], ["invalid-configuration", "lock-stale"]],
  [{ ...STALE, "a/main.tf": "", "a/terragrunt.hcl": "include {\n  path = run_cmd()\n}\n" }, [], [
    "lock-unchecked",
  ]],
  [{ "main.tf": calls("m", "./m"), "m/main.tf": requires({ alpha: "1" }), [`m/${LOCK}`]: "" }, [
    "lock-missing-entry",
  ], []],
  [
    {
      "u/terragrunt.hcl": 'terraform {\n  source = "../m"\n}\n',
      "m/main.tf": requires({ alpha: ">= 1" }),
    },
    ["unbounded-provider"],
    [],
  ],
  [{ "versions.yaml": oneRule('"*": 3.0.0, prd: '), "prd/main.tf": moduleBlock("1.0.0") }, [
    "drift",
  ], ["invalid-version"]],
  [
    {
      ".terraform-version": "1.5.7\n",
      "main.tf": 'terraform {\n  required_version = ">= 1.9"\n}\n',
    },
    [],
    ["tool-version-conflict"],
  ],
  [{ "main.tf": calls("m", "git::https://example.com/m.git?depth=1&ref=tags/v1.0.0") }, [], [
    "shallow-commit",
  ]],
  [{ "modules/m/main.tf": requires({ alpha: ">= 1" }) }, ["unbounded-provider"], []],
  [
    {
      "versions.yaml": oneRule('"*": 2.0.0'),
      "main.tf": `locals {\n  v = "1.0.0"\n}\n${calls("m", "acme/vpc/aws", "${local.v}")}`,
    },
    ["version-expression"],
    ["drift"],
  ],
  [
    {
      "versions.yaml": oneRule('"*": 2.0.0'),
      "main.tf": `# Code generated by x. DO NOT EDIT.\n${moduleBlock("1.0.0")}`,
    },
    ["drift"],
    ["generated-file"],
  ],
];

const THIN_ROOTS = {
  "dev/main.tf": calls("app", "../app"),
  "prd/main.tf": calls("app", "../app"),
  "app/main.tf": moduleBlock("1.0.0"),
};

const LATER_CORRECTIONS: typeof CORRECTIONS = [
  [{ ...THIN_ROOTS, "versions.yaml": oneRule('"*": 2.0.0, prd: 1.0.0') }, ["drift"], [
    "shared-definition",
  ]],
  [{ ...THIN_ROOTS, "versions.yaml": oneRule("dev: 2.0.0, prd: 2.0.0") }, [], ["drift"]],
];

testBesideRelease(
  "the corrections change the results that they are meant to",
  async (release, _, commit) => {
    for (
      const [files, ...expected] of [...commit === FIRST ? CORRECTIONS : [], ...LATER_CORRECTIONS]
    ) {
      using tree = new Tree(files);
      const reports = [
        await releasedJson(release, tree.root, ["check"]),
        await hclsemverJson(tree, ["check"]),
      ];
      assert.deepEqual(reports.map(codes), expected);
    }
  },
);

testBesideRelease(
  "a module cache that the release wrote spares every fetch",
  async (release, world) => {
    using repository = await GitRepository.create(["v1.0.0"]);
    await repository.release("v2.0.0", { "main.tf": 'variable "name" {}\n' });
    world.tree.write({
      "main.tf": calls("vpc", `git::${repository.url}?ref=v1.0.0`),
      "versions.yaml": oneRule('"*": 2.0.0', ".*"),
    });
    const traced = (name: string) => ({ ...world.env, GIT_TRACE: world.machine.path(name) });
    const released = await releasedJson(release, world.tree.root, ["impact"], traced("then"));
    const today = await world.json(["impact"], traced("now"));
    assert.deepEqual(comparable(today, released), released);
    assert.deepEqual(["then", "now"].map((name) => / fetch /.test(world.machine.read(name))), [
      true,
      false,
    ]);
  },
  [SECOND],
);

testBesideRelease(
  "a module cache that lacks the files which a module reads gives no empty plan",
  async (release, world) => {
    using repository = await GitRepository.create([]);
    const main = 'resource "terraform_data" "a" {\n  input = file("${path.module}/a.txt")\n}\n';
    await repository.release("v1.0.0", { "main.tf": main, "a.txt": "one" });
    await repository.release("v2.0.0", { "main.tf": main, "a.txt": "two" });
    world.tree.write({
      "main.tf": calls("vpc", `git::${repository.url}?ref=v1.0.0`),
      "versions.yaml": oneRule('"*": 2.0.0', ".*"),
    });
    const released = await releasedJson(release, world.tree.root, ["impact"], world.env);
    const [{ plan }] = (await world.json(["impact"])).upgrades;
    assert.deepEqual(plan.change.map(({ address }: { address: string }) => address), [
      "terraform_data.a",
    ]);
    // The release reads the entries that have replaced its own.
    assert.deepEqual(await releasedJson(release, world.tree.root, ["impact"], world.env), released);
  },
  [SECOND],
);

testBesideRelease(
  "a module cache that lacks the var files of an archive gives no false break",
  async (release, world) => {
    const sourceAt = async (version: string, files: Record<string, string>) => {
      const zip = makeZip(files);
      const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", zip)).toHex();
      const url = world.server.serve(`/vpc-${version}.zip`, zip);
      return `${url}?checksum=sha256:${digest}`;
    };
    const locations = {
      "1.0.0": await sourceAt("1.0.0", { "main.tf": "" }),
      "2.0.0": await sourceAt("2.0.0", {
        "main.tf": 'variable "name" {}\n',
        "terraform.tfvars": 'name = "a"\n',
      }),
    };
    world.server.addModule("acme/vpc/aws", Object.keys(locations));
    for (const [version, location] of Object.entries(locations)) {
      const reply = withStatus(204, { "x-terraform-get": location });
      world.server.serve(`/v1/modules/acme/vpc/aws/${version}/download`, reply);
    }
    world.tree.write({
      "terragrunt.hcl": 'terraform {\n  source = "tfr:///acme/vpc/aws?version=1.0.0"\n}\n',
      "versions.yaml": oneRule('"*": 2.0.0'),
    });
    const verdictIn = ({ upgrades }: { upgrades: { verdict: string }[] }) => upgrades[0]!.verdict;
    const released = await releasedJson(release, world.tree.root, ["impact"], world.env);
    assert.deepEqual([released, await world.json(["impact"])].map(verdictIn), [
      "breaks",
      "compatible",
    ]);
  },
  [SECOND],
);

testBesideRelease(
  "a hash cache that the release wrote spares every download",
  async (release, world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0"]);
    world.tree.write({ "main.tf": requires({ alpha: null }) });
    const first = await releasedJson(
      release,
      world.tree.root,
      ["lock", ...TWO_PLATFORMS],
      world.env,
    );
    const written = world.tree.read(LOCK);
    Deno.removeSync(world.tree.path(LOCK));
    const second = await world.succeeds(["lock", ...TWO_PLATFORMS]);
    assert.deepEqual([first.summary.downloads, second.summary.downloads], [2, 0]);
    assert.equal(world.tree.read(LOCK), written);
  },
);
