import type { SourceFile } from "../base/source_file.ts";

/** An ASCII word to search files for, by Horspool's method, which passes over most bytes. */
export class Word {
  readonly #text: string;
  readonly #steps: Uint8Array;

  constructor(text: string) {
    this.#text = text;
    this.#steps = new Uint8Array(256).fill(text.length);
    for (let at = 0; at < text.length - 1; at++) {
      this.#steps[text.charCodeAt(at)] = text.length - 1 - at;
    }
  }

  /** The offset of the word's first occurrence at or after `from`, or -1. */
  findIn(file: SourceFile, from: number): number {
    const { bytes } = file;
    const text = this.#text;
    const steps = this.#steps;
    const last = text.charCodeAt(text.length - 1);
    for (let end = from + text.length - 1; end < bytes.length; end += steps[bytes[end]!]!) {
      const start = end + 1 - text.length;
      if (bytes[end] === last && file.spells(start, end + 1, text)) return start;
    }
    return -1;
  }
}
