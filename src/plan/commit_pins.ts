// What `pin` does to each git source, and the check that it changes nothing else.
import type { Code } from "../base/codes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { applyEdits, type Edit } from "../base/edit.ts";
import { aboutPin, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { type NewRef, whyNoComment } from "./commit_edits.ts";
import { outsideTree } from "./linked_files.ts";
import type { FileChange } from "./outcome.ts";
import { whyNotEditable } from "./plan.ts";

export interface RefOutcome {
  /** The pins that differ only in their user. */
  readonly users: readonly Pin[];
  readonly status: "changed" | "current" | "skipped" | "failed";
  readonly change?: NewRef & { readonly edits: readonly Edit[] };
  readonly why?: Diagnostic;
}

/** Whether `pin` has anything to say about a pin. A source that is not known may be git. */
export function mayBeGitPin({ kind, construct, origin, value, resolvedSource }: Pin): boolean {
  if (kind !== "module" || construct === "marker" || construct === "version_file") return false;
  if (origin) return origin.type === "git";
  return value.type === "expression" || /[?&]ref=/.test(resolvedSource);
}

/** Why a pin's own text or place rules out the change. `lead` follows the pin's name. */
export function obstacleTo(pin: Pin, tree: Tree, lead: string): Diagnostic | undefined {
  const { origin, value } = pin;
  const skip = (code: Code, reason: string, fix?: string) =>
    aboutPin(pin, "warning", code, `${lead}: ${reason}`, fix);
  if (origin?.type !== "git") return skip("not-looked-up", "its git address is not known");
  const place = whyNotEditable(pin, tree, lead) ?? outsideTree(pin);
  if (place || value.type === "commit") return place;
  if (Number(new URLSearchParams(origin.query).get("depth")) > 0) {
    const reason = "with depth=, Terraform can fetch a tag but not a commit";
    return skip("shallow-commit", reason, "remove depth= from the source");
  }
  const reason = whyNoComment(pin);
  return reason === undefined ? undefined : unpinnable(pin, `${lead}: ${reason}`);
}

export function unpinnable(pin: Pin, predicate: string): Diagnostic {
  const fix = 'write the whole ref in one string in HCL, or mark it "# hclsemver:ignore"';
  return aboutPin(pin, "warning", "not-pinnable", predicate, fix);
}

export function editedFiles(outcomes: readonly RefOutcome[]): FileChange[] {
  const changed = outcomes.filter(({ status }) => status === "changed");
  return [...Map.groupBy(changed, ({ users }) => users[0]!.definition.file)].map(
    ([{ name, bytes }, all]) => {
      // The users of one definition have the same edits.
      const distinct = new Map(all.map((one) => [one.users[0]!.definition.end, one.change!.edits]));
      return { path: name, before: bytes, after: applyEdits(bytes, [...distinct.values()].flat()) };
    },
  );
}

/**
 * Evaluates the tree as the changes would leave it. For each definition whose edit does not give
 * what was planned, it returns the first pin that shows this. A comment may become part of a value,
 * and a literal may be read as a key or in a condition.
 */
export function surprisesIn(
  tree: Tree,
  definitions: readonly (readonly RefOutcome[])[],
): Map<readonly RefOutcome[], Pin> {
  const before = tree.pins.filter(({ isDirect }) => !isDirect);
  const surprises = new Map<readonly RefOutcome[], Pin>();
  let safe: RefOutcome[] = [];
  const tryOut = (some: readonly (readonly RefOutcome[])[]): void => {
    const tried = safe.concat(some.flat());
    const files = new Map(editedFiles(tried).map(({ path, after }) => [path, after]));
    const after = tree.indirectPins(tree.loader.after(files));
    const planned = new Map(
      tried.flatMap(({ users, change }) => users.map((pin) => [pin, change])),
    );
    const surprised =
      before.find((pin, at) =>
        (!pin.isUnused || planned.has(pin)) && !isAsPlanned(pin, after[at], planned.get(pin))
      ) ?? after[before.length];
    if (!surprised) safe = tried;
    else if (some.length === 1) surprises.set(some[0]!, surprised);
    else {
      tryOut(some.slice(0, some.length >> 1));
      tryOut(some.slice(some.length >> 1));
    }
  };
  const indirect = definitions.filter((outcomes) =>
    outcomes.some(({ users }) => users.some(({ isDirect }) => !isDirect))
  );
  if (indirect.length > 0) tryOut(indirect);
  return surprises;
}

function isAsPlanned(before: Pin, after: Pin | undefined, change: RefOutcome["change"]): boolean {
  if (after?.name !== before.name || after.user !== before.user) return false;
  if (!change) {
    return after.version === before.version && after.resolvedSource === before.resolvedSource;
  }
  const expected = before.resolvedSource
    .replace(/([?&]ref=)(?:[^&/]|\/(?!\/))+/, (_, key) => key + change.edits[0]!.text);
  const isReadBack = before.value.type === "commit" || after.value.type === "commit";
  return after.resolvedSource === expected && isReadBack;
}
