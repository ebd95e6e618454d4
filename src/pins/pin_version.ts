// Reads the version in a value, and finds the literal that it comes from.
import { type Argument, isLiteral, type Located } from "../config/parsed_file.ts";
import { EmbeddedFile } from "../hcl/embedded_file.ts";
import { possibleLiterals } from "../hcl/flow.ts";
import {
  asText,
  joinPieces,
  type Literal,
  slicePiece,
  sliceText,
  type Text,
  unknownIn,
  type Value,
} from "../hcl/value.ts";
import type { Definition, Pin, PinValue } from "./pin.ts";
import type { ArchiveRef, SourceAddress } from "./source_address.ts";
import { versionCommentOf } from "./version_comment.ts";

export type PinVersion = Pick<Pin, "version" | "value" | "definition">;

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
    mayUse: possibleLiterals(value),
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
  if (ref.type === "archive") return archiveVersion(source, value as Text, ref);
  if (!("written" in ref)) {
    return fixedVersion(source, { type: ref.type === "digest" ? "bare-commit" : ref.type });
  }
  const { written, end } = ref;
  const lastCharacters = (count: number, vStart?: number): Definition | undefined => {
    const literal = literalAt(value as Text, end - count, count);
    return literal &&
      {
        file: literal.file,
        start: literal.start,
        end: literal.end,
        form: "query",
        bare: literal.bare,
        vStart,
      };
  };
  if (ref.type === "tag") {
    const { tag, isRef } = ref;
    const escapes = tag.version.metadata && /%2b[^%]*$/i.test(written) ? 2 : 0;
    const size = tag.number.length + escapes;
    const withV = /v$/i.test(tag.prefix)
      ? literalAt(value as Text, end - size - 1, size + 1)
      : undefined;
    const definition = lastCharacters(size, withV?.start) ?? computedAt(source);
    return { version: written, value: { type: "tag", tag, isRef }, definition };
  }
  const commit = ref.type === "commit" ? lastCharacters(written.length) : undefined;
  const comment = commit && versionCommentOf(commit.file, commit);
  if (ref.type === "branch") return fixedVersion(source, { type: "branch" }, written);
  if (!comment) {
    const definition = commit ?? computedAt(source);
    return { version: written, value: { type: "bare-commit" }, definition };
  }
  const { tag, span } = comment;
  return {
    version: tag.prefix + tag.number,
    value: { type: "commit", tag, isRef: true },
    definition: { ...commit, comment: span },
  };
}

/** The literal that holds the `count` characters from `start`, if one holds them all. */
function literalAt(value: Text, start: number, count: number): Literal | undefined {
  const [only] = value.pieces;
  if (value.pieces.length === 1 && start >= 0) {
    return slicePiece(only!, start, start + count).literal;
  }
  const { pieces } = sliceText(value, start, start + count);
  return pieces.length === 1 ? pieces[0]!.literal : undefined;
}

/** A path that repeats its version can be edited if one literal is behind all the places. */
function archiveVersion(source: Argument, value: Text, { tag, starts }: ArchiveRef): PinVersion {
  const size = tag.number.length;
  const literals = starts.map((start) => literalAt(value, start, size));
  const last = literals.at(-1);
  const isOne = literals.every((one) => one && one.file === last?.file && one.start === last.start);
  const isEditable = last &&
    (isOne || literalAt(value, starts[0]!, starts.at(-1)! + size - starts[0]!));
  const repeats = isEditable && !isOne
    ? literals.slice(0, -1).map((one) => ({ start: one!.start, end: one!.end }))
    : undefined;
  return {
    version: tag.prefix + tag.number,
    value: { type: "tag", tag },
    definition: isEditable
      ? {
        file: last.file,
        start: last.start,
        end: last.end,
        form: "text",
        bare: last.bare,
        repeats,
      }
      : computedAt(source),
  };
}

function computedAt({ file: { source }, start }: Located): Definition {
  const literal = source instanceof EmbeddedFile
    ? source.originOf(start, start + 1).pieces[0]?.literal
    : undefined;
  const at = literal?.start ?? start;
  return { file: literal?.file ?? source, start: at, end: at, form: "computed" };
}
