// Lock files follow the policy: targets, kept platforms, release age and denied versions.
import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { DATE_REQUESTS } from "../support/registry_server.ts";
import { calls, codes, LOCK, requires, type World, worldTest, ZIPS } from "../support/world.ts";

const policy = (versions: string, more = "", top = "") =>
  `${top}tiers: [dev, stg, prd]\ncheck: { empty-tier: off, tier-order: off }\n` +
  `providers:\n  - { source: acme/alpha, versions: { ${versions} }${more} }\n`;
const THREE = ["-platform=darwin_arm64", "-platform=linux_arm64", "-platform=windows_amd64"];
const hashesIn = (world: World, folder: string) =>
  world.tree.read(`${folder}/${LOCK}`).match(/h1:.*/g)!;

/** Locks the roots at 1.0.0, and then publishes more. */
async function lockedAtFirst(
  world: World,
  roots: Record<string, string>,
  later: string[],
  flags: string[] = [],
) {
  await world.server.addProvider("acme/alpha", ["1.0.0"]);
  for (const [folder, alpha] of Object.entries(roots)) {
    world.tree.write({ [`${folder}/main.tf`]: requires({ alpha }) });
  }
  await world.succeeds(["lock", ...flags]);
  await world.server.addProvider("acme/alpha", later);
}

worldTest(
  "a lock below an exact target is reported offline, and raised to just that",
  async (world) => {
    await lockedAtFirst(world, { dev: "~> 1.0", stg: "~> 1.0", prd: "~> 1.0" }, [
      "1.2.0",
      "1.4.0",
      "1.8.0",
    ]);
    world.tree.write({ "versions.yaml": policy('dev: "1.3.0", stg: "1.2.0", prd: "1.0.0"') });
    const requests = world.server.count();
    const expected = ["dev", "stg"].map((tier) => `warning lock-below-target ${tier}/${LOCK}:4`);
    for (const command of ["check", "update"]) {
      assert.deepEqual(findings(await world.succeeds([command])), expected);
    }
    assert.equal(world.server.count(), requests);
    await world.succeeds(["lock"]);
    assert.deepEqual(world.locked("dev"), ["acme/alpha 1.0.0"]);

    assert.deepEqual(codes(await world.succeeds(["update", "-lock", "-tier", "stg"])), []);
    assert.deepEqual(["dev", "stg"].flatMap((one) => world.locked(one)), [
      "acme/alpha 1.0.0",
      "acme/alpha 1.2.0",
    ]);
    assert.deepEqual(codes(await world.succeeds(["update", "-lock"])), ["lock-above-target"]);
    assert.deepEqual(world.locked("dev"), ["acme/alpha 1.4.0"]);
    const after = world.tree.snapshot();
    assert.equal((await world.succeeds(["update", "-lock"])).lock, undefined);
    assert.deepEqual([codes(await world.succeeds(["check"])), world.tree.snapshot()], [[], after]);
  },
);

worldTest("a promoted tier gets the version and platforms that dev has tried", async (world) => {
  await lockedAtFirst(world, { dev: "~> 1.0", prd: "~> 1.0" }, ["2.1.0"], THREE);
  world.tree.write({ "versions.yaml": policy('dev: "~> 1.0", prd: "~> 1.0"') });
  await world.succeeds(["bump", "dev", "-level", "major"]);
  await world.succeeds(["update", "-lock"]);
  await world.server.addProvider("acme/alpha", ["2.2.0"]);
  await world.succeeds(["promote", "dev", "prd"]);
  const report = await world.succeeds(["update", "-lock"]);
  assert.deepEqual(report.lock.platforms, ["darwin_arm64", "linux_arm64", "windows_amd64"]);
  assert.deepEqual([world.locked("prd"), hashesIn(world, "prd").length], [["acme/alpha 2.1.0"], 3]);
  assert.equal(world.tree.read(`prd/${LOCK}`), world.tree.read(`dev/${LOCK}`));
  for (const tier of ["dev", "prd"]) {
    await world.terraform(world.tree.path(tier), ["init", "-lockfile=readonly"]);
  }
}, ["terraform"]);

