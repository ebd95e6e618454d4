import { Failure, UnusablePolicy } from "../base/diagnostic.ts";
import { applyTextEdits } from "../base/edit.ts";
import { findTier } from "../config/tiers.ts";
import { PolicyDocument } from "./document.ts";
import { ANY_TIER, entryFor, type Policy, type Rule } from "./policy.ts";
import type { PolicyText } from "./policy_text.ts";
import { readPolicy } from "./read_policy.ts";
import { type EntryValue, versionEdit } from "./version_edit.ts";

export interface TargetChange {
  readonly rule: Rule;
  readonly tier: string;
  readonly from: string | null;
  readonly to: string;
  /** The entry's new `tag`. Without one, an old `tag` is removed. */
  readonly tag?: string;
}

export interface TargetSkipped {
  readonly rule: Rule;
  readonly tier: string;
  readonly reason: string;
}

/** A tier of a rule whose target is not yet what it should be. */
interface Mismatch extends EntryValue {
  readonly rule: Rule;
  readonly tier: string;
  /** False if the entry only has to get its old value back. */
  readonly isWanted: boolean;
}

const MAX_ROUNDS = 100;

/**
 * The policy's text with the given targets, and every other target as it was. An edit to an anchored
 * value moves its aliases too, so the result is read again, and those get their old value written
 * out, until nothing differs.
 */
export function setTargets(
  document: PolicyDocument,
  policy: Policy,
  changes: readonly TargetChange[],
): PolicyText {
  const wanted = Map.groupBy(changes, ({ rule }) => rule);
  let [edited, current] = [document, policy];
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const mismatches = policy.rules.flatMap((rule, at) =>
      firstMismatch(rule, current.rules[at]!, wanted.get(rule) ?? []) ?? []
    );
    if (mismatches.length === 0) return edited.source;
    const edits = mismatches.map((mismatch) => ({ ...versionEdit(edited, mismatch), mismatch }));
    // An alias may need no edit once its anchor has had one.
    const direct = edits.filter(({ unshares, mismatch }) => !unshares && mismatch.isWanted);
    const text = applyTextEdits(edited.source.text, direct.length > 0 ? direct : edits);
    edited = new PolicyDocument({ ...edited.source, text });
    current = reread(edited, mismatches[0]!);
  }
  throw cannotEdit(changes[0]!);
}

function firstMismatch(
  before: Rule,
  now: Rule,
  changes: readonly TargetChange[],
): Mismatch | undefined {
  // "*" goes first, as mending it mends the tiers that inherit from it.
  const tiers = new Set([ANY_TIER, ...changes.map(({ tier }) => tier), ...before.entries.keys()]);
  for (const name of now.entries.keys()) tiers.add(name);
  for (const tier of tiers) {
    const change = changes.find((each) => each.tier === tier);
    const [old, entry] = [entryFor(before, tier), entryIgnoringCase(now, tier)];
    const text = change?.to ?? old?.target?.text;
    const tag = change ? change.tag : old?.tagText;
    const hasVersion = entry?.target?.text.trim() === text?.trim();
    if (!hasVersion || text !== undefined && entry?.tagText !== tag) {
      if (text === undefined) throw cannotEdit({ rule: before, tier });
      const key = hasVersion ? "tag" : "version";
      return { rule: before, tier, key, version: text, tag, isWanted: change !== undefined };
    }
    if (old && (old.strategy !== entry?.strategy || old.force !== entry.force)) {
      throw cannotEdit({ rule: before, tier });
    }
  }
  return undefined;
}

/** A new entry may become the first spelling of its tier. */
function entryIgnoringCase(rule: Rule, tier: string): ReturnType<typeof entryFor> {
  const names = rule.entries.has(tier) ? [] : [...rule.entries.keys()];
  return entryFor(rule, findTier(names, tier) ?? tier);
}

function reread(document: PolicyDocument, mismatch: Mismatch): Policy {
  try {
    return readPolicy(document);
  } catch (error) {
    throw error instanceof UnusablePolicy ? cannotEdit(mismatch) : error;
  }
}

function cannotEdit({ rule, tier }: { rule: Rule; tier: string }): Failure {
  const message =
    `${rule.place.file} was not changed: the edit would also affect "${tier}" of "${rule.source}"`;
  return new Failure("policy-edit", message, {
    ...rule.place,
    fix: "write that rule out without anchors",
  });
}
