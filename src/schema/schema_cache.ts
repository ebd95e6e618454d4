import { rethrowIfFatal } from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { writeCacheEntry } from "../sources/cache_entry.ts";
import type { TypeStore } from "./provider_schema.ts";

// Released versions read these files. Any change to them needs a new number.
const FORMAT = "v1";
const HEADER = /^hclsemver schema (\d{10}) (\d{10})\n$/;
const HEADER_BYTES = 39;
const MAX_INDEX_BYTES = 16 * 1024 * 1024;
const DIGEST = /^[0-9a-f]{64}$/;

/** Each type's offset after the index, its length and its checksum. */
type Index = Record<string, [number, number, number]>;

/**
 * Remembers schemas in `<folder>/schemas/v1/`. An entry is a header, an index, and the JSON of each
 * type, so that a run reads only the types in use. Each part has a checksum, which shows up damage.
 * It is no signature: whoever can write to the folder is trusted.
 *
 * A package has several hashes, so each name is a small file in `names/` that leads to the entry.
 * The cache only saves time, so no fault in it is an error. With no folder it holds nothing.
 */
export class SchemaCache {
  readonly #folder: string | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder && join(folder, "schemas", FORMAT);
  }

  /** The entry that one of the names leads to. */
  async get(names: readonly string[]): Promise<TypeStore | undefined> {
    if (!this.#folder) return undefined;
    for (const name of await Promise.all(names.map(sha256))) {
      const [entry = "", owner] = readPart(join(this.#folder, "names", name), 0, 129)?.split(" ") ??
        [];
      const store = DIGEST.test(entry) && owner === name && this.#open(entry);
      if (store) return store;
    }
    return undefined;
  }

  /** The first name is that of the content. Without `types`, it must have its entry already. */
  async put(names: readonly string[], types?: ReadonlyMap<string, string>): Promise<void> {
    if (!this.#folder) return;
    const digests = await Promise.all(names.map(sha256));
    const entry = digests[0]!;
    if (types) await this.#write(entry, entryText(entry, types));
    for (const name of digests) await this.#write(join("names", name), `${entry} ${name}`);
  }

  #open(entry: string): TypeStore | undefined {
    const path = join(this.#folder!, entry);
    const [, size = NaN, sum] = HEADER.exec(readPart(path, 0, HEADER_BYTES) ?? "")?.map(Number) ??
      [];
    const text = size <= MAX_INDEX_BYTES ? readPart(path, HEADER_BYTES, size) : undefined;
    if (text === undefined || checksum(entry + text) !== sum) return undefined;
    const index: Index = JSON.parse(text);
    return {
      keys: () => Object.keys(index),
      has: (key) => Object.hasOwn(index, key),
      read(key) {
        const [offset, length, sum] = index[key]!;
        const json = readPart(path, HEADER_BYTES + size + offset, length);
        return json !== undefined && checksum(json) === sum ? json : undefined;
      },
    };
  }

  #write(name: string, text: string): Promise<void> {
    // The provider may be private.
    return writeCacheEntry(join(this.#folder!, name), text, 0o600);
  }
}

function entryText(entry: string, types: ReadonlyMap<string, string>): string {
  const index: Index = {};
  let offset = 0;
  for (const [key, json] of types) {
    const length = byteLength(json);
    index[key] = [offset, length, checksum(json)];
    offset += length;
  }
  const text = JSON.stringify(index);
  const numbers = [byteLength(text), checksum(entry + text)]
    .map((one) => String(one).padStart(10, "0"));
  return `hclsemver schema ${numbers.join(" ")}\n${text}${[...types.values()].join("")}`;
}

function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}

/** FNV-1a. Loading `node:zlib` for its CRC would take longer than all the reading. */
function checksum(text: string): number {
  let sum = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) sum = Math.imul(sum ^ text.charCodeAt(at), 0x01000193);
  return sum >>> 0;
}

function readPart(path: string, offset: number, length: number): string | undefined {
  try {
    if (!Deno.statSync(path).isFile) return undefined;
    using file = Deno.openSync(path);
    file.seekSync(offset, Deno.SeekMode.Start);
    const bytes = new Uint8Array(length);
    for (let size = 0; size < length;) {
      const count = file.readSync(bytes.subarray(size));
      if (!count) return undefined;
      size += count;
    }
    return new TextDecoder().decode(bytes);
  } catch (error) {
    rethrowIfFatal(error);
    return undefined;
  }
}

export async function sha256(content: string | Uint8Array): Promise<string> {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes as BufferSource)).toHex();
}

/** A name for some files as they are now. Hashing their content can take seconds. */
export function stateOfFiles(paths: readonly string[]): string {
  const states = paths.toSorted().map((path) => {
    const { size, mtime, ctime, dev, ino } = Deno.statSync(path);
    return [path, size, mtime, ctime, dev, ino];
  });
  return `files:${JSON.stringify(states)}`;
}