worldTest("under a range, a root follows the most alike root of the tier before", async (world) => {
  await lockedAtFirst(world, {
    "prd/a": "~> 1.0",
    "prd/b": "~> 1.0",
    "prd/c": "~> 1.0",
    "stg/a": "~> 1.0",
  }, ["1.2.0", "1.3.0", "1.4.0"]);
  world.tree.write({
    "dev/a/main.tf": requires({ alpha: "1.2.0" }),
    "stg/b/main.tf": requires({ alpha: "1.3.0" }),
  });
  await world.succeeds(["lock"]);
  world.tree.write({ "versions.yaml": policy('"*": ">= 1.1, < 2"') });
  await world.succeeds(["update", "-lock"]);
  assert.deepEqual(
    ["stg/a", "prd/a", "prd/b", "prd/c"].flatMap((one) => world.locked(one)).map((one) =>
      one.slice(-5)
    ),
    ["1.2.0", "1.2.0", "1.3.0", "1.3.0"],
  );
});

worldTest(
  "update -lock lowers no locked version, and writes no pin that would need it",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.2.0", "1.5.0"]);
    world.tree.write({ "dev/main.tf": requires({ alpha: "~> 1.0" }) });
    await world.succeeds(["lock"]);
    world.tree.write({ "versions.yaml": policy('dev: "1.2.0"', ", strategy: exact") });
    const before = world.tree.snapshot();
    assert.deepEqual(codes(await world.succeeds(["update", "-lock"])), ["lock-ahead"]);
    assert.deepEqual(world.tree.snapshot(), before);

    await world.server.addModule("acme/vpc/aws", {
      "1.0.0": { "main.tf": "" },
      "2.0.0": { "main.tf": requires({ alpha: "< 1.3" }) },
    });
    world.tree.write({
      "dev/vpc.tf": calls("vpc", "acme/vpc/aws", "1.0.0"),
      "versions.yaml": 'modules:\n  - { source: acme/vpc/aws, versions: { "*": "2.0.0" } }\n',
    });
    const report = await world.json(["update", "-lock"]);
    assert.deepEqual([report.exit, codes(report), world.locked("dev")], [1, ["lock-ahead"], [
      "acme/alpha 1.5.0",
    ]]);
  },
);

worldTest("a lock that cannot reach its target stays, and the warning says why", async (world) => {
  await lockedAtFirst(world, { dev: "~> 1.0", stg: "~> 1.0", prd: "~> 1.0" }, ["1.2.0"]);
  world.tree.write({
    "versions.yaml": `${policy('dev: "1.2.0", stg: "1.9.0", prd: "1.2.0"')}ignore: [child]\n`,
    "dev/child.tf": calls("child", "../child"),
    "child/main.tf": requires({ alpha: "< 1.1" }),
    "prd/main.tf": requires({ alpha: "~> 1.0" }).replace(" }\n", " } # hclsemver:ignore\n"),
  });
  const before = world.tree.snapshot();
  const { diagnostics } = await world.succeeds(["update", "-lock"]);
  assert.deepEqual(
    diagnostics.map(({ code, file, fix }: Record<string, string>) => [code, file, fix]),
    [
      [
        "lock-below-target",
        `dev/${LOCK}`,
        'raise "< 1.1" at child/main.tf:3, and run "hclsemver update -lock"',
      ],
      [
        "lock-below-target",
        `stg/${LOCK}`,
        'correct the target, or check that a release fits it and "~> 1.0" at stg/main.tf:3',
      ],
    ],
  );
  assert.deepEqual(world.tree.snapshot(), before);
});

worldTest(
  "one lock file for several tiers is held to the lowest of their targets",
  async (world) => {
    await lockedAtFirst(world, { app: "~> 1.0" }, ["1.2.0", "1.4.0"]);
    world.tree.write({
      "versions.yaml": policy('dev: "1.4.0", prd: "1.2.0"', "", 'var_files: ["*.tfvars"]\n'),
      "app/dev.tfvars": "",
      "app/prd.tfvars": "",
    });
    await world.succeeds(["update", "-lock"]);
    assert.deepEqual(world.locked("app"), ["acme/alpha 1.2.0"]);
  },
);

worldTest("an entry keeps its platforms on a machine that has no cache", async (world) => {
  await lockedAtFirst(world, { dev: "~> 1.0" }, ["1.2.0"], THREE);
  await world.server.addProvider("acme/beta", ["1.0.0"]);
  const env = { HCLSEMVER_CACHE_DIR: world.machine.path("other") };
  world.tree.write({
    "versions.yaml": policy('dev: "1.2.0"'),
    "dev/main.tf": requires({ alpha: "~> 1.0", beta: "1.0.0" }),
  });
  await world.succeeds(["update", "-lock"], env);
  const kept = world.tree.read(`dev/${LOCK}`);
  Deno.removeSync(world.tree.path(`dev/${LOCK}`));
  await world.succeeds(["lock", ...THREE]);
  assert.equal(world.tree.read(`dev/${LOCK}`), kept);

  // Where only the constraint moves, nothing is downloaded and no platform is added.
  world.tree.write({ "versions.yaml": policy('dev: "1.2.0"', ", strategy: exact") });
  const downloads = world.server.count(ZIPS);
  await world.succeeds(["update", "-lock"], { HCLSEMVER_CACHE_DIR: world.machine.path("third") });
  assert.deepEqual([world.server.count(ZIPS), world.tree.read(`dev/${LOCK}`)], [
    downloads,
    kept.replace("~> 1.0", "1.2.0"),
  ]);
});

