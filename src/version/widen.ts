// A constraint in a shared module has to admit the versions of all its callers.
import { type Condition, condition, type Constraint } from "./constraint.ts";
import { inStyleOf, writtenLike } from "./move.ts";
import {
  type Bound,
  compareCeilings,
  compareFloors,
  highestCeiling,
  NO_FLOOR,
  type Range,
} from "./range.ts";

/**
 * The constraint with its ceiling raised to the highest of `wanted`, and its floor as it is.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { type Constraint, parseConstraint } from "./constraint.ts";
 *
 * const read = (text: string) => parseConstraint(text, "provider") as Constraint;
 * assert.equal(widened(read("~> 1.0"), [read("~> 2.0").range]), ">= 1.0, < 3.0");
 * ```
 */
export function widened(existing: Constraint, wanted: readonly Range[]): string {
  const { floor, ceiling } = existing.range;
  const highest = highestCeiling([ceiling, ...wanted.map((one) => one.ceiling)]);
  if (compareCeilings(highest, ceiling) === 0) return existing.text;
  const upper = highest && newBound(existing, ceiling, highest, highest.inclusive ? "<=" : "<");
  const lower = floor === NO_FLOOR && upper ? undefined : lowerBound(existing, floor);
  return withBounds(existing, [lower, upper]);
}

/** A constraint that has no ceiling, with its floor raised to the lowest of `wanted`. */
export function withRaisedFloor(existing: Constraint, wanted: readonly Range[]): string {
  const lowest = wanted.map(({ floor }) => floor).reduce((a, b) => compareFloors(b, a) < 0 ? b : a);
  if (existing.range.ceiling || compareFloors(lowest, existing.range.floor) <= 0) {
    return existing.text;
  }
  return withBounds(existing, [lowerBound(existing, lowest)]);
}

function lowerBound(existing: Constraint, floor: Bound): Condition {
  return newBound(existing, existing.range.floor, floor, floor.inclusive ? ">=" : ">");
}

/** A new bound, written like the condition that set the old one. */
function newBound(
  { conditions }: Constraint,
  old: Bound | undefined,
  { version }: Bound,
  operator: Condition["operator"],
): Condition {
  const model = conditions.find((one) => one.version === old?.version) ?? conditions[0]!;
  const bound = condition(operator, { ...version, metadata: "" });
  if (version.prerelease) return bound;
  return writtenLike(model.operator === "" ? { ...model, gap: " " } : model, bound);
}

function withBounds(existing: Constraint, bounds: readonly (Condition | undefined)[]): string {
  const exclusions = existing.conditions.filter(({ operator }) => operator === "!=");
  return inStyleOf(existing, [...bounds.filter((one) => one !== undefined), ...exclusions]);
}
