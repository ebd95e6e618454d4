import { type Failure, failureFrom } from "../base/diagnostic.ts";
import { MAX_FAULTS_IN_A_FILE } from "../base/limits.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { characterAt, COMMA, CR, EQUALS, identifierEnd, LF, OPEN_BRACE, QUOTE } from "./bytes.ts";
import {
  type AttributeOutline,
  NativeAttribute,
  valueEnd,
  wordEnd,
  wordText,
} from "./expression.ts";
import { blankEnd, groupEnd, isLineEnd } from "./scanner.ts";
import type { Attribute, Block, Body } from "./syntax.ts";

/** HCL 1, the language of Terraform's CLI configuration, also has quoted names and commas. */
export type Dialect = "hcl2" | "hcl1";

/**
 * Where an attribute or a block is. Most are never looked at more closely, so this is all that is
 * kept of them. `inner` is the offset of an attribute's value, or of a block's opening brace.
 */
interface Item extends AttributeOutline {
  readonly isBlock: boolean;
}

/** One level of a file in native syntax. A block's own body is read when it is asked for. */
export class NativeBody implements Body {
  readonly #file: SourceFile;
  readonly #dialect: Dialect;
  readonly #items: Item[] = [];

  /** Throws at the first fault. With `faults`, it adds the fault there and goes on after it. */
  constructor(file: SourceFile, span: Span, dialect: Dialect, faults?: Failure[]) {
    this.#file = file;
    this.#dialect = dialect;
    for (let at = span.start; at < span.end;) {
      try {
        at = blankEnd(file, at, true);
        if (at < span.end) at = this.#readItem(at, span.end);
      } catch (error) {
        if (!faults) throw error;
        if (faults.push(failureFrom(error)) === MAX_FAULTS_IN_A_FILE) return;
        at = nextUnindentedLine(file.bytes, at);
      }
    }
  }

  #readItem(start: number, end: number): number {
    const file = this.#file;
    const item = readItem(file, start, this.#dialect === "hcl1");
    const at = blankEnd(file, item.end, false);
    if (this.#dialect === "hcl2" && at < end && !isLineEnd(file.bytes, at)) {
      throw unexpected(file, at, "the end of the line");
    }
    this.#items.push(item);
    return file.bytes[at] === COMMA ? at + 1 : at;
  }

  attributes(): Attribute[] {
    const attributes: Attribute[] = [];
    for (const item of this.#items) {
      if (!item.isBlock) attributes.push(new NativeAttribute(this.#file, item));
    }
    return attributes;
  }

  attribute(name: string): Attribute | undefined {
    let found: Item | undefined;
    for (const item of this.#items) {
      if (item.isBlock || !isNamed(this.#file, item, name)) continue;
      if (found && this.#dialect === "hcl2") {
        throw this.#file.failureAt(item.start, `"${name}" is set twice`);
      }
      found = item;
    }
    return found && new NativeAttribute(this.#file, found);
  }

  blocks(type: string): Block[] {
    const blocks: Block[] = [];
    for (const item of this.#items) {
      if (item.isBlock && isNamed(this.#file, item, type)) {
        blocks.push(new NativeBlock(this.#file, item, this.#dialect));
      }
    }
    return blocks;
  }

  names(): { name: string; start: number }[] {
    return this.#items.map(({ start, nameEnd }) => ({
      name: wordText(this.#file, start, nameEnd),
      start,
    }));
  }
}

/** After a fault, this is where the next top-level block most likely begins. */
function nextUnindentedLine(bytes: Uint8Array, from: number): number {
  let at = bytes.indexOf(LF, from) + 1;
  while (at > 0 && identifierEnd(bytes, at) === at) at = bytes.indexOf(LF, at) + 1;
  return at > 0 ? at : bytes.length;
}

function isNamed(file: SourceFile, { start, nameEnd }: Item, name: string): boolean {
  return file.bytes[start] === QUOTE
    ? wordText(file, start, nameEnd) === name
    : file.spells(start, nameEnd, name);
}

function readItem(file: SourceFile, start: number, isLegacy: boolean): Item {
  const nameEnd = isLegacy ? wordEnd(file, start) : identifierEnd(file.bytes, start);
  if (nameEnd === start) throw unexpected(file, start, "an attribute or a block");
  let inner = blankEnd(file, nameEnd, isLegacy);
  if (file.bytes[inner] === EQUALS) {
    inner = blankEnd(file, inner + 1, false);
    return { start, nameEnd, inner, end: valueEnd(file, inner), isBlock: false };
  }
  while (file.bytes[inner] !== OPEN_BRACE) {
    const labelEnd = wordEnd(file, inner);
    if (labelEnd === inner) throw unexpected(file, inner, '"=", a label or "{"');
    inner = blankEnd(file, labelEnd, isLegacy);
  }
  return { start, nameEnd, inner, end: groupEnd(file, inner), isBlock: true };
}

class NativeBlock implements Block {
  readonly start: number;
  readonly open: number;
  readonly end: number;
  readonly labels: string[] = [];
  readonly #file: SourceFile;
  readonly #dialect: Dialect;
  #body?: NativeBody;

  constructor(file: SourceFile, outline: Item, dialect: Dialect) {
    this.start = outline.start;
    this.open = outline.inner;
    this.end = outline.end;
    this.#file = file;
    this.#dialect = dialect;
    for (let at = blankEnd(file, outline.nameEnd, true); at < outline.inner;) {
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
