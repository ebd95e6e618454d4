import { builtin } from "../../base/builtin.ts";
import { isAbsolute, join } from "../../base/path.ts";
import { readCacheEntry, writeCacheEntry } from "../cache_entry.ts";
import type { H1Hashes } from "./h1.ts";

const SHA256 = /^[0-9a-f]{64}$/;
const H1_LINES = /^directory (h1:[A-Za-z0-9+/]{43}=)\nzip (h1:[A-Za-z0-9+/]{43}=)$/m;
const MAX_ENTRY_BYTES = 1024;

/**
 * Remembers the `h1:` hashes of zips by their SHA-256, in `<folder>/v1/hashes/<sha256>`. An entry
 * names its zip and ends in a digest of itself, which shows up damage, edits and misplaced
 * entries. It is no signature: whoever can write to the folder is trusted.
 *
 * With no folder it holds nothing.
 */
export class HashCache {
  readonly #folder: string | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder;
  }

  async get(sha256: string): Promise<H1Hashes | undefined> {
    const path = this.#pathOf(sha256);
    if (path === undefined) return undefined;
    const text = await readCacheEntry(path, MAX_ENTRY_BYTES);
    const [, directory, zip] = H1_LINES.exec(text) ?? [];
    if (directory === undefined || zip === undefined) return undefined;
    return text === entryText(sha256, { directory, zip }) ? { directory, zip } : undefined;
  }

  /** Give it only hashes computed from a zip with that very SHA-256. */
  async put(sha256: string, hashes: H1Hashes): Promise<void> {
    const path = this.#pathOf(sha256);
    if (path !== undefined) await writeCacheEntry(path, entryText(sha256, hashes), 0o644);
  }

  // The key comes from a registry, so it is checked before it becomes a path.
  #pathOf(sha256: string): string | undefined {
    const key = sha256.toLowerCase();
    if (this.#folder === undefined || !SHA256.test(key)) return undefined;
    return join(this.#folder, "v1", "hashes", key);
  }
}

// Released versions read this text. Any change to it needs a folder other than v1.
function entryText(sha256: string, { directory, zip }: H1Hashes): string {
  const body = `hclsemver hashes v1\nsha256 ${sha256.toLowerCase()}\n` +
    `directory ${directory}\nzip ${zip}\n`;
  return `${body}check ${builtin("node:crypto").createHash("sha256").update(body).digest("hex")}\n`;
}

/** Where this user's cache belongs, or undefined if the environment names no home. */
export function cacheFolder(
  env: (name: string) => string | undefined,
  os: string = Deno.build.os,
): string | undefined {
  const below = (variable: string, ...path: string[]) => {
    const base = env(variable);
    // A relative one would put the cache in whatever repository is being worked on.
    return base && isAbsolute(base) ? join(base, ...path, "hclsemver") : undefined;
  };
  const chosen = env("HCLSEMVER_CACHE_DIR");
  if (chosen) return chosen;
  if (os === "windows") return below("LOCALAPPDATA") ?? below("USERPROFILE", "AppData", "Local");
  if (os === "darwin") return below("HOME", "Library", "Caches");
  return below("XDG_CACHE_HOME") ?? below("HOME", ".cache");
}
