import assert from "node:assert/strict";
import { calls, codes, LOCK, requires, worldTest } from "../support/world.ts";

worldTest(
  "a shared lock file stays as it is, unless all its roots can take the new one",
  async (world) => {
    const { server, tree } = world;
    const anyVersion = requires({ alpha: ">= 1.0" });
    await server.addProvider("acme/alpha", ["1.0.0"]);
    tree.write({ "a/main.tf": anyVersion });
    await world.succeeds(["lock"]);
    await server.addProvider("acme/alpha", ["2.0.0"]);
    tree.write({ "b/main.tf": anyVersion });
    Deno.symlinkSync(`../a/${LOCK}`, tree.path(`b/${LOCK}`));
    const before = tree.read(`a/${LOCK}`);

    const obstacles: [string, string[]][] = [
      [requires({ alpha: "1.0.0" }), ["link-conflict", "link-conflict"]],
      [anyVersion + calls("gone", "./gone"), ["link-conflict", "module-missing"]],
    ];
    for (const [text, expected] of obstacles) {
      tree.write({ "b/main.tf": text });
      const report = await world.json(["lock", "-upgrade"]);
      assert.deepEqual([report.exit, codes(report).sort()], [1, expected]);
      assert.equal(tree.read(`a/${LOCK}`), before);
    }
    tree.write({ "b/main.tf": anyVersion });
    await world.succeeds(["lock", "-upgrade"]);
    assert.deepEqual(world.locked("b"), ["acme/alpha 2.0.0"]);
  },
);
