import { attempt } from "../../base/attempt.ts";
import { type Diagnostic, diagnosticFrom, Failure } from "../../base/diagnostic.ts";
import { hashFindings, requirementFindings } from "../../lock/check_lock.ts";
import { readLockFile } from "../../lock/file/read_lock_file.ts";
import { ModuleGraph } from "../../config/module_graph.ts";
import { readersByLock } from "../../lock/readers_by_lock.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { selectedFolders } from "./lock_selection.ts";

/** What is wrong with the selected lock files, as far as can be told without a network. */
export function lockFindings(workspace: Workspace): Diagnostic[] {
  const { tree, engine, policy } = workspace;
  const readerFor = readersByLock(tree.root, engine);
  return selectedFolders(workspace, tree.lockedFolders).flatMap((folder) => {
    const lock = attempt(() => readLockFile(tree.root, folder));
    if (lock instanceof Failure) return [diagnosticFrom(lock)];
    if (!lock) return [];
    return [
      ...requirementFindings(lock, new ModuleGraph(readerFor(lock), folder)),
      ...hashFindings(lock, policy.lockPlatforms ?? []),
    ];
  });
}
