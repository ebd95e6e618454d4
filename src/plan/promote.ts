import type { TargetChange, TargetSkipped } from "../policy/edit_policy.ts";
import { entryFor, type Rule } from "../policy/policy.ts";
import { deniedInTarget, describeDenial } from "../policy/release_limits.ts";
import { coversRule, denialsIn, denialsOver } from "../policy/rule_index.ts";
import { meansTheSame } from "../version/range.ts";
import { compareSides, parseTarget, type Target } from "../version/target.ts";
import { formatVersion, orderOfBuilds } from "../version/version.ts";

/** What giving tier `to` the targets of tier `from` does to a rule. Undefined if nothing is due. */
export function promoteRule(
  rule: Rule,
  { from, to, rules }: { from: string; to: string; rules: readonly Rule[] },
): TargetChange | TargetSkipped | undefined {
  const source = entryFor(rule, from);
  if (!source) return undefined;
  const skip = (reason: string): TargetSkipped => ({ rule, tier: to, reason });
  if (!source.target) return skip(`the entry for ${from} is invalid`);

  // With no entry here, the tier's pins follow a wider rule. A new entry must not lower them.
  const governing = entryFor(rule, to)
    ? rule
    : rules.find((other) => entryFor(other, to) && coversRule(other, rule));
  const entry = governing && entryFor(governing, to);
  const where = governing && governing !== rule ? ` under "${governing.source}"` : "";
  if (entry && !entry.target && !(entry.isEmpty && governing === rule)) {
    return skip(`the entry for ${to}${where} is invalid`);
  }
  const existing = entry?.target;
  const tag = source.tag && source.tagText;
  const isThere = existing && isSame(existing, source.target);
  if (isThere && (tag === undefined || tag === entry.tagText)) return undefined;
  if (existing && isLower(source.target, existing)) {
    return skip(`${to} is ahead, at ${existing.text}${where}`);
  }

  // A narrower rule that has no target of its own leaves its pins to this one.
  const narrower = rules.filter((other) =>
    other.deny.length > 0 && !entryFor(other, from) && !entryFor(other, to) &&
    coversRule(rule, other)
  );
  const denied = deniedInTarget(
    [...denialsOver(rule, rules), ...denialsIn(narrower)],
    source.target,
  );
  if (denied) return skip(`${formatVersion(denied.version)} ${describeDenial(denied.denial)}`);

  const { strategy, force } = entry && governing === rule ? entry : rule.inherited;
  if (entry && (entry.strategy !== strategy || entry.force !== force)) {
    return skip(`${to} has another strategy or force${where}; give this rule an entry for it`);
  }
  const { text, kind } = source.target;
  const promoted = parseTarget(text, strategy, kind);
  if ("rejected" in promoted) return skip(`${to} cannot take "${text}": ${promoted.rejected}`);
  return { rule, tier: to, from: existing?.text ?? null, to: text, tag };
}

/** Whether target `a` is below `b`. Of `A || B`, both the lowest and the highest side count. */
function isLower(a: Target, b: Target): boolean {
  return [0, -1].some((side) => {
    const [one, other] = [a.alternatives.at(side)!, b.alternatives.at(side)!];
    const builds = orderOfBuilds(one.range.floor.version, other.range.floor.version);
    return (compareSides(one, other) || (builds ?? 0)) < 0;
  });
}

function isSame(a: Target, b: Target): boolean {
  return a.alternatives.length === b.alternatives.length &&
    a.alternatives.every(({ range }, index) => {
      const other = b.alternatives[index]!.range;
      return meansTheSame(range, other) &&
        range.floor.version.metadata === other.floor.version.metadata;
    });
}
