import {
  attempt,
  type Diagnostic,
  diagnosticFrom,
  Failure,
  formatPlace,
} from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { ModuleGraph } from "../config/module_graph.ts";
import { explainMismatch, requirementsOf } from "../config/requirements.ts";
import { findRoots, isRunnable } from "../config/roots.ts";
import type { Tree } from "../pins/tree.ts";
import type { Policy } from "../policy/policy.ts";
import { formatVersion } from "../version/version.ts";
import { hashesOfScheme } from "./file/lock_file.ts";
import { type LockFile, readLockFile } from "./file/read_lock_file.ts";

const RUN_LOCK = 'run "hclsemver lock"';

/** What is wrong with some folders' lock files, as far as can be told without a network. */
export function lockFindings(
  tree: Tree,
  folders: readonly Folder[],
  { engine, policy }: { engine: Engine; policy: Policy },
): Diagnostic[] {
  return lockedRoots(tree, folders, engine).flatMap((locked) => {
    if (locked instanceof Failure) return diagnosticFrom(locked);
    const { lock, graph } = locked;
    const invalid = graph.diagnostics().filter(({ code }) => code === "invalid-configuration");
    const errors = [...invalid, ...requirementFindings(lock, graph)];
    const reason = errors.length > 0 ? undefined : whyUnchecked(graph) ?? remoteSource(graph);
    return [
      ...errors,
      ...reason ? [lockUnchecked(lock.path, reason)] : [],
      ...hashFindings(lock, policy.lockPlatforms ?? []),
    ];
  });
}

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
    return isRoot ? [{ lock, graph: new ModuleGraph(folder, engine) }] : [];
  });
}

/** Why the local part of a root's requirements is not fully known, if it is not. */
export function whyUnchecked(
  graph: ModuleGraph,
): Pick<Diagnostic, "message" | "file" | "line"> | undefined {
  if (isRunnable(graph.root, graph.engine)) return graph.diagnostics()[0];
  return { message: `its folder has no configuration that ${graph.engine} reads` };
}

/** A unit whose source is remote has nothing but that source to hold its lock file against. */
function remoteSource(graph: ModuleGraph): ReturnType<typeof whyUnchecked> {
  const remote = graph.remoteCalls.find(({ key }) => key === "");
  if (!remote || graph.providers().length > 0) return undefined;
  return { message: "the unit's source is remote, and only lock fetches it", ...remote.call.place };
}

export function lockUnchecked(
  lockPath: string,
  { message, file, line }: Pick<Diagnostic, "message" | "file" | "line">,
): Diagnostic {
  const place = file === undefined ? "" : ` (${line ? formatPlace({ file, line }) : file})`;
  return {
    severity: "warning",
    code: "lock-unchecked",
    message: `the lock file was not checked: ${message}${place}`,
    file: lockPath,
    line: 1,
    fix: 'remove the cause, or check it with "terraform init -lockfile=readonly"',
  };
}

/** Whether every module of the root has been read without a fault. */
export function isComplete(graph: ModuleGraph): boolean {
  return graph.remoteCalls.length === 0 && graph.diagnostics().length === 0;
}

function requirementFindings(lock: LockFile, graph: ModuleGraph): Diagnostic[] {
  return requirementsOf(graph.providers()).flatMap((requirement): Diagnostic[] => {
    const entry = lock.entries.get(requirement.name);
    const place = { file: lock.path, line: entry?.line ?? 1 };
    if (!entry) {
      const message = `${requirement.name}, required at ${
        formatPlace(requirement.place)
      }, has no entry`;
      return [{ severity: "error", code: "lock-missing-entry", message, ...place, fix: RUN_LOCK }];
    }
    const cause = explainMismatch(requirement, entry.version, isComplete(graph));
    if (cause === undefined) return [];
    const message = `${requirement.name} is locked at ${
      formatVersion(entry.version)
    }, which ${cause}`;
    return [{ severity: "error", code: "lock-stale", message, ...place, fix: RUN_LOCK }];
  });
}

/** The entries whose hashes are too few to serve on every machine. */
function hashFindings(lock: LockFile, platforms: readonly string[]): Diagnostic[] {
  const wanted = new Set(platforms).size;
  return [...lock.entries].flatMap(([name, { hashes, line }]) => {
    const findings: Diagnostic[] = [];
    const warn = (code: string, message: string, fix: string) =>
      findings.push({ severity: "warning", code, message, file: lock.path, line, fix });
    const count = hashesOfScheme(hashes, "h1").length;
    if (count < wanted) {
      const message = `${name} has h1: hashes for ${count} of the ${wanted} in lock.platforms`;
      warn("lock-platforms", message, RUN_LOCK);
    }
    if (hashesOfScheme(hashes, "zh").length === 0) {
      const message = `${name} has no zh: hash, so only platforms with an h1: can install it`;
      warn("lock-no-zh", message, `${RUN_LOCK} against the registry, and not a mirror`);
    }
    return findings;
  });
}
