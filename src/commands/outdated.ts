import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, withoutRepeats } from "../base/diagnostic.ts";
import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { aboutPin, isMovable, type Pin } from "../pins/pin.ts";
import {
  compareWithReleases,
  type Comparison,
  isNotable,
  type OutdatedStatus,
  type ReleaseDates,
  releaseDates,
  unsatisfiedPin,
  unsatisfiedTarget,
} from "../plan/outdated.ts";
import { currentTime, releaseLimits } from "../plan/select_release.ts";
import { type ReleaseList, releasesOfPins } from "../sources/pin_releases.ts";
import { Sources } from "../sources/sources.ts";
import { formatVersion } from "../version/version.ts";
import { loadWorkspace, selectedPins } from "../workspace/workspace.ts";
import type { ListOptions, ListResult } from "./list.ts";
import { lockedVersions } from "./locked_versions.ts";
import { readOnline } from "./read_online.ts";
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
  /** The time that ages are measured from. */
  readonly now: Date;
}

/** Compares each pin with the releases of its dependency. */
export async function outdated(
  options: ListOptions & LookUpOptions & { verbose: boolean },
): Promise<OutdatedResult> {
  const filter = new SourceFilter(options);
  const machine = thisMachine();
  const now = currentTime(machine);
  const offline = await loadWorkspace(options);
  const { policy, folder, engine, rules } = offline;
  using sources = new Sources({ ...options, machine, engine });
  const workspace = await readOnline(offline, sources);
  const selected = selectedPins(workspace).filter((pin) => filter.takesPin(pin));
  const locks = lockedVersions(workspace, selected);
  const { lists, diagnostics } = await releasesOfPins(selected, sources, options.progress);

  // A large tree holds thousands of pins, but few that differ in what decides their result.
  const alike = Map.groupBy(selected.filter((pin) => lists.has(pin)), (pin) => {
    const { kind, source, resolvedSource, tier, value, version } = pin;
    const lock = locks.of(pin);
    const locked = lock && [formatVersion(lock.version), lock.constraint.text];
    return JSON.stringify([kind, source, resolvedSource, tier, value.type, version, locked]);
  });
  const groups = await allFinished([...alike.values()].map(async (same) => {
    const pin = same[0]!;
    const list = lists.get(pin)!;
    const limits = releaseLimits(rules.matching(pin), pin.tier, { policy, now });
    const comparison = await compareWithReleases(pin, list, {
      limits,
      withPrereleases: options.pre,
      lock: locks.of(pin),
    });
    return { same, list, comparison, dependency: `${pin.kind} ${dependencyOf(pin)}` };
  }));
  // Dates cost requests, and the report leaves out a dependency that is current everywhere.
  const reported = new Set(
    groups.filter(({ comparison }) => options.verbose || isNotable(comparison))
      .map(({ dependency }) => dependency),
  );
  const results = new Map<Pin, Comparison & { dates?: ReleaseDates }>();
  let done = 0;
  await allFinished(groups.map(async ({ same, list, comparison, dependency }) => {
    const dates = reported.has(dependency)
      ? await releaseDates(comparison, list.source)
      : undefined;
    options.progress(`Looking up dates: ${++done} of ${groups.length}`);
    for (const pin of same) results.set(pin, { ...comparison, dates });
  }));

  const pins = selected.map((pin): OutdatedStatus => ({
    ...pin,
    ...results.get(pin),
    locked: locks.of(pin)?.version,
  }));
  const ofTargets = groups.flatMap(({ same, list }) => {
    const pin = same.find((one) => isMovable(one) && !one.ignored);
    const assignment = pin && rules.assign(pin, pin.tier);
    return assignment ? unsatisfiedTarget(pin, assignment, list) : [];
  });
  return {
    pins,
    policy,
    folder,
    now,
    unknownCount: pins.length - lists.size,
    diagnostics: withoutRepeats([
      ...workspace.diagnostics,
      ...filter.warnings,
      ...diagnostics,
      ...locks.warnings,
      ...ofTargets,
      ...selected.flatMap((pin) => notCompared(pin, lists.get(pin))),
      ...pins.flatMap((pin, at) => unsatisfiedPin(pin, lists.get(selected[at]!))),
    ]),
  };
}

function notCompared(pin: Pin, list: ReleaseList | undefined): Diagnostic[] {
  if (pin.value.type !== "bare-commit" || pin.ignored || !list || list.own) return [];
  const predicate = "names a commit or digest whose release is not known, so it was not compared";
  return [aboutPin(pin, "warning", "commit-ref", predicate, "point it at a release")];
}
