import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { applyEdits, type Edit, type FileChange } from "../base/edit.ts";
import { remember } from "../base/remember.ts";
import { unpinnedFinding } from "../checks/pin_findings.ts";
import type { Loader } from "../config/loader.ts";
import { bindingParameter } from "../pins/archive_version.ts";
import { isArchive } from "../pins/dependency.ts";
import {
  aboutPin,
  definedAt,
  editsFor,
  exactVersionOfPin,
  isMovable,
  newText,
  type Pin,
} from "../pins/pin.ts";
import type { Entry } from "../policy/policy.ts";
import type { Denial } from "../policy/release_limits.ts";
import type { Assignment } from "../policy/rule_index.ts";
import { decide, type Decision } from "../version/decide.ts";
import type { Tag } from "../version/tag.ts";
import type { Target } from "../version/target.ts";
import { avoidDenied } from "./avoid_denied.ts";
import { decideRef } from "./decide_ref.ts";

export const STATUSES = ["changed", "current", "ahead", "skipped", "failed"] as const;

export interface Outcome {
  readonly pin: Pin;
  readonly status: typeof STATUSES[number];
  /** What the policy asks of the pin. */
  readonly entry: Entry;
  /** The new constraint, or the new tag with its prefix. */
  readonly to?: string;
  /** For a commit pin: the new tag's commit, once it has been looked up. */
  readonly commit?: string;
  readonly lowersCeiling?: boolean;
  /** The new constraint is a child's, and admits the versions of several roots. */
  readonly isWidened?: boolean;
  /** For a change: what the pin may not get from another user of its definition. */
  readonly deny?: readonly Denial[];
  readonly why?: Diagnostic;
  /** For a shared definition: `pin`, and the pins that differ from it only in their user. */
  readonly users?: readonly Pin[];
}

// A large tree holds thousands of pins, but few distinct values under each target.
const decisions = new WeakMap<Target, Map<Tag | string | null, Decision>>();

export function decidePin(pin: Pin, { entry, deny }: Assignment): Outcome {
  const { value } = pin;
  const { target, force } = entry;
  const skip = (why?: Diagnostic): Outcome => ({ pin, status: "skipped", entry, why });
  if (!target || pin.ignored) return skip();
  if (!isMovable(pin) || (value.type === "absent" && !force)) return skip(unpinnedFinding(pin));

  if (!decisions.has(target)) decisions.set(target, new Map());
  const existing = value.type === "constraint" ? value.text : null;
  const decision = "tag" in value
    ? remember(decisions.get(target)!, value.tag, () => decideRef(value, target, entry.tag))
    : remember(decisions.get(target)!, existing, () => decide(existing, target, force));

  if (decision.status === "skipped") {
    const { code, reason, fix } = decision;
    return skip(aboutPin(pin, "warning", code, `was not changed: ${reason}`, fix));
  }
  if (decision.status !== "changed") return { pin, status: decision.status, entry };
  if (value.type === "commit" && pin.origin?.type !== "git") {
    const message = "was not changed: a tag's commit can be looked up only at a known git address";
    return skip(aboutPin(pin, "warning", "commit-ref", message));
  }
  const to = deny.length > 0 ? avoidDenied(pin, decision.to, target, deny) : decision.to;
  if (typeof to !== "string") return skip(to);
  const bound = isArchive(pin) ? bindingParameter(pin.resolvedSource) : undefined;
  if (bound) {
    const predicate = `should be "${to}", but "${bound}=" in its source fits only the present file`;
    return skip(aboutPin(pin, "warning", "computed-version", predicate, "change both by hand"));
  }
  if (newText(pin, to) === undefined) return skip(computedFinding(pin, to));
  return { pin, status: "changed", entry, to, lowersCeiling: decision.lowersCeiling, deny };
}

/** Whether `update` writes the floor of a range target into the pin as its one version. */
export function takesFloor(pin: Pin, { strategy }: Target): boolean {
  const isExact = exactVersionOfPin(pin) !== undefined;
  return "tag" in pin.value ? isExact : strategy === "exact" || strategy === "dynamic" && isExact;
}

export function computedFinding(pin: Pin, to: string): Diagnostic {
  const { value, definition } = pin;
  if ("tag" in value && definition.form !== "computed" && !to.startsWith(value.tag.prefix)) {
    const predicate = `should be "${to}", but its "${value.tag.prefix.at(-1)}" is written apart ` +
      `from the number at ${formatPlace(definedAt(pin))}, and cannot be removed`;
    return aboutPin(
      pin,
      "warning",
      "computed-version",
      predicate,
      "write the whole tag in one string",
    );
  }
  const predicate = `should be "${to}", but its version is computed and cannot be edited`;
  return aboutPin(
    pin,
    "warning",
    "computed-version",
    predicate,
    "change it by hand, or write the whole version in one string",
  );
}

export function skipped({ pin, entry, users }: Outcome, why: Diagnostic): Outcome {
  return { pin, status: "skipped", entry, why, users };
}

export function failed(outcome: Outcome, why: Diagnostic): Outcome {
  return { ...outcome, status: "failed", why };
}

export function changesIn(outcomes: readonly Outcome[]): Outcome[] {
  return outcomes.filter(({ status }) => status === "changed");
}

/** A change to a commit pin, whose new tag has to be looked up. */
export function needsCommit({ status, pin }: Outcome): boolean {
  return status === "changed" && pin.value.type === "commit";
}

/** Why pins were skipped or failed, each reason once. */
export function reasonsIn(outcomes: readonly Outcome[]): Diagnostic[] {
  return [...new Set(outcomes.map(({ why }) => why).filter((why) => why !== undefined))];
}

/** The new content of each file that the outcomes change. */
export function fileChanges(outcomes: readonly Outcome[]): FileChange[] {
  return editedFiles(changesIn(outcomes), ({ pin, to, commit }) => editsFor(pin, to!, commit));
}

/** The files after some changes. The users of one definition have agreed on its text. */
export function editedFiles<Change extends { readonly pin: Pin }>(
  changes: readonly Change[],
  editsOf: (change: Change) => readonly Edit[],
): FileChange[] {
  return [...Map.groupBy(changes, ({ pin }) => pin.definition.file.name)].map(([path, some]) => {
    const { bytes } = some[0]!.pin.definition.file;
    const distinct = new Map(some.map((change) => [change.pin.definition.end, change]));
    return {
      path,
      before: bytes,
      after: applyEdits(bytes, [...distinct.values()].flatMap(editsOf)),
    };
  });
}

/** The tree as the outcomes leave it, whether or not they have been written. */
export function loaderAfter(loader: Loader, outcomes: readonly Outcome[]): Loader {
  return loaderWith(loader, fileChanges(outcomes));
}

export function loaderWith(loader: Loader, changes: readonly FileChange[]): Loader {
  return loader.after(new Map(changes.map(({ path, after }) => [path, after])));
}
