import { attempt, Failure } from "../base/diagnostic.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import {
  CLOSE_BRACE,
  COLON,
  COMMA,
  EQUALS,
  identifierEnd,
  OPEN_BRACE,
  OPEN_BRACKET,
  OPEN_PAREN,
  QUOTE,
} from "./bytes.ts";
import { blankEnd, expressionEnd, groupEnd, stringStop } from "./scanner.ts";
import { unescape } from "./string_literal.ts";
import type { Attribute, Expression } from "./syntax.ts";

const NUMBER = /^\d+(\.\d+)?([eE][+-]?\d+)?$/;

export interface AttributeOutline extends Span {
  readonly nameEnd: number;
  /** Where the value begins. */
  readonly inner: number;
}

/** An attribute in native syntax. Its name and value are read when they are first asked for. */
export class NativeAttribute implements Attribute {
  readonly start: number;
  readonly nameEnd: number;
  readonly end: number;
  readonly #file: SourceFile;
  readonly valueStart: number;
  term?: unknown;
  #value?: Expression;

  constructor(file: SourceFile, { start, nameEnd, inner, end }: AttributeOutline) {
    this.#file = file;
    this.start = start;
    this.nameEnd = nameEnd;
    this.valueStart = inner;
    this.end = end;
  }

  get name(): string {
    return wordText(this.#file, this.start, this.nameEnd);
  }

  get value(): Expression {
    return this.#value ??= readExpression(this.#file, this.valueStart, this.end);
  }
}

export function valueEnd(file: SourceFile, start: number): number {
  const end = expressionEnd(file, start);
  if (end === start) throw file.failureAt(start, "a value is missing here");
  return end;
}

/** The end of the bare or quoted word at `start`, which is `start` if there is none. */
export function wordEnd(file: SourceFile, start: number): number {
  return file.bytes[start] === QUOTE ? groupEnd(file, start) : identifierEnd(file.bytes, start);
}

export function wordText(file: SourceFile, start: number, end: number): string {
  if (file.bytes[start] !== QUOTE) return file.text(start, end);
  return unescape(file.text(start + 1, end - 1));
}

function readExpression(file: SourceFile, start: number, end: number): Expression {
  const first = file.bytes[start];
  const other = { kind: "other", start, end } as const;
  if (first === QUOTE) return readQuoted(file, start, end) ?? other;
  if (first === OPEN_PAREN) {
    const inner = blankEnd(file, start + 1, true);
    const innerEnd = file.bytes[inner] === QUOTE ? groupEnd(file, inner) : end;
    return (blankEnd(file, innerEnd, true) === end - 1 && readQuoted(file, inner, innerEnd)) ||
      other;
  }
  if (first === OPEN_BRACE || first === OPEN_BRACKET) {
    if (groupEnd(file, start) !== end) return other;
    const read = attempt(() => (first === OPEN_BRACE ? readObject : readTuple)(file, start, end));
    return read instanceof Failure ? { ...other, fault: read } : read ?? other;
  }
  const text = file.text(start, end);
  if (text === "null") return { kind: "null", start, end };
  if (text === "true" || text === "false") {
    return { kind: "bool", start, end, value: text === "true" };
  }
  return NUMBER.test(text) ? { kind: "number", start, end, text } : other;
}

function readQuoted(file: SourceFile, start: number, end: number): Expression | undefined {
  let tailStart = start + 1;
  let stop = stringStop(file.bytes, tailStart);
  while (file.bytes[stop] !== QUOTE) {
    tailStart = groupEnd(file, stop);
    stop = stringStop(file.bytes, tailStart);
  }
  if (stop !== end - 1) return undefined;
  if (tailStart > start + 1) return { kind: "template", start, end, tailStart };
  return { kind: "string", start, end, value: wordText(file, start, end) };
}

/** Undefined for a `for` expression or an object with a computed key. */
function readObject(file: SourceFile, start: number, end: number): Expression | undefined {
  const { bytes } = file;
  const items: Attribute[] = [];
  let at = blankEnd(file, start + 1, true);
  while (bytes[at] !== CLOSE_BRACE) {
    const nameEnd = wordEnd(file, at);
    const separator = blankEnd(file, nameEnd, false);
    if (nameEnd === at || (bytes[separator] !== EQUALS && bytes[separator] !== COLON)) {
      return undefined;
    }
    const inner = blankEnd(file, separator + 1, false);
    const item = new NativeAttribute(file, {
      start: at,
      nameEnd,
      inner,
      end: valueEnd(file, inner),
    });
    items.push(item);
    at = nextItem(file, item.end);
  }
  return { kind: "object", start, end, items };
}

function readTuple(file: SourceFile, start: number, end: number): Expression | undefined {
  const spans: [number, number][] = [];
  for (let at = blankEnd(file, start + 1, true); at < end - 1;) {
    const itemEnd = expressionEnd(file, at);
    const after = blankEnd(file, itemEnd, true);
    if (itemEnd === at || (after < end - 1 && file.bytes[after] !== COMMA)) return undefined;
    spans.push([at, itemEnd]);
    at = nextItem(file, itemEnd);
  }
  return {
    kind: "tuple",
    start,
    end,
    // Read on demand: eager reading would scan a deep nest once for each of its levels.
    get items(): Expression[] {
      return spans.map(([from, to]) => readExpression(file, from, to));
    },
  };
}

function nextItem(file: SourceFile, itemEnd: number): number {
  const at = blankEnd(file, itemEnd, true);
  return file.bytes[at] === COMMA ? blankEnd(file, at + 1, true) : at;
}
