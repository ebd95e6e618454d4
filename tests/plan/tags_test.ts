// `outdated`, `bump`, `promote` and `update` against real git repositories.
import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson } from "../support/cli.ts";
import { GitRepository, isolatedGitEnv, NO_SUBMODULES } from "../support/git.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Random } from "../support/random.ts";
import { RegistryServer } from "../support/registry_server.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";

interface Case {
  readonly tags: readonly string[];
  /** The refs in dev, and in prd unless it has its own. */
  readonly refs: readonly string[];
  readonly prd?: readonly string[];
  readonly target: string;
  readonly deny?: string;
}

/** One repository and one rule for each case, all in one tree. */
class Repositories extends Tree {
  readonly env = { ...isolatedGitEnv(), TF_CLI_CONFIG_FILE: this.path("none.tfrc") };
  readonly #origin: GitRepository;

  private constructor(origin: GitRepository) {
    super({ "none.tfrc": "" });
    this.#origin = origin;
  }

  static async create(cases: readonly Case[]): Promise<Repositories> {
    const origin = await GitRepository.create();
    const blocks = { dev: "", prd: "" };
    let policy = "tiers: [dev, prd]\nmodules:\n";
    for (const [at, { tags, refs, prd = refs, target, deny }] of cases.entries()) {
      await origin.git("init", "--quiet", "--bare", "--initial-branch=main", `m${at}`);
      const input = tags.map((tag) =>
        `commit refs/heads/main\ncommitter A <a@example.com> 1700000000 +0000\ndata 0\n` +
        `M 644 inline main.tf\ndata <<E\n# ${tag}\nE\nreset refs/tags/${tag}\nfrom refs/heads/main\n`
      ).join("");
      const made = await runProgram("git", ["fast-import"], {
        cwd: origin.path(`m${at}`),
        env: isolatedGitEnv(),
        input,
      });
      assert.equal(made.code, 0, made.stderr);
      for (const [tier, some] of [["dev", refs], ["prd", prd]] as const) {
        blocks[tier] += some.map((ref, index) =>
          `module "m${at}_${index}" { source = "git::${origin.url}/m${at}?ref=${
            ref.replace("+", "%2B")
          }" }\n`
        ).join("");
      }
      policy += `  - source: m${at}\n    versions: { dev: "${target}", prd: "${target}" }\n` +
        (deny ? `    deny: ["${deny}"]\n` : "");
    }
    const tree = new Repositories(origin);
    tree.write({ "versions.yaml": policy, "dev/main.tf": blocks.dev, "prd/main.tf": blocks.prd });
    return tree;
  }

