// Compares a pin, or a target, with the releases of its dependency.
import type { Diagnostic } from "../base/diagnostic.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { aboutPin, constraintOfPin, floorOfPin, type Pin } from "../pins/pin.ts";
import type { Assignment } from "../policy/rule_index.ts";
import { admits } from "../version/constraint.ts";
import { type Level, levelOf, type Release } from "../version/release_list.ts";
import { isFloating } from "../version/tag.ts";
import { lowestNamed } from "../version/target.ts";
import { compareVersions, partOf, type Version } from "../version/version.ts";

export interface OutdatedStatus extends Pin {
  /** The newest release that the pin admits. */
  readonly wanted?: Release;
  readonly latest?: Release;
  /** The step to `latest`, if that is newer than anything the pin admits. */
  readonly level?: Level;
  /** The releases are known, and the pin admits none of them. */
  readonly isUnsatisfied?: boolean;
}

/** `releases` ascend. */
export function outdatedStatus(
  pin: Pin,
  releases: readonly Release[],
  withPrereleases: boolean,
): OutdatedStatus {
  const latest = releases.findLast(({ version }) => withPrereleases || !version.prerelease);
  const takes = admissionBy(pin);
  const wanted = takes && releases.findLast(({ version }) => takes(version));
  const base = wanted?.version ?? floorOfPin(pin)?.version;
  const level = base && latest && levelOf(base, latest.version);
  return { ...pin, wanted, latest, level, isUnsatisfied: takes && !wanted };
}

/** Undefined for a pin that names no versions: a branch, an expression. */
function admissionBy(pin: Pin): ((version: Version) => boolean) | undefined {
  const { value } = pin;
  if (value.type === "absent") return ({ prerelease }) => !prerelease;
  if ("tag" in value && isFloating(value.tag)) {
    return (version) => !version.prerelease && partOf(version, 0) === partOf(value.tag.version, 0);
  }
  if ("tag" in value) return (version) => compareVersions(version, value.tag.version) === 0;
  const constraint = constraintOfPin(pin);
  return constraint && ((version) => "range" in constraint && admits(constraint, version));
}

export function unsatisfiedPin(pin: OutdatedStatus): Diagnostic[] {
  const { latest, isUnsatisfied } = pin;
  if (!isUnsatisfied || pin.ignored) return [];
  const predicate = pin.version === null
    ? "has no release"
    : `has "${pin.version}", which no release satisfies`;
  return [
    aboutPin(pin, "warning", "no-release", predicate, latest && `the latest is ${latest.name}`),
  ];
}

/** A target that would make `update` write a pin that cannot be installed. */
export function unsatisfiedTarget(
  pin: Pin,
  { entry }: Assignment,
  releases: readonly Release[],
): Diagnostic[] {
  const { target, place } = entry;
  if (!target || target.takesAny) return [];
  const needsFloor = target.strategy === "exact" || "tag" in pin.value;
  const isMet = target.alternatives.some((side) => {
    const floor = needsFloor ? lowestNamed(side) : undefined;
    return releases.some(({ version }) =>
      floor ? compareVersions(version, floor) === 0 : admits(side, version)
    );
  });
  if (isMet) return [];
  const latest = releases.findLast(({ version }) => !version.prerelease);
  return [{
    severity: "warning",
    code: "no-release",
    message: `no release of ${dependencyOf(pin)} satisfies the target "${target.text}"`,
    ...place,
    fix: latest && `the latest is ${latest.name}`,
  }];
}
