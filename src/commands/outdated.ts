import type { Diagnostic } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { thisMachine } from "../net/machine.ts";
import { isMovable, type Pin } from "../pins/pin.ts";
import {
  type OutdatedStatus,
  outdatedStatus,
  unsatisfiedPin,
  unsatisfiedTarget,
} from "../plan/outdated.ts";
import type { Entry } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { findReleases, type FoundReleases } from "../sources/find_releases.ts";
import { Sources } from "../sources/sources.ts";
import { loadWorkspace, selectedPins } from "../workspace/workspace.ts";
import type { ListOptions, ListResult } from "./list.ts";
import { SourceFilter } from "./source_filter.ts";

export interface LookUpOptions {
  /** Count pre-releases too. */
  readonly pre: boolean;
  readonly releasesUrl?: string;
  progress(text: string): void;
}

export interface OutdatedResult extends ListResult<OutdatedStatus> {
  /** How many pins could not be looked up. */
  readonly unknownCount: number;
}

/** Compares each pin with the releases of its dependency. */
export async function outdated(options: ListOptions & LookUpOptions): Promise<OutdatedResult> {
  const filter = new SourceFilter(options);
  const workspace = await loadWorkspace(options);
  const { policy, folder, engine, rules } = workspace;
  const selected = selectedPins(workspace).filter((pin) => filter.takesPin(pin));
  using sources = new Sources({ ...options, machine: thisMachine(), engine });
  const found = await findReleases(selected, sources, options.progress);
  const pins = selected.map((pin): OutdatedStatus => {
    const releases = found.releases.get(pin);
    return releases ? outdatedStatus(pin, releases, options.pre) : pin;
  });
  const diagnostics = [
    ...workspace.diagnostics,
    ...found.diagnostics,
    ...unsatisfiedTargets(found, selected, rules),
    ...pins.flatMap(unsatisfiedPin),
  ];
  return { pins, policy, folder, diagnostics, unknownCount: pins.length - found.releases.size };
}

/** Each entry is judged once for each list of releases that it governs. */
function unsatisfiedTargets(
  found: FoundReleases,
  pins: readonly Pin[],
  rules: RuleIndex,
): Diagnostic[] {
  const judged = new Map<Entry, Set<unknown>>();
  return pins.flatMap((pin) => {
    const assignment = rules.assign(pin, pin.tier);
    const releases = found.releases.get(pin);
    if (!assignment || !releases || !isMovable(pin)) return [];
    const lists = remember(judged, assignment.entry, () => new Set());
    if (lists.has(releases)) return [];
    lists.add(releases);
    return unsatisfiedTarget(pin, assignment, releases);
  });
}