  refs(tier: string): string[] {
    return [...this.read(`${tier}/main.tf`).matchAll(/ref=([^"]*)/g)].map(([, ref]) => ref!);
  }

  run(...args: string[]) {
    return hclsemverJson(this, args, this.env);
  }

  /** Raises dev and then prd, holds the result against Terraform, and runs all again. */
  async raise() {
    const steps = [["bump", "dev"], ["update"], ["promote", "dev", "prd"], ["update"]];
    const reports = [];
    for (const step of steps) reports.push(await this.run(...step));
    assert.deepEqual(reports.flatMap(findings), []);
    const raised = this.snapshot();
    for (const step of steps.slice(0, 3)) await this.run(...step);
    assert.deepEqual(this.snapshot(), raised);
    // In one root, Terraform clones a tag that both tiers have only once.
    using both = new Tree({
      ...raised,
      "main.tf": 'module "dev" { source = "./dev" }\nmodule "prd" { source = "./prd" }\n',
    });
    const { code, stderr } = await runTerraform(both.root, ["get"], {
      env: { ...isolatedGitEnv(), ...NO_SUBMODULES },
    });
    assert.equal(code, 0, stderr + this.read("versions.yaml"));
    return reports[0];
  }

  override [Symbol.dispose](): void {
    this.#origin[Symbol.dispose]();
    super[Symbol.dispose]();
  }
}

testWith(["git", "terraform"], "bump, promote and update write tags that exist", async () => {
  using tree = await Repositories.create([
    { tags: ["v1.4.2", "v1.5"], refs: ["v1.4.2"], target: "1.4.2" },
    { tags: ["1.14.2", "1.15.0", "19.0614"], refs: ["1.14.2"], target: "1.14.2" },
    { tags: ["0.26.0", "v1.0.0", "v1.1.0"], refs: ["0.26.0"], target: "0.26.0" },
    { tags: ["0.26.0", "v1.0.0", "v1.1.0"], refs: ["v1.0.0"], prd: ["0.26.0"], target: "1.1.0" },
    { tags: ["4.0.3", "4.1.0"], refs: ["tags%2F4.0.3"], target: "4.0.3" },
    { tags: ["v1.0.0", "v2.3.1"], refs: ["v1.0.0"], target: "~> 1.0" },
    { tags: ["v1.0.0", "v1.1.0", "v1.1.1"], refs: ["v1.0.0"], target: "~> 1.0", deny: "1.1.0" },
    { tags: ["v3", "v3.1.0", "v4.0.0"], refs: ["v3"], target: "3.0.0" },
    { tags: ["23.10", "24.04"], refs: ["23.10"], target: "23.10" },
  ]);
  const { changes, passedOver } = await tree.raise();
  assert.deepEqual(changes.map(({ to, tag }: Record<string, string>) => `${to} ${tag}`), [
    "1.5 v1.5",
    "1.15.0 null",
    "1.1.0 v1.1.0",
    "1.1.0 v1.1.0",
    "4.1.0 null",
    "~> 2.3, >= 2.3.1 null",
    "~> 1.1, >= 1.1.1 null",
    "3.1.0 null",
    "24.04 null",
  ]);
  assert.deepEqual(
    passedOver.map(({ release, reason }: Record<string, string>) => `${release} ${reason}`),
    [
      "19.0614 looks like a date, and is not of this series",
      "v4.0.0 needs the tag v4, which does not exist",
    ],
  );
  const expected = [
    "v1.5",
    "1.15.0",
    "v1.1.0",
    "v1.1.0",
    "tags%2F4.1.0",
    "v2.3.1",
    "v1.1.1",
    "v3",
    "24.04",
  ];
  assert.deepEqual([tree.refs("dev"), tree.refs("prd")], [expected, expected]);
});

testWith(["git"], "bump replaces a tag, and removes one that is no longer needed", async () => {
  using tree = await Repositories.create([{
    tags: ["v1.4.2", "v1.5", "v1.6", "v2.0.0"],
    refs: ["v1.4.2"],
    target: "1.4.2",
  }]);
  const policy = (entry: string) =>
    `modules:\n  - source: m0\n    versions:\n      dev: ${entry} # why\n`;
  tree.write({ "versions.yaml": policy("{ version: 1.5.1, tag: v1.5 }") });
  const { stdout, stderr } = await hclsemver(tree, ["bump", "dev", "-level", "minor"], tree.env);
  assert.match(stdout, /m0 {2}1.5.1 → 1.6 \(tag v1.6\)/);
  assert.deepEqual([stderr, tree.read("versions.yaml")], [
    "",
    policy("{ version: 1.6, tag: v1.6 }"),
  ]);
  await tree.run("bump", "dev");
  assert.equal(tree.read("versions.yaml"), policy("2.0.0"));
});

testWith(
  ["git"],
  "a short tag that has moved on does not stand in for a denied patch",
  async () => {
    using repository = await GitRepository.create(["v1.4.0", "v1.5.1"]);
    await repository.git("tag", "v1.5");
    using tree = new Tree({
      "none.tfrc": "",
      "versions.yaml": 'modules: [{ source: ".*", deny: [1.5.1], versions: { "*": 1.4.0 } }]',
      "main.tf": `module "a" { source = "git::${repository.url}?ref=v1.4.0" }`,
    });
    const env = { ...isolatedGitEnv(), TF_CLI_CONFIG_FILE: tree.path("none.tfrc") };
    const { changes, passedOver } = await hclsemverJson(tree, ["bump", "*"], env);
    assert.deepEqual([changes, passedOver[1].reason], [[], "has moved on to v1.5.1"]);
  },
);

testWith(["git"], "outdated finds the later tags of each form", async () => {
  const others = [
    "2024-01-05",
    "2024-11-02",
    "20240105",
    "20250301",
    "202503011200",
    "3.5.1_0",
    "3.10.0_2",
    "05-01-2024",
    "06-01-2023",
  ];
  using tree = await Repositories.create([
    { tags: ["4.0.3", "4.1.0", "4.8"], refs: ["tags/4.0.3", "refs/tags/4.8"], target: "*" },
    { tags: ["0.26.0", "v1.1.0", "19.0614"], refs: ["0.26.0", "1.1.0"], target: "1.1.0" },
    {
      tags: others,
      refs: ["2024-01-05", "20240105", "tags/3.5.1_0", "05-01-2024", "2023-01-01"],
      target: "*",
    },
  ]);
  const report = await tree.run("outdated", "-tier", "dev");
  assert.deepEqual(
    report.dependencies.map(({ version, wanted, latest, level }: Record<string, string>) =>
      `${version} ${wanted} ${latest} ${level}`
    ),
    [
      "tags/4.0.3 4.0.3 4.8 minor",
      "refs/tags/4.8 4.8 4.8 null",
      "0.26.0 0.26.0 v1.1.0 major",
      "1.1.0 null v1.1.0 null",
      "2024-01-05 2024-01-05 2024-11-02 minor",
      "20240105 20240105 20250301 major",
      "tags/3.5.1_0 3.5.1_0 3.10.0_2 minor",
      "05-01-2024 null null null",
      "2023-01-01 null null null",
    ],
  );
  assert.deepEqual(report.diagnostics.map(({ fix }: Record<string, string>) => fix), [
    'add tag: "v1.1.0" to the entry, as "hclsemver bump" does',
    "write v1.1.0, as the tag is spelled",
  ]);
});

testWith(["openssl", "terraform"], "Terraform gets an archive whose path has moved", async () => {
  await using server = await RegistryServer.start();
  server.addModule("acme/vpc/aws", ["1.0.0", "2.0.0"]);
  using tree = new Tree({
    "versions.yaml": 'modules: [{ source: vpc, versions: { "*": 2.0.0 } }]',
    "main.tf": `module "a" { source = "${
      server.url("/files/modules/acme/vpc/aws/1.0.0.tar.gz")
    }" }`,
  });
  assert.deepEqual(findings(await hclsemverJson(tree, ["outdated"], server.env)), [
    "warning not-looked-up main.tf:1",
  ]);
  await hclsemver(tree, ["update"]);
  assert.equal((await server.terraform(tree.root, ["get"])).code, 0);
  assert.equal(tree.read(".terraform/modules/a/main.tf"), "# acme/vpc/aws 2.0.0\n");
});

/** A history of releases in which the spelling changes at random, among tags of other kinds. */
function generatedCase(random: Random): Case {
  const stem = random.pick(["", "", "", "vpc/", "vpc-"]);
  const isCalendar = random.below(6) === 0;
  let [major, minor, patch] = [isCalendar ? 2023 : random.below(3), 1, 0];
  let v = random.pick(["", "v"]);
  const history: string[] = [];
  const noise = [
    "latest",
    "db/v9.0.0",
    "2024-01-05",
    ...isCalendar ? [] : [`${stem}v19.0614`, `${stem}2024.01.05`],
  ];
  const tags = new Set(random.some(3, () => random.pick(noise)));
  for (let count = 3 + random.below(5); count > 0; count--) {
    const isShort = patch === 0 && (v !== "" || stem === "") && random.below(3) === 0;
    const parts = [
      major,
      isCalendar ? String(minor).padStart(2, "0") : minor,
      ...isShort ? [] : [patch],
    ];
    const name = stem + v + parts.join(".") + (random.below(6) === 0 ? `+b${count}` : "");
    history.push(name);
    tags.add(name);
    if (random.below(4) === 0) tags.add(`${stem}${v}${major + 1}.0.0-rc.1`);
    if (random.below(4) === 0) v = random.pick(["", "v", "V"]);
    const step = random.below(4);
    if (step === 0) [major, minor, patch] = [major + 1, 1, random.below(2)];
    else if (step === 1) patch++;
    else [minor, patch] = [minor + 1, random.below(2)];
  }
  const first = /\d[\d.]*/.exec(history[0]!)![0];
  const [a, b] = first.split(".");
  const refs = () => [random.pick(["", "", "tags/"]) + random.pick(history.slice(0, -1))];
  return {
    tags: [...tags],
    refs: [history[0]!, ...refs()],
    prd: refs(),
    target: random.pick([first, first, `^${first}`, `~> ${a}.${b}`, `${a}.${b}.x`, `>= ${first}`]),
  };
}

testWith(["git", "terraform"], "Terraform gets what is written for generated tags", async () => {
  const cases = Array.from({ length: 60 }, (_, seed) => generatedCase(new Random(seed)));
  using tree = await Repositories.create(cases);
  const { changes, left, passedOver } = await tree.raise();
  assert.deepEqual(left, []);
  assert.ok(changes.length > 50);
  assert.ok(changes.filter(({ tag }: { tag: string | null }) => tag).length > 20);
  for (const { reason } of passedOver) assert.match(reason, /looks like a date/);
  assert.deepEqual(tree.refs("dev").filter((ref) => /0614|2024\.01\.05|-rc/.test(ref)), []);
});
