// The files of a mirror. Each appears whole or not at all.
import { sameBytes } from "../base/bytes.ts";
import { causeOf, Failure, rethrowIfFatal } from "../base/diagnostic.ts";
import { namesIn, readIfPresent, removeIfPresent } from "../base/disk.ts";
import { uninterrupted } from "../base/on_interrupt.ts";
import { folderOf, join, nameOf } from "../base/path.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { Wanted } from "../sources/providers/provider_source.ts";
import { formatVersion } from "../version/version.ts";
import { safeWrite } from "../edit/safe_write.ts";

// Passes over such folders as `.git` and `lost+found`.
const ADDRESS_PART = /^[\p{L}\p{N}][\p{L}\p{N}.:-]*$/u;

export function zipPathIn(mirror: string, { address, version, platform }: Wanted): string {
  const name = `terraform-provider-${address.type}_${formatVersion(version)}_${platform}.zip`;
  return join(mirror, formatProviderAddress(address), name);
}

/** The folders `<host>/<namespace>/<type>` that may hold a provider's zips. */
export function providerFoldersIn(mirror: string): string[] {
  const deeper = (folders: string[]) =>
    folders.flatMap((folder) =>
      namesIn(folder).filter((name) => ADDRESS_PART.test(name)).map((name) => join(folder, name))
    );
  return deeper(deeper(deeper([mirror])));
}

export function makeFolder(path: string): Promise<void> {
  return writing(path, () => Deno.mkdir(path, { recursive: true }));
}

/** Moves a verified zip into the mirror. */
export function placeZip(from: string, to: string): Promise<void> {
  return writing(to, async () => {
    await Deno.mkdir(folderOf(to), { recursive: true });
    await flush(from);
    // From another disk, it has to be copied to beside its place first.
    await Deno.rename(from, to).catch(() => copyThenRename(from, to));
  });
}

/** Writes an index, unless it is there already. */
export function placeIndex(path: string, text: string): Promise<void> {
  return writing(path, async () => {
    const bytes = new TextEncoder().encode(text);
    const old = readIfPresent(path);
    if (!old || !sameBytes(old, bytes)) await safeWrite(path, bytes, old ?? null);
  });
}

export function removeIndex(path: string): Promise<void> {
  return writing(path, () => Promise.try(removeIfPresent, path));
}

async function writing(path: string, write: () => Promise<void>): Promise<void> {
  try {
    await uninterrupted(write);
  } catch (error) {
    rethrowIfFatal(error);
    throw new Failure("write-failed", `cannot write ${path}: ${causeOf(error)}`, {
      fix: "check the folder's permissions and free space, and run again",
    });
  }
}

async function copyThenRename(from: string, to: string): Promise<void> {
  const partial = join(folderOf(to), `.${nameOf(to)}.${crypto.randomUUID().slice(0, 8)}.partial`);
  try {
    await Deno.copyFile(from, partial);
    await flush(partial);
    await Deno.rename(partial, to);
  } finally {
    removeIfPresent(partial);
  }
}

async function flush(path: string): Promise<void> {
  using file = await Deno.open(path, { write: true });
  await file.syncData();
}
