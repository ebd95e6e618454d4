import type { Diagnostic } from "../base/diagnostic.ts";
import type { Edit } from "../base/edit.ts";
import type { Entry } from "../policy/policy.ts";
import type { Assignment } from "../policy/rule_index.ts";
import { remember } from "../base/remember.ts";
import type { Pin } from "../pins/pin.ts";
import type { TreeFile } from "../pins/tree.ts";
import { decide, type Decision } from "../version/decide.ts";
import { decideTag } from "../version/decide_tag.ts";
import type { Tag } from "../version/tag.ts";
import type { Strategy, Target } from "../version/target.ts";
import { aboutPin, unpinnedFinding } from "../checks/pin_findings.ts";

export const STATUSES = ["changed", "current", "ahead", "skipped", "failed"] as const;

export interface Outcome {
  readonly pin: Pin;
  readonly file: TreeFile;
  readonly status: typeof STATUSES[number];
  readonly strategy: Strategy;
  /** The policy's text. Undefined if the entry is invalid. */
  readonly target?: string;
  /** The new constraint, or the new tag with its prefix. */
  readonly to?: string;
  /** For a commit pin, these are missing until its new tag has been resolved. */
  readonly edits?: readonly Edit[];
  readonly lowersCeiling?: boolean;
  readonly why?: Diagnostic;
}

// A large tree holds thousands of pins, but few distinct values under each target.
const decisions = new WeakMap<Target, Map<Tag | string | null, Decision>>();

export function decidePin(pin: Pin, file: TreeFile, { entry }: Assignment): Outcome {
  const { status, to, edits, lowersCeiling, why } = verdictOn(pin, entry);
  return {
    pin,
    file,
    status,
    strategy: entry.strategy,
    target: entry.target?.text,
    to,
    edits,
    lowersCeiling,
    why,
  };
}

function verdictOn(pin: Pin, { target, force }: Entry): Omit<Outcome, "pin" | "file" | "strategy"> {
  const { slot } = pin;
  if (!target || pin.ignored) return { status: "skipped" };
  if (!("write" in slot) || (slot.type === "absent" && !force)) {
    return { status: "skipped", why: unpinnedFinding(pin) };
  }

  if (!decisions.has(target)) decisions.set(target, new Map());
  const existing = slot.type === "constraint" ? slot.text : null;
  const decision = "tag" in slot
    ? remember(decisions.get(target)!, slot.tag, () => decideTag(slot.tag, target))
    : remember(decisions.get(target)!, existing, () => decide(existing, target, force));

  if (decision.status === "skipped") {
    return {
      status: "skipped",
      why: aboutPin(pin, "warning", decision.code, `is left: ${decision.reason}`),
    };
  }
  if (decision.status !== "changed") return decision;
  if (slot.type === "commit" && pin.origin?.type !== "git") {
    const message = "is left: only a literal git address can be asked for a tag's commit";
    return { status: "skipped", why: aboutPin(pin, "warning", "commit-ref", message) };
  }
  return {
    status: "changed",
    to: "tag" in slot ? slot.tag.prefix + decision.to : decision.to,
    edits: slot.type === "commit" ? undefined : slot.write(decision.to),
    lowersCeiling: decision.lowersCeiling,
  };
}

export function failed(outcome: Outcome, why: Diagnostic): Outcome {
  return { ...outcome, status: "failed", edits: undefined, why };
}

export function changesIn(outcomes: readonly Outcome[]): Outcome[] {
  return outcomes.filter(({ status }) => status === "changed");
}

/** A change to a commit pin whose new tag has yet to be resolved. */
export function needsCommit({ status, edits }: Outcome): boolean {
  return status === "changed" && edits === undefined;
}

/** Why pins were skipped or failed, each reason once. */
export function reasonsIn(outcomes: readonly Outcome[]): Diagnostic[] {
  return [...new Set(outcomes.map(({ why }) => why).filter((why) => why !== undefined))];
}
