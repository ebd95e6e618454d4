// What tiers share is held to the strictest of their limits.
import assert from "node:assert/strict";
import { call, Scene } from "../impact/support.ts";
import { GIT, locals, updates } from "../support/definitions.ts";
import { testWith } from "../support/programs.ts";
import { calls, LINUX, requires, worldTest } from "../support/world.ts";

Deno.test("a shared version does not move to one that is denied for one of its users", async () => {
  const files = (version: string, deny: string) => ({
    "versions.yaml": "tiers: [dev, prd]\nmodules:\n" +
      `  - { source: vpc.git//a, versions: { "*": 2.0.0 }, deny: [${deny}] }\n` +
      '  - { source: vpc.git//b, versions: { "*": 1.5.0 } }\n',
    "main.tf": locals(`v = "v1.${version}.0"`) + calls("a", `${GIT}//a?ref=\${local.v}`) +
      calls("b", `${GIT}//b?ref=\${local.v}`),
  });
  await updates(files("«0|5»", "1.4.0"));
  assert.ok((await updates(files("0", "1.5.0"))).includes("shared-definition"));
});

worldTest("a lock file that tiers share waits for the longest min_age", async (world) => {
  await world.server.addProvider("acme/alpha", ["1.0.0", "1.1.0"]);
  world.server.publishDates("acme/alpha", { "1.0.0": "2025-01-01", "1.1.0": "2026-01-21" });
  const entry = (age: string) => `{ version: "~> 1.0", min_age: ${age} }`;
  const lockedWith = async (dev: string, prd: string) => {
    world.tree.write({
      "versions.yaml": 'tiers: [dev, prd]\nvar_files: ["*.tfvars"]\nproviders:\n' +
        `  - { source: acme/alpha, versions: { dev: ${entry(dev)}, prd: ${entry(prd)} } }\n`,
      "app/main.tf": requires({ alpha: "~> 1.0" }),
      "app/dev.tfvars": "",
      "app/prd.tfvars": "",
    });
    await world.succeeds(["lock", "-upgrade", ...LINUX], { HCLSEMVER_NOW: "2026-01-31" });
    return world.locked("app").join();
  };
  assert.equal(await lockedWith("1d", "4w"), "acme/alpha 1.0.0");
  assert.equal(await lockedWith("4w", "1d"), "acme/alpha 1.0.0");
  assert.equal(await lockedWith("1d", "7d"), "acme/alpha 1.1.0");
});

testWith(
  ["git"],
  "a module that only lowers its ceiling is held against its neighbours",
  async () => {
    const needs = (version: string) => requires({ alpha: version });
    using scene = await Scene.of({
      "v1.0.0": { "a/main.tf": needs(">= 1.0"), "b/main.tf": needs(">= 3.0") },
      "v2.0.0": { "a/main.tf": needs(">= 1.0, < 2.0"), "b/main.tf": needs(">= 3.0") },
    }, { "dev/main.tf": call("a", "", "v1.0.0", "a") + call("b", "", "v2.0.0", "b") });
    assert.deepEqual(await scene.byName(), { a: "breaks, constraint-conflict alpha" });
  },
);
