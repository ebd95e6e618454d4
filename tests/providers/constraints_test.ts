// Provider and core changes against the constraints of remote modules. No schema is read.
import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { calls, entry, LINUX, LOCK, requires, type World, worldTest } from "../support/world.ts";
import { findingsOf, moves, policy } from "./support.ts";

const ALPHAS = ["1.0.0", "1.5.0", "2.0.0", "2.1.0"];
const OWN = requires({ alpha: "~> 1.0" });

function core(constraint: string): string {
  return `terraform {\n  required_version = "${constraint}"\n}\n`;
}

/** `net` admits alpha 2 from 1.2.0 on, and needs it in 2.0.0. `app` calls `net`. */
function publish({ server }: World): void {
  const needs = (alpha: string, terraform = ">= 1.0") => (
    { "main.tf": requires({ alpha }), "core.tf": core(terraform) }
  );
  server.addModule("acme/net/aws", {
    "1.0.0": needs("< 2.0", "< 1.9"),
    "1.1.0": needs("~> 1.0"),
    "1.2.0": needs(">= 1.0"),
    "2.0.0": needs(">= 2.0"),
  });
  server.addModule("acme/app/aws", {
    "1.0.0": { "main.tf": calls("net", "acme/net/aws", "1.0.0") },
    "1.1.0": { "main.tf": calls("net", "acme/net/aws", "1.2.0") },
  });
  server.addModule("acme/old/aws", { "1.0.0": needs("< 2.0"), "1.1.0": needs("< 2.0") });
  server.addModule("acme/step/aws", { "1.0.0": needs("~> 1.0"), "2.0.0": needs("~> 2.0") });
  server.listProvider("acme/alpha", ALPHAS);
}

worldTest(
  "a conflict breaks its own root, and names the module's first release that fits",
  async (world) => {
    publish(world);
    world.tree.write({
      "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0" } }),
      "dev/direct/main.tf": OWN + calls("net", "acme/net/aws", "1.0.0"),
      "dev/deep/main.tf": OWN + calls("wrap", "../../modules/wrap"),
      "modules/wrap/main.tf": calls("app", "acme/app/aws", "1.0.0"),
      "dev/never/main.tf": OWN + calls("old", "acme/old/aws", "1.0.0"),
      "dev/fine/main.tf": OWN + calls("net", "acme/net/aws", "1.2.0"),
    });
    const report = await world.json(["impact"]);
    assert.equal(report.exit, 1);
    assert.deepEqual(report.upgrades, []);
    assert.deepEqual(moves(report), [
      "dev/deep acme/alpha 1.5.0 → 2.1.0 breaks",
      "dev/direct acme/alpha 1.5.0 → 2.1.0 breaks",
      "dev/fine acme/alpha 1.5.0 → 2.1.0 compatible",
      "dev/never acme/alpha 1.5.0 → 2.1.0 breaks",
    ]);
    assert.deepEqual(findingsOf(report, "dev/deep"), [{
      code: "constraint-conflict",
      severity: "error",
      subject: "alpha",
      address: "module.wrap.module.app",
      file: "modules/wrap/main.tf",
      line: 2,
      inModule: { file: "acme/net/aws@1.0.0//main.tf", line: 3 },
      firstFitting: "1.1.0",
      message: '2.1.0 does not fit "< 2.0", which module "wrap.app" needs; ' +
        "at acme/net/aws@1.0.0//main.tf:3; its first release that fits is 1.1.0",
    }]);
    assert.equal(findingsOf(report, "dev/direct")[0]!.firstFitting, "1.2.0");
    assert.match(findingsOf(report, "dev/never")[0]!.message, /no later release of it fits$/);

    const updated = await world.succeeds(["update", "-safe"]);
    assert.deepEqual(findings(updated), [
      "warning constraint-conflict dev/deep/main.tf:3",
      "warning constraint-conflict dev/direct/main.tf:3",
      "warning constraint-conflict dev/never/main.tf:3",
    ]);
    const files = world.tree.snapshot();
    assert.deepEqual(Object.keys(files).filter((path) => files[path]!.includes("~> 2.0")), [
      "dev/fine/main.tf",
    ]);
    await world.succeeds(["update", "-safe"]);
    assert.deepEqual(world.tree.snapshot(), files);
  },
);

