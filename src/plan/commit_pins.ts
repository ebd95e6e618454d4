// What `pin` does to each git source.
import type { Code } from "../base/codes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import type { Edit } from "../base/edit.ts";
import { aboutPin, type Pin } from "../pins/pin.ts";
import { type NewRef, whyNoComment } from "./commit_edits.ts";

export interface RefOutcome {
  readonly pin: Pin;
  /** For a shared definition: `pin`, and the pins that differ from it only in their user. */
  readonly users?: readonly Pin[];
  /** The new ref. */
  readonly to?: string;
  readonly status: "changed" | "current" | "skipped" | "failed";
  readonly change?: NewRef & { readonly edits: readonly Edit[] };
  readonly why?: Diagnostic;
}

/** Whether a pin is for the `pin` command: a git source, or an unknown source that may be one. */
export function mayBeGitPin({ kind, construct, origin, value, resolvedSource }: Pin): boolean {
  if (kind !== "module" || construct === "marker" || construct === "version_file") return false;
  if (origin) return origin.type === "git";
  return value.type === "expression" || /[?&]ref=/.test(resolvedSource);
}

/**
 * Why a pin's own text rules out the change. `consequence` follows the pin's name in the message.
 */
export function whyNotPinnable(pin: Pin, consequence: string): Diagnostic | undefined {
  const { origin, value } = pin;
  const skip = (code: Code, reason: string, fix?: string) =>
    aboutPin(pin, "warning", code, `${consequence}: ${reason}`, fix);
  if (origin?.type !== "git") return skip("not-looked-up", "its git address is not known");
  if (value.type === "commit") return undefined;
  if (value.type !== "bare-commit" && Number(new URLSearchParams(origin.query).get("depth")) > 0) {
    const reason = "with depth=, Terraform can fetch a tag but not a commit";
    return skip("shallow-commit", reason, "remove depth= from the source");
  }
  const reason = whyNoComment(pin);
  return reason === undefined ? undefined : notPinnableFinding(pin, `${consequence}: ${reason}`);
}

export function notPinnableFinding(pin: Pin, predicate: string): Diagnostic {
  const fix = 'write the whole ref in one string in HCL, or mark it "# hclsemver:ignore"';
  return aboutPin(pin, "warning", "not-pinnable", predicate, fix);
}

export function refEdits({ change }: RefOutcome): readonly Edit[] {
  return change?.edits ?? [];
}

/**
 * Whether the edited pin has the planned ref. In a heredoc, say, the comment would be plain text.
 */
export function isAsPlanned({ pin, to }: RefOutcome, after: Pin | undefined): boolean {
  const expected = pin.resolvedSource
    .replace(/([?&]ref=)(?:[^&/]|\/(?!\/))+/, (_, key) => key + to);
  const hasComment = pin.value.type === "commit" || after?.value.type === "commit";
  return after?.resolvedSource === expected && hasComment;
}
