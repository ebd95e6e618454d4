// The value of an expression: known, with the literal behind each piece of text, or unknown.
import type { FileLine } from "../base/diagnostic.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { unescape } from "./string_literal.ts";
import type { Expression } from "./syntax.ts";

export type Value = Text | Unknown | null;

/** Why a value is not known, and where. */
export interface Unknown {
  readonly type: "unknown";
  readonly reason: string;
  readonly place: FileLine;
}

/** A string, parts of which may be unknown. */
export interface Text {
  readonly type: "text";
  /** The pieces joined. An unknown piece appears as it is written: `${var.name}`. */
  readonly text: string;
  readonly pieces: readonly Piece[];
}

export interface Piece {
  readonly text: string;
  readonly literal?: Literal;
  readonly unknown?: Unknown;
}

/** Where a piece of text is written. The span excludes the quotes. */
export interface Literal extends Span {
  readonly file: SourceFile;
  readonly syntax: "quoted" | "number";
}

/** The first reason why a value, or a part of it, is not known. */
export function unknownIn(value: Value): Unknown | undefined {
  if (value?.type !== "text") return value ?? undefined;
  return value.pieces.find(({ unknown }) => unknown)?.unknown;
}

/** The string, if all of it is known. */
export function knownText(value: Value): string | undefined {
  return value?.type === "text" && !unknownIn(value) ? value.text : undefined;
}

/** Reads a value as far as it is literal. Of a template, that is the text after the last `${}`. */
export function literalValue(file: SourceFile, expression: Expression): Value {
  const { start, end } = expression;
  if (expression.kind === "null") return null;
  if (expression.kind === "number") {
    const literal = { file, start, end, syntax: "number" } as const;
    return textOf([{ text: String(Number(expression.text)), literal }]);
  }
  const literal = { file, start: start + 1, end: end - 1, syntax: "quoted" } as const;
  // JSON has no template syntax of its own, but OpenTofu evaluates `${}` there too.
  if (expression.kind === "string" && !expression.value.includes("${")) {
    return { type: "text", text: expression.value, pieces: [{ text: expression.value, literal }] };
  }
  const place = { file: file.name, line: file.lineAt(start) };
  const unknown = { type: "unknown", reason: "it is an expression", place } as const;
  if (expression.kind === "string") {
    const cut = expression.value.lastIndexOf("}") + 1;
    const [head, tail] = [expression.value.slice(0, cut), expression.value.slice(cut)];
    return textOf([{ text: head, unknown }, { text: tail, literal }]);
  }
  if (expression.kind !== "template") return unknown;
  const { tailStart } = expression;
  return textOf([
    { text: file.text(start + 1, tailStart), unknown },
    { text: unescape(file.text(tailStart, end - 1)), literal: { ...literal, start: tailStart } },
  ]);
}

function textOf(pieces: readonly Piece[]): Text {
  return { type: "text", text: pieces.map(({ text }) => text).join(""), pieces };
}
