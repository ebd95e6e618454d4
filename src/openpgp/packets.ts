import { Unreadable } from "./faults.ts";

export const PacketTag = {
  signature: 2,
  key: 6,
  userId: 13,
  subkey: 14,
  userAttribute: 17,
} as const;

export interface Packet {
  readonly tag: number;
  readonly body: Uint8Array;
}

/** Splits OpenPGP data into packets, with headers of the old or the new format. */
export function readPackets(bytes: Uint8Array): Packet[] {
  const cursor = new Cursor(bytes);
  const packets: Packet[] = [];
  while (cursor.remaining > 0) {
    const first = cursor.number(1);
    if (first < 0x80) throw new Unreadable("it is not OpenPGP data");
    const isNew = first >= 0xc0;
    const length = isNew ? newLength(cursor) : oldLength(cursor, first & 3);
    if (length === undefined) throw new Unreadable("a packet has no definite length");
    packets.push({ tag: isNew ? first & 0x3f : (first >> 2) & 0xf, body: cursor.take(length) });
  }
  return packets;
}

function oldLength(cursor: Cursor, kind: number): number | undefined {
  return kind === 3 ? undefined : cursor.number(1 << kind);
}

function newLength(cursor: Cursor): number | undefined {
  const first = cursor.number(1);
  if (first < 192) return first;
  if (first < 224) return (first - 192) * 256 + cursor.number(1) + 192;
  return first === 255 ? cursor.number(4) : undefined;
}

/** A tag byte and a length of `width` bytes: how keys, names and trailers are framed for hashing. */
export function frame(tag: number, width: number, length: number): Uint8Array {
  const digits = Array.from({ length: width }, (_, at) => length >>> 8 * (width - 1 - at) & 0xff);
  return Uint8Array.of(tag, ...digits);
}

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
