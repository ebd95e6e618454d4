// Compares a pin, or a target, with the releases of its dependency.
import { allFinished } from "../base/concurrency.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { dependencyOf } from "../pins/dependency.ts";
import {
  aboutPin,
  constraintOfPin,
  exactVersionOfPin,
  floorOfPin,
  type Pin,
  tagsMeantBy,
  versionOfPin,
} from "../pins/pin.ts";
import { denialOf } from "../policy/release_limits.ts";
import type { Assignment } from "../policy/rule_index.ts";
import { type ReleaseList, releasesFrom } from "../sources/pin_releases.ts";
import type { Source } from "../sources/source.ts";
import { admits, type Constraint } from "../version/constraint.ts";
import { decide } from "../version/decide.ts";
import { type Level, levelOf, LEVELS, type Release } from "../version/release_list.ts";
import { isFloating } from "../version/tag.ts";
import { lowestNamed, namesVersion, type Target } from "../version/target.ts";
import { compareBuilds, compareVersions, partOf, type Version } from "../version/version.ts";
import { decideRef } from "./decide_ref.ts";
import { getsFloorOfTarget } from "./outcome.ts";
import {
  dateOfRelease,
  type PassedOver,
  type ReleaseLimits,
  selectRelease,
} from "./select_release.ts";

/** A pin, compared with the releases of its dependency. */
export interface Comparison {
  /** The newest release that the pin admits. */
  readonly wanted?: Release;
  /** The newest release that the policy allows. */
  readonly latest?: Release;
  /** The step to `latest`, if that is newer than anything the pin admits. */
  readonly level?: Level;
  /** The step that `lock -upgrade` would take. */
  readonly lockLevel?: Level;
  /** The releases are known, and the pin admits none of them. */
  readonly isUnsatisfied?: boolean;
  /** The releases after `latest`, newest first. */
  readonly passedOver?: readonly PassedOver[];
  /** The first newer release at each level. The pin has been behind since the oldest of them. */
  readonly missed?: readonly Release[];
}

export interface ReleaseDates {
  readonly wanted?: Date;
  readonly latest?: Date;
  readonly behindSince?: Date;
  /** Why a date is missing. */
  readonly unknown?: string;
}

export interface OutdatedStatus extends Pin, Comparison {
  readonly locked?: Version;
  readonly dates?: ReleaseDates;
}

/** A provider's version in a lock file, and all that the lock file's root asks of that provider. */
export interface LockedVersion {
  readonly version: Version;
  readonly constraint: Constraint;
}

export interface CompareOptions {
  readonly limits: ReleaseLimits;
  readonly withPrereleases: boolean;
  readonly lock?: LockedVersion;
}

export async function compareWithReleases(
  pin: Pin,
  list: ReleaseList,
  { limits, withPrereleases, lock }: CompareOptions,
): Promise<Comparison> {
  const own = list.own?.version ?? versionOfPin(pin);
  const all = releasesFrom(list, own);
  const releases = all.filter(({ version }) => withPrereleases || !version.prerelease);
  const isAdmitted = admissionTest(pin, list);
  const admitted = isAdmitted ? all.filter(isAdmitted) : [];
  const wanted = admitted.findLast(({ unsupported }) => !unsupported) ?? admitted.at(-1);

  // What is in use is not held back, however young it is.
  const inUse = lock?.version ?? own;
  const isNewer = ({ version }: Release): boolean => !inUse || compareVersions(version, inUse) > 0;
  const { release, passedOver } = await selectRelease(
    releases.filter(isNewer),
    list.source,
    limits,
  );
  const latest = release ??
    releases.findLast((one) =>
      !isNewer(one) && !one.unsupported && !denialOf(limits.deny, one.version)
    );
  const base = wanted?.version ?? own ?? floorOfPin(pin)?.version;
  const level = base && latest && levelOf(base, latest.version);

  const upgrades = lock
    ? releases.filter((one) => isNewer(one) && admits(lock.constraint, one.version))
    : [];
  const upgrade = (await selectRelease(upgrades, list.source, limits)).release;
  const lockLevel = lock && upgrade && levelOf(lock.version, upgrade.version);
  const from = lock && lockLevel ? lock.version : level && base;
  const usable = releases.filter((one) => !one.unsupported && !denialOf(limits.deny, one.version));
  const missed = LEVELS.flatMap((step) =>
    from && usable.find(({ version }) => levelOf(from, version) === step) || []
  );
  return {
    wanted,
    latest,
    level,
    lockLevel,
    isUnsatisfied: isAdmitted && !wanted,
    passedOver,
    missed,
  };
}

