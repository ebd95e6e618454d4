import {
  admitsNothing,
  condition,
  type Constraint,
  constraintOf,
  exactVersion,
  isExact,
  type Kind,
  type Rejection,
} from "./constraint.ts";
import {
  type Bound,
  compareCeilings,
  compareFloors,
  contains,
  NO_FLOOR,
  soleCeiling,
  spans,
} from "./range.ts";
import { translate } from "./translate.ts";
import { compareVersions, type Version } from "./version.ts";

export const STRATEGIES = ["dynamic", "exact", "range"] as const;

export type Strategy = typeof STRATEGIES[number];

/** What the policy asks of a pin. */
export interface Target {
  readonly text: string;
  readonly kind: Kind;
  readonly strategy: Strategy;
  /** The sides of `||`, lowest first. */
  readonly alternatives: readonly Constraint[];
  /** `*`: whatever is there will do. */
  readonly takesAny: boolean;
}

export function parseTarget(text: string, strategy: Strategy, kind: Kind): Target | Rejection {
  const translated = translate(text, kind);
  if ("rejected" in translated) return translated;
  const takesAny = /^[*xX](\.[*xX])*$/.test(text.trim());
  const alternatives: Constraint[] = [];
  for (const side of translated) {
    const exact = side.conditions.find(isExact);
    const bare = exact && constraintOf([condition("", exact.version)], kind);
    if (admitsNothing(side.conditions.length === 1 && bare ? bare : side)) {
      return { rejected: "it admits no version" };
    }
    if (strategy === "exact" && !takesAny && !lowestNamed(side)) {
      return {
        rejected: 'the exact strategy needs a version, or a floor set by ">=", "~>" or "^"',
      };
    }
    alternatives.push(bare ?? side);
  }
  return { text, kind, strategy, alternatives: lowestFirst(alternatives), takesAny };
}

export function lowestFirst(alternatives: readonly Constraint[]): Constraint[] {
  return alternatives.toSorted(({ range: a }, { range: b }) =>
    compareFloors(a.floor, b.floor) || compareCeilings(a.ceiling, b.ceiling)
  );
}

/**
 * The lowest version that a constraint names and admits: 1.2.0 for `~> 1.2`, and none for `> 1.2`.
 */
export function lowestNamed(constraint: Constraint): Version | undefined {
  const { range } = constraint;
  const { floor } = range;
  if (floor === NO_FLOOR || !contains(range, floor.version)) return undefined;
  // In a bound, metadata means nothing.
  return exactVersion(constraint) ?? { ...floor.version, metadata: "" };
}

/** The side of `||` that applies to a pin with the given floor. */
export function chooseAlternative(target: Target, floor: Bound | undefined): Constraint {
  const { alternatives } = target;
  const admitting = floor && alternatives.findLast((side) => holdsFloor(side, floor));
  if (admitting) return admitting;
  const lowestAbove = target.strategy === "exact" &&
    alternatives.find(({ range }) => !floor || compareFloors(range.floor, floor) > 0);
  return lowestAbove || highestSide(target);
}

/** Whether the lowest versions of a pin with this floor lie within the constraint's bounds. */
export function holdsFloor({ range }: Constraint, floor: Bound): boolean {
  if (floor.inclusive) return spans(range, floor.version);
  return compareFloors(range.floor, floor) <= 0 &&
    (!range.ceiling || compareVersions(floor.version, range.ceiling.version) < 0);
}

/** Of `A || B`, the side with the highest versions. Most targets have only one. */
export function highestSide({ alternatives }: Target): Constraint {
  return alternatives.at(-1)!;
}

export function floorOfTarget(target: Target): Bound {
  return highestSide(target).range.floor;
}

export function isRangeTarget(target: Target): boolean {
  return !target.takesAny && target.alternatives.some((side) => !exactVersion(side));
}

/** The versions that `update` writes into an exact pin: for each side, its version or its floor. */
export function namedVersions({ alternatives, takesAny }: Target): Version[] {
  return takesAny ? [] : alternatives.flatMap((side) => lowestNamed(side) ?? []);
}

/**
 * Whether a tag's version is one that the target names. A target with no `+build` names any build.
 */
export function namesVersion(target: Target, version: Version): boolean {
  return namedVersions(target).some((named) =>
    compareVersions(named, version) === 0 && ["", version.metadata].includes(named.metadata)
  );
}

/** Orders two constraints by their floors or, if neither has one, by their ceilings. */
export function compareSides(a: Constraint, b: Constraint): number {
  const [one, other] = [soleCeiling(a.range), soleCeiling(b.range)];
  return one && other ? compareCeilings(one, other) : compareFloors(a.range.floor, b.range.floor);
}
