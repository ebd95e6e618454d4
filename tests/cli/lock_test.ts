import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { runProgram } from "../support/programs.ts";
import {
  below,
  calls,
  codes,
  entry,
  interruptAt,
  LINUX,
  LOCK,
  requires,
  TWO_PLATFORMS,
  worldTest,
  ZIPS,
} from "../support/world.ts";

const ALPHA = requires({ alpha: null });

worldTest("each package is downloaded once, and not at all from a warm cache", async (world) => {
  const { server, tree, machine } = world;
  await server.addProvider("acme/alpha", ["1.0.0"]);
  for (let at = 0; at < 40; at++) {
    tree.write({ [`a-long-name-for-a-team/and-for-its-service-${at}/main.tf`]: ALPHA });
  }
  const { code, stdout, stderr } = await world.run(["lock", ...TWO_PLATFORMS], { COLUMNS: "80" });
  assert.deepEqual([code, stderr, server.count(ZIPS)], [0, "", 2]);
  assert.match(stdout, /acme\/alpha \(none\) → 1\.0\.0 \(40 roots\)\n(.*\n){5} {4}… and 35 more/);
  assert.ok(stdout.includes(`signed by ${(await server.signer()).keyId}`));
  assert.match(stdout, /40 created, 0 updated, 0 unchanged, 0 skipped, 0 failed; 2 downloads\n$/);
  assert.deepEqual(stdout.split("\n").filter((line) => line.length > 80), []);

  const path = tree.path(`${world.lockedFolders()[0]}/${LOCK}`);
  const before = Deno.statSync(path);
  const { summary } = await world.succeeds(["lock", ...TWO_PLATFORMS]);
  assert.deepEqual([summary.unchanged, server.count(ZIPS)], [40, 2]);
  assert.deepEqual([Deno.statSync(path).ino, Deno.statSync(path).mtime], [
    before.ino,
    before.mtime,
  ]);

  machine.write({ [Object.keys(machine.snapshot("cache"))[0]!]: "damaged" });
  const again = await world.succeeds(["lock", ...TWO_PLATFORMS]);
  assert.deepEqual([again.summary.unchanged, server.count(ZIPS)], [40, 3]);
});

worldTest("a locked version stays while it fits, unless -upgrade", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.1.0", "1.2.0", "2.0.0"]);
  await world.server.addProvider("acme/beta", ["1.0.0", "2.0.0"]);
  const locks = async (alpha: string, ...flags: string[]) => {
    world.tree.write({ "main.tf": requires({ alpha, beta: null }) });
    const report = await world.succeeds(["lock", ...flags]);
    return [...world.locked("."), ...codes(report)].join(", ");
  };
  world.tree.write({ [LOCK]: entry("acme/alpha", "1.0.0") + entry("acme/beta", "1.0.0") });
  assert.equal(await locks("~> 1.0", ...TWO_PLATFORMS), "acme/alpha 1.0.0, acme/beta 1.0.0");
  assert.equal(
    await locks("~> 1.1, != 1.2.0", ...LINUX),
    "acme/alpha 1.1.0, acme/beta 1.0.0, fewer-platforms",
  );
  assert.equal(world.tree.read(LOCK).match(/h1:/g)!.length, 3);
  assert.equal(
    await locks(">= 1", "-upgrade", "-provider=acme/alpha", ...LINUX),
    "acme/alpha 2.0.0, acme/beta 1.0.0",
  );
  assert.equal(
    await locks(">= 1", "-upgrade", ...TWO_PLATFORMS),
    "acme/alpha 2.0.0, acme/beta 2.0.0",
  );
});

worldTest("unused entries stay with a warning; -prune and -provider narrow", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0"]);
  world.tree.write({
    "a/main.tf": ALPHA,
    [`a/${LOCK}`]: entry("acme/old", "1.0.0") + entry("acme/older", "1.0.0"),
    "b/main.tf": 'provider "unknown" {}\n',
  });
  assert.deepEqual(findings(await world.succeeds(["lock", "a", ...LINUX])), [
    `warning lock-unused-entry a/${LOCK}:1`,
    `warning lock-unused-entry a/${LOCK}:4`,
  ]);
  await world.succeeds(["lock", "-prune", "-provider", "ACME/old", ...LINUX]);
  assert.deepEqual(world.locked("a"), ["acme/alpha 1.0.0", "acme/older 1.0.0"]);
  await world.succeeds(["lock", "-prune", "a/main.tf", ...LINUX]);
  assert.deepEqual([world.locked("a"), world.lockedFolders()], [["acme/alpha 1.0.0"], ["a"]]);
  assert.deepEqual(codes(await world.json(["lock", "-provider=alpha"])), ["provider-not-required"]);
});