worldTest(
  "a module and a provider that fit only together move together, or not at all",
  async (world) => {
    publish(world);
    const step = OWN + calls("step", "acme/step/aws", "1.0.0");
    const blocked = step + calls("old", "acme/old/aws", "1.0.0");
    world.tree.write({
      "versions.yaml": policy({
        modules: { "acme/step": "2.0.0" },
        providers: { "acme/alpha": "2.0.0" },
      }),
      "dev/both/main.tf": step,
      "dev/blocked/main.tf": blocked,
    });
    assert.deepEqual(moves(await world.json(["impact"])), [
      "dev/blocked acme/alpha 1.5.0 → 2.1.0 breaks",
      "dev/both acme/alpha 1.5.0 → 2.1.0 compatible",
    ]);
    const { stdout } = await world.run(["update", "-safe"]);
    assert.equal(stdout.match(/resources were not judged/g)?.length, 1);
    assert.equal(
      world.tree.read("dev/both/main.tf"),
      requires({ alpha: "~> 2.0" }) + calls("step", "acme/step/aws", "2.0.0"),
    );
    assert.equal(world.tree.read("dev/blocked/main.tf"), blocked);
  },
);

worldTest("a child's constraint is still widened for the roots that can move", async (world) => {
  publish(world);
  const shared = OWN + calls("shared", "../../modules/shared");
  world.tree.write({
    "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0" } }).replace('"*"', '"dev"'),
    "modules/shared/main.tf": OWN,
    "dev/free/main.tf": shared,
    "dev/held/main.tf": shared + calls("old", "acme/old/aws", "1.0.0"),
    "prd/main.tf": shared.replace("../../", "../"),
  });
  await world.succeeds(["update", "-safe"]);
  assert.match(world.tree.read("dev/free/main.tf"), /"~> 2.0"/);
  assert.match(world.tree.read("dev/held/main.tf"), /"~> 1.0"/);
  assert.match(world.tree.read("modules/shared/main.tf"), /">= 1.0, < 3.0"/);
});

worldTest("a version file and required_version are held against remote modules", async (world) => {
  publish(world);
  world.tree.write({
    "versions.yaml": policy({ terraform: "1.9.5" }),
    "dev/file/.terraform-version": "1.8.0\n",
    "dev/file/main.tf": calls("app", "acme/app/aws", "1.0.0"),
    "dev/range/main.tf": core(">= 1.5") + calls("net", "acme/net/aws", "1.0.0"),
    "dev/exact/main.tf": core("1.8.0") + calls("net", "acme/net/aws", "1.0.0"),
    "dev/selector/.terraform-version": "latest:^1.8\n",
    "dev/selector/main.tf": core(">= 1.0"),
    "dev/fine/.terraform-version": "1.8.0\n",
    "dev/fine/main.tf": calls("net", "acme/net/aws", "1.1.0"),
  });
  const report = await world.json(["impact"]);
  assert.deepEqual(moves(report), [
    "dev/exact terraform 1.8.0 → 1.9.5 breaks",
    "dev/file terraform 1.8.0 → 1.9.5 breaks",
    "dev/fine terraform 1.8.0 → 1.9.5 compatible",
  ]);
  assert.equal(report.providerUpgrades[0].kind, "core");
  assert.equal(findingsOf(report, "dev/file")[0]!.firstFitting, "1.1.0");
  await world.succeeds(["update", "-safe"]);
  assert.equal(world.tree.read("dev/file/.terraform-version"), "1.8.0\n");
  assert.equal(world.tree.read("dev/fine/.terraform-version"), "1.9.5\n");
});

