import assert from "node:assert/strict";
import { calls, LINUX, LOCK, requires, worldTest } from "../support/world.ts";

worldTest(
  "update -lock refreshes just the stale locks, and its dry run foretells it",
  async (world) => {
    const { server, tree } = world;
    await server.addProvider("acme/alpha", ["1.0.0", "2.0.0"]);
    server.addModule("acme/net/aws", {
      "1.0.0": { "main.tf": requires({ alpha: "~> 1.0" }) },
      "2.0.0": { "main.tf": requires({ alpha: "~> 2.0" }) },
    });
    tree.write({
      "versions.yaml": 'modules: [{ source: acme/net/aws, versions: { "*": 2.0.0 } }]\n',
      "moves/main.tf": calls("net", "acme/net/aws", "1.0.0"),
      "stays/main.tf": requires({ alpha: "1.0.0" }),
    });
    await world.succeeds(["lock", ...LINUX]);
    const before = tree.snapshot();
    const args = ["update", "-lock", "-diff", ...LINUX];
    const { lock, diff } = await world.succeeds([...args, "-dry-run"]);
    assert.deepEqual([lock.roots.length, lock.summary.updated], [1, 1]);
    assert.ok(diff.includes(`--- a/moves/${LOCK}\n`));
    assert.deepEqual(tree.snapshot(), before);

    assert.equal((await world.succeeds(args)).diff, diff);
    assert.deepEqual(world.locked("moves"), ["acme/alpha 2.0.0"]);
    assert.equal((await world.succeeds(["lock", ...LINUX])).summary.unchanged, 2);
  },
);
