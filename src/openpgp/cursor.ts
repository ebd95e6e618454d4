import { Unreadable } from "./faults.ts";

/** Reads the fields of OpenPGP data in order. Running past the end is `Unreadable`. */
export class Cursor {
  readonly #bytes: Uint8Array;
  position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get remaining(): number {
    return this.#bytes.length - this.position;
  }

  take(length: number): Uint8Array {
    if (length > this.remaining) throw new Unreadable("it is cut short");
    return this.#bytes.subarray(this.position, this.position += length);
  }

  /** A big-endian integer of `width` bytes. */
  number(width: number): number {
    return this.take(width).reduce((value, byte) => value * 256 + byte, 0);
  }

  /** A multiprecision integer, without leading zeros. */
  bigNumber(): Uint8Array {
    const bits = this.number(2);
    const bytes = this.take(Math.ceil(bits / 8));
    // Some writers round the count up to whole bytes. No other miscount is let through.
    if (bits % 8 !== 0 && bytes[0]! >> (bits - 1) % 8 !== 1) {
      throw new Unreadable("a number has the wrong length");
    }
    const first = bytes.findIndex((byte) => byte !== 0);
    return bytes.subarray(first < 0 ? bytes.length : first);
  }

  expectEnd(): void {
    if (this.remaining > 0) throw new Unreadable("a packet has bytes left over");
  }
}
