import type { TargetChange, TargetLeft } from "../policy/edit_policy.ts";
import { entryFor, type Rule } from "../policy/policy.ts";
import { compareFloors, meansTheSame } from "../version/range.ts";
import { floorOfTarget, parseTarget, type Target } from "../version/target.ts";
import { compareBuilds } from "../version/version.ts";

/** What giving tier `to` the target of tier `from` does to a rule. Undefined if nothing is due. */
export function promoteRule(
  rule: Rule,
  from: string,
  to: string,
): TargetChange | TargetLeft | undefined {
  const source = entryFor(rule, from);
  const entry = entryFor(rule, to);
  if (!source) return undefined;
  const left = (reason: string): TargetLeft => ({ rule, tier: to, reason });
  if (!source.target) return left(`the entry for ${from} is invalid`);
  if (entry && !entry.target) return left(`the entry for ${to} is invalid`);

  const { text, kind } = source.target;
  const existing = entry?.target;
  if (existing && isSame(existing, source.target)) return undefined;
  if (existing && isLower(source.target, existing)) {
    return left(`${to} is ahead, at ${existing.text}`);
  }
  const promoted = entry && parseTarget(text, entry.strategy, kind);
  if (promoted && "rejected" in promoted) {
    return left(`${to} cannot take "${text}": ${promoted.rejected}`);
  }
  return { rule, tier: to, from: existing?.text ?? null, to: text };
}

function isLower(a: Target, b: Target): boolean {
  const [floorA, floorB] = [floorOfTarget(a), floorOfTarget(b)];
  return (compareFloors(floorA, floorB) || compareBuilds(floorA.version, floorB.version)) < 0;
}

function isSame(a: Target, b: Target): boolean {
  return !isLower(a, b) && !isLower(b, a) && a.alternatives.length === b.alternatives.length &&
    a.alternatives.every((side, index) => meansTheSame(side.range, b.alternatives[index]!.range));
}
