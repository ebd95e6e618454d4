import { attempt } from "../../base/attempt.ts";
import { Failure } from "../../base/diagnostic.ts";
import { readLockFile } from "../../lock/file/read_lock_file.ts";
import { ModuleGraph } from "../../config/module_graph.ts";
import { readersByLock } from "../../lock/readers_by_lock.ts";
import { staleness } from "../../lock/staleness.ts";
import type { Outcome } from "../../plan/outcome.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { editedFiles } from "./lock_edits.ts";

export interface StaleLock {
  /** Relative to the tree, and empty at its top. */
  readonly folder: string;
  /** The lock file, relative to the tree. */
  readonly file: string;
  readonly reason: string;
}

/**
 * The lock files that some edits make stale, whether or not the edits are on disk yet. An edit in a
 * shared module reaches roots that the run did not select, and those are among them.
 */
export function staleLocks({ tree, engine }: Workspace, changes: readonly Outcome[]): StaleLock[] {
  if (tree.lockedFolders.length === 0) return [];
  const edited = editedFiles(changes.filter(({ pin }) => pin.kind !== "core"));
  if (edited.after.size === 0) return [];
  const before = readersByLock(tree.root, engine, edited.before);
  const after = readersByLock(tree.root, engine, edited.after);
  return tree.lockedFolders.flatMap((folder) => {
    const lock = attempt(() => readLockFile(tree.root, folder));
    // No edit is to blame for an unreadable one, which `check` reports.
    if (!lock || lock instanceof Failure) return [];
    const reason = staleness(lock, {
      before: new ModuleGraph(before(lock), folder),
      after: new ModuleGraph(after(lock), folder),
    });
    return reason === undefined ? [] : [{ folder, file: lock.path, reason }];
  });
}
