import { type Condition, type Constraint, isExact, parseConstraint } from "./constraint.ts";
import { inStyleOf, move, raiseCeiling, writtenLike } from "./move.ts";
import { isAbove, NO_FLOOR, soleCeiling } from "./range.ts";
import type { Release } from "./release_list.ts";
import { compareVersions, padded, partOf, type Version } from "./version.ts";

const ONE_VERSION = /^([=^~]?\s*[vV]?)(\d[\w.+-]*)$/;
const WILDCARD = /^(\D*)(\d+(?:\.\d+)?)((?:\.[xX*])+)$/;

/**
 * One side of a policy's target, raised to a release and spelled as before. `meaning` is that side
 * in Terraform's syntax.
 */
export function raiseTarget(
  text: string,
  meaning: Constraint,
  { version, number }: Release,
): string {
  const [, sign, fixed, wildcards] = WILDCARD.exec(text) ?? [];
  if (fixed) {
    return sign + padded(version).parts.slice(0, fixed.split(".").length).join(".") + wildcards;
  }
  const [, prefix, old] = ONE_VERSION.exec(text) ?? [];
  // `~1` spans a major and `~1.2` a minor, so the first may not gain a part.
  if (old) {
    return prefix +
      (prefix!.startsWith("~") && !old.includes(".") ? `${partOf(version, 0)}` : number);
  }

  const isSpaced = !text.includes(",") && meaning.conditions.length > 1;
  const own = parseConstraint(
    isSpaced ? text.replace(/(?<=\d) +(?=[<>!~])/g, ", ") : text,
    "module",
  );
  if ("rejected" in own) return inStyleOf(meaning, raiseConditions(meaning, version));
  const raised = inStyleOf(own, raiseConditions(own, version));
  return isSpaced ? raised.replaceAll(",", "") : raised;
}

function raiseConditions(constraint: Constraint, to: Version): Condition[] {
  const { conditions, range } = constraint;
  const exclusions = conditions.filter(({ operator, version }) =>
    operator === "!=" && compareVersions(version, to) > 0
  );
  if (soleCeiling(range) && isAbove(to, range)) {
    return [...raiseCeiling(constraint, to), ...exclusions];
  }
  const moves = isAbove(to, range) ||
    conditions.some((each) => each.operator === "~>" || isExact(each));
  if (moves) return [...move(constraint, to), ...exclusions];
  if (range.floor === NO_FLOOR) return [...conditions];
  return conditions.flatMap((each) => {
    if (each.operator.startsWith(">")) {
      return writtenLike(each, { ...each, operator: ">=", version: to });
    }
    return each.operator !== "!=" || exclusions.includes(each) ? each : [];
  });
}
