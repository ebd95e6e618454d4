// The edits that turn `?ref=v1.2.3"` into `?ref=<commit>" # v1.2.3`, and back.
import { byteString } from "../base/bytes.ts";
import type { Edit } from "../base/edit.ts";
import type { SourceFile } from "../base/source_file.ts";
import { LF } from "../hcl/bytes.ts";
import { isJson } from "../hcl/parse.ts";
import type { Pin } from "../pins/pin.ts";
import { YAML_FILE } from "../pins/yaml_nodes.ts";

/** What a ref is to become. */
export interface NewRef {
  readonly commit: string;
  /** The tag that the comment names, or that the ref goes back to. */
  readonly tag: string;
}

const NO_COMMENT = "no comment can stand beside its ref";
const COMMENT_WORD = /^[\w./@+-]+$/;
// What follows a ref: the rest of its string, then any brace or comma that the comment may follow.
const STRING_END = /^[^\s"'\\]*"((?:[ \t]*[},])*)/;
const SCALAR_END = /^[^\s"']*["']?((?:[ \t]*[},])*)/;
// A `#` comments out the rest of the line, so that rest may hold only comments.
const ONLY_COMMENTS = /^(?:[ \t]+(?:\/\*(?:(?!\*\/).)*\*\/[ \t]*)*(?:(?:#|\/\/).*)?)?$/s;
const WAS = /^ \(was ([\w./@%+-]+)\)/;

function restOfLine(file: SourceFile, start: number): string {
  const end = file.bytes.indexOf(LF, start);
  return byteString(file.bytes.subarray(start, end < 0 ? undefined : end)).replace(/\r$/, "");
}

/** How a tag is written in a query, where a bare `+` would be read as a space. */
export function escapeRef(tag: string): string {
  return tag.replaceAll("+", "%2B");
}

/** Why a tag cannot be replaced by a commit and a comment. Undefined if it can. */
export function whyNoComment(pin: Pin): string | undefined {
  const { file, end, form } = pin.definition;
  const ref = pin.version!;
  if (form === "computed" || !file.spells(end - ref.length, end, ref)) {
    return "its ref is not written as one piece of text";
  }
  if (isJson(file)) return `${NO_COMMENT}, as JSON has none`;
  if (!COMMENT_WORD.test(ref.replaceAll("%", ""))) {
    return "its tag could not be read from a comment";
  }
  return commentPlace(pin) ? undefined : NO_COMMENT;
}

/** Where a comment can follow the ref. It is inline if more code follows on the line. */
function commentPlace({ definition }: Pin): { at: number; isInline: boolean } | undefined {
  const { file, end } = definition;
  const rest = restOfLine(file, end);
  const isYaml = YAML_FILE.test(file.name);
  const [closing, punctuation = ""] = (isYaml ? SCALAR_END : STRING_END).exec(rest) ?? [];
  if (closing === undefined) return undefined;
  const at = end + closing.length;
  if (ONLY_COMMENTS.test(rest.slice(closing.length))) return { at, isInline: false };
  return isYaml ? undefined : { at: at - punctuation.length, isInline: true };
}

/** For a pin that `whyNoComment` has let through. */
function addComment(pin: Pin, words: string): Edit {
  const { at, isInline } = commentPlace(pin)!;
  return { start: at, end: at, text: isInline ? ` /* ${words} */` : ` # ${words}` };
}

/** Replaces a tag with its commit. For v3, which is v3.2.1 today, the comment is `v3.2.1 (was v3)`. */
export function editsToCommit(pin: Pin, { commit, tag }: NewRef): Edit[] {
  const ref = pin.version!;
  const { end } = pin.definition;
  const words = escapeRef(tag) === ref ? tag : `${tag} (was ${ref})`;
  return [{ start: end - ref.length, end, text: commit }, addComment(pin, words)];
}

/** Gives a commit that has no comment the one that names its tag. */
export function editsToComment(pin: Pin, tag: string): Edit[] {
  const { file, start, end } = pin.definition;
  return [{ start, end, text: file.text(start, end) }, addComment(pin, tag)];
}

/** The ref that a commit pin's comment says it was made from. */
export function formerRef({ definition: { file, comment } }: Pin): string | undefined {
  return comment && WAS.exec(restOfLine(file, comment.end))?.[1];
}

/** Replaces a commit with a tag. A comment on the same line is removed if it holds only the tag. */
export function editsToTag(pin: Pin, ref: string): Edit[] {
  const { file, start, end, comment } = pin.definition;
  const edits = [{ start, end, text: ref }];
  if (!comment || comment.start < end) return edits;
  const before = byteString(file.bytes.subarray(end, comment.start));
  const [opening, opener] = /[ \t]*(#+|\/\/|\/\*)[ \t]*(?:tag[=:][ \t]*)?[\w./@+-]*$/
    .exec(before.replace(/^[^\s"']*["']?/, "")) ?? [];
  if (opening === undefined) return edits;
  const after = restOfLine(file, comment.end);
  const note = WAS.exec(after)?.[0] ?? "";
  const rest = after.slice(note.length);
  const closing = opener === "/*" ? /^[ \t]*\*\//.exec(rest)?.[0] : "";
  if (closing === undefined || opener !== "/*" && !ONLY_COMMENTS.test(rest)) return edits;
  const stop = comment.end + note.length + closing.length;
  return [...edits, { start: comment.start - opening.length, end: stop, text: "" }];
}
