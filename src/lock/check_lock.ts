import type { Code } from "../base/codes.ts";
import { type Diagnostic, diagnosticFrom, Failure, formatPlace } from "../base/diagnostic.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import {
  explainMismatch,
  type ProviderRequirement,
  requirementsOf,
} from "../config/requirements.ts";
import { formatVersion } from "../version/version.ts";
import { hashesOfScheme } from "../config/lock_file/lock_file.ts";
import type { LockFile } from "../config/lock_file/read_lock_file.ts";
import { LockPolicy, type LockPolicyContext } from "./lock_policy.ts";
import { isComplete, type LockedRoot } from "./locked_roots.ts";
import { deniedEntries, entriesAhead, entriesBehind, sharedEntries } from "./target_findings.ts";
import {
  installedModulePath,
  remoteSource,
  uncheckedFindings,
  type UncheckedLock,
  whyUnchecked,
} from "./unchecked_locks.ts";

/** With `-verify`: all that some roots require once their modules are fetched. */
export type FetchedRequirements = ReadonlyMap<
  ModuleGraph,
  readonly ProviderRequirement[] | Failure
>;

const RUN_LOCK = 'run "hclsemver lock"';

/**
 * What is wrong with some lock files. Without `fetched`, as far as can be told with no network.
 * With `isFolded`, the lock files that are unchecked for one cause share a warning.
 */
export function lockFindings(
  context: LockPolicyContext,
  roots: readonly (LockedRoot | Failure)[],
  fetched?: FetchedRequirements,
  isFolded = true,
): Diagnostic[] {
  const lockPolicy = new LockPolicy(context);
  const unchecked: UncheckedLock[] = [];
  const findings = roots.flatMap((locked) => {
    if (locked instanceof Failure) return diagnosticFrom(locked);
    const { lock, graph } = locked;
    const invalid = graph.diagnostics().filter(({ code }) => code === "invalid-configuration");
    const behind = entriesBehind(locked, lockPolicy);
    // Plain `lock` would take the newest version, and not the one that the tier was promised.
    const fix = behind.some(({ canReachTarget }) => canReachTarget)
      ? 'run "hclsemver update -lock"'
      : RUN_LOCK;
    const online = fetched?.get(graph);
    const whole = online instanceof Failure ? undefined : online;
    const requirements = whole ?? requirementsOf(graph.providers());
    const errors = [
      ...invalid,
      ...requirementFindings(lock, requirements, whole !== undefined || isComplete(graph), fix),
    ];
    const reason = online instanceof Failure
      ? diagnosticFrom(online)
      : whyUnchecked(graph) ?? remoteSource(graph);
    if (reason && !whole && errors.length === 0) unchecked.push({ file: lock.path, reason });
    return [
      ...errors,
      ...hashFindings(lock, lockPolicy),
      ...behind.flatMap(({ finding, isStale }) => isStale ? [] : finding),
      ...sharedEntries(locked, lockPolicy),
      ...entriesAhead(locked, lockPolicy),
      ...deniedEntries(lock, lockPolicy),
    ];
  });
  const groups = isFolded ? [unchecked] : unchecked.map((one) => [one]);
  return [...findings, ...groups.flatMap(uncheckedFindings)];
}

/** Whether a lock file can be judged only once modules are fetched, and then can be. */
export function needsFetching(graph: ModuleGraph): boolean {
  const faults = graph.diagnostics();
  if (!faults.every((one) => installedModulePath(one))) return false;
  return faults.length > 0 || graph.remoteCalls.some(({ key }) => key === "");
}

function requirementFindings(
  lock: LockFile,
  requirements: readonly ProviderRequirement[],
  areComplete: boolean,
  fix: string,
): Diagnostic[] {
  return requirements.flatMap((requirement): Diagnostic[] => {
    const entry = lock.entries.get(requirement.name);
    const place = { file: lock.path, line: entry?.line ?? 1 };
    if (!entry) {
      const message = `${requirement.name}, required at ${
        formatPlace(requirement.place)
      }, has no entry`;
      return [{ severity: "error", code: "lock-missing-entry", message, ...place, fix }];
    }
    const cause = explainMismatch(requirement, entry.version, areComplete);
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
