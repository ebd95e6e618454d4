import { concatBytes } from "../base/bytes.ts";
import * as format from "./zip_format.ts";

export interface EntryRecord {
  readonly name: Uint8Array;
  /** The type and permission bits of Unix. */
  readonly mode: number;
  readonly method: number;
  readonly offset: number;
  /** Whether the sizes go in a Zip64 field. It fixes the length of the local header. */
  readonly wideSizes: boolean;
  crc: number;
  size: number;
  compressedSize: number;
}

const MADE_ON_UNIX = 0x0300;
const VERSION_PLAIN = 20;
const VERSION_ZIP64 = 45;
const FLAG_UTF8 = 0x800;
const TIMESTAMP_EXTRA = 0x5455;
const FIRST_DOS_TIME = Date.UTC(1980, 0, 1);
const LAST_DOS_TIME = Date.UTC(2107, 11, 31, 23, 59, 58);

/** Encodes the headers and end records of one zip. */
export class ZipRecords {
  readonly #dosTime: Uint8Array;
  readonly #unixTime: Uint8Array;
  readonly #zip64From: number;

  constructor(modified: Date, zip64From: number) {
    this.#zip64From = zip64From;
    // The DOS fields have no zone; UTC keeps them the same on every machine.
    const time = new Date(Math.min(Math.max(modified.getTime(), FIRST_DOS_TIME), LAST_DOS_TIME));
    this.#dosTime = numbers(
      2,
      time.getUTCHours() << 11 | time.getUTCMinutes() << 5 | time.getUTCSeconds() >> 1,
      (time.getUTCFullYear() - 1980) << 9 | (time.getUTCMonth() + 1) << 5 | time.getUTCDate(),
    );
    const seconds = Math.min(Math.max(Math.floor(modified.getTime() / 1000), 0), format.MAX_32);
    this.#unixTime = extraField(TIMESTAMP_EXTRA, concatBytes([numbers(1, 1), numbers(4, seconds)]));
  }

  needsZip64(value: number): boolean {
    return value >= this.#zip64From;
  }

  localHeader(entry: EntryRecord): Uint8Array {
    const extra = this.#extra(entry, []);
    return concatBytes([
      numbers(4, format.LOCAL_HEADER),
      this.#sharedFields(entry, extra),
      entry.name,
      extra,
    ]);
  }

  centralHeader(entry: EntryRecord): Uint8Array {
    const wideOffset = this.needsZip64(entry.offset);
    const extra = this.#extra(entry, wideOffset ? [entry.offset] : []);
    return concatBytes([
      numbers(4, format.CENTRAL_HEADER),
      numbers(2, MADE_ON_UNIX | VERSION_ZIP64),
      this.#sharedFields(entry, extra),
      numbers(2, 0, 0, 0, entry.mode & format.UNIX_FOLDER ? format.DOS_FOLDER : 0, entry.mode),
      numbers(4, wideOffset ? format.MAX_32 : entry.offset),
      entry.name,
      extra,
    ]);
  }

  /** What follows a directory of `count` entries that takes `size` bytes at `offset`. */
  end(count: number, offset: number, size: number): Uint8Array {
    const narrow = (value: number) => this.needsZip64(value) ? format.MAX_32 : value;
    const narrowCount = Math.min(count, format.MAX_16);
    const record = concatBytes([
      numbers(4, format.END_RECORD),
      numbers(2, 0, 0, narrowCount, narrowCount),
      numbers(4, narrow(size), narrow(offset)),
      numbers(2, 0),
    ]);
    if (count < format.MAX_16 && !this.needsZip64(Math.max(offset, size))) return record;
    return concatBytes([
      numbers(4, format.ZIP64_END_RECORD),
      numbers(8, 44),
      numbers(2, MADE_ON_UNIX | VERSION_ZIP64, VERSION_ZIP64),
      numbers(4, 0, 0),
      numbers(8, count, count, size, offset),
      numbers(4, format.ZIP64_LOCATOR, 0),
      numbers(8, offset + size),
      numbers(4, 1),
      record,
    ]);
  }

  #sharedFields(entry: EntryRecord, extra: Uint8Array): Uint8Array {
    const isWide = entry.wideSizes || this.needsZip64(entry.offset);
    const narrow = (size: number) => entry.wideSizes ? format.MAX_32 : size;
    return concatBytes([
      numbers(2, isWide ? VERSION_ZIP64 : VERSION_PLAIN, FLAG_UTF8, entry.method),
      this.#dosTime,
      numbers(4, entry.crc, narrow(entry.compressedSize), narrow(entry.size)),
      numbers(2, entry.name.length, extra.length),
    ]);
  }

  #extra(entry: EntryRecord, offsets: number[]): Uint8Array {
    const wide = entry.wideSizes ? [entry.size, entry.compressedSize, ...offsets] : offsets;
    if (wide.length === 0) return this.#unixTime;
    return concatBytes([extraField(format.ZIP64_EXTRA, numbers(8, ...wide)), this.#unixTime]);
  }
}

function extraField(id: number, body: Uint8Array): Uint8Array {
  return concatBytes([numbers(2, id, body.length), body]);
}

/** Little-endian integers of `width` bytes each. */
function numbers(width: number, ...values: number[]): Uint8Array {
  const bytes = new Uint8Array(width * values.length);
  let at = 0;
  for (let value of values) {
    for (let left = width; left > 0; left--, value = Math.floor(value / 256)) {
      bytes[at++] = value % 256;
    }
  }
  return bytes;
}
