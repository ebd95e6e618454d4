import { type Condition, condition, type Constraint, formatCondition } from "./constraint.ts";
import { compareFloors, NO_FLOOR, seriesEnd, soleCeiling } from "./range.ts";
import { compareVersions, nextAt, padded, release, type Version } from "./version.ts";

/**
 * The bounds of a range, moved up to a release in the range's own style. Exclusions are left out.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { type Constraint, parseConstraint } from "./constraint.ts";
 * import { release } from "./version.ts";
 *
 * const range = parseConstraint(">=2,<3", "module") as Constraint;
 * assert.equal(inStyleOf(range, move(range, release(3, 1, 0))), ">=3.1,<4");
 * ```
 */
export function move(existing: Constraint, to: Version): Condition[] {
  const { conditions, range } = existing;
  const pessimistic = conditions.find(({ operator }) => operator === "~>");
  if (pessimistic) {
    const count = pessimistic.version.parts.length;
    const version = release(...padded(to, count).parts.slice(0, count));
    const moved = { ...pessimistic, version };
    // `~> 4.0, >= 4.2.3` cut to two parts would fall below its own floor.
    const falls = compareFloors({ version, inclusive: true }, range.floor) < 0;
    return falls ? [moved, { ...pessimistic, operator: ">=", version: padded(to) }] : [moved];
  }

  const lower = conditions.find(({ version }) => version === range.floor.version);
  const upper = conditions.find(({ version }) => version === range.ceiling?.version);
  const oneMinorWide = range.floor !== NO_FLOOR && range.ceiling !== undefined &&
    compareVersions(range.ceiling.version, nextAt(range.floor.version, 1)) <= 0;
  const end = oneMinorWide ? nextAt(to, 1) : seriesEnd(to);
  return [
    writtenLike(lower ?? upper, condition(">=", to)),
    writtenLike(upper ?? lower, condition("<", end)),
  ];
}

/**
 * The bounds of a range with only its ceiling raised, just far enough to admit a release. `<=` then
 * names the release, and `<` keeps its step: `< 3.0` ends at a major, and `< 3.50` at a minor.
 */
export function raiseCeiling({ conditions, range }: Constraint, to: Version): Condition[] {
  const { version, inclusive } = range.ceiling!;
  const upper = conditions.find((each) => each.version === version);
  const step = Math.max(0, version.parts.findLastIndex((part) => part > 0));
  const raised = inclusive ? condition("<=", to) : condition("<", nextAt(to, step));
  return conditions.flatMap((each) =>
    each === upper ? writtenLike(upper, raised) : each.operator.startsWith(">") ? each : []
  );
}

/** Whether a range is a deliberate upper limit, such as `< 4.0` or `>= 3.0, <= 3.40`. */
export function isCap({ conditions, range }: Constraint): boolean {
  const isBounds = conditions.every(({ operator }) => /^[<>!]/.test(operator));
  return isBounds && (range.ceiling?.inclusive === true || soleCeiling(range) !== undefined);
}

/** Writes a condition with the model's spacing and number of parts. No part but a zero is cut. */
export function writtenLike(
  model: Condition | undefined,
  { operator, version }: Condition,
): Condition {
  const significant = version.parts.slice(0, version.parts.findLastIndex((part) => part > 0) + 1);
  const count = model?.version.parts.length ?? 3;
  return { operator, gap: model?.gap ?? " ", version: padded(release(...significant), count) };
}

/** Joins conditions as the model joins its own. */
export function inStyleOf(model: Constraint, conditions: readonly Condition[]): string {
  return conditions.map(formatCondition).join(/ ?, */.exec(model.text)?.[0] ?? ", ");
}