worldTest(
  "a lock file that would change alone is judged, and -lock raises only what is safe",
  async (world) => {
    publish(world);
    await world.server.addProvider("acme/alpha", ALPHAS, { platforms: ["linux_amd64"] });
    await world.server.addProvider("acme/beta", ["1.0.0", "1.1.0"], { platforms: ["linux_amd64"] });
    const own = requires({ alpha: ">= 1.0", beta: ">= 1.0" });
    const lock = entry("acme/alpha", "1.0.0") + entry("acme/beta", "1.0.0");
    world.tree.write({
      "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0", "acme/beta": "1.1.0" } }),
      "dev/held/main.tf": own + calls("net", "acme/net/aws", "1.0.0"),
      "dev/free/main.tf": own + calls("net", "acme/net/aws", "1.2.0"),
      "dev/gone/main.tf": own + calls("gone", "acme/gone/aws", "1.0.0"),
      "dev/both/main.tf": OWN + calls("net", "acme/net/aws", "1.0.0"),
      ...Object.fromEntries(["held", "free", "gone"].map((name) => [`dev/${name}/${LOCK}`, lock])),
      [`dev/both/${LOCK}`]: entry("acme/alpha", "1.0.0"),
    });
    assert.deepEqual(moves(await world.json(["impact", "-source", "alpha"])), [
      "dev/both acme/alpha 1.0.0 → 2.0.0 breaks",
      "dev/free acme/alpha 1.0.0 → 2.0.0 compatible",
      "dev/gone acme/alpha 1.0.0 → 2.0.0 unknown",
      "dev/held acme/alpha 1.0.0 → 2.0.0 breaks",
    ]);
    const report = await world.succeeds(["update", "-safe", "-lock", ...LINUX]);
    assert.deepEqual(findings(report).sort(), [
      "warning constraint-conflict dev/both/main.tf:3",
      `warning constraint-conflict dev/held/${LOCK}`,
      `warning lock-below-target dev/both/${LOCK}:1`,
      `warning upgrade-unknown dev/gone/${LOCK}`,
      `warning upgrade-unknown dev/gone/${LOCK}`,
    ]);
    assert.deepEqual(world.locked("dev/free"), ["acme/alpha 2.0.0", "acme/beta 1.1.0"]);
    assert.deepEqual(world.locked("dev/held"), ["acme/alpha 1.0.0", "acme/beta 1.1.0"]);
    assert.equal(world.tree.read(`dev/gone/${LOCK}`), lock);
  },
);

worldTest(
  "a module that cannot be fetched holds -safe back, and changes no exit code",
  async (world) => {
    publish(world);
    const text = OWN + calls("gone", "acme/gone/aws", "1.0.0");
    world.tree.write({
      "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0" } }),
      "dev/main.tf": text,
    });
    const report = await world.succeeds(["impact"]);
    assert.deepEqual(moves(report), ["dev acme/alpha 1.5.0 → 2.1.0 unknown"]);
    assert.match(report.providerUpgrades[0].unread[0], /^a module cannot be read: .*acme\/gone/);
    assert.deepEqual(findings(await world.succeeds(["update", "-safe"])), [
      "warning upgrade-unknown dev/main.tf:3",
    ]);
    assert.equal(world.tree.read("dev/main.tf"), text);
  },
);

worldTest("without a list of versions, the ranges alone are judged", async (world) => {
  world.server.addModule("acme/net/aws", { "1.0.0": { "main.tf": requires({ alpha: "< 2.0" }) } });
  world.tree.write({
    "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0" } }),
    "dev/a/main.tf": OWN + calls("net", "acme/net/aws", "1.0.0"),
    "dev/b/main.tf": OWN,
  });
  assert.deepEqual(moves(await world.json(["impact"])), [
    "dev/a acme/alpha ~> 1.0 → ~> 2.0 breaks",
    "dev/b acme/alpha ~> 1.0 → ~> 2.0 compatible",
  ]);
});

worldTest("-to can name a provider, and -latest keeps to modules", async (world) => {
  publish(world);
  world.server.addModule("acme/disk/alpha", ["1.0.0", "2.0.0"]);
  world.tree.write({
    "a/main.tf": OWN + calls("net", "acme/net/aws", "1.0.0"),
    "b/main.tf": OWN + calls("child", "../modules/child") +
      calls("disk", "acme/disk/alpha", "1.0.0"),
    "modules/child/main.tf": OWN,
    "c/main.tf": requires({ alpha: "2.1.0" }),
    "d/main.tf": calls("net", "acme/net/aws", "1.1.0"),
    "e/main.tf": calls("gone", "git::file:///no/such/repository?ref=main"),
  });
  for (const source of ["acme/alpha", "alpha"]) {
    const report = await world.json(["impact", "-source", source, "-to", "2.0.0"]);
    assert.deepEqual([report.exit, report.upgrades], [1, []]);
    assert.deepEqual(findings(report), ["warning upgrade-unknown"]);
    assert.deepEqual(moves(report), [
      "a acme/alpha 1.5.0 → 2.0.0 breaks",
      "b acme/alpha 1.5.0 → 2.0.0 compatible",
      "d acme/alpha 1.5.0 → 2.0.0 breaks",
    ]);
  }
  const latest = await world.json(["impact", "-latest"]);
  assert.deepEqual([latest.upgrades.length, latest.providerUpgrades], [3, []]);
  const typo = await world.run(["impact", "-source", "alpah", "-to", "2.0.0"]);
  assert.equal(typo.code, 2);
  assert.match(typo.stderr, /matches no module or provider[^]*did you mean "alpha"/);
});

