// The files in the cache folder. The cache only saves time, so no fault in it is an error.
import { folderOf } from "../base/path.ts";

/** An entry's text. It is empty if the entry is missing, unreadable or too large. */
export async function readCacheEntry(path: string, maxBytes: number): Promise<string> {
  try {
    const { isFile, size } = await Deno.stat(path);
    return isFile && size <= maxBytes ? await Deno.readTextFile(path) : "";
  } catch {
    return "";
  }
}

/** Writes an entry whole or not at all, so that runs can share the cache. */
export async function writeCacheEntry(path: string, text: string, mode: number): Promise<void> {
  const partial = `${path}.${crypto.randomUUID()}.partial`;
  try {
    await Deno.mkdir(folderOf(path), { recursive: true });
    await Deno.writeTextFile(partial, text, { createNew: true, mode });
    await Deno.rename(partial, path);
  } catch {
    await Deno.remove(partial).catch(() => {});
  }
}
