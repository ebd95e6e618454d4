import { builtin } from "../base/builtin.ts";
import { Failure } from "../base/diagnostic.ts";
import { writeAll } from "../base/disk.ts";
import { ByteStream } from "./byte_stream.ts";
import { entryPath } from "./entry_path.ts";
import { quoteName, unsafeName } from "./faults.ts";
import type { ZipEntry } from "./zip_directory.ts";
import { DEFLATED, MAX_32, STORED, UNIX_FOLDER } from "./zip_format.ts";
import type { ZipReader } from "./zip_reader.ts";
import { type EntryRecord, ZipRecords } from "./zip_records.ts";
import { zlibStream } from "./zlib_stream.ts";

export interface ZipWriterOptions {
  /** The time of every entry. */
  readonly modified: Date;
  /** Sizes and offsets from this one up use Zip64. Lower it to try Zip64 without 4 GiB of data. */
  readonly zip64From?: number;
}

export interface FileOptions {
  /** Mode 755 in place of 644. No other bit is kept, so that no umask shows in the result. */
  readonly executable?: boolean;
  /** The content's length. Without it the entry uses Zip64, in case it turns out large. */
  readonly size?: number;
}

const UNIX_FILE = 0o100000;
const BLOCK_BYTES = 256 * 1024;
/** Deflate makes incompressible data a little longer, though never by this much. */
const WORST_GROWTH = 1.01;

/**
 * Writes a zip as a stream, one entry at a time. The same calls give the same bytes. Nothing is at
 * `path` until `finish`, and `using` removes an unfinished zip.
 */
export class ZipWriter {
  readonly #path: string;
  readonly #partialPath: string;
  readonly #file: Deno.FsFile;
  readonly #records: ZipRecords;
  readonly #entries = new Map<string, EntryRecord>();
  #offset = 0;
  #state: "ready" | "writing" | "closed" | "finished" = "ready";

  constructor(path: string, { modified, zip64From = MAX_32 }: ZipWriterOptions) {
    this.#path = path;
    this.#partialPath = `${path}.${crypto.randomUUID()}.partial`;
    this.#records = new ZipRecords(modified, zip64From);
    this.#file = Deno.openSync(this.#partialPath, { write: true, createNew: true });
  }

  addFolder(name: string): void {
    this.#end(this.#begin(name, { mode: UNIX_FOLDER | 0o755, method: STORED, wideSizes: false }));
  }

  async addFile(
    name: string,
    content: AsyncIterable<Uint8Array>,
    { executable = false, size }: FileOptions = {},
  ): Promise<void> {
    const wideSizes = size === undefined || this.#records.needsZip64(size * WORST_GROWTH);
    const entry = this.#begin(name, { mode: fileMode(executable), method: DEFLATED, wideSizes });
    const fault = (cause: string) => this.#failure(name, `cannot be compressed (${cause})`);
    await this.#writeData(entry, zlibStream("DeflateRaw", measuredBlocks(content, entry), fault));
    if (size !== undefined && size !== entry.size) {
      throw this.#failure(name, `has ${entry.size} bytes where ${size} were expected`);
    }
    this.#end(entry);
  }

  /** Copies an entry of another zip, checked but not compressed again. */
  async copyEntry(
    zip: ZipReader,
    source: ZipEntry,
    options: { name?: string; executable?: boolean } = {},
  ): Promise<void> {
    const { name = source.name, executable = ((source.mode ?? 0) & 0o111) !== 0 } = options;
    // A prefix on the name must not hide where the entry itself points.
    entryPath(source.name, zip.label);
    if (source.isFolder) return this.addFolder(name);
    const wideSizes = this.#records.needsZip64(Math.max(source.size, source.compressedSize));
    const mode = fileMode(executable);
    const entry = this.#begin(name, { mode, method: source.method, wideSizes });
    for await (const chunk of zip.read(source)) entry.size += chunk.length;
    entry.crc = source.crc;
    await this.#writeData(entry, zip.readCompressed(source));
    this.#end(entry);
  }

  /** Completes the zip and moves it into place. */
  async finish(): Promise<void> {
    this.#claim();
    const start = this.#offset;
    for (const entry of this.#entries.values()) this.#write(this.#records.centralHeader(entry));
    this.#write(this.#records.end(this.#entries.size, start, this.#offset - start));
    await this.#file.sync();
    this.#file.close();
    this.#state = "closed";
    await Deno.rename(this.#partialPath, this.#path);
    this.#state = "finished";
  }

  #claim(): void {
    if (this.#state !== "ready") throw new Error("the zip is busy, has failed or is finished");
    this.#state = "writing";
  }

  #begin(name: string, kind: Pick<EntryRecord, "mode" | "method" | "wideSizes">): EntryRecord {
    const path = entryPath(name, this.#path);
    if (path === "") throw unsafeName(this.#path, name, "has no name");
    if (this.#entries.has(path)) throw this.#failure(name, "is there twice");
    this.#claim();
    const stored = new TextEncoder().encode(kind.mode & UNIX_FOLDER ? `${path}/` : path);
    const entry = {
      ...kind,
      name: stored,
      offset: this.#offset,
      crc: 0,
      size: 0,
      compressedSize: 0,
    };
    this.#entries.set(path, entry);
    this.#write(this.#records.localHeader(entry));
    return entry;
  }

  async #writeData(entry: EntryRecord, data: AsyncIterable<Uint8Array>): Promise<void> {
    const start = this.#offset;
    for await (const chunk of data) this.#write(chunk);
    entry.compressedSize = this.#offset - start;
  }

  // Going back to fill in the header spares readers a data descriptor.
  #end(entry: EntryRecord): void {
    if (entry.compressedSize > 0) {
      this.#file.seekSync(entry.offset, Deno.SeekMode.Start);
      writeAll(this.#file, this.#records.localHeader(entry));
      this.#file.seekSync(this.#offset, Deno.SeekMode.Start);
    }
    this.#state = "ready";
  }

  #write(bytes: Uint8Array): void {
    writeAll(this.#file, bytes);
    this.#offset += bytes.length;
  }

  #failure(name: string, cause: string): Failure {
    return new Failure("zip-write", `cannot write ${this.#path}: ${quoteName(name)} ${cause}`, {
      fix: "check the files that go into it, and run the command again",
    });
  }

  [Symbol.dispose](): void {
    if (this.#state === "finished") return;
    if (this.#state !== "closed") this.#file.close();
    this.#state = "finished";
    Deno.removeSync(this.#partialPath);
  }
}

function fileMode(executable: boolean): number {
  return UNIX_FILE | (executable ? 0o755 : 0o644);
}

/** Cuts `content` evenly, as deflate's output depends on the cuts, and tallies it in `entry`. */
async function* measuredBlocks(content: AsyncIterable<Uint8Array>, entry: EntryRecord) {
  const { crc32 } = builtin("node:zlib");
  await using stream = new ByteStream(content);
  while (true) {
    const block = await stream.read(BLOCK_BYTES);
    if (block.length === 0) return;
    entry.crc = crc32(block, entry.crc);
    entry.size += block.length;
    yield block;
  }
}
