import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import type { Folder } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import {
  explainMismatch,
  type ProviderRequirement,
  requirementsOf,
} from "../config/requirements.ts";
import { graphOf } from "../config/root_graphs.ts";
import { asText } from "../hcl/value.ts";
import { loaderAfter, type Outcome } from "../plan/outcome.ts";
import { formatVersion } from "../version/version.ts";
import { conditionText, constraintsText } from "../config/lock_file/lock_file.ts";
import type { LockFile } from "../config/lock_file/read_lock_file.ts";
import { LockPolicy, type LockPolicyContext } from "./lock_policy.ts";
import { isComplete, lockedRoots } from "./locked_roots.ts";
import {
  type BehindEntry,
  deniedEntries,
  entriesBehind,
  sharedEntries,
} from "./target_findings.ts";
import { uncheckedFindings, type UncheckedLock, whyUnchecked } from "./unchecked_locks.ts";

export interface StaleLock {
  /** Relative to the tree, and empty at its top. */
  readonly folder: string;
  readonly file: string;
  readonly reason: string;
}

export interface LockState {
  readonly stale: StaleLock[];
  /** For the lock files that cannot be judged, and the entries that one tier holds back. */
  readonly warnings: Diagnostic[];
  /** The entries of selected roots that are below their targets. */
  readonly behind: (BehindEntry & { readonly folder: string })[];
  /** The selected roots that have a denied version locked. */
  readonly denied: string[];
}

/**
 * What some changes mean for lock files, whether or not the changes are written. A change in a
 * shared module also reaches roots that are not `selected`.
 */
export function staleLocks(
  context: LockPolicyContext,
  changes: readonly Outcome[],
  selected: readonly Folder[],
): LockState {
  const { tree, engine } = context;
  const loader = loaderAfter(tree.loader, changes.filter(({ pin }) => pin.kind !== "core"));
  const state: LockState = { stale: [], warnings: [], behind: [], denied: [] };
  const lockPolicy = new LockPolicy(context);
  const selectedRoots = new Set(selected);
  const unchecked: UncheckedLock[] = [];
  const folders = loader === tree.loader ? selected : tree.lockedFolders;
  for (const locked of lockedRoots(tree, folders, engine)) {
    if (locked instanceof Failure) {
      unchecked.push({ file: locked.place.file!, reason: diagnosticFrom(locked) });
      continue;
    }
    const { lock, graph: before } = locked;
    const folder = before.root.path;
    const after = loader === tree.loader ? before : graphOf(loader.at(folder), before.engine);
    const reason = staleness(lock, { before, after });
    const unknown = whyUnchecked(after);
    if (reason !== undefined) state.stale.push({ folder, file: lock.path, reason });
    else if (unknown) unchecked.push({ file: lock.path, reason: unknown });
    if (!selectedRoots.has(before.root)) continue;
    for (const entry of entriesBehind({ lock, graph: after }, lockPolicy)) {
      state.behind.push({ ...entry, folder });
    }
    state.warnings.push(...sharedEntries({ lock, graph: after }, lockPolicy));
    if (deniedEntries(lock, lockPolicy).length > 0) state.denied.push(folder);
  }
  state.warnings.push(...uncheckedFindings(unchecked));
  return state;
}

interface Graphs {
  readonly before: ModuleGraph;
  readonly after: ModuleGraph;
}

/** Why edits have made a root's lock file stale. What was stale before them does not count. */
function staleness(lock: LockFile, graphs: Graphs): string | undefined {
  const earlier = new Map(
    requirementsOf(graphs.before.providers()).map((requirement) => [requirement.name, requirement]),
  );
  const textOf = (requirement?: ProviderRequirement) =>
    requirement && constraintsText(requirement.constraint.conditions);
  const changed = requirementsOf(graphs.after.providers())
    .filter((requirement) => textOf(requirement) !== textOf(earlier.get(requirement.name)));
  const isKnown = isComplete(graphs.after);
  const reasons = [
    ...changed.map((requirement) => unfitVersion(lock, requirement, isKnown)),
    movedSource(graphs),
    ...changed.map((requirement) => {
      const recorded = lock.entries.get(requirement.name)?.constraints ?? "";
      const agrees = isKnown
        ? recorded === textOf(requirement)
        : mayAgree(recorded, requirement, earlier.get(requirement.name));
      return agrees ? undefined : `the constraints on ${requirement.name} have changed`;
    }),
  ];
  return reasons.find((reason) => reason !== undefined);
}

function unfitVersion(
  lock: LockFile,
  requirement: ProviderRequirement,
  isKnown: boolean,
): string | undefined {
  const entry = lock.entries.get(requirement.name);
  if (!entry) return `${requirement.name} has no entry`;
  if (explainMismatch(requirement, entry.version, isKnown) === undefined) return undefined;
  return `${requirement.name} ${formatVersion(entry.version)} no longer fits`;
}

/**
 * Whether an entry's `constraints` may still be right. They also hold the conditions of remote
 * modules, which are not known here.
 */
function mayAgree(
  recorded: string,
  now: ProviderRequirement,
  earlier: ProviderRequirement | undefined,
): boolean {
  const textsOf = (requirement?: ProviderRequirement) =>
    new Set(requirement?.constraint.conditions.map(conditionText));
  const inRecord = new Set(recorded.split(", "));
  const current = textsOf(now);
  return current.isSubsetOf(inRecord) &&
    textsOf(earlier).difference(current).isDisjointFrom(inRecord);
}

function sourceOf({ unit }: ModuleGraph): string {
  return `${asText(unit?.sourceValue)?.text} ${unit?.call?.constraint?.text}`;
}

function movedSource({ before, after }: Graphs): string | undefined {
  if (sourceOf(before) !== sourceOf(after)) {
    return "the unit's source has moved, and may require other providers";
  }
  const known = new Set(before.remoteCalls.map(({ id }) => id));
  const moved = after.remoteCalls.find(({ id }) => !known.has(id));
  return moved && `module "${moved.call.name}" has moved, and may require other providers`;
}
