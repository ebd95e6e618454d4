import { attempt, Failure } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import type { ProviderAddress } from "../config/provider_address.ts";
import { graphOf } from "../config/root_graphs.ts";
import { findRoots } from "../config/roots.ts";
import { countsInRun } from "../pins/deployments.ts";
import type { Tree } from "../pins/tree.ts";
import { type LockFile, readLockFile } from "../config/lock_file/read_lock_file.ts";

export interface LockedRoot {
  readonly lock: LockFile;
  readonly graph: ModuleGraph;
}

/** Each folder's lock file with its modules, or why the lock file cannot be read. */
export function lockedRoots(
  tree: Tree,
  folders: readonly Folder[],
  runEngine: Engine,
): (LockedRoot | Failure)[] {
  const roots = new Map<Engine, Set<Folder>>();
  return folders.flatMap((folder): (LockedRoot | Failure)[] => {
    const lock = attempt(() => readLockFile(folder)!);
    if (lock instanceof Failure) return [lock];
    // In a file that OpenTofu wrote, every provider would seem to be missing to Terraform.
    const engine = lock.writtenBy === "opentofu" ? lock.writtenBy : runEngine;
    const isRoot = lock.entries.size > 0 ||
      remember(roots, engine, () => new Set(findRoots(tree.folders, engine))).has(folder);
    const graph = isRoot && graphOf(folder, engine);
    return graph && countsInRun(graph) ? [{ lock, graph }] : [];
  });
}

/** Whether every module of the root has been read without a fault. */
export function isComplete(graph: ModuleGraph): boolean {
  return graph.remoteCalls.length === 0 && graph.diagnostics().length === 0;
}

/** Each provider in any lock file, once. One that only a remote module requires has no pin. */
export function lockedProviders({ lockedFolders }: Tree): ProviderAddress[] {
  const entries = lockedFolders.flatMap((folder) => {
    const lock = attempt(() => readLockFile(folder)!);
    return lock instanceof Failure ? [] : [...lock.entries];
  });
  return [...new Map(entries).values()].map(({ address }) => address);
}