worldTest(
  "bump -safe takes the newest provider that the modules admit, with those that need it",
  async (world) => {
    publish(world);
    const targets = async (main: string, modules: object) => {
      world.tree.write({
        "versions.yaml": policy({ modules, providers: { "acme/alpha": "1.0.0" } }),
        "dev/main.tf": requires({ alpha: "1.0.0" }) + main,
        "prd/main.tf": requires({ alpha: "1.0.0" }) + calls("old", "acme/old/aws", "1.0.0"),
      });
      const report = await world.succeeds(["bump", "dev", "-safe"]);
      return {
        report,
        to: report.changes.map(({ source, to }: Record<string, string>) => `${source} ${to}`),
      };
    };
    const step = calls("step", "acme/step/aws", "1.0.0");
    assert.deepEqual((await targets(step, { "acme/step": "1.0.0" })).to, [
      "acme/step 2.0.0",
      "acme/alpha 2.1.0",
    ]);
    const { report, to } = await targets(step + calls("old", "acme/old/aws", "1.0.0"), {
      "acme/step": "1.0.0",
    });
    assert.deepEqual(to, ["acme/alpha 1.5.0"]);
    assert.match(
      report.passedOver.find(({ kind }: Record<string, string>) => kind === "provider").reason,
      /^breaks 1 root: it does not fit "< 2.0", which module "old" needs/,
    );
  },
);

worldTest("impact says why update holds a provider back for a local module", async (world) => {
  world.tree.write({
    "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0" } }),
    "dev/main.tf": OWN + calls("child", "../modules/child"),
    "modules/child/main.tf": OWN.replace('" }', '" } # hclsemver:ignore'),
  });
  const report = await world.succeeds(["impact"]);
  assert.deepEqual([moves(report), findings(report)], [[], [
    "warning constraint-conflict dev/main.tf:3",
  ]]);
});

worldTest(
  "a unit's generated constraint is held against its source, and each tier's apart",
  async (world) => {
    publish(world);
    const unit = (version: string) =>
      `terraform {\n  source = "tfr:///acme/app/aws?version=${version}"\n}\n` +
      `generate "v" {\n  path = "versions.tf"\n  if_exists = "overwrite"\n  contents = <<EOF\n${OWN}EOF\n}\n`;
    world.tree.write({
      "versions.yaml": policy({ providers: { "acme/alpha": "2.0.0" } }).replace(
        "{",
        '{ "var_files": ["vars/*.tfvars"],',
      ),
      "dev/old/terragrunt.hcl": unit("1.0.0"),
      "dev/new/terragrunt.hcl": unit("1.1.0"),
      "app/main.tf": `${OWN}variable "net" {}\n${calls("net", "acme/net/aws", "${var.net}")}`,
      "app/vars/dev.tfvars": 'net = "1.2.0"\n',
      "app/vars/prd.tfvars": 'net = "1.0.0"\n',
    });
    const report = await world.json(["impact"]);
    assert.deepEqual(moves(report), [
      "app acme/alpha 1.5.0 → 2.1.0 compatible",
      "app acme/alpha 1.5.0 → 2.1.0 breaks",
      "dev/new acme/alpha 1.5.0 → 2.1.0 compatible",
      "dev/old acme/alpha 1.5.0 → 2.1.0 breaks",
    ]);
    assert.equal(report.providerUpgrades[1].tier, "prd");
    const { file, line, firstFitting } = findingsOf(report, "dev/old")[0]!;
    assert.deepEqual([file, line, firstFitting], ["dev/old/terragrunt.hcl", 2, "1.1.0"]);
    await world.succeeds(["update", "-safe"]);
    assert.equal(world.tree.read("dev/old/terragrunt.hcl"), unit("1.0.0"));
    assert.match(world.tree.read("dev/new/terragrunt.hcl"), /~> 2.0/);
    assert.match(world.tree.read("app/main.tf"), /~> 1.0/);
  },
);

worldTest("-empty-plan raises no lock entry", async (world) => {
  await world.server.addProvider("acme/alpha", ALPHAS, { platforms: ["linux_amd64"] });
  world.tree.write({
    "versions.yaml": policy({ providers: { "acme/alpha": "1.5.0" } }),
    "dev/main.tf": OWN,
    [`dev/${LOCK}`]: entry("acme/alpha", "1.0.0"),
  });
  await world.succeeds(["update", "-empty-plan", "-lock", ...LINUX]);
  assert.deepEqual(world.locked("dev"), ["acme/alpha 1.0.0"]);
});
