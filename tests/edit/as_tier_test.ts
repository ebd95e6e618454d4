// -as TIER: the repository holds what all tiers agree on, and each pipeline raises its own checkout.
import assert from "node:assert/strict";
import { findings, hclsemver, hclsemverJson, PROJECT, RUN_MAIN } from "../support/cli.ts";
import { call, include, locals, unit, updates } from "../support/definitions.ts";
import { runProgram } from "../support/programs.ts";
import { oneRule } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";
import { calls, codes, entry, LOCK, requires, type World, worldTest } from "../support/world.ts";

const VERSIONS = 'dev: "2.0.0", prd: "1.0.0"';
const POLICY = `tiers: [dev, prd]\n${oneRule(VERSIONS, "vpc")}${
  oneRule(VERSIONS, "acme/alpha", "providers")
}`;
const AS_DEV = ["-as=dev"];
const MOVES = call('"«1|2».0.0"') + requires({ alpha: "~> «1|2».0" });
const STAYS = call('"1.0.0"') + requires({ alpha: "~> 1.0" });

Deno.test("every layout gives dev its targets, and leaves what only prd uses", async () => {
  const app = calls("app", "../modules/app");
  const layouts: Record<string, string>[] = [
    { "main.tf": MOVES },
    { "main.tf": MOVES, "env/dev.tfvars": "", "env/qa.tfvars": "", "env/prd.tfvars": "" },
    {
      "dev/main.tf": requires({ alpha: "~> «1|2».0" }) + app,
      "prd/main.tf": STAYS + app,
      "modules/app/main.tf": MOVES,
    },
    {
      "dev/main.tf": "",
      "prd/main.tf": app,
      "modules/app/main.tf": STAYS,
      "global/main.tf": MOVES,
    },
    {
      "root.hcl": unit("git::https://example.com/vpc.git?ref=v«1|2».0.0"),
      "dev/terragrunt.hcl": include("root"),
      "prd/terragrunt.hcl": include("root"),
    },
    {
      "main.tf":
        locals('base = "«1|2».0.0"\n  v = { dev = local.base, qa = local.base, prd = "1.0.0" }') +
        call("local.v[terraform.workspace]") + requires({ alpha: "~> «1|2».0" }),
    },
  ];
  for (const layout of layouts) {
    const policy = POLICY + ("env/dev.tfvars" in layout ? 'var_files: ["env/*.tfvars"]\n' : "");
    assert.deepEqual(await updates({ "versions.yaml": policy, ...layout }, AS_DEV), []);
  }
});

Deno.test("the guards hold for that tier's roots, and only for those", async () => {
  const shared = (version: string) => ({
    "versions.yaml": POLICY,
    "root.hcl": locals(`v = "v${version}"`) +
      unit("git::https://example.com/vpc.git?ref=${local.v}"),
    "dev/terragrunt.hcl": include("root"),
    "prd/terragrunt.hcl": include("root"),
  });
  const reads = `${include("root")}inputs = { image = include.root.locals.v }\n`;
  assert.deepEqual(
    await updates({ ...shared("«1|2».0.0"), "prd/terragrunt.hcl": reads }, AS_DEV),
    [],
  );
  assert.deepEqual(await updates({ ...shared("1.0.0"), "dev/terragrunt.hcl": reads }, AS_DEV), [
    "shared-definition",
  ]);
});

Deno.test("list and check see one tier, and the run says not to commit", async () => {
  using tree = new Tree({
    "versions.yaml": `${POLICY}check: { ahead-of-target: error }\n`,
    "dev/main.tf": calls("app", "../app"),
    "prd/main.tf": STAYS + calls("app", "../app"),
    "app/main.tf": call('"1.0.0"'),
  });
  const { dependencies } = await hclsemverJson(tree, ["list", ...AS_DEV]);
  assert.deepEqual(
    dependencies.map(({ file, tier }: Record<string, string>) => `${file} ${tier}`),
    ["app/main.tf dev"],
  );
  assert.deepEqual(findings(await hclsemverJson(tree, ["check", ...AS_DEV])), [
    "error drift app/main.tf:3",
  ]);
  const { diagnostics: [held] } = await hclsemverJson(tree, ["check"]);
  assert.match(held.fix, /once for each tier, or .* "hclsemver update -as dev"/);
  assert.match((await hclsemver(tree, AS_DEV)).stdout, /for dev alone: do not commit it/);
  assert.deepEqual(findings(await hclsemverJson(tree, ["check", ...AS_DEV])), []);
  assert.deepEqual(findings(await hclsemverJson(tree, ["check"])), [
    "error ahead-of-target app/main.tf:3",
  ]);
  for (const args of [["-as=qa"], [...AS_DEV, "-tier=dev"]]) {
    assert.equal((await hclsemver(tree, args)).code, 2);
  }
});

