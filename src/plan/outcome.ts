// What `update` would do to one pin, and the files that result from many such outcomes.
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
  /** The new range ends below the old one. */
  readonly lowersCeiling?: boolean;
  /** The new constraint is a child's, and admits the versions of several roots. */
  readonly isWidened?: boolean;
  /** For a change: what the pin may not get from another user of its definition. */
  readonly deny?: readonly Denial[];
  /** Why the pin was skipped or failed, or gets less than its target. */
  readonly why?: Diagnostic;
  /** For a shared definition: `pin`, and the pins that differ from it only in their user. */
  readonly users?: readonly Pin[];
}

export type Change = Outcome & { readonly to: string };

// Pins repeat a few values. In a public tree of 14,900 pins, 97 in 100 decisions are found here.
const decisions = new WeakMap<Target, Map<Tag | string | null, Decision>>();

/**
 * Decides a pin by its own target alone. `edit/` then considers the other users of its definition.
 */
export function decidePin(pin: Pin, { entry, deny }: Assignment): Outcome {
  const { value } = pin;
  const { target, force } = entry;
  const skip = (why?: Diagnostic): Outcome => ({ pin, status: "skipped", entry, why });
  if (!target || pin.ignored) return skip();
  if (!isMovable(pin) || (value.type === "absent" && !force)) return skip(unpinnedFinding(pin));

  const known = remember(decisions, target, () => new Map());
  const existing = value.type === "constraint" ? value.text : null;
  const decision = "tag" in value
    ? remember(known, value.tag, () => decideRef(value, target, entry.tag))
    : remember(known, existing, () => decide(existing, target, force));

  if (decision.status === "skipped") {
    const { code, reason, fix } = decision;
    return skip(aboutPin(pin, "warning", code, `was not changed: ${reason}`, fix));
  }
  if (decision.status !== "changed") return { pin, status: decision.status, entry };
  if (value.type === "commit" && pin.origin?.type !== "git") {
    const message = "was not changed: a tag's commit can be looked up only at a known git address";
    return skip(aboutPin(pin, "warning", "commit-ref", message, "change it by hand"));
  }
  const to = deny.length > 0 ? avoidDenied(pin, decision.to, target, deny) : decision.to;
  if (typeof to !== "string") return skip(to);
  const parameter = isArchive(pin) ? bindingParameter(pin.resolvedSource) : undefined;
  if (parameter) {
    const predicate =
      `should be "${to}", but "${parameter}=" in its source fits only the present file`;
    return skip(aboutPin(pin, "warning", "computed-version", predicate, "change both by hand"));
  }
  if (newText(pin, to) === undefined) return skip(computedVersionFinding(pin, to));
  return { pin, status: "changed", entry, to, lowersCeiling: decision.lowersCeiling, deny };
}

/** Whether `update` writes the floor of a range target into the pin as its one version. */
export function getsFloorOfTarget(pin: Pin, { strategy }: Target): boolean {
  const isExact = exactVersionOfPin(pin) !== undefined;
  return "tag" in pin.value ? isExact : strategy === "exact" || strategy === "dynamic" && isExact;
}

/** The warning for a pin that should become `to`, but has no literal that could hold that text. */
export function computedVersionFinding(pin: Pin, to: string): Diagnostic {
  const { value, definition } = pin;
  const warn = (cause: string, fix: string) =>
    aboutPin(pin, "warning", "computed-version", `should be "${to}", but ${cause}`, fix);
  if ("tag" in value && definition.form !== "computed" && !to.startsWith(value.tag.prefix)) {
    const cause = `its "${value.tag.prefix.at(-1)}" is written apart from the number at ` +
      `${formatPlace(definedAt(pin))}, and cannot be removed`;
    return warn(cause, "write the whole tag in one string");
  }
  const fix = "change it by hand, or write the whole version in one string";
  return warn("its version is computed and cannot be edited", fix);
}

export function skipped({ pin, entry, users }: Outcome, why: Diagnostic): Outcome {
  return { pin, status: "skipped", entry, why, users };
}

export function failed(outcome: Outcome, why: Diagnostic): Outcome {
  return { ...outcome, status: "failed", why };
}

export function isChange<Item extends Pick<Outcome, "status" | "to">>(
  outcome: Item | undefined,
): outcome is Item & { readonly status: "changed"; readonly to: string } {
  return outcome?.status === "changed";
}

export function changesIn(outcomes: readonly Outcome[]): Change[] {
  return outcomes.filter(isChange);
}

/** Whether this is a change to a commit pin, whose new tag has to be looked up. */
export function needsCommit({ status, pin }: Outcome): boolean {
  return status === "changed" && pin.value.type === "commit";
}

/** Why pins were skipped or failed, each reason once. */
export function reasonsIn(outcomes: readonly Outcome[]): Diagnostic[] {
  return [...new Set(outcomes.map(({ why }) => why).filter((why) => why !== undefined))];
}

/** The new content of each file that the outcomes change. */
export function fileChanges(outcomes: readonly Outcome[]): FileChange[] {
  return editedFiles(changesIn(outcomes), editsOfChange);
}

export function editsOfChange({ pin, to, commit }: Pick<Change, "pin" | "to" | "commit">): Edit[] {
  return editsFor(pin, to, commit);
}

/**
 * Applies changes to their files. Of several changes to one definition, which agree, one is made.
 */
export function editedFiles<Change extends { readonly pin: Pin }>(
  changes: readonly Change[],
  editsOf: (change: Change) => readonly Edit[],
): FileChange[] {
  return [...byEditedFile(changes)].map(([path, some]) => (
    { path, before: some[0]!.pin.definition.file.bytes, after: editedBytes(some, editsOf) }
  ));
}

/** The tree with some changes made. A file is edited only when it is read, and most never are. */
export function loaderWithEdits<Change extends { readonly pin: Pin }>(
  loader: Loader,
  changes: readonly Change[],
  editsOf: (change: Change) => readonly Edit[],
): Loader {
  const byFile = byEditedFile(changes);
  const get = (path: string) => {
    const some = byFile.get(path);
    return some && editedBytes(some, editsOf);
  };
  return loader.after({ size: byFile.size, get });
}

function byEditedFile<Change extends { readonly pin: Pin }>(
  changes: readonly Change[],
): Map<string, Change[]> {
  return Map.groupBy(changes, ({ pin }) => pin.definition.file.name);
}

function editedBytes<Change extends { readonly pin: Pin }>(
  changes: readonly Change[],
  editsOf: (change: Change) => readonly Edit[],
): Uint8Array {
  const distinct = new Map(changes.map((change) => [change.pin.definition.end, change]));
  return applyEdits(changes[0]!.pin.definition.file.bytes, [...distinct.values()].flatMap(editsOf));
}

/** The tree as the outcomes leave it, whether or not they have been written. */
export function loaderAfter(loader: Loader, outcomes: readonly Outcome[]): Loader {
  return loaderWithEdits(loader, changesIn(outcomes), editsOfChange);
}

/** The tree with some files replaced. */
export function loaderWith(loader: Loader, changes: readonly FileChange[]): Loader {
  return loader.after(new Map(changes.map(({ path, after }) => [path, after])));
}
