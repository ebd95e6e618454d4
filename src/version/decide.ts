// What one constraint or tag becomes under a target: the rules of the three strategies.
import type { Code } from "../base/codes.ts";
import {
  admitsNothing,
  type Condition,
  condition,
  type Constraint,
  constraintOf,
  exactVersion,
  formatCondition,
  parseConstraint,
} from "./constraint.ts";
import { inStyleOf, isCap, move, raiseCeiling } from "./move.ts";
import {
  compareCeilings,
  compareFloors,
  excludes,
  intersect,
  isAbove,
  isBelow,
  isEmpty,
  meansTheSame,
  NO_FLOOR,
  orderKey,
  seriesEnd,
  soleCeiling,
  spans,
} from "./range.ts";
import { isFloating, type Tag } from "./tag.ts";
import {
  chooseAlternative,
  floorOfTarget,
  holdsFloor,
  lowestFirst,
  lowestNamed,
  type Target,
} from "./target.ts";
import { between, translate } from "./translate.ts";
import {
  compareVersions,
  formatVersion,
  orderOfBuilds,
  padded,
  parseVersion,
  partOf,
  type Version,
} from "./version.ts";

export type Decision =
  | { readonly status: "changed"; readonly to: string; readonly lowersCeiling?: boolean }
  | { readonly status: "current" | "ahead" }
  | {
    readonly status: "skipped";
    readonly code: Code;
    readonly reason: string;
    readonly fix: string;
  };

export const CURRENT: Decision = { status: "current" };
const AHEAD: Decision = { status: "ahead" };

/**
 * What a constraint becomes under a target. `existing` is null for a version to be added; `force`
 * lets one that cannot be read be replaced. The floor never falls, and the result is stable.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { parseTarget, type Target } from "./target.ts";
 *
 * const target = parseTarget("5.2.1", "dynamic", "module") as Target;
 * assert.deepEqual(decide("~> 4.0", target), { status: "changed", to: "~> 5.2" });
 * assert.deepEqual(decide("6.0.0", target), { status: "ahead" });
 * ```
 */
export function decide(existing: string | null, target: Target, force = false): Decision {
  const current = existing === null ? undefined : readExisting(existing, target);
  if (!current) {
    const fresh = decideNew(target);
    if (existing === null || (force && !hasHigherFloor(existing, fresh, target))) return fresh;
    const reason = `"${existing}" is neither a version nor a range`;
    return skipped("unreadable-version", reason, "correct it by hand");
  }
  const wanted = chooseAlternative(target, current.range.floor);
  const decision = target.takesAny ? CURRENT : decideExisting(current, wanted, target);
  if (decision.status !== "changed") {
    return current.text === existing ? decision : changed(current.text);
  }
  const written = parseConstraint(decision.to, target.kind) as Constraint;
  const lowersCeiling = !exactVersion(current) &&
    compareCeilings(written.range.ceiling, current.range.ceiling) < 0;
  return lowersCeiling ? { ...decision, lowersCeiling } : decision;
}

/** The existing value as Terraform would take it. Its `text` differs if it had to be respelled. */
function readExisting(text: string, target: Target): Constraint | undefined {
  const strict = parseConstraint(text, target.kind);
  const sides = "rejected" in strict ? translate(text, target.kind) : [strict];
  if ("rejected" in sides) return undefined;
  const sorted = lowestFirst(sides);
  const side = sorted.findLast((each) => holdsFloor(each, floorOfTarget(target))) ?? sorted.at(-1)!;
  const exact = exactVersion(side);
  return exact && admitsNothing(side) ? constraintOf([condition("", exact)], target.kind) : side;
}

/** Whether an unreadable value, such as `>= 3.0.0,`, names a floor above its replacement. */
function hasHigherFloor(text: string, replacement: Decision, { kind }: Target): boolean {
  if (replacement.status !== "changed") return false;
  const { range } = parseConstraint(replacement.to, kind) as Constraint;
  return [...text.matchAll(/(<=?|!=)?[ v]{0,8}(\d+(?:\.\d+)*)/g)].some(([, upper, digits]) => {
    const version = upper ? undefined : parseVersion(digits!);
    return version && compareVersions(version, range.floor.version) > 0;
  });
}

