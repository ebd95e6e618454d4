// Checks the versions in a lock file against the policy.
import { type Diagnostic, Failure, formatPlace } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { describeConstraints, explainMismatch, requirementsOf } from "../config/requirements.ts";
import { orRunAs } from "../edit/explain.ts";
import { aboutPin, constraintAfter, definitionKey } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { changesIn, type Outcome } from "../plan/outcome.ts";
import { FIX_FOR_AHEAD } from "../plan/outcome_findings.ts";
import { describeDenial } from "../policy/release_limits.ts";
import { intersect, isAbove, isBelow, isEmpty } from "../version/range.ts";
import { formatVersion, type Version } from "../version/version.ts";
import type { LockEntry } from "../config/lock_file/lock_file.ts";
import type { LockFile } from "../config/lock_file/read_lock_file.ts";
import type { LockPolicy, LockTarget } from "./lock_policy.ts";
import { isComplete, type LockedRoot, lockedRoots } from "./locked_roots.ts";

export interface BehindEntry {
  /** The provider's full address. */
  readonly name: string;
  readonly finding: Diagnostic;
  /** False if the root's constraints admit no version that is high enough. */
  readonly canReachTarget: boolean;
  /** True if it does not fit the constraints either. Then `lock-stale` is reported in its place. */
  readonly isStale: boolean;
}

/** The entries that are below their tier's target. */
export function entriesBehind({ lock, graph }: LockedRoot, lockPolicy: LockPolicy): BehindEntry[] {
  return [...lock.entries].flatMap(([name, { address, version, line }]) => {
    const target = lockPolicy.targetFor(graph.root, address, version);
    if (!target || !isBelow(version, target.wanted.range)) return [];
    const requirement = requirementsOf(graph.providers()).find((one) => one.name === name);
    if (!requirement && isComplete(graph)) return [];
    const fromTarget = { ...target.wanted.range, ceiling: undefined };
    const caps = requirement?.declared
      .filter(({ constraint }) => isEmpty(intersect([constraint.range, fromTarget]))) ?? [];
    const fix = caps.length === 0
      ? 'run "hclsemver update -lock"'
      : `raise ${describeConstraints(caps)}, and run "hclsemver update -lock"`;
    const message = describeMiss(name, version, target);
    const details = { message, file: lock.path, line, fix };
    const finding: Diagnostic = { severity: "warning", code: "lock-below-target", ...details };
    const isStale = requirement !== undefined &&
      explainMismatch(requirement, version, false) !== undefined;
    return { name, finding, canReachTarget: caps.length === 0, isStale };
  });
}

/** A warning for each entry that a tier could raise, if it did not share the lock file with another. */
export function sharedEntries({ lock, graph }: LockedRoot, lockPolicy: LockPolicy): Diagnostic[] {
  const tiers = lockPolicy.tiersOf(graph.root);
  if (tiers.length < 2) return [];
  return [...lock.entries].flatMap(([name, { address, version, line }]): Diagnostic[] => {
    const targets = lockPolicy.targetsFor(graph.root, address, version);
    const isAhead = (one?: LockTarget) => one !== undefined && isBelow(version, one.wanted.range);
    const [ahead, staying] = [targets.find(isAhead), targets.findIndex((one) => !isAhead(one))];
    if (!ahead || staying < 0) return [];
    // Where a constraint is in the way, its pin has the warning.
    const requirement = requirementsOf(graph.providers()).find((one) => one.name === name);
    const { range } = requirement?.constraint ?? ahead.wanted;
    if (isEmpty(intersect([range, ahead.wanted.range]))) return [];
    const message = describeMiss(name, version, ahead);
    return [{
      severity: "warning",
      code: "shared-definition",
      message: `${message}; the lock file is shared with ${tiers[staying] ?? "no tier"}`,
      file: lock.path,
      line,
      fix: `give each tier a root of its own, ${orRunAs(ahead.tier)}`,
    }];
  });
}

/** Advice: the entries that are above the target of some tier of their root. */
export function entriesAhead({ lock, graph }: LockedRoot, lockPolicy: LockPolicy): Diagnostic[] {
  return [...lock.entries].flatMap(([name, { address, version, line }]) => {
    const target = lockPolicy.targetsFor(graph.root, address, version)
      .find((one) => one && isAbove(version, one.wanted.range));
    if (!target) return [];
    const message = describeMiss(name, version, target);
    const details = { message, file: lock.path, line, fix: FIX_FOR_AHEAD };
    return { severity: "warning", code: "ahead-of-target", ...details };
  });
}

export function describeMiss(name: string, locked: Version, { tier, text }: LockTarget): string {
  return `${name} is locked at ${formatVersion(locked)}, but ${
    tier ?? "the policy"
  } wants "${text}"`;
}

export function deniedEntries(lock: LockFile, lockPolicy: LockPolicy): Diagnostic[] {
  return [...lock.entries.values()].flatMap((entry) =>
    deniedEntry(lock.path, entry, lockPolicy) ?? []
  );
}

export function deniedEntry(
  file: string,
  { address, version, line }: LockEntry & { line: number },
  lockPolicy: LockPolicy,
): Diagnostic | undefined {
  const denial = lockPolicy.denialOf(address, version);
  return denial && {
    severity: "error",
    code: "denied-version",
    message: `${formatProviderAddress(address)} is locked at ${formatVersion(version)}, which ${
      describeDenial(denial)
    }`,
    file,
    line,
    fix: 'run "hclsemver update -lock", which takes a newer version that is allowed',
  };
}

/**
 * A warning, under its `definitionKey`, for each change that would leave a provider's constraints
 * below its locked version. To refresh that lock file would install an older provider.
 */
export function loweringChanges(
  { tree, engine }: { tree: Tree; engine: Engine },
  outcomes: readonly Outcome[],
): Map<string, Diagnostic> {
  const changes = changesIn(outcomes).filter(({ pin }) => pin.kind === "provider");
  if (changes.length === 0) return new Map();
  const byPlace = Map.groupBy(changes, ({ pin }) => formatPlace(pin));
  const reasons = new Map<string, Diagnostic>();
  for (const locked of lockedRoots(tree, tree.lockedFolders, engine)) {
    if (locked instanceof Failure) continue;
    for (const { address, place, name } of locked.graph.declaredProviders()) {
      const entry = locked.lock.entries.get(formatProviderAddress(address));
      if (!entry) continue;
      for (const change of byPlace.get(formatPlace(place)) ?? []) {
        const { range } = constraintAfter(change.pin, change.to!)!;
        if (change.pin.name !== name || !isAbove(entry.version, range)) continue;
        const predicate = `was not changed to "${change.to}": ${locked.lock.path} has ` +
          `${formatVersion(entry.version)}, and a locked version is never lowered`;
        const fix =
          'raise the target; to go back, run "hclsemver update" and then "hclsemver lock"';
        reasons.set(
          definitionKey(change.pin),
          aboutPin(change.pin, "warning", "lock-ahead", predicate, fix),
        );
      }
    }
  }
  return reasons;
}
