import type { Code } from "../base/codes.ts";
import { type Diagnostic, diagnosticFrom, Failure, formatPlace } from "../base/diagnostic.ts";
import type { Folder } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { NOT_KNOWN } from "../config/module_instance.ts";
import { explainMismatch, requirementsOf } from "../config/requirements.ts";
import { isRunnable } from "../config/roots.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import { formatVersion } from "../version/version.ts";
import { hashesOfScheme } from "../config/lock_file/lock_file.ts";
import type { LockFile } from "../config/lock_file/read_lock_file.ts";
import { LockPolicy, type LockPolicyContext } from "./lock_policy.ts";
import { isComplete, lockedRoots } from "./locked_roots.ts";
import { deniedEntries, entriesBehind, sharedEntries } from "./target_findings.ts";

type Reason = Pick<Diagnostic, "message"> & Partial<Diagnostic>;

const RUN_LOCK = 'run "hclsemver lock"';

/** What is wrong with some folders' lock files, as far as can be told without a network. */
export function lockFindings(context: LockPolicyContext, folders: readonly Folder[]): Diagnostic[] {
  const lockPolicy = new LockPolicy(context);
  return lockedRoots(context.tree, folders, context.engine).flatMap((locked) => {
    if (locked instanceof Failure) return diagnosticFrom(locked);
    const { lock, graph } = locked;
    const invalid = graph.diagnostics().filter(({ code }) => code === "invalid-configuration");
    const behind = entriesBehind(locked, lockPolicy);
    // Plain `lock` would take the newest version, and not the one that the tier was promised.
    const fix = behind.some(({ canReachTarget }) => canReachTarget)
      ? 'run "hclsemver update -lock"'
      : RUN_LOCK;
    const errors = [...invalid, ...requirementFindings(lock, graph, fix)];
    const reason = errors.length > 0 ? undefined : whyUnchecked(graph) ?? remoteSource(graph);
    return [
      ...errors,
      ...reason ? [lockUnchecked(lock.path, reason)] : [],
      ...hashFindings(lock, lockPolicy),
      ...behind.flatMap(({ finding, isStale }) => isStale ? [] : finding),
      ...sharedEntries(locked, lockPolicy),
      ...deniedEntries(lock, lockPolicy),
    ];
  });
}

/** Why the local part of a root's requirements is not fully known, if it is not. */
export function whyUnchecked(graph: ModuleGraph): Reason | undefined {
  if (isRunnable(graph.root, graph.engine)) return graph.diagnostics()[0];
  return { message: `its folder has no configuration that ${graph.engine} reads` };
}

/** A unit whose source is remote has nothing but that source to hold its lock file against. */
function remoteSource(graph: ModuleGraph): Reason | undefined {
  const remote = graph.remoteCalls.find(({ key }) => key === "");
  if (!remote || graph.providers().length > 0) return undefined;
  return { message: "the unit's source is remote, and only lock fetches it", ...remote.call.place };
}

export function lockUnchecked(
  lockPath: string,
  { code, message, file, line, subject }: Reason,
): Diagnostic {
  // The reason for a value that is not known already ends in the place that matters.
  const hasPlace = file === undefined || code === NOT_KNOWN || code === UNIT_SKIPPED;
  const place = hasPlace ? "" : ` (${line ? formatPlace({ file, line }) : file})`;
  return {
    severity: "warning",
    code: "lock-unchecked",
    message: `the lock file was not checked: ${message}${place}`,
    file: lockPath,
    line: 1,
    fix: subject?.includes(".terraform/modules/")
      ? 'run "terraform init" first, which fetches that module'
      : 'remove the cause, or check it with "terraform init -lockfile=readonly"',
  };
}

function requirementFindings(lock: LockFile, graph: ModuleGraph, fix: string): Diagnostic[] {
  return requirementsOf(graph.providers()).flatMap((requirement): Diagnostic[] => {
    const entry = lock.entries.get(requirement.name);
    const place = { file: lock.path, line: entry?.line ?? 1 };
    if (!entry) {
      const message = `${requirement.name}, required at ${
        formatPlace(requirement.place)
      }, has no entry`;
      return [{ severity: "error", code: "lock-missing-entry", message, ...place, fix }];
    }
    const cause = explainMismatch(requirement, entry.version, isComplete(graph));
    if (cause === undefined) return [];
    const message = `${requirement.name} is locked at ${
      formatVersion(entry.version)
    }, which ${cause}`;
    return [{ severity: "error", code: "lock-stale", message, ...place, fix }];
  });
}

/** The entries whose hashes are too few to serve on every machine. */
function hashFindings(lock: LockFile, lockPolicy: LockPolicy): Diagnostic[] {
  const platforms = [...new Set(lockPolicy.policy.lockPlatforms)];
  return [...lock.entries].flatMap(([name, { address, hashes, line }]) => {
    const wanted = lockPolicy.platformsFor(address, platforms).length;
    const findings: Diagnostic[] = [];
    const warn = (code: Code, message: string, fix: string) =>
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
