// Reads the syntax of npm and its kin, which Terraform does not have, into Terraform's.
import {
  type Condition,
  condition,
  type Constraint,
  formatCondition,
  type Kind,
  type Operator,
  parseConstraint,
  type Rejection,
} from "./constraint.ts";
import { nextAt, padded, parseVersion, type Version, ZERO } from "./version.ts";

const TERM = /(~>|>=|=>|<=|=<|!=|==|[<>=^~]|)\s*[vV]?([0-9xX*][^\s,]*)(?:\s*,\s*(?=\S)|\s+|$)/y;
const HYPHEN_RANGE = /^([^\s,]+)\s+-\s+([^\s,]+)$/;
const WILDCARD_TAIL = /(?:^|\.)[xX*](?:\.[xX*]){0,2}$/;
const SYNONYMS: Record<string, string> = { "=>": ">=", "=<": "<=", "==": "=" };

/**
 * One constraint for each side of `||`, in the usual spacing and valid for its kind.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * const alternatives = translate("^1.2 || 3.x", "module");
 * assert.ok(Array.isArray(alternatives));
 * assert.deepEqual(alternatives.map(({ text }) => text), [
 *   ">= 1.2.0, < 2.0.0",
 *   ">= 3.0.0, < 4.0.0",
 * ]);
 * ```
 */
export function translate(text: string, kind: Kind): Constraint[] | Rejection {
  const alternatives: Constraint[] = [];
  for (const side of text.split("||")) {
    const conditions = conditionsIn(side.trim().replace(HYPHEN_RANGE, ">=$1 <=$2"));
    if (!conditions) return { rejected: "it is neither a version nor a range" };
    const constraint = parseConstraint(conditions.map(formatCondition).join(", "), kind);
    if ("rejected" in constraint) return constraint;
    alternatives.push(constraint);
  }
  return alternatives;
}

function conditionsIn(text: string): Condition[] | undefined {
  const conditions: Condition[] = [];
  TERM.lastIndex = 0;
  do {
    const match = TERM.exec(text);
    const term = match && translateTerm(SYNONYMS[match[1]!] ?? match[1]!, match[2]!);
    if (!term) return undefined;
    conditions.push(...term);
  } while (TERM.lastIndex < text.length);
  return conditions;
}

function translateTerm(operator: string, text: string): Condition[] | undefined {
  const fixed = /[-+]/.test(text) ? text : text.replace(WILDCARD_TAIL, "");
  if (fixed === "") return ["", "=", ">="].includes(operator) ? [condition(">=", ZERO)] : undefined;
  const version = parseVersion(fixed);
  if (!version) return undefined;
  const last = version.parts.length - 1;
  if (operator === "^") {
    const firstNonZero = version.parts.findIndex((part) => part !== 0);
    return between(version, nextAt(version, firstNonZero < 0 ? last : firstNonZero));
  }
  if (operator === "~") return between(version, nextAt(version, Math.min(last, 1)));
  if (fixed === text) return [condition(operator as Operator, version)];

  const end = nextAt(version, last);
  if (operator === ">=" || operator === "<") return [condition(operator, padded(version))];
  if (operator === ">") return [condition(">=", padded(end))];
  if (operator === "<=") return [condition("<", padded(end))];
  return operator === "!=" ? undefined : between(version, end);
}

/** `>= start, < end`, each with three parts. */
export function between(start: Version, end: Version): Condition[] {
  return [condition(">=", padded(start)), condition("<", padded(end))];
}
