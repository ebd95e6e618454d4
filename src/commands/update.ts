import type { Diagnostic } from "../base/diagnostic.ts";
import { changesIn, needsCommit, type Outcome, reasonsIn } from "../plan/outcome.ts";
import { planTree } from "../plan/plan.ts";
import { isSilenced } from "../policy/policy.ts";
import type { Report } from "../report/report.ts";
import { updateFields } from "../report/update_json.ts";
import { changesText, summaryText } from "../report/update_text.ts";
import { applyChanges, fileChanges } from "../workspace/apply_changes.ts";
import type { Invocation } from "../cli/invocation.ts";
import { checkLockFlags, followUpLocks } from "../cli/locks/update_locks.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { policyFit } from "../cli/policy_fit.ts";
import { thisMachine } from "../cli/this_machine.ts";
import { treeDiff } from "../cli/tree_diff.ts";
import { openWorkspace, type Workspace } from "../workspace/workspace.ts";

export async function run(invocation: Invocation): Promise<Report> {
  const { flags, operands } = invocation;
  const { policy } = await requiredPolicyFile(flags);
  const modulesOnly = policy.rules.every(({ section }) => section === "modules");
  const workspace = openWorkspace(flags, policy, operands, { modulesOnly });
  const { tree, rules, selects, folder } = workspace;
  await checkLockFlags(flags, workspace);

  const planned = await withCommits(planTree(tree, rules, selects));
  const { outcomes, warnings } = flags["dry-run"]
    ? { outcomes: planned, warnings: [] }
    : await applyChanges(tree.root, planned);
  const changes = changesIn(outcomes);
  const diff = flags.diff ? treeDiff(workspace, fileChanges(changes)) : undefined;
  const locks = await followUpLocks(invocation, workspace, changes);

  const diagnostics = [
    ...workspace.diagnostics,
    ...policyFit(workspace),
    ...reasonsIn(outcomes),
    ...await moduleWarnings(workspace, changes),
    ...warnings,
    ...diff?.warnings ?? [],
    ...locks.diagnostics,
  ].filter((diagnostic) => !isSilenced(policy, diagnostic));
  const result = {
    outcomes,
    failures: diagnostics.filter((each) =>
      each.severity === "error" && !locks.listed?.includes(each)
    ),
    tiers: policy.tiers.map(({ name }) => name),
    folder,
    fileCount: tree.files.filter(selects).length,
    isDryRun: flags["dry-run"],
  };
  return {
    diagnostics,
    diff: diff && diff.diff + (locks.diff ?? ""),
    json: () => ({ ...updateFields(result), ...locks.json() }),
    render: {
      text: (
        style,
      ) => [
        ...diff ? [] : changesText(result, style),
        ...summaryText(result, style),
        ...locks.text(style),
      ],
    },
  };
}

/** The one case in which `update` runs git. */
async function withCommits(outcomes: readonly Outcome[]): Promise<readonly Outcome[]> {
  if (!outcomes.some(needsCommit)) return outcomes;
  const { GitTags } = await import("../net/git/git_tags.ts");
  const { resolveCommits } = await import("../sources/resolve_commits.ts");
  return await resolveCommits(outcomes, new GitTags(thisMachine()));
}

async function moduleWarnings(
  { tree, engine }: Workspace,
  changes: readonly Outcome[],
): Promise<Diagnostic[]> {
  const relevant = changes.filter(({ pin }) => pin.kind !== "module");
  if (relevant.length === 0) return [];
  return (await import("../checks/root_findings.ts")).editFindings(tree, engine, relevant);
}
