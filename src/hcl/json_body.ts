import { MAX_NESTING } from "../base/limits.ts";
import type { SourceFile } from "../base/source_file.ts";
import {
  BACKSLASH,
  byteSet,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
} from "./bytes.ts";
import { describeByte } from "./native_body.ts";
import { tooDeep } from "./scanner.ts";
import { unescape } from "./string_literal.ts";
import type { Attribute, Block, Body, Expression, ObjectLiteral, StringLiteral } from "./syntax.ts";

/** A JSON object seen as a body: labels are nested objects, and any level may be an array. */
export class JsonBody implements Body {
  readonly #file: SourceFile;
  readonly #properties: Attribute[];

  constructor(file: SourceFile, value: Expression) {
    this.#file = file;
    this.#properties = objectsIn(file, value)
      .flatMap((object) => object.items)
      .filter((property) => property.name !== "//");
  }

  attributes(): Attribute[] {
    return this.#properties;
  }

  attribute(name: string): Attribute | undefined {
    const [first, second] = this.#properties.filter((property) => property.name === name);
    if (second) throw this.#file.failureAt(second.start, `"${name}" is set twice`);
    return first;
  }

  blocks(type: string, labelCount: number): Block[] {
    return this.#properties
      .filter((property) => property.name === type)
      .flatMap((property) => this.#blocksIn(property, [], labelCount));
  }

  names(): { name: string; start: number }[] {
    return this.#properties;
  }

  #blocksIn(property: Attribute, labels: string[], labelCount: number): Block[] {
    const file = this.#file;
    if (labels.length < labelCount) {
      return new JsonBody(file, property.value).#properties
        .flatMap((inner) => this.#blocksIn(inner, [...labels, inner.name], labelCount));
    }
    return objectsIn(file, property.value).map((object) => ({
      labels,
      start: property.start,
      open: object.start,
      end: object.end,
      body: new JsonBody(file, object),
    }));
  }
}

function objectsIn(file: SourceFile, value: Expression): ObjectLiteral[] {
  if (value.kind === "null") return [];
  return (value.kind === "tuple" ? value.items : [value]).map((item) => {
    if (item.kind !== "object") throw file.failureAt(item.start, "expected a JSON object");
    return item;
  });
}

const WHITE_SPACE = byteSet(" \t\r\n");
const IN_WORD = byteSet("+-.0123456789Eaeflnrstu");
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** Reads a whole JSON file, keeping the span of every value. */
export function readJsonValue(file: SourceFile): Expression {
  const reader = new JsonReader(file);
  const value = reader.value(0);
  if (reader.peek() !== undefined) throw reader.unexpected("the end of the file");
  return value;
}

class JsonReader {
  readonly #file: SourceFile;
  #at: number;

  constructor(file: SourceFile) {
    this.#file = file;
    this.#at = file.start;
  }

  peek(): number | undefined {
    const { bytes } = this.#file;
    while (this.#at < bytes.length && WHITE_SPACE[bytes[this.#at]!] === 1) this.#at++;
    return bytes[this.#at];
  }

  unexpected(expected: string): Error {
    const found = describeByte(this.#file, this.#at);
    return this.#file.failureAt(this.#at, `expected ${expected}, found ${found}`);
  }

  value(depth: number): Expression {
    const first = this.peek();
    const start = this.#at;
    if (first === QUOTE) return this.#string();
    if (first !== OPEN_BRACE && first !== OPEN_BRACKET) return this.#word();
    if (depth === MAX_NESTING) throw tooDeep(this.#file, start);
    if (first === OPEN_BRACKET) {
      const items = this.#sequence(CLOSE_BRACKET, () => this.value(depth + 1));
      return { kind: "tuple", start, end: this.#at, items };
    }
    const items = this.#sequence(CLOSE_BRACE, () => this.#property(depth + 1));
    return { kind: "object", start, end: this.#at, items };
  }

  #sequence<Item>(closer: number, readItem: () => Item): Item[] {
    const items: Item[] = [];
    this.#at++;
    while (this.peek() !== closer) {
      if (items.length > 0) this.#expect(COMMA, `"," or "${String.fromCharCode(closer)}"`);
      items.push(readItem());
    }
    this.#at++;
    return items;
  }

  #property(depth: number): Attribute {
    if (this.peek() !== QUOTE) throw this.unexpected("a name in quotes");
    const key = this.#string();
    this.#expect(COLON, '":"');
    const value = this.value(depth);
    const { start, end: nameEnd } = key;
    return { name: key.value, start, nameEnd, valueStart: value.start, end: value.end, value };
  }

  #expect(byte: number, description: string): void {
    if (this.peek() !== byte) throw this.unexpected(description);
    this.#at++;
  }

  #string(): StringLiteral {
    const { bytes } = this.#file;
    const start = this.#at;
    let at = start + 1;
    for (; bytes[at] !== QUOTE; at += bytes[at] === BACKSLASH ? 2 : 1) {
      if (at >= bytes.length || bytes[at]! < 32) {
        throw this.#file.failureAt(start, "this string is not closed before the end of its line");
      }
    }
    this.#at = at + 1;
    return { kind: "string", start, end: at + 1, value: unescape(this.#file.text(start + 1, at)) };
  }

  #word(): Expression {
    const start = this.#at;
    let end = start;
    while (IN_WORD[this.#file.bytes[end] ?? 0] === 1) end++;
    const text = this.#file.text(start, end);
    const isBool = text === "true" || text === "false";
    if (!isBool && text !== "null" && !NUMBER.test(text)) throw this.unexpected("a value");
    this.#at = end;
    if (isBool) return { kind: "bool", start, end, value: text === "true" };
    return text === "null" ? { kind: "null", start, end } : { kind: "number", start, end, text };
  }
}