/** The text for a pin that has no version, or one that cannot be read. */
function decideNew(target: Target): Decision {
  const wanted = chooseAlternative(target, undefined);
  const exact = exactVersion(wanted);
  if (target.strategy === "exact") {
    if (target.takesAny) return inexact('the target "*" names no version to pin');
    return changed(formatVersion(lowestNamed(wanted)!));
  }
  if (!exact) return changed(wanted.text);
  const widens = target.strategy === "range" && !exact.prerelease;
  return changed(widens ? formatConditions(seriesBounds(exact)) : formatVersion(exact));
}

/** `pinned` is the existing version if that is exact, and `point` the wanted one if that is. */
function decideExisting(existing: Constraint, wanted: Constraint, target: Target): Decision {
  const { strategy } = target;
  const pinned = exactVersion(existing);
  const point = strategy === "exact" ? lowestNamed(wanted) : exactVersion(wanted);
  if (point && (strategy === "exact" || point.prerelease)) return pinTo(existing, point);
  if (pinned && strategy === "range") {
    return exactAsRange(pinned, point ? constraintOf(seriesBounds(point), target.kind) : wanted);
  }
  if (pinned) return point ? pinTo(existing, point) : exactToRange(existing, pinned, wanted);
  return point ? rangeToExact(existing, point, target) : rangeToRange(existing, wanted, target);
}

/** Makes any existing value the exact pin `point`, unless it is higher. */
function pinTo(existing: Constraint, point: Version): Decision {
  const pinned = exactVersion(existing);
  if (!pinned) {
    if (isBelow(point, existing.range)) return AHEAD;
    return excludes(existing.range, point) ? excluded(point) : changed(formatVersion(point));
  }
  const kept = whyExactStays(pinned, point);
  if (kept) return kept;
  if (point.prerelease) return changed(formatVersion(point));
  return changed(formatCondition({ ...existing.conditions[0]!, version: padded(point) }));
}

/** The decision for an exact version that does not move to `point`. Undefined if it moves. */
function whyExactStays(pinned: Version, point: Version): Decision | undefined {
  const order = compareVersions(pinned, point) ||
    (point.metadata === "" ? 0 : orderOfBuilds(pinned, point));
  if (order !== undefined) return order < 0 ? undefined : order > 0 ? AHEAD : CURRENT;
  return skipped(
    "different-build",
    `it has the build +${pinned.metadata} and its target +${point.metadata}, ` +
      "and the names do not show which is newer",
    "change it by hand, or leave the build out of the target",
  );
}

/** An exact pin under `dynamic` with a range target. */
function exactToRange(existing: Constraint, pinned: Version, wanted: Constraint): Decision {
  if (isAbove(pinned, wanted.range)) return AHEAD;
  if (!isBelow(pinned, wanted.range)) return decideWithin(pinned, wanted);
  const floor = lowestNamed(wanted);
  return floor ? pinTo(existing, floor) : changed(wanted.text);
}

/** An exact pin between a target's bounds stays. It is skipped if the target excludes it. */
function decideWithin(pinned: Version, wanted: Constraint): Decision {
  if (!excludes(wanted.range, pinned)) return CURRENT;
  const reason = `the target excludes ${formatVersion(pinned)}, but names no version above it`;
  return skipped("excluded-version", reason, "raise the floor of the target past it");
}

/** An exact pin under `range`. */
function exactAsRange(pinned: Version, wanted: Constraint): Decision {
  const { floor, ceiling } = wanted.range;
  if (isBelow(pinned, wanted.range)) return changed(wanted.text);
  // No range would select a pre-release that is in use.
  if (isAbove(pinned, wanted.range) || pinned.prerelease) return AHEAD;
  if (floor !== NO_FLOOR && compareVersions(pinned, floor.version) === 0) {
    return changed(wanted.text);
  }
  const bounds = [condition(">=", withoutMetadata(pinned))];
  if (ceiling) bounds.push(condition(ceiling.inclusive ? "<=" : "<", padded(ceiling.version)));
  const widened = constraintOf(withExclusions(bounds, wanted), wanted.kind);
  return admitsNothing(widened) ? decideWithin(pinned, wanted) : changed(widened.text);
}

/** A range under `dynamic` or `range` with an exact target. */
function rangeToExact(existing: Constraint, point: Version, { strategy }: Target): Decision {
  if (isBelow(point, existing.range)) return AHEAD;
  if (excludes(existing.range, point)) return excluded(point);
  if (spans(existing.range, point)) return CURRENT;
  if (strategy === "range") {
    return changed(formatConditions(withExclusions(seriesBounds(point), existing)));
  }
  return moved(existing, point);
}

