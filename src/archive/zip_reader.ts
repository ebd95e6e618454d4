import { builtin } from "../base/builtin.ts";
import { causeOf, type Failure } from "../base/diagnostic.ts";
import { MAX_UNPACKED_BYTES } from "../base/limits.ts";
import { type ArchiveOptions, damaged, quoteName, tooLarge, unsupported } from "./faults.ts";
import { RandomAccessFile } from "./random_access_file.ts";
import { readZipDirectory, viewOf, type ZipEntry } from "./zip_directory.ts";
import { DEFLATED, LOCAL_HEADER, STORED } from "./zip_format.ts";
import { zlibStream } from "./zlib_stream.ts";

const HEADER_BYTES = 30;
const DESCRIPTOR = 0x08074b50;
const FLAG_ENCRYPTED = 0x1;
const FLAG_DESCRIPTOR = 0x8;
/** Up to this size, one call of zlib costs less than setting up a stream. */
const SMALL_ENTRY_BYTES = 256 * 1024;

/** A zip on disk: `using zip = await ZipReader.open(path)`. */
export class ZipReader {
  readonly entries: readonly ZipEntry[];
  readonly label: string;
  readonly #file: RandomAccessFile;

  private constructor(file: RandomAccessFile, entries: ZipEntry[], label: string) {
    this.#file = file;
    this.entries = entries;
    this.label = label;
  }

  /** Reads the list of entries. A zip past the limit is refused here, with nothing inflated. */
  static async open(path: string, options: ArchiveOptions = {}): Promise<ZipReader> {
    const { label = path, maxBytes = MAX_UNPACKED_BYTES } = options;
    const file = await RandomAccessFile.open(path);
    try {
      const entries = await readZipDirectory(file, label);
      if (entries.reduce((sum, entry) => sum + entry.size, 0) > maxBytes) {
        throw tooLarge(label, maxBytes);
      }
      // Entries that share their data would make the work quadratic.
      if (entries.reduce((sum, entry) => sum + entry.compressedSize, 0) > file.size) {
        throw damaged(label, "its entries overlap or run past its end");
      }
      return new ZipReader(file, entries, label);
    } catch (error) {
      file[Symbol.dispose]();
      throw error;
    }
  }

  /**
   * An entry's content. Each chunk is valid only until the next is taken. The size and checksum
   * are known to be right only once the iteration has ended.
   */
  async *read(entry: ZipEntry): AsyncGenerator<Uint8Array> {
    if (entry.name.endsWith("/")) {
      if (entry.size > 0) throw this.#damaged(entry, "is a folder with content");
      return;
    }
    const { crc32 } = builtin("node:zlib");
    let size = 0;
    let crc = 0;
    for await (const chunk of this.#inflate(entry)) {
      size += chunk.length;
      if (size > entry.size) throw this.#damaged(entry, "is longer than declared");
      if (chunk.length === 0) continue;
      crc = crc32(chunk, crc);
      yield chunk;
    }
    if (size < entry.size) throw this.#damaged(entry, "is shorter than declared");
    if (crc !== entry.crc) throw this.#damaged(entry, "fails its CRC check");
  }

  /** An entry's bytes as stored, unchecked. Each chunk is valid only until the next is taken. */
  async *readCompressed(entry: ZipEntry): AsyncGenerator<Uint8Array> {
    yield* this.#file.chunks(await this.#locate(entry), entry.compressedSize);
  }

  async *#inflate(entry: ZipEntry): AsyncGenerator<Uint8Array> {
    const fault = (cause: string) => this.#damaged(entry, `cannot be inflated (${cause})`);
    const start = await this.#locate(entry);
    if (entry.method === STORED) {
      yield* this.#file.chunks(start, entry.compressedSize);
    } else if (Math.max(entry.size, entry.compressedSize) > SMALL_ENTRY_BYTES) {
      yield* zlibStream("InflateRaw", this.#file.chunks(start, entry.compressedSize), fault);
    } else {
      yield inflateAtOnce(await this.#file.read(start, entry.compressedSize), entry.size, fault);
    }
  }

  /** Checks what surrounds an entry's data, and returns where that data starts. */
  async #locate(entry: ZipEntry): Promise<number> {
    if (entry.flags & FLAG_ENCRYPTED) {
      throw unsupported(this.label, `${quoteName(entry.name)} is encrypted`);
    }
    if (entry.method !== STORED && entry.method !== DEFLATED) {
      const cause = `${quoteName(entry.name)} uses compression method ${entry.method}`;
      throw unsupported(this.label, cause);
    }
    const header = viewOf(await this.#file.read(entry.headerOffset, HEADER_BYTES));
    if (header.byteLength < HEADER_BYTES || header.getUint32(0, true) !== LOCAL_HEADER) {
      throw this.#damaged(entry, "has no header");
    }
    const start = entry.headerOffset + HEADER_BYTES + header.getUint16(26, true) +
      header.getUint16(28, true);
    const end = start + entry.compressedSize;
    if (end > this.#file.size) throw this.#damaged(entry, "is cut short");
    if (entry.flags & FLAG_DESCRIPTOR) {
      const descriptor = viewOf(await this.#file.read(end, 8));
      if (descriptor.byteLength < 8) throw this.#damaged(entry, "has no data descriptor");
      const crcOffset = descriptor.getUint32(0, true) === DESCRIPTOR ? 4 : 0;
      if (descriptor.getUint32(crcOffset, true) !== entry.crc) {
        throw this.#damaged(entry, "disagrees with its data descriptor");
      }
    }
    return start;
  }

  #damaged(entry: ZipEntry, cause: string): Failure {
    return damaged(this.label, `${quoteName(entry.name)} ${cause}`);
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

function inflateAtOnce(data: Uint8Array, size: number, fault: (cause: string) => Error) {
  const room = Math.max(64, size + 1);
  try {
    return builtin("node:zlib").inflateRawSync(data, { chunkSize: room, maxOutputLength: room });
  } catch (error) {
    throw fault(error instanceof RangeError ? "it is longer than declared" : causeOf(error));
  }
}
