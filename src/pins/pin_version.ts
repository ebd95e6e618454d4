// Reads the version that an argument holds, and finds where it is written.
import type { SourceFile, Span } from "../base/source_file.ts";
import { type Argument, type Located, valueOf } from "../config/parsed_file.ts";
import { CLOSE_BRACE, SPACE, TAB } from "../hcl/bytes.ts";
import { commentEnd, startsComment } from "../hcl/scanner.ts";
import { offsetOfLast } from "../hcl/string_literal.ts";
import { type Text, unknownIn } from "../hcl/value.ts";
import { parseTag, type Tag } from "../version/tag.ts";
import type { Definition, Pin } from "./pin.ts";
import type { SourceAddress } from "./source_address.ts";

export type PinVersion = Pick<Pin, "version" | "value" | "definition">;

const TAG_COMMENT = /^(?:#+|\/\/|\/\*)\s*(?:tag[=:]\s*)?([\w./@+-]*\w)/;

/** A version that cannot be written. Its definition only tells the pin from others. */
export function fixedVersion(
  { file, start }: Located,
  type: "none" | "expression" | "branch" | "bare-commit" | "no-ref",
  version: string | null = null,
): PinVersion {
  const definition = { file: file.source, start, end: start, form: "text" } as const;
  return { version, value: { type }, definition };
}

export function absentVersion(at: Located, insertion: Definition["insertion"]): PinVersion {
  const definition = { ...fixedVersion(at, "none").definition, insertion };
  return { version: null, value: { type: "absent" }, definition };
}

/** The version in a `version` or `required_version` argument. */
export function constraintIn(argument: Argument): PinVersion {
  const value = valueOf(argument);
  const file = argument.file.source;
  if (value === null) {
    const { start, end } = argument.attribute.value;
    const definition = { file, start, end, form: "value" } as const;
    return { version: null, value: { type: "absent" }, definition };
  }
  if (value.type !== "text" || unknownIn(value)) return fixedVersion(argument, "expression");
  const { start, end, syntax } = value.pieces[0]!.literal!;
  return {
    version: syntax === "number" ? file.text(start, end) : value.text,
    value: { type: "constraint", text: value.text },
    definition: { file, start, end, form: syntax === "number" ? "value" : "text" },
  };
}

/** The version in a `source`. Undefined if this kind of source keeps none in its address. */
export function refIn(source: Argument, { ref }: SourceAddress): PinVersion | undefined {
  if (!ref) return undefined;
  if (!("written" in ref)) {
    return fixedVersion(source, ref.type === "digest" ? "bare-commit" : ref.type);
  }
  const { written, trail } = ref;
  const literal = (valueOf(source) as Text).pieces.at(-1)!.literal!;
  const { file } = literal;
  const lastCharacters = (count: number): Definition => ({
    file,
    start: offsetOfLast(file, literal, trail + count),
    end: offsetOfLast(file, literal, trail),
    form: "query",
  });
  if (ref.type === "tag") {
    const { tag } = ref;
    const escapes = tag.version.metadata && /%2b[^%]*$/i.test(written) ? 2 : 0;
    const definition = lastCharacters(tag.number.length + escapes);
    return { version: written, value: { type: "tag", tag }, definition };
  }
  const comment = ref.type === "commit" && tagComment(file, literal.end + 1);
  if (!comment) {
    return fixedVersion(source, ref.type === "commit" ? "bare-commit" : "branch", written);
  }
  const { tag, span } = comment;
  const definition = { ...lastCharacters(written.length), comment: span };
  return { version: tag.prefix + tag.number, value: { type: "commit", tag }, definition };
}

/** The tag that begins the comment after a source, and the span of its number. */
function tagComment(file: SourceFile, sourceEnd: number): { tag: Tag; span: Span } | undefined {
  const { bytes } = file;
  let at = sourceEnd;
  while (bytes[at] === SPACE || bytes[at] === TAB || bytes[at] === CLOSE_BRACE) at++;
  if (!startsComment(bytes, at)) return undefined;
  const match = TAG_COMMENT.exec(file.text(at, commentEnd(file, at)));
  const tag = match && parseTag(match[1]!);
  // "# 2 more to do" names no tag.
  if (!tag || /^\d+$/.test(match[1]!)) return undefined;
  const end = at + new TextEncoder().encode(match[0]).length;
  return { tag, span: { start: end - tag.number.length, end } };
}
