import type { TargetChange, TargetSkipped } from "../policy/edit_policy.ts";
import { entryFor, type Rule } from "../policy/policy.ts";
import { addressNamedBy } from "../policy/source_pattern.ts";
import { compareFloors, meansTheSame } from "../version/range.ts";
import { parseTarget, type Target } from "../version/target.ts";
import { compareBuilds } from "../version/version.ts";

/** What giving tier `to` the targets of tier `from` does to a rule. Undefined if nothing is due. */
export function promoteRule(
  rule: Rule,
  { from, to, rules }: { from: string; to: string; rules: readonly Rule[] },
): TargetChange | TargetSkipped | undefined {
  const source = entryFor(rule, from);
  if (!source) return undefined;
  const skip = (reason: string): TargetSkipped => ({ rule, tier: to, reason });
  if (!source.target) return skip(`the entry for ${from} is invalid`);

  // A new entry would take the tier's pins from the rule that has them now.
  const holder = entryFor(rule, to)
    ? rule
    : rules.find((other) => entryFor(other, to) && covers(other, rule));
  const entry = holder && entryFor(holder, to);
  const where = holder && holder !== rule ? ` under "${holder.source}"` : "";
  if (entry && !entry.target && !(entry.isEmpty && holder === rule)) {
    return skip(`the entry for ${to}${where} is invalid`);
  }
  const existing = entry?.target;
  if (existing && isSame(existing, source.target)) return undefined;
  if (existing && isLower(source.target, existing)) {
    return skip(`${to} is ahead, at ${existing.text}${where}`);
  }

  const { strategy, force } = holder === rule ? entry! : rule.inherited;
  if (entry && (entry.strategy !== strategy || entry.force !== force)) {
    return skip(`${to} has another strategy or force${where}; give this rule an entry for it`);
  }
  const { text, kind } = source.target;
  const promoted = parseTarget(text, strategy, kind);
  if ("rejected" in promoted) return skip(`${to} cannot take "${text}": ${promoted.rejected}`);
  return { rule, tier: to, from: existing?.text ?? null, to: text };
}

function covers(wide: Rule, narrow: Rule): boolean {
  if (wide.section !== narrow.section) return false;
  return wide.source === narrow.source || wide.pattern?.matches(addressNamedBy(narrow)) === true;
}

/** Of `A || B`, both the lowest and the highest side count. */
function isLower(a: Target, b: Target): boolean {
  return [0, -1].some((side) => {
    const [floorA, floorB] = [a, b].map(({ alternatives }) => alternatives.at(side)!.range.floor);
    return (compareFloors(floorA!, floorB!) || compareBuilds(floorA!.version, floorB!.version)) < 0;
  });
}

function isSame(a: Target, b: Target): boolean {
  return !isLower(a, b) && !isLower(b, a) && a.alternatives.length === b.alternatives.length &&
    a.alternatives.every((side, index) => meansTheSame(side.range, b.alternatives[index]!.range));
}