/** A test for the releases that a pin admits. Undefined for a branch or an expression. */
function admissionTest(
  pin: Pin,
  { own, names }: ReleaseList,
): ((release: Release) => boolean) | undefined {
  const { value } = pin;
  if (own) return (release) => release === own;
  if (value.type === "absent") return ({ version }) => !version.prerelease;
  if (!("tag" in value)) {
    const constraint = constraintOfPin(pin);
    return constraint && (({ version }) => "range" in constraint && admits(constraint, version));
  }
  const { tag } = value;
  if (isFloating(tag) || value.isSeries) {
    return ({ version }) =>
      !version.prerelease && tag.version.parts.every((part, at) => part === partOf(version, at));
  }
  if (!names || !value.isRef || value.type === "commit") {
    return ({ version }) => compareVersions(version, tag.version) === 0;
  }
  const exists = tagsMeantBy(pin, tag.prefix + tag.number).some((name) => names.has(name));
  return ({ version }) => exists && compareBuilds(version, tag.version) === 0;
}

/** Whether the pin, or the lock file behind it, could be at a newer release. */
export function isBehind({ level, lockLevel }: Comparison): boolean {
  return level !== undefined || lockLevel !== undefined;
}

/** Whether the releases are known, but the pin names none: it has a branch or an expression. */
export function namesNoRelease(comparison: Comparison): boolean {
  const { passedOver, wanted, isUnsatisfied } = comparison;
  return passedOver !== undefined && !wanted && !isUnsatisfied;
}

/** Whether the report of `outdated` shows the pin without `-verbose`. */
export function isNotable(comparison: Comparison): boolean {
  return isBehind(comparison) || !!comparison.isUnsatisfied || !!comparison.passedOver?.length;
}

export async function releaseDates(
  { wanted, latest, missed = [] }: Comparison,
  source: Source,
): Promise<ReleaseDates> {
  let unknown: string | undefined;
  const dateOf = async (release: Release | undefined): Promise<Date | undefined> => {
    const date = release && await dateOfRelease(release, source);
    if (date === undefined || date instanceof Date) return date;
    unknown ??= date.unknown;
    return undefined;
  };
  // One after the other, so that a registry without dates is asked only once.
  const dates = { latest: await dateOf(latest), wanted: await dateOf(wanted) };
  const times = (await allFinished(missed.map(dateOf))).map((date) => date?.getTime() ?? NaN);
  const earliest = Math.min(...times);
  return {
    ...dates,
    behindSince: Number.isFinite(earliest) ? new Date(earliest) : undefined,
    unknown,
  };
}

/** The warning for a pin that admits no release. */
export function unsatisfiedPin(pin: OutdatedStatus, list: ReleaseList | undefined): Diagnostic[] {
  const { latest, isUnsatisfied, value } = pin;
  if (!isUnsatisfied || pin.ignored) return [];
  const predicate = pin.version === null
    ? "has no release"
    : `has "${pin.version}", which no release satisfies`;
  const spelled = "tag" in value &&
    list?.releases.findLast(({ version }) => compareVersions(version, value.tag.version) === 0);
  const fix = spelled
    ? `write ${spelled.name}, as the tag is spelled`
    : latest && `choose a release that exists; the latest is ${latest.name}`;
  return [aboutPin(pin, "warning", "no-release", predicate, fix)];
}

/** The warning for a target that would make `update` write a pin that cannot be installed. */
export function unsatisfiedTarget(
  pin: Pin,
  { entry }: Assignment,
  list: ReleaseList,
): Diagnostic[] {
  const { target, place } = entry;
  if (!target || target.takesAny) return [];
  const { releases, names } = list;
  const warn = (
    message: string,
    fix?: string,
  ): Diagnostic[] => [{ severity: "warning", code: "no-release", message, ...place, fix }];
  const needsFloor = "tag" in pin.value ||
    getsFloorOfTarget(pin, target) && (target.strategy === "exact" || wouldMove(pin, target));
  const isMet = target.alternatives.some((side) => {
    const floor = needsFloor ? lowestNamed(side) : undefined;
    return releases.some(({ version }) =>
      floor ? compareVersions(version, floor) === 0 : admits(side, version)
    );
  });
  if (!isMet) {
    const latest = releasesFrom(list, versionOfPin(pin)).findLast(({ version, unsupported }) =>
      !version.prerelease && !unsupported
    );
    return warn(
      `no release of ${dependencyOf(pin)} satisfies the target "${target.text}"`,
      latest && `choose a release that exists; the latest is ${latest.name}`,
    );
  }
  const { value } = pin;
  if (!names || !("tag" in value) || !value.isRef) return [];
  const decision = decideRef(value, target, entry.tag);
  if (decision.status !== "changed") return [];
  if (tagsMeantBy(pin, decision.to).some((name) => names.has(name))) return [];
  const spelled = releases.findLast(({ version }) => namesVersion(target, version));
  return warn(
    `the target "${target.text}" needs the tag ${decision.to}, ` +
      `which ${dependencyOf(pin)} does not have`,
    spelled && exactVersionOfPin(pin) &&
      `add tag: "${spelled.name}" to the entry, as "hclsemver bump" does`,
  );
}

function wouldMove({ value }: Pin, target: Target): boolean {
  return value.type === "constraint" && decide(value.text, target).status === "changed";
}
