import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { calls, LINUX, requires, worldTest } from "../lock/world.ts";
import { RUN_MAIN } from "../support/cli.ts";
import { runProgram } from "../support/programs.ts";

const DRIVER = fileURLToPath(new URL("../lock/refresh_driver.ts", import.meta.url));

worldTest("a dry run refreshes the stale locks from edits that are not on disk", async (world) => {
  const { server, tree, env } = world;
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
  const args = [...RUN_MAIN.slice(0, -1), DRIVER, "-dry-run", "-diff", ...LINUX];
  const { stdout } = await runProgram(Deno.execPath(), args, { cwd: tree.root, env });
  const { lock, diagnostics, diff, text } = JSON.parse(stdout);
  assert.deepEqual([diagnostics, lock.roots.length, lock.summary.updated], [[], 1, 1]);
  assert.match(diff, /^--- a\/moves\/\.terraform\.lock\.hcl\n[^]*\+ {2}version {5}= "2\.0\.0"/);
  assert.ok(text.includes("  acme/alpha 1.0.0 → 2.0.0 (1 root)"));
  assert.deepEqual(tree.snapshot(), before);
});