Deno.test("ahead-of-target is advice, and also finds a lock file that is ahead", async () => {
  const files = {
    "main.tf": requires({ alpha: ">= 1.0" }) + call('"1.0.0"'),
    "dev.tfvars": "",
    "prd.tfvars": "",
    [LOCK]: entry("acme/alpha", "2.0.0", 'hashes = ["zh:a"]\n'),
  };
  for (
    const [level, expected] of [["", []], ["check: { ahead-of-target: error }", [
      `error ahead-of-target ${LOCK}:1`,
    ]]] as const
  ) {
    using tree = new Tree({
      ...files,
      "versions.yaml": `${POLICY}var_files: ["*.tfvars"]\n${level}\n`,
    });
    assert.deepEqual(
      findings(await hclsemverJson(tree, ["check"])).filter((one) => one.includes("ahead")),
      expected,
    );
  }
});

async function oneRoot(world: World, versions = VERSIONS): Promise<void> {
  await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0", "2.1.0"]);
  await world.server.addModule("acme/vpc/aws", {
    "1.0.0": { "main.tf": "" },
    "2.0.0": { "main.tf": "" },
  });
  world.tree.write({
    "versions.yaml": `tiers: [dev, prd]\nvar_files: ["env/*.tfvars"]\n${oneRule(VERSIONS)}` +
      oneRule(versions, "acme/alpha", "providers"),
    "main.tf": STAYS,
    "env/dev.tfvars": "",
    "env/prd.tfvars": "",
  });
  await world.succeeds(["lock"]);
}

worldTest("from one commit, the manual's recipes give dev 2.0.0 and prd 1.0.0", async (world) => {
  await oneRoot(world);
  await world.succeeds(["update", "-lock"]);
  const commit = world.tree.snapshot();
  const page = Deno.readTextFileSync(`${PROJECT}/docs/as.md`);
  const recipes = [...page.matchAll(/^```yaml\n((?:name|repos):[^]*?)^```/gm)]
    .map(([, recipe]) => [...recipe!.matchAll(/- run: (.*)/g)].map(([, command]) => command!));
  assert.equal(recipes.length, 2);
  const program = [Deno.execPath(), ...RUN_MAIN].map((word) => `'${word}'`).join(" ");
  const edited = new Map<string, unknown>();
  for (const [tier, version] of [["dev", "2.0.0"], ["prd", "1.0.0"]] as const) {
    for (const commands of recipes) {
      using checkout = new Tree(commit);
      // The test's provider is no real program, so the recipe ends with init.
      const script = ["set -e", `hclsemver() { ${program} "$@"; }`, "git init -q", commands[0]]
        .join("\n");
      const env = { ...world.env, TIER: tier, WORKSPACE: tier };
      const { code, stderr } = await runProgram("sh", ["-c", script], { cwd: checkout.root, env });
      assert.equal(code, 0, stderr);
      const bytes = ["main.tf", LOCK].map((name) => checkout.read(name));
      assert.deepEqual(bytes, edited.get(tier) ?? bytes);
      edited.set(tier, bytes);
      const output = await world.terraform(checkout.root, commands[1]!.split(" ").slice(1));
      assert.match(
        output,
        new RegExp(`acme/vpc/aws ${version} for vpc[^]*Installed acme/alpha v${version}`),
      );
    }
  }
  await world.succeeds(["promote", "dev", "prd"]);
  await world.succeeds(["update", "-lock"]);
  const agreed = world.tree.snapshot();
  assert.deepEqual([agreed["main.tf"], agreed[LOCK]], edited.get("dev"));
  for (const tier of ["dev", "prd"]) await world.succeeds(["update", "-lock", `-as=${tier}`]);
  assert.deepEqual(world.tree.snapshot(), agreed);
}, ["terraform", "git", "sh"]);

worldTest("a range target lets the lock float, and the run says so", async (world) => {
  await oneRoot(world, 'dev: "~> 2.0", prd: "1.0.0"');
  assert.deepEqual(codes(await world.succeeds(["update", "-lock", ...AS_DEV])), ["lock-floats"]);
  assert.deepEqual(world.locked("."), ["acme/alpha 2.1.0"]);
});

worldTest("bump, impact and promote work where no file has a tier", async (world) => {
  await world.server.addModule("acme/vpc/aws", {
    "1.0.0": { "main.tf": "" },
    "1.1.0": { "main.tf": "" },
    "2.0.0": { "main.tf": 'variable "name" {}\n' },
  });
  world.tree.write({
    "versions.yaml": `tiers: [dev, prd]\n${oneRule('"*": "1.0.0"')}`,
    "main.tf": call('"1.0.0"'),
  });
  assert.match(
    (await world.run(["bump", "dev", "-safe"])).stdout,
    /1.0.0 → 1.1.0[^]*Next: hclsemver update -as dev\n/,
  );
  const { upgrades } = await world.succeeds(["impact", ...AS_DEV]);
  assert.deepEqual(upgrades.map(({ tier, to }: Record<string, string>) => `${tier} ${to}`), [
    "dev 1.1.0",
  ]);
  await world.succeeds(["promote", "dev", "prd"]);
  assert.deepEqual((await world.succeeds(["update"])).changes, []);
  await world.succeeds(["promote", "prd", "*"]);
  await world.succeeds(["update"]);
  assert.equal(world.tree.read("main.tf"), call('"1.1.0"'));
});
