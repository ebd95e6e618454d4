import type { Code } from "./codes.ts";
import { byteString } from "./bytes.ts";
import { Failure, type FileLine } from "./diagnostic.ts";

/** Offsets into a file: `start` is inside, `end` is not. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

const LF = 10;
const CR = 13;
// Past the end of any file, and still a small integer.
const NO_LINE = 2 ** 30 - 1;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * Finds the line of an offset, in bytes or in text. Offsets mostly come in order, and then it only
 * counts onwards. Only one that goes back needs a list of the lines.
 */
export class LineMap {
  readonly #content: Uint8Array | string;
  #line = 1;
  #start = 0;
  /** The start of the line after `#line`. It is 0 before the first search. */
  #next = 0;
  #starts?: number[];

  constructor(content: Uint8Array | string) {
    this.#content = content;
  }

  /** From 1. */
  lineAt(offset: number): number {
    if (offset < this.#start) return this.#search(offset);
    for (this.#next ||= this.#after(0); this.#next <= offset; this.#line++) {
      this.#start = this.#next;
      this.#next = this.#after(this.#start);
    }
    return this.#line;
  }

  lineStart(offset: number): number {
    const line = this.lineAt(offset);
    return offset < this.#start ? this.#starts![line - 1]! : this.#start;
  }

  #after(start: number): number {
    const content = this.#content;
    if (typeof content === "string") return content.indexOf("\n", start) + 1 || NO_LINE;
    // Lines are too short to repay a call of `indexOf`.
    for (let at = start; at < content.length; at++) if (content[at] === LF) return at + 1;
    return NO_LINE;
  }

  #search(offset: number): number {
    const starts = this.#starts ??= [0];
    while (starts.at(-1)! < this.#start) starts.push(this.#after(starts.at(-1)!));
    let low = 0;
    for (let high = starts.length; high - low > 1;) {
      const middle = (low + high) >>> 1;
      if (starts[middle]! <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }
}

/** A file's bytes. Only the pieces asked for are decoded, so bytes that are not UTF-8 survive. */
export class SourceFile {
  readonly name: string;
  readonly bytes: Uint8Array;
  /** Where the text begins: after the byte-order mark, if there is one. */
  readonly start: number;
  #lines?: LineMap;

  constructor(name: string, bytes: Uint8Array) {
    this.name = name;
    this.bytes = bytes;
    this.start = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  }

  text(start: number, end: number): string {
    // For a short name, a loop is several times as fast as a call into the decoder.
    if (end - start > 12) return decoder.decode(this.bytes.subarray(start, end));
    let text = "";
    for (let at = start; at < end; at++) {
      const byte = this.bytes[at]!;
      if (byte > 127) return decoder.decode(this.bytes.subarray(start, end));
      text += String.fromCharCode(byte);
    }
    return text;
  }

  /** For a file that is only read, such as a changelog: its text, which may be in UTF-16. */
  wholeText(): string {
    const { bytes } = this;
    if (!isUtf16(bytes)) return this.text(this.start, bytes.length);
    return new TextDecoder(bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-16le").decode(
      bytes,
    );
  }

  /** One character for each byte, so that offsets are the file's. A byte-order mark becomes spaces. */
  byteText(): string {
    return " ".repeat(this.start) + byteString(this.bytes.subarray(this.start));
  }

  /** Whether the bytes of a span spell an ASCII word. */
  spells(start: number, end: number, word: string): boolean {
    if (end - start !== word.length) return false;
    for (let index = 0; index < word.length; index++) {
      if (this.bytes[start + index] !== word.charCodeAt(index)) return false;
    }
    return true;
  }

  /** Whether a span has a byte. */
  holds(byte: number, start: number, end: number): boolean {
    for (let at = start; at < end; at++) if (this.bytes[at] === byte) return true;
    return false;
  }

  /** The line that holds an offset, from 1. */
  lineAt(offset: number): number {
    return (this.#lines ??= new LineMap(this.bytes)).lineAt(offset);
  }

  placeAt(offset: number): FileLine {
    return { file: this.name, line: this.lineAt(offset) };
  }

  lineStart(offset: number): number {
    return Math.max(this.start, (this.#lines ??= new LineMap(this.bytes)).lineStart(offset));
  }

  /** The white space that begins the line holding an offset. */
  indentAt(offset: number): string {
    const start = this.lineStart(offset);
    let end = start;
    while (this.bytes[end] === 32 || this.bytes[end] === 9) end++;
    return this.text(start, end);
  }

  /** The line end in use at an offset: that line's own, else the one before it. */
  newlineAt(offset: number): string {
    const next = this.bytes.indexOf(LF, offset);
    const at = next >= 0 ? next : this.lineStart(offset) - 1;
    return this.bytes[at - 1] === CR ? "\r\n" : "\n";
  }

  /** The error for a fault at an offset, with its line and its column in characters. */
  failureAt(offset: number, cause: string, code: Code = "syntax"): Failure {
    let column = 1;
    for (let at = this.lineStart(offset); at < offset; at++) {
      if ((this.bytes[at]! & 0xc0) !== 0x80) column++;
    }
    return new Failure(code, cause, { file: this.name, line: this.lineAt(offset), column });
  }

  /** Refuses UTF-16, which would otherwise show as a puzzling fault in the first column. */
  requireUtf8(): void {
    if (!isUtf16(this.bytes)) return;
    throw new Failure("encoding", "the file is UTF-16, which Terraform does not read", {
      file: this.name,
      line: 1,
      column: 1,
      fix: "save it as UTF-8",
    });
  }
}

export function isUtf16(bytes: Uint8Array): boolean {
  if (bytes.length < 2) return bytes[0] === 0;
  const first = bytes[0];
  const second = bytes[1];
  const marked = (first === 0xff && second === 0xfe) || (first === 0xfe && second === 0xff);
  return marked || (first === 0) !== (second === 0);
}
