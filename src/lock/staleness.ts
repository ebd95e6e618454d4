import { formatVersion } from "../version/version.ts";
import { conditionText, constraintsText } from "./file/constraints_text.ts";
import type { LockFile } from "./file/read_lock_file.ts";
import type { ModuleGraph, RemoteCall } from "../config/module_graph.ts";
import { misfit, type Need, needsOf } from "../config/requirements.ts";

export interface Graphs {
  readonly before: ModuleGraph;
  readonly after: ModuleGraph;
}

/** Why edits have made a root's lock file stale. What was stale before them does not count. */
export function staleness(lock: LockFile, graphs: Graphs): string | undefined {
  const earlier = new Map(needsOf(graphs.before.requirements).map((need) => [need.name, need]));
  const textOf = (need?: Need) => need && constraintsText(need.constraint.conditions);
  const changed = needsOf(graphs.after.requirements)
    .filter((need) => textOf(need) !== textOf(earlier.get(need.name)));
  const { isWhole } = graphs.after;
  const reasons = [
    ...changed.map((need) => unfitVersion(lock, need, isWhole)),
    movedSource(graphs),
    ...changed.map((need) => {
      const recorded = lock.entries.get(need.name)?.constraints ?? "";
      const agrees = isWhole
        ? recorded === textOf(need)
        : mayAgree(recorded, need, earlier.get(need.name));
      return agrees ? undefined : `the constraints on ${need.name} have changed`;
    }),
  ];
  return reasons.find((reason) => reason !== undefined);
}

function unfitVersion(lock: LockFile, need: Need, isWhole: boolean): string | undefined {
  const entry = lock.entries.get(need.name);
  if (!entry) return `${need.name} has no entry`;
  if (misfit(need, entry.version, isWhole) === undefined) return undefined;
  return `${need.name} ${formatVersion(entry.version)} no longer fits`;
}

/** The record also holds the conditions of remote modules, which are not known here. */
function mayAgree(recorded: string, now: Need, earlier: Need | undefined): boolean {
  const textsOf = (need?: Need) => new Set(need?.constraint.conditions.map(conditionText));
  const inRecord = new Set(recorded.split(", "));
  const current = textsOf(now);
  return current.isSubsetOf(inRecord) &&
    textsOf(earlier).difference(current).isDisjointFrom(inRecord);
}

function movedSource({ before, after }: Graphs): string | undefined {
  if (before.unit?.sourceText !== after.unit?.sourceText) {
    return "the unit's source has moved, and may require other providers";
  }
  const identity = ({ key, call }: RemoteCall) => `${key} ${call.text} ${call.constraint?.text}`;
  const known = new Set(before.remoteCalls.map(identity));
  const moved = after.remoteCalls.find((remote) => !known.has(identity(remote)));
  return moved && `module "${moved.call.name}" has moved, and may require other providers`;
}
