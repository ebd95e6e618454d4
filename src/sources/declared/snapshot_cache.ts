import { join } from "../../base/path.ts";
import { readCacheEntry, writeCacheEntry } from "../cache_entry.ts";
import type { Snapshot } from "./snapshot.ts";

// Released versions read these entries. A change that they could misread needs a new number.
const FORMAT = "v1";
const MAX_ENTRY_BYTES = 32 * 1024 * 1024;

/**
 * Remembers what a module declares by its content id, in `<folder>/modules/v1/`. An entry begins
 * with a digest of its id and its text, which shows up damage and misplaced entries. It is no
 * signature: whoever can write to the folder is trusted.
 *
 * Each run asks the source for the id, so a tag that has moved never finds its old entry. With no
 * folder it holds nothing.
 */
export class SnapshotCache {
  readonly #folder: string | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder && join(folder, "modules", FORMAT);
  }

  async get(contentId: string): Promise<Snapshot | undefined> {
    if (!this.#folder) return undefined;
    const text = await readCacheEntry(join(this.#folder, await sha256(contentId)), MAX_ENTRY_BYTES);
    const body = text.slice(text.indexOf("\n") + 1);
    return text === await entryText(contentId, body) ? JSON.parse(body) : undefined;
  }

  async put(contentId: string, snapshot: Snapshot): Promise<void> {
    if (!this.#folder) return;
    const path = join(this.#folder, await sha256(contentId));
    const text = await entryText(contentId, JSON.stringify(snapshot));
    // The module may be private, so only its owner may read the entry.
    if (text.length <= MAX_ENTRY_BYTES) await writeCacheEntry(path, text, 0o600);
  }
}

async function entryText(contentId: string, body: string): Promise<string> {
  return `hclsemver module ${FORMAT} ${await sha256(`${contentId}\n${body}`)}\n${body}`;
}

async function sha256(text: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)))
    .toHex();
}
