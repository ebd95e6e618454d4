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
  findIn(bytes: Uint8Array, from: number): number {
    const text = this.#text;
    const steps = this.#steps;
    const last = text.length - 1;
    const lastByte = text.charCodeAt(last);
    for (let end = from + last; end < bytes.length; end += steps[bytes[end]!]!) {
      if (bytes[end] !== lastByte) continue;
      let at = last;
      while (at >= 0 && bytes[end - last + at] === text.charCodeAt(at)) at--;
      if (at < 0) return end - last;
    }
    return -1;
  }
}
