// A run on a part of a checkout keeps the promises for all of it, in roots of any odd form.
import assert from "node:assert/strict";
import { constraintsIn } from "../../src/checks/root_findings.ts";
import { toolConflicts } from "../../src/checks/tool_findings.ts";
import { findConflict } from "../../src/config/requirements.ts";
import { planUpdate } from "../../src/edit/plan_update.ts";
import { graphsOf } from "../../src/pins/tree_graphs.ts";
import type { Policy } from "../../src/policy/policy.ts";
import { openWorkspace } from "../../src/workspace/workspace.ts";
import { TIERS } from "../support/generated_estate.ts";
import { estateOf, unitEstate } from "../support/generated_roots.ts";
import { policyOf } from "../support/in_memory.ts";
import { Random, scaled } from "../support/random.ts";
import { Tree } from "../support/tree.ts";

const CASES = Number(Deno.env.get("PARTIAL_RUN_CASES") ?? scaled(10));
const TARGETS = 'versions: { dev: 2.0.0, "*": 1.0.0 }';
const FOR_UNITS = policyOf(
  `tiers: [${TIERS}]\nmodules: [{ source: ".*", ${TARGETS} }]\n` +
    `providers: [{ source: acme/alpha, ${TARGETS} }]\n`,
);

/** The roots that Terraform could not initialise. */
function brokenRoots(dir: string, policy: Policy): Set<string> {
  const broken = graphsOf(openWorkspace({ dir }, policy).tree).filter((graph) =>
    constraintsIn(graph).some(({ name, declared }) => findConflict(name, declared)) ||
    toolConflicts([graph]).length + graph.diagnostics().length > 0
  );
  return new Set(broken.map(({ root, engine }) => `${root.path} under ${engine}`));
}

Deno.test("with -dir or a PATH, no root breaks, and a second run plans nothing", () => {
  let runs = 0;
  for (let seed = 0; seed < CASES; seed++) {
    const random = new Random(seed);
    const estate = seed % 3 === 2
      ? { files: unitEstate(random), policy: FOR_UNITS }
      : estateOf(seed);
    using tree = new Tree({ ...estate.files, ".git/HEAD": "", "versions.yaml": "" });
    const policy = { ...estate.policy, file: tree.path("versions.yaml") };
    const before = brokenRoots(tree.root, policy);
    const tier = random.pick(TIERS);
    for (const part of ["", tier, `${tier}/a`, "modules"]) {
      if (!Object.keys(estate.files).some((path) => path.startsWith(part))) continue;
      for (const dir of new Set([part, ""])) {
        const label = `seed ${seed}, ${dir ? "-dir" : "PATH"} ${part}`;
        const plan = () => {
          const options = { dir: tree.path(dir), paths: dir ? [] : [tree.path(part)] };
          const workspace = openWorkspace(options, policy, { namedOnly: true });
          return planUpdate(workspace, workspace.selectsPin).files;
        };
        const edits = plan();
        if (edits.length === 0) continue;
        runs++;
        for (const { path, after } of edits) tree.write({ [`${dir}/${path}`]: after });
        assert.deepEqual([...brokenRoots(tree.root, policy).difference(before)], [], label);
        assert.deepEqual(plan().map(({ path }) => path), [], label);
        for (const { path, before } of edits) tree.write({ [`${dir}/${path}`]: before! });
      }
    }
  }
  assert.ok(runs > 2 * CASES, `only ${runs} runs edited anything`);
});