worldTest(
  "lock.except excuses a provider from a platform in lock, check and mirror",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0"], { platforms: ["linux_amd64"] });
    await world.server.addProvider("acme/beta", ["1.0.0"]);
    const platforms = "lock:\n  platforms: [linux_amd64, darwin_arm64]\n";
    world.tree.write({
      "a/main.tf": requires({ alpha: "1.0.0", beta: "1.0.0" }),
      "versions.yaml": platforms,
    });
    assert.deepEqual(codes(await world.json(["lock"])), ["missing-platform"]);
    world.tree.write({ "versions.yaml": `${platforms}  except: { acme/alpha: [darwin_arm64] }\n` });
    for (const args of [["lock"], ["check"], ["mirror", world.machine.path("mirror")]]) {
      assert.deepEqual(codes(await world.succeeds(args)), []);
    }
    assert.equal(hashesIn(world, "a").length, 3);
    assert.equal(
      Object.keys(world.machine.snapshot("mirror")).filter((one) => one.endsWith(".zip")).length,
      3,
    );
  },
);

worldTest("lock passes over young and denied releases, and keeps what is locked", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.1.0", "1.2.0", "1.3.0"]);
  world.server.publishDates("acme/alpha", {
    "1.0.0": "2026-01-01",
    "1.1.0": "2026-01-01",
    "1.2.0": "2026-01-02",
    "1.3.0": "2026-03-01",
  });
  const env = { HCLSEMVER_NOW: "2026-03-04" };
  const deny = (version: string) => `, deny: [{ version: "${version}", reason: it leaks }]`;
  world.tree.write({
    "dev/main.tf": requires({ alpha: "~> 1.0" }),
    "prd/main.tf": requires({ alpha: "1.3.0" }),
  });
  await world.succeeds(["lock", "-dry-run"]);
  assert.equal(world.server.count(DATE_REQUESTS), 0);

  world.tree.write({ "versions.yaml": policy('"*": "*"', deny("1.2.0"), "min_age: 7d\n") });
  const { diagnostics } = await world.succeeds(["lock"], env);
  assert.deepEqual(
    diagnostics.map(({ message }: { message: string }) => message.replace(/^\S+ /, "")),
    [
      "1.3.0 is younger than 7d, and is allowed from 2026-03-08",
      "1.2.0 is denied: it leaks",
    ],
  );
  assert.deepEqual([...world.locked("dev"), ...world.locked("prd")], [
    "acme/alpha 1.1.0",
    "acme/alpha 1.3.0",
  ]);

  world.tree.write({ "versions.yaml": policy('"*": "*"', deny(">= 1.1, < 1.3"), "min_age: 7d\n") });
  assert.deepEqual(findings(await world.json(["check"])), [`error denied-version dev/${LOCK}:4`]);
  assert.deepEqual(codes(await world.json(["lock"], env)), ["denied-version"]);
  await world.succeeds(["lock", "-min-age", "1d"], env);
  await world.succeeds(["lock", "-upgrade"], env);
  assert.deepEqual(world.locked("dev"), ["acme/alpha 1.3.0"]);
});

/** 1.2.0 is denied and 1.3.0 is too young. Returns the environment that makes it so. */
async function deniedAndYoung(world: World, versions: string) {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.1.0", "1.2.0", "1.3.0"]);
  const [old, young] = ["2026-01-01", "2026-03-01"];
  world.server.publishDates("acme/alpha", { "1.1.0": old, "1.2.0": old, "1.3.0": young });
  const deny = ', deny: [{ version: "1.2.0", reason: it leaks }]';
  world.tree.write({ "versions.yaml": policy(versions, deny, "min_age: 7d\n") });
  return { HCLSEMVER_NOW: "2026-03-04" };
}

