// Text that is parsed as a file. Each unknown piece is replaced by a word that is valid both in a
// string and in an expression.
import type { FileLine } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { SourceFile } from "../base/source_file.ts";
import { unescape } from "./string_literal.ts";
import {
  joinPieces,
  type Literal,
  type NumberValue,
  type Piece,
  sliceText,
  type Text,
  textValue,
} from "./value.ts";

export const UNKNOWN_WORD = "__unknown";
const encoder = new TextEncoder();

/** A string value that is read as a file, such as the contents of a `generate` block. */
export class EmbeddedFile extends SourceFile {
  /** The offsets of the unknown pieces that have a line to themselves. They are left blank. */
  readonly gaps: readonly number[];
  readonly #pieces: readonly { piece: Piece; start: number; end: number }[];
  readonly #fallback: FileLine;
  readonly #places = new Map<number, FileLine>();

  /** `fallback` is the place of the text that has no literal of its own. */
  constructor(name: string, { pieces }: Text, fallback: FileLine) {
    const isGap = (at: number): boolean =>
      /(^|\n)[ \t]*$/.test(pieces[at - 1]?.text.slice(-200) ?? "") &&
      /^[ \t]*(\r?\n|$)/.test(pieces[at + 1]?.text ?? "");
    const texts = pieces.map(({ text, unknown }, at) =>
      !unknown ? text : isGap(at) ? " " : UNKNOWN_WORD
    );
    const whole = texts.join("");
    super(name, encoder.encode(whole));
    let end = 0;
    this.#pieces = pieces.map((piece, at) => {
      const size =
        (whole.length === this.bytes.length ? texts[at]! : encoder.encode(texts[at])).length;
      return { piece, start: end, end: end += size };
    });
    this.gaps = this.#pieces.filter(({ piece }, at) => piece.unknown && texts[at] === " ")
      .map(({ start }) => start);
    this.#fallback = fallback;
  }

  /** The pieces of the original value that a span came from. */
  originOf(from: number, to: number): Text {
    return joinPieces(
      this.#pieces.filter(({ start, end }) => start < to && end > from).flatMap(
        ({ piece, start, end }) => {
          if (piece.unknown) return piece;
          const characters = (offset: number) =>
            end - start === piece.text.length ? offset - start : this.text(start, offset).length;
          const [first, last] = [characters(Math.max(from, start)), characters(Math.min(to, end))];
          return sliceText({ type: "text", text: piece.text, pieces: [piece] }, first, last).pieces;
        },
      ),
    );
  }

  override placeAt(offset: number): FileLine {
    return remember(this.#places, offset, () => {
      const literal = this.originOf(offset, offset + 1).pieces[0]?.literal;
      return literal ? literal.file.placeAt(literal.start) : this.#fallback;
    });
  }
}

/** The text that a span of a file spells, with the place where it is really written. */
export function literalText(
  file: SourceFile,
  start: number,
  end: number,
  syntax: Literal["syntax"],
): Text {
  const raw = file.text(start, end);
  const text = syntax === "quoted" ? unescape(raw) : raw;
  if (!(file instanceof EmbeddedFile)) return textValue(text, { file, start, end, syntax });
  const origin = file.originOf(start, end);
  if (text === raw) return origin;
  return joinPieces(origin.pieces.map(({ text, unknown }) => ({ text: unescape(text), unknown })));
}

/** The literal of a number or a bare YAML scalar, if a value in quotes could take its place. */
export function bareLiteral({ pieces }: Text): Literal | undefined {
  const literal = pieces.length === 1 ? pieces[0]!.literal : undefined;
  return literal?.syntax === "plain" ? { ...literal, bare: literal } : undefined;
}

/** Undefined if the number cannot be held exactly. Terraform has 512 bits for one. */
export function parseNumber(written: Text): NumberValue | undefined {
  const [, digits] = /^[-+]?(\d+(?:\.\d+)?)(?:[eE][-+]?\d+)?$/.exec(written.text) ?? [];
  const value = Number(written.text);
  const isExact = digits !== undefined && digits.length <= 15 && !/[eI]/.test(String(value)) &&
    Math.abs(value) <= Number.MAX_SAFE_INTEGER && !Object.is(value, -0) &&
    (value !== 0 || Number(digits) === 0);
  return isExact ? { type: "number", value, literal: bareLiteral(written) } : undefined;
}
