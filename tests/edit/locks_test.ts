// With -lock or -safe, a root's pins, modules and lock file have to fit together.
import assert from "node:assert/strict";
import { oneRule } from "../support/samples.ts";
import { calls, codes, LOCK, requires, worldTest } from "../support/world.ts";

const policy = (versions: string) =>
  `tiers: [dev, prd]\n${oneRule(versions, "acme/alpha", "providers")}`;

worldTest(
  "a root that cannot be locked keeps all its pins, and the others go on",
  async (world) => {
    await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    await world.server.addModule("acme/vpc/aws", {
      "1.0.0": { "main.tf": "" },
      "2.0.0": { "main.tf": "" },
    });
    const main = requires({ alpha: "1.0.0" }) + calls("vpc", "acme/vpc/aws", "1.0.0");
    world.tree.write({ "dev/main.tf": main, "prd/main.tf": main });
    await world.succeeds(["lock"]);
    world.tree.write({ "versions.yaml": policy("dev: 3.0.0, prd: 2.0.0") + oneRule('"*": 2.0.0') });
    const before = world.tree.snapshot("dev");
    const report = await world.json(["update", "-lock"]);
    assert.deepEqual([report.exit, codes(report)], [1, [
      "no-matching-version",
      "lock-below-target",
    ]]);
    assert.deepEqual(world.tree.snapshot("dev"), before);
    assert.deepEqual(world.locked("prd"), ["acme/alpha 2.0.0"]);
    assert.equal(world.tree.read("prd/main.tf"), main.replaceAll("1.0.0", "2.0.0"));

    world.tree.write({ "versions.yaml": policy('"*": 2.0.0') });
    Deno.chmodSync(world.tree.path(`dev/${LOCK}`), 0o444);
    assert.deepEqual(codes(await world.json(["update", "-lock"])), [
      "read-only",
      "lock-below-target",
    ]);
    assert.deepEqual(world.tree.snapshot("dev"), before);
  },
);

worldTest("a provider stays with the module that -safe holds back", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  await world.server.addModule("acme/vpc/aws", {
    "1.0.0": { "main.tf": requires({ alpha: "~> 1.0" }) },
    "2.0.0": { "main.tf": `${requires({ alpha: "~> 2.0" })}variable "name" {}\n` },
  });
  world.tree.write({
    "dev/main.tf": requires({ alpha: "~> 1.0" }) + calls("vpc", "acme/vpc/aws", "1.0.0"),
  });
  await world.succeeds(["lock"]);
  world.tree.write({
    "versions.yaml": oneRule("dev: 2.0.0", "acme/alpha", "providers") + oneRule("dev: 2.0.0"),
  });
  const before = world.tree.snapshot();
  for (const more of [[], ["-lock"]]) {
    const found = codes(await world.succeeds(["update", "-safe", ...more]));
    assert.deepEqual(found.sort(), ["constraint-conflict", "lock-below-target", "upgrade-breaks"]);
    assert.deepEqual(world.tree.snapshot(), before);
  }
});

worldTest("a lock stays if no release is in its target, and the reason is said", async (world) => {
  await world.server.addProvider("acme/alpha", ["5.0.0"]);
  world.tree.write({ "dev/main.tf": "", "prd/main.tf": requires({ alpha: ">= 5.0.0" }) });
  await world.succeeds(["lock"]);
  await world.server.addProvider("acme/alpha", ["5.0.0", "7.0.0"]);
  for (const target of ["~> 5.3", "5.3.0"]) {
    world.tree.write({ "versions.yaml": policy(`prd: "${target}"`) });
    assert.deepEqual(codes(await world.succeeds(["update", "-lock"])), ["lock-below-target"]);
    assert.deepEqual(world.locked("prd"), ["acme/alpha 5.0.0"]);
  }
});

worldTest("a provider with no rule follows the tier before", async (world) => {
  await world.server.addProvider("acme/alpha", ["5.0.0", "5.2.0"]);
  await world.server.addModule("acme/vpc/aws", {
    "1.0.0": { "main.tf": requires({ alpha: "5.0.0" }) },
    "2.0.0": { "main.tf": requires({ alpha: ">= 5.1" }) },
  });
  world.tree.write({
    "dev/main.tf": calls("vpc", "acme/vpc/aws", "2.0.0"),
    "prd/main.tf": calls("vpc", "acme/vpc/aws", "1.0.0"),
  });
  await world.succeeds(["lock"]);
  await world.server.addProvider("acme/alpha", ["5.0.0", "5.2.0", "5.4.0"]);
  world.tree.write({ "versions.yaml": `tiers: [dev, prd]\n${oneRule('"*": 2.0.0')}` });
  await world.succeeds(["update", "-lock"]);
  assert.deepEqual(world.locked("prd"), ["acme/alpha 5.2.0"]);
});
