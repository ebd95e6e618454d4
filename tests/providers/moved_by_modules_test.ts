// A module's new version can push a provider off its locked version. No schema is read.
import assert from "node:assert/strict";
import { findings } from "../support/cli.ts";
import { calls, entry, LINUX, LOCK, requires, worldTest } from "../support/world.ts";
import { moves, policy } from "./support.ts";

worldTest("a provider that a module pushes off its locked version is said", async (world) => {
  world.server.addModule("acme/net/aws", {
    "1.0.0": { "main.tf": requires({ alpha: ">= 1.0" }) },
    "2.0.0": { "main.tf": requires({ alpha: ">= 2.0" }) },
  });
  await world.server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
  const call = calls("net", "acme/net/aws", "1.0.0");
  world.tree.write({
    "versions.yaml": policy({ modules: { "acme/net/aws": "1.0.0" } }),
    "dev/behind/main.tf": call,
    [`dev/behind/${LOCK}`]: entry("acme/alpha", "1.0.0"),
    "dev/ready/main.tf": call,
    [`dev/ready/${LOCK}`]: entry("acme/alpha", "2.0.0"),
    "dev/unlocked/main.tf": call,
  });
  const pushed = ["dev/behind acme/alpha 1.0.0 → 2.0.0 compatible"];
  for (const basis of [["-latest"], ["-source", "acme/net/aws", "-to", "2.0.0"]]) {
    assert.deepEqual(moves(await world.succeeds(["impact", ...basis])), pushed, basis[0]);
  }

  const bumped = await world.run(["bump", "dev", "-safe"]);
  assert.match(bumped.stdout, /Next: hclsemver update -safe -lock -tier dev\n/);
  assert.deepEqual(moves(await world.succeeds(["impact"])), pushed);
  const empty = await world.succeeds(["update", "-empty-plan", "-lock", "-dry-run", ...LINUX]);
  assert.deepEqual(findings(empty), ["warning plan-not-empty dev/behind/main.tf:3"]);
  assert.match(
    empty.diagnostics[0].message,
    /it would bring acme\/alpha 2\.0\.0, which may change/,
  );
  assert.equal(empty.changes.length, 2);

  const notJudged = /resources were not judged/i;
  assert.match((await world.run(["impact"])).stdout, notJudged);
  assert.match((await world.run(["update", "-safe", "-lock", ...LINUX])).stdout, notJudged);
  assert.deepEqual(world.locked("dev/behind"), ["acme/alpha 2.0.0"]);
  assert.doesNotMatch((await world.run(["update", "-safe", "-lock", ...LINUX])).stdout, notJudged);

  const { stdout } = await world.run(["init", "-force"]);
  assert.match(stdout, /Only lock files name these providers, so they have no rule: acme\/alpha\./);
});
