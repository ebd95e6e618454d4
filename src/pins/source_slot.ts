// Versions that stand inside a source address.
import { CLOSE_BRACE, SPACE, TAB } from "../hcl/bytes.ts";
import type { Edit } from "../base/edit.ts";
import { commentEnd, startsComment } from "../hcl/scanner.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { offsetOfLast, unescape } from "../hcl/string_literal.ts";
import type { Expression } from "../hcl/syntax.ts";
import { parseTag, type Tag } from "../version/tag.ts";
import {
  interpolatedAddress,
  literalAddress,
  type Ref,
  type SourceAddress,
} from "./source_address.ts";
import type { Held } from "./constraint_slot.ts";

const TAG_COMMENT = /^(?:#+|\/\/|\/\*)\s*(?:tag[=:]\s*)?([\w./@+-]*\w)/;
const LONGEST_SOURCE = 16 * 1024;

export function readSource(file: SourceFile, value: Expression): SourceAddress {
  const { start, end } = value;
  if (end - start > LONGEST_SOURCE) {
    throw file.failureAt(start, "this source is longer than the limit of 16 KiB", "limit");
  }
  if (value.kind === "string") return literalAddress(value.value);
  if (value.kind !== "template") return { text: file.text(start, end) };
  return interpolatedAddress(
    file.text(start + 1, end - 1),
    unescape(file.text(value.tailStart, end - 1)),
  );
}

/** What a source's ref holds. `value` is the source's expression. */
export function refSlot(
  file: SourceFile,
  value: Expression,
  ref: NonNullable<SourceAddress["ref"]>,
): Held {
  if (!("written" in ref)) {
    return { version: null, slot: { type: ref.type === "digest" ? "bare-commit" : ref.type } };
  }
  const { written } = ref;
  const content = {
    start: value.kind === "template" ? value.tailStart : value.start + 1,
    end: value.end - 1,
  };
  if (ref.type === "tag") {
    const { tag } = ref;
    const length = tag.number.length + (tag.version.metadata && /%2b[^%]*$/i.test(written) ? 2 : 0);
    // In a query, a bare "+" would be read as a space.
    const write = (
      number: string,
    ): Edit[] => [replaceEnd(file, content, ref, { length, text: number.replace("+", "%2B") })];
    return { version: written, slot: { type: "tag", tag, write } };
  }
  const comment = ref.type === "commit" && tagComment(file, value.end);
  if (!comment) {
    return { version: written, slot: { type: ref.type === "commit" ? "bare-commit" : "branch" } };
  }
  const { tag, numberSpan } = comment;
  const write = (number: string, commit: string): Edit[] => [
    replaceEnd(file, content, ref, { length: written.length, text: commit }),
    { ...numberSpan, text: number },
  ];
  return { version: tag.prefix + tag.number, slot: { type: "commit", tag, write } };
}

/** Replaces the last `length` characters of a ref. */
function replaceEnd(
  file: SourceFile,
  content: Span,
  { trail }: Ref,
  by: { length: number; text: string },
): Edit {
  return {
    start: offsetOfLast(file, content, trail + by.length),
    end: offsetOfLast(file, content, trail),
    text: by.text,
  };
}

/** The tag that begins the comment after a source. */
function tagComment(
  file: SourceFile,
  sourceEnd: number,
): { tag: Tag; numberSpan: Span } | undefined {
  const { bytes } = file;
  let at = sourceEnd;
  while (bytes[at] === SPACE || bytes[at] === TAB || bytes[at] === CLOSE_BRACE) at++;
  if (!startsComment(bytes, at)) return undefined;
  const match = TAG_COMMENT.exec(file.text(at, commentEnd(file, at)));
  const tag = match && parseTag(match[1]!);
  // "# 2 more to do" names no tag.
  if (!tag || /^\d+$/.test(match[1]!)) return undefined;
  const end = at + new TextEncoder().encode(match[0]).length;
  return { tag, numberSpan: { start: end - tag.number.length, end } };
}
