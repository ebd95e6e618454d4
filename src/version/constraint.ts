import {
  compareCeilings,
  compareFloors,
  contains,
  intersect,
  isEmpty,
  lowestRelease,
  NO_FLOOR,
  type Range,
} from "./range.ts";
import { compareVersions, formatVersion, nextAt, parseVersion, type Version } from "./version.ts";

export const KINDS = ["module", "provider", "core"] as const;

/** Each kind accepts slightly different text, and reads `~> 1` differently. */
export type Kind = typeof KINDS[number];

export type Operator = "" | "=" | "!=" | ">" | ">=" | "<" | "<=" | "~>";

export interface Condition {
  readonly operator: Operator;
  /** What stands between the operator and the digits: spaces, then perhaps a `v`. */
  readonly gap: string;
  readonly version: Version;
}

/** A constraint that Terraform accepts for its kind. */
export interface Constraint {
  readonly kind: Kind;
  readonly text: string;
  readonly conditions: readonly Condition[];
  readonly range: Range;
}

/** Why a text cannot be used. */
export interface Rejection {
  readonly rejected: string;
}

const CONDITION = /^(~>|>=|<=|!=|>|<|=|)(\s*v?)(\d\S*)$/;

/**
 * Reads a constraint as Terraform does.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * assert.ok("range" in parseConstraint("v1.2.3", "module"));
 * assert.ok("rejected" in parseConstraint("v1.2.3", "provider"));
 * ```
 */
export function parseConstraint(text: string, kind: Kind): Constraint | Rejection {
  const conditions: Condition[] = [];
  for (const piece of text.split(",").map((untrimmed) => untrimmed.trim())) {
    const match = CONDITION.exec(piece);
    const version = match && parseVersion(match[3]!);
    if (!version) {
      return { rejected: piece ? `"${piece}" is not a version condition` : "a condition is empty" };
    }
    const condition = { operator: match[1] as Operator, gap: match[2]!, version };
    const rejected = whyRejected(condition, kind);
    if (rejected) return { rejected };
    conditions.push(condition);
  }
  return constraintOf(conditions, kind, text);
}

function whyRejected({ gap, version }: Condition, kind: Kind): string | undefined {
  if (kind === "core" && version.prerelease) return "required_version takes no pre-release";
  if (kind !== "provider") return undefined;
  if (gap.endsWith("v")) return 'a provider version takes no "v"';
  if (gap !== "" && gap !== " ") return "a provider constraint takes one space after an operator";
  return version.parts.length > 3 ? "a provider version has at most three parts" : undefined;
}

export function constraintOf(
  conditions: readonly Condition[],
  kind: Kind,
  text: string = conditions.map(formatCondition).join(", "),
): Constraint {
  const range = intersect(conditions.map((condition) => rangeOf(condition, kind)));
  return { kind, text, conditions, range };
}

/** A condition in the usual spacing. */
export function condition(operator: Operator, version: Version): Condition {
  return { operator, gap: operator === "" ? "" : " ", version };
}

export function formatCondition({ operator, gap, version }: Condition): string {
  return operator + gap + formatVersion(version, 1);
}

function rangeOf({ operator, version }: Condition, kind: Kind): Range {
  const bound = { version, inclusive: operator !== ">" && operator !== "<" };
  switch (operator) {
    case "!=":
      return { floor: NO_FLOOR, exclusions: [version] };
    case ">":
    case ">=":
      return { floor: bound, exclusions: [] };
    case "<":
    case "<=":
      return { floor: NO_FLOOR, ceiling: bound, exclusions: [] };
    case "~>": {
      if (version.parts.length === 1 && kind !== "provider") {
        return { floor: bound, exclusions: [] };
      }
      const end = nextAt(version, Math.max(0, version.parts.length - 2));
      return { floor: bound, ceiling: { version: end, inclusive: false }, exclusions: [] };
    }
    default:
      return { floor: bound, ceiling: bound, exclusions: [] };
  }
}

export function isExact({ operator }: Condition): boolean {
  return operator === "" || operator === "=";
}

/** The version of a constraint that is one exact condition and nothing else. */
export function exactVersion({ conditions }: Constraint): Version | undefined {
  const [only] = conditions;
  return conditions.length === 1 && isExact(only!) ? only!.version : undefined;
}

/** Whether Terraform could select a version. It takes a pre-release only when named exactly. */
export function admits(constraint: Constraint, version: Version): boolean {
  const { conditions, kind, range } = constraint;
  if (kind === "provider") {
    return conditions.every((each) => providerPasses(each, version)) &&
      (version.prerelease === "" || conditions.some(isExact));
  }
  if (!contains(range, version)) return false;
  return version.prerelease === "" ||
    (exactVersion(constraint) !== undefined && conditions[0]!.gap === "");
}

/** For providers, `=` and `!=` compare metadata too. */
function providerPasses(condition: Condition, version: Version): boolean {
  const same = compareVersions(condition.version, version) === 0 &&
    condition.version.metadata === version.metadata;
  if (isExact(condition)) return same;
  return condition.operator === "!=" ? !same : contains(rangeOf(condition, "provider"), version);
}

export function admitsNothing(constraint: Constraint): boolean {
  const exact = constraint.conditions.find(isExact);
  if (exact) return !admits(constraint, exact.version);
  const { range } = constraint;
  return range.floor.version.prerelease ? lowestRelease(range) === undefined : isEmpty(range);
}

/** The constraint that holds where all of these do. */
export function allOf(constraints: readonly Constraint[], kind: Kind): Constraint {
  return constraintOf(constraints.flatMap((constraint) => constraint.conditions), kind);
}

/** Of some holders of constraints, the first with the highest floor and with the lowest ceiling. */
export function tightest<Holder extends { readonly constraint: Constraint }>(
  holders: readonly Holder[],
): { floor: Holder; ceiling: Holder } {
  return {
    floor: holders.reduce((a, b) =>
      compareFloors(b.constraint.range.floor, a.constraint.range.floor) > 0 ? b : a
    ),
    ceiling: holders.reduce((a, b) =>
      compareCeilings(b.constraint.range.ceiling, a.constraint.range.ceiling) < 0 ? b : a
    ),
  };
}
