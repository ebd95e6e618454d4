import { folderOf, join } from "../../base/path.ts";
import type { Snapshot } from "./snapshot.ts";

// Released versions read these entries. A change that they could misread needs a new number.
const FORMAT = "v1";
const MAX_ENTRY_BYTES = 32 * 1024 * 1024;

/**
 * Remembers what a module declares by its content id, in `<folder>/modules/v1/`. An entry begins
 * with a digest of its id and its text, which shows up damage and misplaced entries. It is no
 * signature: whoever can write to the folder is trusted.
 *
 * The cache only saves time, so no fault in it is an error. With no folder it holds nothing.
 */
export class SnapshotCache {
  readonly #folder: string | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder && join(folder, "modules", FORMAT);
  }

  async get(contentId: string): Promise<Snapshot | undefined> {
    if (!this.#folder) return undefined;
    const text = await readEntry(join(this.#folder, await sha256(contentId))).catch(() => "");
    const body = text.slice(text.indexOf("\n") + 1);
    return text === await entryText(contentId, body) ? JSON.parse(body) : undefined;
  }

  async put(contentId: string, snapshot: Snapshot): Promise<void> {
    if (!this.#folder) return;
    const path = join(this.#folder, await sha256(contentId));
    const partial = `${path}.${crypto.randomUUID()}.partial`;
    const text = await entryText(contentId, JSON.stringify(snapshot));
    if (text.length > MAX_ENTRY_BYTES) return;
    try {
      await Deno.mkdir(folderOf(path), { recursive: true });
      // The module may be private.
      await Deno.writeTextFile(partial, text, { createNew: true, mode: 0o600 });
      await Deno.rename(partial, path);
    } catch {
      await Deno.remove(partial).catch(() => {});
    }
  }
}

async function entryText(contentId: string, body: string): Promise<string> {
  return `hclsemver module ${FORMAT} ${await sha256(`${contentId}\n${body}`)}\n${body}`;
}

async function sha256(text: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)))
    .toHex();
}

async function readEntry(path: string): Promise<string> {
  const { isFile, size } = await Deno.stat(path);
  return isFile && size <= MAX_ENTRY_BYTES ? await Deno.readTextFile(path) : "";
}
