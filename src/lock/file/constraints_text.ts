import { type Condition, isExact } from "../../version/constraint.ts";
import { compareBuilds, formatVersion } from "../../version/version.ts";

// The order among conditions on one version.
const TIES = [">", ">=", "=", "~> x.y.z", "~> x.y", "<=", "<", "!="];

/**
 * The `constraints` of a lock entry: each condition in normal form, once, in Terraform's order.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { type Constraint, parseConstraint } from "../../version/constraint.ts";
 *
 * const { conditions } = parseConstraint("<2, =1.5, ~>1, ~> 1.0", "provider") as Constraint;
 * assert.equal(constraintsText(conditions), "~> 1.0, 1.5.0, < 2.0.0");
 * ```
 */
export function constraintsText(conditions: readonly Condition[]): string {
  const sorted = conditions.toSorted((a, b) =>
    compareBuilds(a.version, b.version) || TIES.indexOf(formOf(a)) - TIES.indexOf(formOf(b))
  );
  return [...new Set(sorted.map(conditionText))].join(", ");
}

export function conditionText(condition: Condition): string {
  const number = formatVersion(condition.version, formOf(condition) === "~> x.y" ? 2 : 3);
  return isExact(condition) ? number : `${condition.operator} ${number}`;
}

function formOf({ operator, version }: Condition): string {
  if (operator !== "~>") return operator || "=";
  return version.parts.length === 3 ? "~> x.y.z" : "~> x.y";
}