function moved(existing: Constraint, point: Version): Decision {
  const bounds = isCap(existing) ? raiseCeiling(existing, point) : move(existing, point);
  return changed(inStyleOf(existing, withExclusions(bounds, existing, true)));
}

/** A range under `dynamic` or `range` with a range target. */
function rangeToRange(existing: Constraint, wanted: Constraint, { strategy }: Target): Decision {
  const overlap = !isEmpty(intersect([existing.range, wanted.range]));
  // A cap such as `<= 0.6.1` stands at that version, as an exact pin would.
  const [cap, wantedCap] = [soleCeiling(existing.range), soleCeiling(wanted.range)];
  if (strategy === "dynamic" && cap?.inclusive) {
    const point = wantedCap?.inclusive ? wantedCap.version : lowestNamed(wanted);
    const isDue = point && !point.prerelease && isAbove(point, existing.range);
    if (isDue && !excludes(existing.range, point)) return moved(existing, point);
  }
  if (strategy === "dynamic" && overlap) return CURRENT;
  if (compareFloors(existing.range.floor, wanted.range.floor) > 0) return AHEAD;
  const next = constraintOf(withExclusions(wanted.conditions, existing), wanted.kind);
  if (admitsNothing(next)) return excluded(wanted.range.floor.version);
  return meansTheSame(existing.range, next.range) ? CURRENT : changed(next.text);
}

/** Adds each `!=` of `source` that falls inside the new bounds. */
function withExclusions(
  bounds: readonly Condition[],
  source: Constraint,
  asSpelled = false,
): Condition[] {
  const { range } = constraintOf(bounds, source.kind);
  const known = new Set(range.exclusions.map(orderKey));
  const exclusions = source.conditions.filter(({ operator, version }) =>
    operator === "!=" && spans(range, version) && !known.has(orderKey(version))
  );
  return [...bounds, ...exclusions.map((one) => asSpelled ? one : condition("!=", one.version))];
}

function seriesBounds(version: Version): Condition[] {
  return between(withoutMetadata(version), seriesEnd(version));
}

function withoutMetadata(version: Version): Version {
  return padded({ ...version, metadata: "" });
}

function formatConditions(conditions: readonly Condition[]): string {
  return conditions.map(formatCondition).join(", ");
}

export function changed(to: string): Decision {
  return { status: "changed", to };
}

function skipped(code: Code, reason: string, fix: string): Decision {
  return { status: "skipped", code, reason, fix };
}

function excluded(version: Version): Decision {
  const reason = `its "!=" excludes the target ${formatVersion(version)}`;
  return skipped("excluded-version", reason, 'remove that "!=", or choose another target');
}

function inexact(reason: string): Decision {
  return skipped("inexact-target", reason, "give the target a release, such as 1.2.3");
}

/** What a tag becomes. It is always exact, and keeps its prefix: `to` is the number alone. */
export function decideTag(tag: Tag, target: Target): Decision {
  if (target.takesAny) return CURRENT;
  const wanted = chooseAlternative(target, { version: tag.version, inclusive: true });
  if (isFloating(tag)) return decideFloating(partOf(tag.version, 0), wanted.range.floor.version);

  const exact = exactVersion(wanted);
  if (exact) return whyExactStays(tag.version, exact) ?? changed(numberFor(exact, tag, target));
  if (!isBelow(tag.version, wanted.range)) {
    return isAbove(tag.version, wanted.range) ? AHEAD : decideWithin(tag.version, wanted);
  }
  const floor = lowestNamed(wanted);
  if (floor) return changed(numberFor(floor, tag, target));
  return inexact(`the target "${target.text}" has no floor that a tag could name`);
}

function decideFloating(major: number, floor: Version): Decision {
  const wantedMajor = partOf(floor, 0);
  if (major >= wantedMajor) return major === wantedMajor ? CURRENT : AHEAD;
  if (!floor.prerelease) return changed(String(wantedMajor));
  return inexact("a floating tag cannot name a pre-release");
}

/** The number for a new tag. A tag must exist to the letter, so `2024.01.5` is not reformatted. */
function numberFor(version: Version, tag: Tag, target: Target): string {
  const written = target.text.trim().replace(/^=?\s*[vV]?/, "");
  const parsed = parseVersion(written);
  const enough = Math.min(3, tag.version.parts.length);
  const verbatim = parsed && compareVersions(parsed, version) === 0 &&
    parsed.parts.length >= enough;
  return verbatim ? written : formatVersion(version);
}
