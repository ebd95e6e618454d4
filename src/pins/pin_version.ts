// Reads the version in a value, and finds the literal that it comes from.
import { byteString } from "../base/bytes.ts";
import { attempt } from "../base/diagnostic.ts";
import { MAX_SOURCE_BYTES } from "../base/limits.ts";
import type { Span } from "../base/source_file.ts";
import { type Argument, isLiteral, type Located } from "../config/parsed_file.ts";
import { EmbeddedFile } from "../hcl/embedded_file.ts";
import { commentEnd, startsComment } from "../hcl/scanner.ts";
import { asText, joinPieces, sliceText, type Text, unknownIn, type Value } from "../hcl/value.ts";
import { parseTag, type Tag } from "../version/tag.ts";
import type { Definition, Pin, PinValue } from "./pin.ts";
import type { SourceAddress } from "./source_address.ts";

export type PinVersion = Pick<Pin, "version" | "value" | "definition">;

const TAG_COMMENT = /^(?:#+|\/\/|\/\*)\s*(?:tag[=:]\s*)?([\w./@+-]*\w)/;

/** A version that cannot be written. Its definition only tells the pin from others. */
export function fixedVersion(
  at: Located,
  value: PinValue,
  version: string | null = null,
): PinVersion {
  return { version, value, definition: computedAt(at) };
}

export function noVersion(at: Located): PinVersion {
  return fixedVersion(at, { type: "none" });
}

export function unknownVersion(at: Located, value: Value): PinVersion {
  return fixedVersion(at, {
    type: "expression",
    reason: String(unknownIn(value) ?? "it is not a string"),
  });
}

export function absentVersion(at: Located, insertion: Definition["insertion"]): PinVersion {
  if (at.file.source instanceof EmbeddedFile) return fixedVersion(at, { type: "absent" });
  return {
    version: null,
    value: { type: "absent" },
    definition: { ...computedAt(at), form: "text", insertion },
  };
}

/** The version in a `version` or `required_version` argument. */
export function constraintIn(argument: Argument, value: Value): PinVersion {
  const { source } = argument.file;
  if (value === null) {
    if (!isLiteral(argument) || source instanceof EmbeddedFile) {
      return fixedVersion(argument, { type: "absent" });
    }
    const { start, end } = argument.attribute.value;
    const definition = { file: source, start, end, form: "text", bare: { start, end } } as const;
    return { version: null, value: { type: "absent" }, definition };
  }
  const whole = asText(value);
  if (!whole || unknownIn(whole)) return unknownVersion(argument, value);
  // A file's final newline is not part of the version in it.
  const text = isLiteral(argument)
    ? whole
    : sliceText(whole, whole.text.search(/\S|$/), whole.text.trimEnd().length);
  const { start, end, kind } = argument.attribute.value;
  return {
    version: kind === "number" ? source.text(start, end) : text.text,
    value: { type: "constraint", text: text.text },
    definition: constraintDefinition(text) ?? computedAt(argument),
  };
}

/** The one piece that holds digits is the version. An operator or a `v` may stand around it. */
function constraintDefinition({ pieces }: Text): Definition | undefined {
  const holders = pieces.length === 1 ? pieces : pieces.filter(({ text }) => /\d/.test(text));
  const literal = holders.length === 1 ? holders[0]!.literal : undefined;
  if (!literal) return undefined;
  const at = pieces.indexOf(holders[0]!);
  const { file, start, end, bare } = literal;
  if (pieces.length === 1) return { file, start, end, form: "text", bare };
  const around = [pieces.slice(0, at), pieces.slice(at + 1)].map((some) => joinPieces(some).text);
  return { file, start, end, form: "text", bare, around: around as [string, string] };
}

/** The version in a `source`. Undefined if this kind of source keeps none in its address. */
export function refIn(
  source: Argument,
  value: Value,
  { ref }: SourceAddress,
): PinVersion | undefined {
  if (!ref) return undefined;
  if (ref.type === "expression") return unknownVersion(source, value);
  if (!("written" in ref)) {
    return fixedVersion(source, { type: ref.type === "digest" ? "bare-commit" : ref.type });
  }
  const { written, end } = ref;
  const lastCharacters = (count: number): Definition | undefined => {
    const { pieces } = sliceText(value as Text, end - count, end);
    const literal = pieces.length === 1 ? pieces[0]!.literal : undefined;
    return literal &&
      {
        file: literal.file,
        start: literal.start,
        end: literal.end,
        form: "query",
        bare: literal.bare,
      };
  };
  if (ref.type === "tag") {
    const { tag } = ref;
    const escapes = tag.version.metadata && /%2b[^%]*$/i.test(written) ? 2 : 0;
    const definition = lastCharacters(tag.number.length + escapes) ?? computedAt(source);
    return { version: written, value: { type: "tag", tag }, definition };
  }
  const commit = ref.type === "commit" ? lastCharacters(written.length) : undefined;
  const comment = commit && tagComment(commit);
  if (!comment) {
    return fixedVersion(
      source,
      { type: ref.type === "commit" ? "bare-commit" : "branch" },
      written,
    );
  }
  const { tag, span } = comment;
  return {
    version: tag.prefix + tag.number,
    value: { type: "commit", tag },
    definition: { ...commit, comment: span },
  };
}

/** The tag that begins the comment after the string that holds a commit, and the span of its number. */
function tagComment({ file, end }: Definition): { tag: Tag; span: Span } | undefined {
  const { bytes } = file;
  const rest = /^[^\s"']*["']?[ \t},]*/.exec(
    byteString(bytes.subarray(end, end + MAX_SOURCE_BYTES)),
  )!;
  const at = end + rest[0].length;
  const commentAt = startsComment(bytes, at) ? attempt(() => commentEnd(file, at)) : undefined;
  const match = typeof commentAt === "number" ? TAG_COMMENT.exec(file.text(at, commentAt)) : null;
  const tag = match && parseTag(match[1]!);
  // "# 2 more to do" names no tag.
  if (!tag || /^\d+$/.test(match[1]!)) return undefined;
  const stop = at + new TextEncoder().encode(match[0]).length;
  return { tag, span: { start: stop - tag.number.length, end: stop } };
}

function computedAt({ file: { source }, start }: Located): Definition {
  const literal = source instanceof EmbeddedFile
    ? source.originOf(start, start + 1).pieces[0]?.literal
    : undefined;
  const at = literal?.start ?? start;
  return { file: literal?.file ?? source, start: at, end: at, form: "computed" };
}
