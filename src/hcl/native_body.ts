import { characterAt, COMMA, CR, EQUALS, identifierEnd, OPEN_BRACE, QUOTE } from "./bytes.ts";
import { NativeAttribute, wordEnd, wordText } from "./expression.ts";
import { blankEnd, groupEnd, isLineEnd } from "./scanner.ts";
import type { SourceFile, Span } from "./source_file.ts";
import type { Attribute, Block, Body } from "./syntax.ts";

/** HCL 1, the language of Terraform's CLI configuration, also has quoted names and commas. */
export type Dialect = "hcl2" | "hcl1";

/** Where a block's type ends and its braces are. Most blocks are never looked at more closely. */
interface Outline extends Span {
  readonly nameEnd: number;
  readonly open: number;
}

/** One level of a file in native syntax. A block's own body is read when it is asked for. */
export class NativeBody implements Body {
  readonly #file: SourceFile;
  readonly #dialect: Dialect;
  readonly #attributes: NativeAttribute[] = [];
  readonly #outlines: Outline[] = [];

  constructor(file: SourceFile, span: Span, dialect: Dialect) {
    this.#file = file;
    this.#dialect = dialect;
    for (let at = blankEnd(file, span.start, true); at < span.end;) {
      at = blankEnd(file, this.#readItem(at), false);
      if (dialect === "hcl1") at += file.bytes[at] === COMMA ? 1 : 0;
      else if (at < span.end && !isLineEnd(file.bytes, at)) {
        throw unexpected(file, at, "the end of the line");
      }
      at = blankEnd(file, at, true);
    }
  }

  attributes(): Attribute[] {
    return this.#attributes;
  }

  attribute(name: string): Attribute | undefined {
    let found: Attribute | undefined;
    for (const attribute of this.#attributes) {
      if (!this.#isNamed(attribute, name)) continue;
      if (found && this.#dialect === "hcl2") {
        throw this.#file.failureAt(attribute.start, `"${name}" is set twice`);
      }
      found = attribute;
    }
    return found;
  }

  blocks(type: string): Block[] {
    const blocks: Block[] = [];
    for (const outline of this.#outlines) {
      if (this.#isNamed(outline, type)) {
        blocks.push(new NativeBlock(this.#file, outline, this.#dialect));
      }
    }
    return blocks;
  }

  names(): { name: string; start: number }[] {
    return [...this.#attributes, ...this.#outlines]
      .map(({ start, nameEnd }) => ({ name: wordText(this.#file, start, nameEnd), start }))
      .sort((a, b) => a.start - b.start);
  }

  #isNamed({ start, nameEnd }: { start: number; nameEnd: number }, name: string): boolean {
    if (this.#file.bytes[start] === QUOTE) return wordText(this.#file, start, nameEnd) === name;
    return this.#file.spells(start, nameEnd, name);
  }

  #readItem(start: number): number {
    const file = this.#file;
    const legacy = this.#dialect === "hcl1";
    const nameEnd = legacy ? wordEnd(file, start) : identifierEnd(file.bytes, start);
    if (nameEnd === start) throw unexpected(file, start, "an attribute or a block");
    let at = blankEnd(file, nameEnd, legacy);
    if (file.bytes[at] === EQUALS) {
      const attribute = new NativeAttribute(file, start, nameEnd, at);
      this.#attributes.push(attribute);
      return attribute.end;
    }
    while (file.bytes[at] !== OPEN_BRACE) {
      const labelEnd = wordEnd(file, at);
      if (labelEnd === at) throw unexpected(file, at, '"=", a label or "{"');
      at = blankEnd(file, labelEnd, legacy);
    }
    const end = groupEnd(file, at);
    this.#outlines.push({ start, nameEnd, open: at, end });
    return end;
  }
}

class NativeBlock implements Block {
  readonly start: number;
  readonly open: number;
  readonly end: number;
  readonly labels: string[] = [];
  readonly #file: SourceFile;
  readonly #dialect: Dialect;
  #body?: Body;

  constructor(file: SourceFile, outline: Outline, dialect: Dialect) {
    this.start = outline.start;
    this.open = outline.open;
    this.end = outline.end;
    this.#file = file;
    this.#dialect = dialect;
    for (let at = blankEnd(file, outline.nameEnd, true); at < outline.open;) {
      const labelEnd = wordEnd(file, at);
      this.labels.push(wordText(file, at, labelEnd));
      at = blankEnd(file, labelEnd, true);
    }
  }

  get body(): Body {
    const inside = { start: this.open + 1, end: this.end - 1 };
    return this.#body ??= new NativeBody(this.#file, inside, this.#dialect);
  }
}

function unexpected(file: SourceFile, at: number, expected: string): Error {
  return file.failureAt(at, `expected ${expected}, found ${describeByte(file, at)}`);
}

export function describeByte(file: SourceFile, at: number): string {
  const byte = file.bytes[at];
  if (byte === undefined) return "the end of the file";
  if (isLineEnd(file.bytes, at)) return "the end of the line";
  if (byte === CR) return "a carriage return with no line feed";
  if (byte === QUOTE) return "a quote";
  if (byte > 31 && byte < 127) return `"${String.fromCharCode(byte)}"`;
  const codePoint = characterAt(file.bytes, at).codePointAt(0)!;
  if (codePoint === 0xfffd) return "a byte that is not UTF-8";
  return `the character U+${codePoint.toString(16).toUpperCase().padStart(4, "0")}`;
}
