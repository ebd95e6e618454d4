import { Failure } from "../base/diagnostic.ts";
import { resolve } from "../base/path.ts";
import { newFindings } from "../checks/new_findings.ts";
import { skippedTiers } from "../checks/skipped_tiers.ts";
import { openBaseCommit } from "../history/base_commit.ts";
import { levelOfCode, withLevels } from "../policy/policy.ts";
import { baseWorkspace } from "../workspace/base_workspace.ts";
import { treeRoot } from "../workspace/user_paths.ts";
import { loadWorkspace, treeFolder, type Workspace } from "../workspace/workspace.ts";
import { type CheckOptions, type CheckResult, checkResult, findingsIn } from "./check.ts";

/** `check`, less the findings that the merge base of `ref` already has. */
export async function checkSince(ref: string, options: CheckOptions): Promise<CheckResult> {
  const base = await openBaseCommit(treeRoot(treeFolder(options)), ref);
  const now = await loadWorkspace(options, { keepsFiles: true });
  const { policy, tree } = now;
  // A warning that stands for many lock files would differ whenever their number does.
  const findingsOf = (workspace: Workspace) => findingsIn(workspace, options, { isFolded: false });
  const all = await findingsOf(now);
  const hasOrder = policy.tiers.filter(({ isOrdered }) => isOrdered).length > 1 &&
    levelOfCode(policy, "skips-tier") !== "off";
  const since = { ref, commit: base.commit };
  if (all.length === 0 && !hasOrder) {
    return { ...checkResult(now, []), since: { ...since, old: [] } };
  }

  const before = await baseWorkspace(now, options, base);
  const hasMoved = (file: string): boolean =>
    file === before.policy.file ||
    tree.loader.follow(resolve(tree.loader.root, file)) instanceof Failure;
  const fresh = newFindings(
    { tree, findings: all },
    { tree: before.tree, findings: all.length > 0 ? await findingsOf(before) : [] },
    hasMoved,
  );
  const skipped = hasOrder ? withLevels(policy, skippedTiers(tree, before.tree, now)) : [];
  const old = [...new Set(all).difference(new Set(fresh))];
  return { ...checkResult(now, [...fresh, ...skipped]), since: { ...since, old } };
}
