// The edits that turn `?ref=v1.2.3"` into `?ref=<commit>" # v1.2.3`, and back.
import { byteString } from "../base/bytes.ts";
import type { Edit } from "../base/edit.ts";
import type { SourceFile } from "../base/source_file.ts";
import { LF } from "../hcl/bytes.ts";
import { isJson } from "../hcl/parse.ts";
import type { Pin } from "../pins/pin.ts";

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
// A `#` may precede nothing, or comments that end with the line.
const ONLY_COMMENTS = /^(?:[ \t]+(?:\/\*(?:(?!\*\/).)*\*\/[ \t]*)*(?:(?:#|\/\/).*)?)?$/s;
const WAS = /^ \(was ([\w./@%+-]+)\)/;

function restOfLine(file: SourceFile, start: number): string {
  const end = file.bytes.indexOf(LF, start);
  return byteString(file.bytes.subarray(start, end < 0 ? undefined : end)).replace(/\r$/, "");
}

function isYaml({ name }: SourceFile): boolean {
  return /\.ya?ml$/.test(name);
}

/** How a tag is written in a query, where a bare `+` would be read as a space. */
export function refText(tag: string): string {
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

function commentPlace({ definition }: Pin): { at: number; isInline: boolean } | undefined {
  const { file, end } = definition;
  const rest = restOfLine(file, end);
  const [closed, punctuation] = (isYaml(file) ? SCALAR_END : STRING_END).exec(rest) ?? [];
  if (closed === undefined) return undefined;
  if (ONLY_COMMENTS.test(rest.slice(closed.length))) {
    return { at: end + closed.length, isInline: false };
  }
  return isYaml(file)
    ? undefined
    : { at: end + closed.length - punctuation!.length, isInline: true };
}

/** If the comment's tag is not what was written, such as v3.2.1 for v3, the comment says both. */
export function editsToCommit(pin: Pin, { commit, tag }: NewRef): Edit[] {
  const ref = pin.version!;
  const { end } = pin.definition;
  const { at, isInline } = commentPlace(pin)!;
  const words = refText(tag) === ref ? tag : `${tag} (was ${ref})`;
  return [
    { start: end - ref.length, end, text: commit },
    { start: at, end: at, text: isInline ? ` /* ${words} */` : ` # ${words}` },
  ];
}

/** Gives a commit that has no comment the one that names its tag. */
export function editsToComment(pin: Pin, tag: string): Edit[] {
  const { start, end } = pin.definition;
  const { at, isInline } = commentPlace(pin)!;
  return [
    { start, end, text: pin.version! },
    { start: at, end: at, text: isInline ? ` /* ${tag} */` : ` # ${tag}` },
  ];
}

/** The ref that a commit pin's comment says it was made from. */
export function formerRef({ definition: { file, comment } }: Pin): string | undefined {
  return WAS.exec(restOfLine(file, comment!.end))?.[1];
}

/** The comment goes too, if it is on the ref's line and holds nothing but the tag. */
export function editsToTag(pin: Pin, ref: string): Edit[] {
  const { file, start, end, comment } = pin.definition;
  const edits = [{ start, end, text: ref }];
  if (comment!.start < end) return edits;
  const before = byteString(file.bytes.subarray(end, comment!.start));
  const [opening, opener] = /[ \t]*(#+|\/\/|\/\*)[ \t]*(?:tag[=:][ \t]*)?[\w./@+-]*$/
    .exec(before.replace(/^[^\s"']*["']?/, "")) ?? [];
  if (opening === undefined) return edits;
  const after = restOfLine(file, comment!.end);
  const note = WAS.exec(after)?.[0] ?? "";
  const rest = after.slice(note.length);
  const closing = opener === "/*"
    ? /^[ \t]*\*\//.exec(rest)?.[0]
    : ONLY_COMMENTS.test(rest)
    ? ""
    : undefined;
  if (closing === undefined) return edits;
  const stop = comment!.end + note.length + closing.length;
  return [...edits, { start: comment!.start - opening.length, end: stop, text: "" }];
}
