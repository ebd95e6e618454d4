import { editFindings } from "../../plan/module_findings.ts";
import { changesIn, needsCommit, type Outcome } from "../../plan/outcome.ts";
import { planOf, planTree } from "../../plan/plan.ts";
import { pinFields } from "../../report/json.ts";
import type { Report } from "../../report/report.ts";
import { changesText, summaryText, tally } from "../../report/update_text.ts";
import { applyChanges, fileChanges } from "../../workspace/apply_changes.ts";
import type { Invocation } from "../invocation.ts";
import { requiredPolicyFile } from "../policy_file.ts";
import { policyFit } from "../policy_fit.ts";
import { treeDiff } from "../tree_diff.ts";
import { openWorkspace } from "../workspace.ts";

export async function run({ flags, operands }: Invocation): Promise<Report> {
  const { policy } = await requiredPolicyFile(flags);
  const workspace = openWorkspace(flags, policy, operands);
  const { tree, rules, selects, engine, folder } = workspace;

  const planned = await withCommits(planTree(tree, rules, selects).outcomes);
  const { outcomes, warnings } = flags["dry-run"]
    ? { outcomes: planned, warnings: [] }
    : await applyChanges(tree.root, planned);
  const changes = changesIn(outcomes);
  const diff = flags.diff ? treeDiff(workspace, fileChanges(changes)) : undefined;

  const diagnostics = [
    ...workspace.diagnostics,
    ...policyFit(workspace),
    ...planOf(outcomes).diagnostics,
    ...editFindings(tree, engine, changes),
    ...warnings,
    ...diff?.warnings ?? [],
  ].filter(({ severity, code }) => severity === "error" || policy.levels.get(code) !== "off");
  const result = {
    outcomes,
    failures: diagnostics.filter(({ severity }) => severity === "error"),
    tiers: policy.tiers.map(({ name }) => name),
    folder,
    fileCount: tree.files.filter(selects).length,
    isDryRun: flags["dry-run"],
  };
  return {
    diagnostics,
    diff: diff?.diff,
    render: {
      text: (style) => [...diff ? [] : changesText(result, style), ...summaryText(result, style)],
    },
    json: () => ({
      dir: folder,
      dryRun: result.isDryRun,
      summary: tally(result),
      changes: changes.map(changeFields),
      ahead: outcomes.filter(({ status }) => status === "ahead")
        .map(({ pin, file, target }) => ({ ...pinFields(pin, file.tier), target })),
    }),
  };
}

/** The one case in which `update` runs git. */
async function withCommits(outcomes: readonly Outcome[]): Promise<readonly Outcome[]> {
  if (!outcomes.some(needsCommit)) return outcomes;
  const { GitTags } = await import("../../registry/git/git_tags.ts");
  const { resolveCommits } = await import("../../releases/resolve_commits.ts");
  return await resolveCommits(outcomes, new GitTags({ env: Deno.env.toObject(), cwd: Deno.cwd() }));
}

function changeFields({ pin, file, to, strategy, lowersCeiling = false }: Outcome): object {
  return { ...pinFields(pin, file.tier), from: pin.version, to, strategy, lowersCeiling };
}