worldTest("a root that fails keeps its lock, and the cause is named once", async (world) => {
  const { server, tree } = world;
  await server.addProvider("acme/alpha", ["1.0.0"]);
  await server.addProvider("acme/narrow", ["1.0.0"], { platforms: ["linux_amd64", "linux_arm64"] });
  const old = entry("acme/alpha", "0.1.0");
  tree.write({
    "good/main.tf": ALPHA,
    "conflict/main.tf": requires({ alpha: ">= 2" }) + calls("a", "./a") + calls("b", "./b"),
    "conflict/a/main.tf": requires({ alpha: ">= 1" }),
    "conflict/b/main.tf": requires({ alpha: "~> 1.0" }),
    [`conflict/${LOCK}`]: old,
    "narrow-1/main.tf": requires({ narrow: null }),
    "narrow-2/main.tf": requires({ narrow: null }),
    "unreadable/main.tf": ALPHA,
    [`unreadable/${LOCK}`]: "<<<<<<< HEAD\n",
    "unscannable/main.tf": ALPHA,
    "unscannable/other.tf": "resource {\n",
  });
  const { code, stdout, stderr } = await world.run(["lock", ...TWO_PLATFORMS]);
  assert.equal(code, 1);
  assert.equal(stderr.match(/^error: /gm)!.length, 4, stderr);
  assert.match(stderr, /">= 2" at conflict\/main.tf:3 and "~> 1.0" at conflict\/b\/main.tf:3 \[/);
  assert.match(
    stdout,
    /narrow 1.0.0 .* darwin_arm64 .* linux_amd64, linux_arm64\n +narrow-1\n +narrow-2/,
  );
  assert.match(stdout, /1 created, 0 updated, 0 unchanged, 0 skipped, 5 failed/);
  assert.deepEqual(world.lockedFolders(), ["conflict", "good", "unreadable"]);
  assert.equal(tree.read(`conflict/${LOCK}`), old);
});

worldTest(
  "the policy gives platforms, tiers and ignore; ignored modules are read",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0"]);
    world.server.home.write({
      "cli.tfrc": `${world.server.cliConfig}provider_installation {\n}\n`,
    });
    const root = calls("m", "../../vendor/m") + calls("o", "../../../outside");
    world.tree.write({
      "versions.yaml": `tiers: { dev: [], prd: [] }\nignore: ["vendor/**"]
lock: { platforms: [linux_amd64, linux_arm64, darwin_arm64] }\n`,
      "outside/main.tf": requires({ alpha: "< 2" }),
      ...below("work", {
        "dev/app/main.tf": root,
        "prd/app/main.tf": root,
        "shared/dev.tf": ALPHA,
        "vendor/m/main.tf": requires({ alpha: ">= 1" }),
        "vendor/example/main.tf": ALPHA,
      }),
    });
    await world.succeeds(["lock", "-tier", "dev"]);
    assert.deepEqual(world.lockedFolders(), ["work/dev/app", "work/shared"]);
    const text = world.tree.read(`work/dev/app/${LOCK}`);
    assert.deepEqual([text.match(/h1:/g)!.length, text.includes('">= 1.0.0, < 2.0.0"')], [3, true]);
    assert.deepEqual(codes(await world.succeeds(["lock", "work/vendor"])).slice(-1), ["no-roots"]);
  },
);

worldTest("-dry-run writes nothing, and git applies its -diff", async (world) => {
  const { tree } = world;
  await world.server.addProvider("acme/alpha", ["1.0.0"]);
  tree.write({ "a/a.tf": ALPHA, "b/b.tf": ALPHA, [`b/${LOCK}`]: entry("acme/alpha", "1.0.0") });
  const before = tree.snapshot();
  const { stdout } = await world.run(["lock", "-dry-run", "-diff", ...LINUX]);
  assert.deepEqual(tree.snapshot(), before);
  world.machine.write({ patch: stdout });
  const options = { cwd: tree.root, env: world.env };
  assert.equal((await runProgram("git", ["apply", world.machine.path("patch")], options)).code, 0);
  assert.equal((await world.succeeds(["lock", ...LINUX])).summary.unchanged, 2);
}, ["git"]);

worldTest("bad flags are exit 2, before any request", async (world) => {
  world.tree.write({ "main.tf": ALPHA });
  const lines = [
    "-platform linux",
    "-platform linux_amd64,darwin_arm64",
    "-provider a/b/c/d",
    "-fs-mirror none",
    "-net-mirror http://127.0.0.1/",
    `-fs-mirror . -net-mirror ${world.server.mirrorUrl}`,
    "-tier dev",
    "nowhere",
  ];
  for (const line of lines) {
    assert.equal((await world.run(["lock", ...line.split(" ")])).code, 2, line);
  }
  assert.deepEqual([world.server.requests, world.lockedFolders()], [[], []]);
});

worldTest("a signal leaves no temporary file and no lock", async (world) => {
  const [release] = await world.server.addProvider("acme/alpha", ["1.0.0"]);
  world.tree.write({ "main.tf": ALPHA });
  const { path, platform } = release!.packages[0]!;
  for (const [signal, code] of [["SIGINT", 130], ["SIGTERM", 143]] as const) {
    const status = await interruptAt(world, {
      args: ["lock", "-platform", platform],
      path,
      signal,
    });
    assert.deepEqual([status.code, world.temporaryFiles()], [code, []]);
  }
  assert.deepEqual(Object.keys(world.tree.snapshot()), ["main.tf"]);
});

worldTest(
  "a lock file that roots share through links is written once, if they agree",
  async (world) => {
    const { tree, machine } = world;
    await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    tree.write({ "a/main.tf": ALPHA, "b/main.tf": ALPHA, [`a/${LOCK}`]: "", "d/main.tf": ALPHA });
    machine.write({ elsewhere: "" });
    Deno.symlinkSync(`../a/${LOCK}`, tree.path(`b/${LOCK}`));
    Deno.symlinkSync(machine.path("elsewhere"), tree.path(`d/${LOCK}`));
    for (const status of ["updated", "unchanged"]) {
      const report = await world.json(["lock", ...LINUX]);
      assert.deepEqual([report.summary[status], codes(report)], [2, ["link-outside"]]);
      assert.deepEqual([world.locked("b"), world.lockedFolders()], [["acme/alpha 2.0.0"], ["a"]]);
    }
  },
);