worldTest(
  "mirror passes over what lock does, and each says so once for all roots",
  async (world) => {
    const env = await deniedAndYoung(world, '"*": "*"');
    for (const root of ["dev", "prd"]) {
      world.tree.write({ [`${root}/main.tf`]: requires({ alpha: "~> 1.0" }) });
    }
    for (const args of [["mirror", world.machine.path("mirror")], ["lock"]]) {
      const { diagnostics } = await world.succeeds(args, env);
      assert.deepEqual(diagnostics.map(({ message }: { message: string }) => message), [
        "in 2 roots, registry.terraform.io/acme/alpha 1.3.0 is younger than 7d, and is allowed from 2026-03-08",
        "in 2 roots, registry.terraform.io/acme/alpha 1.2.0 is denied: it leaks",
      ]);
    }
    const zips = Object.keys(world.machine.snapshot("mirror")).filter((one) =>
      one.endsWith(".zip")
    );
    assert.deepEqual(zips.map((name) => name.split("_")[1]), ["1.1.0"]);
  },
);

worldTest(
  "a denied version in a lock file is not mirrored, and update -lock replaces it",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.2.0"]);
    world.tree.write({ "dev/main.tf": requires({ alpha: "~> 1.0" }) });
    await world.succeeds(["lock"]);
    await deniedAndYoung(world, 'dev: "1.1.0"');
    await world.server.addProvider("acme/alpha", ["1.4.0"]);
    const mirror = await world.json(["mirror", world.machine.path("mirror")]);
    assert.deepEqual(findings(mirror), [`error denied-version dev/${LOCK}:4`]);
    assert.deepEqual(world.machine.snapshot("mirror"), {});

    await world.succeeds(["update", "-lock", "-min-age=0"]);
    assert.deepEqual(world.locked("dev"), ["acme/alpha 1.3.0"]);
    assert.deepEqual(codes(await world.succeeds(["check"])), []);
    assert.deepEqual(codes(await world.json(["update", "-min-age=0"])), ["usage"]);
  },
);

worldTest("update -lock takes a young release only if the target names it", async (world) => {
  await lockedAtFirst(world, { dev: "~> 1.0", prd: "~> 1.0" }, []);
  const env = await deniedAndYoung(world, 'dev: "1.3.0", prd: "1.1.5"');
  const report = await world.succeeds(["update", "-lock"], env);
  assert.deepEqual([...world.locked("dev"), ...world.locked("prd")], [
    "acme/alpha 1.3.0",
    "acme/alpha 1.0.0",
  ]);
  assert.deepEqual(codes(report), ["passed-over", "passed-over", "lock-below-target"]);
});

worldTest("a rule governs a provider that only a remote module requires", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0"]);
  world.server.addModule("acme/vpc/aws", { "1.0.0": { "main.tf": requires({ alpha: ">= 1.0" }) } });
  world.tree.write({
    "dev/main.tf": calls("m", "acme/vpc/aws", "1.0.0"),
    "versions.yaml": policy('dev: "1.0.0"', ', deny: [{ version: "1.2.0", reason: it leaks }]'),
  });
  await world.succeeds(["lock"]);
  await world.server.addProvider("acme/alpha", ["1.1.0", "1.2.0"]);
  for (const args of [["check"], ["bump", "dev"], ["update", "-lock"]]) {
    assert.deepEqual(codes(await world.succeeds(args)), []);
  }
  assert.deepEqual(world.locked("dev"), ["acme/alpha 1.1.0"]);
});

worldTest(
  "the advice for a stale lock leads to the target, and not to the newest",
  async (world) => {
    await lockedAtFirst(world, { dev: "~> 1.0" }, ["2.1.0", "2.2.0"]);
    world.tree.write({ "versions.yaml": policy('dev: "2.1.0"') });
    for (const command of ["update", "check"]) {
      const [{ code, fix }] = (await world.json([command])).diagnostics;
      assert.deepEqual([code, fix.replaceAll('"', "")], [
        "lock-stale",
        "run hclsemver update -lock",
      ]);
    }
    await world.succeeds(["update", "-lock"]);
    assert.deepEqual(world.locked("dev"), ["acme/alpha 2.1.0"]);
  },
);

worldTest("update counts the var files that it has read", async (world) => {
  world.tree.write({
    "app/main.tf":
      'variable "v" {}\nmodule "m" {\n  source = "acme/vpc/aws"\n  version = var.v\n}\n',
    "app/dev.tfvars": 'v = "1.0.0"\n',
    "versions.yaml": 'tiers: [dev]\nvar_files: ["*.tfvars"]\n' +
      'modules: [{ source: acme/vpc/aws, versions: { dev: "2.0.0" } }]\n',
  });
  assert.match((await world.run(["update", "-tier", "dev"])).stdout, /Scanned 1 file /);
});
