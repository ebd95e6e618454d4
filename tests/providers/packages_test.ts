// How a schema is made. A script stands in for Terraform, and prints the package's one file.
import assert from "node:assert/strict";
import { makePackage } from "../support/registry/packages.ts";
import { entry, LOCK, requires, type World, worldTest, ZIPS } from "../support/world.ts";
import { currentPlatform } from "../../src/net/machine.ts";
import { disk, diskSchema, moves } from "./support.ts";

const PLATFORM = currentPlatform();
const TO_2 = ["impact", "-source", "acme/alpha", "-to", "2.0.0"];
const RUN = [...TO_2, "-providers"];
const BREAKS = ["a acme/alpha 1.0.0 → 2.0.0 breaks", "b acme/alpha 1.0.0 → 2.0.0 compatible"];

const filesOf = (version: string) => ({ "terraform-provider-alpha": diskSchema(version) });

async function setUp(
  world: World,
  program = "terraform",
  script = "cat mirror/*/*/*/*/*/terraform-provider-*",
) {
  const { machine, tree, server } = world;
  machine.write({
    log: "",
    [`bin/${program}`]: `#!/bin/sh\n[ "$1" = init ] && exit\nPATH=/usr/bin:/bin\n` +
      `echo "run $(pwd) $(env | tr '\\n' ' ')" >> ${machine.path("log")}\n${script}\n`,
  });
  Deno.chmodSync(machine.path(`bin/${program}`), 0o755);
  Object.assign(world.env, {
    PATH: machine.path("bin"),
    AWS_SECRET_ACCESS_KEY: "hidden",
    TF_TOKEN_example_com: "hidden",
  });
  const pinned = requires({ alpha: "1.0.0" });
  tree.write({ "a/main.tf": pinned + disk("size"), "b/main.tf": pinned + disk("name") });
  const releases = await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"], {
    platforms: [PLATFORM],
    files: filesOf,
  });
  return { releases, runs: () => machine.read("log").split("\n").filter(Boolean) };
}

worldTest(
  "each version is fetched and run once, apart from the user's folder and credentials",
  async (world) => {
    const { runs } = await setUp(world);
    assert.deepEqual(
      moves(await world.json(TO_2)),
      BREAKS.map((one) => one.replace("breaks", "compatible")),
    );
    assert.equal(runs().length + world.server.count(ZIPS), 0, "nothing is run without the flag");

    assert.deepEqual(moves(await world.json(RUN)), BREAKS);
    assert.deepEqual([runs().length, world.server.count(ZIPS)], [2, 2]);
    for (const run of runs()) {
      assert.ok(run.startsWith(`run ${world.env.TMPDIR}/hclsemver-`), run);
      assert.doesNotMatch(run, /hidden|PROXY/);
      assert.ok(!run.includes(world.env.HOME!));
    }

    // The policy's key does what the flag does, and a mirror's package has the same hash.
    world.tree.write({ "versions.yaml": "tiers: []\nimpact:\n  providers: true\n" });
    assert.deepEqual(moves(await world.json(TO_2)), BREAKS);
    assert.deepEqual(
      moves(await world.json([...TO_2, "-net-mirror", world.server.mirrorUrl])),
      BREAKS,
    );
    assert.deepEqual([runs().length, world.server.count(ZIPS)], [2, 2]);

    const cache = world.machine.snapshot("cache/schemas");
    world.machine.write(
      Object.fromEntries(
        Object.entries(cache).map(([path, text]) => [path, text.replace('"size"', '"zize"')]),
      ),
    );
    assert.deepEqual(moves(await world.json(RUN)), BREAKS);
    assert.equal(runs().length, 3, "the damaged entry is made again");
    assert.deepEqual(world.machine.snapshot("cache/schemas"), cache);
  },
);

worldTest(
  "with -schemas too, only the missing ones are made, and tofu can make them",
  async (world) => {
    const { runs } = await setUp(world, "tofu");
    world.tree.write({ "schemas/acme/alpha/1.0.0.json": diskSchema("1.0.0") });
    assert.deepEqual(moves(await world.json([...RUN, "-schemas", "schemas"])), BREAKS);
    assert.deepEqual([runs().length, world.server.count(ZIPS)], [1, 1]);
  },
);

worldTest("a schema may have a byte-order mark, or be in UTF-16", async (world) => {
  await setUp(world);
  const units = Uint16Array.from(`\ufeff${diskSchema("2.0.0")}`, (one) => one.charCodeAt(0));
  world.tree.write({
    "schemas/acme/alpha/1.0.0.json": `\ufeff${diskSchema("1.0.0")}`,
    "schemas/acme/alpha/2.0.0.json": new Uint8Array(units.buffer),
  });
  assert.deepEqual(moves(await world.json([...TO_2, "-schemas", "schemas"])), BREAKS);
});

worldTest(
  "a filesystem mirror serves zips and folders, and a changed package is run again",
  async (world) => {
    const { runs, releases } = await setUp(world);
    const folder = "mirror/registry.terraform.io/acme/alpha";
    const program = `${folder}/2.0.0/${PLATFORM}/terraform-provider-alpha`;
    const { filename, zip } = releases[0]!.packages[0]!;
    world.machine.write({ [`${folder}/${filename}`]: zip, [program]: diskSchema("2.0.0") });
    const args = [...RUN, "-fs-mirror", world.machine.path("mirror")];
    for (const _ of [1, 2]) assert.deepEqual(moves(await world.json(args)), BREAKS);
    assert.deepEqual([runs().length, world.server.count(/providers/)], [2, 0]);
    world.machine.write({ [program]: diskSchema("1.0.0") });
    assert.equal((await world.json(args)).exit, 0);

    const { h1 } = makePackage("other", PLATFORM, { other: "" });
    world.tree.write({ [`a/${LOCK}`]: entry("acme/alpha", "1.0.0", `  hashes = ["${h1}"]\n`) });
    const [contradicted] = (await world.json(args)).providerUpgrades;
    assert.match(contradicted.unread[0], /has none of the lock file's hashes/);
  },
);

worldTest("a package that fails its checksum is never run", async (world) => {
  const { runs, releases } = await setUp(world);
  const { zip } = makePackage("other", PLATFORM, filesOf("1.0.0"));
  world.server.serve(releases[1]!.packages[0]!.path, () => new Response(zip));
  const report = await world.json(RUN);
  assert.equal(report.exit, 1);
  assert.deepEqual(
    moves(report),
    ["a", "b"].map((root) => `${root} acme/alpha 1.0.0 → 2.0.0 unknown`),
  );
  assert.match(
    report.providerUpgrades[0].unread[0],
    /^the schema of 2.0.0 cannot be had: .*SHA256SUMS says/,
  );
  assert.equal(runs().length, 1);
});

for (
  const [name, program, script, reason] of [
    ["hangs", "terraform", "sleep 60", /took more than 0.5 s/],
    ["fails", "terraform", "echo 'Error: no plugin' >&2; exit 1", /failed: Error: no plugin/],
    ["prints something else", "terraform", "echo '{}'", /has no schema of acme\/alpha/],
    ["is missing", "other", "", /neither terraform nor tofu is on PATH/],
  ] as const
) {
  worldTest(`if the program ${name}, the upgrade is unknown`, async (world) => {
    await setUp(world, program, script);
    const limit = name === "hangs" ? "0.5" : "";
    const report = await world.json(RUN, { HCLSEMVER_SCHEMA_TIMEOUT: limit });
    assert.equal(report.providerUpgrades[1].verdict, "unknown");
    assert.match(report.providerUpgrades[1].unread[0], reason);
  });
}
