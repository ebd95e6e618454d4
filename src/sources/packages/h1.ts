import {
  type ArchiveOptions,
  damaged,
  quoteName,
  tooLarge,
  unsafeName,
} from "../../archive/faults.ts";
import { RandomAccessFile } from "../../archive/random_access_file.ts";
import { ZipReader } from "../../archive/zip_reader.ts";
import { builtin } from "../../base/builtin.ts";
import { byteString } from "../../base/bytes.ts";
import { Failure } from "../../base/diagnostic.ts";
import { MAX_UNPACKED_BYTES } from "../../base/limits.ts";
import { join } from "../../base/path.ts";

/** A package's two `h1:` hashes, prefix included. For most packages they are equal. */
export interface H1Hashes {
  /** Of the files once unpacked. `providers lock` and `init` record this one. */
  readonly directory: string;
  /** Of every entry under its stored name. `providers mirror` writes it; downloads must match it. */
  readonly zip: string;
}

/** Hashes a provider's zip in one pass. A zip that Terraform could not unpack is a Failure. */
export async function h1OfZip(path: string, options: ArchiveOptions = {}): Promise<H1Hashes> {
  using zip = await ZipReader.open(path, options);
  const paths = unpackedPaths(zip);
  const names: string[] = [];
  // In both, the last entry of a name wins; the zip variant then lists it once for each entry.
  const stored = new Map<string, string>();
  const unpacked = new Map<string, string>();
  for (const [index, entry] of zip.entries.entries()) {
    const digest = await sha256Of(zip.read(entry));
    const name = byteString(entry.rawName);
    names.push(name);
    stored.set(name, digest);
    if (!entry.isFolder) unpacked.set(paths[index]!, digest);
  }
  return { directory: h1Of([...unpacked.keys()], unpacked), zip: h1Of(names, stored) };
}

/** The `h1:` of an unpacked package. A link to a file counts as that file, as in Terraform. */
export async function h1OfFolder(folder: string, options: ArchiveOptions = {}): Promise<string> {
  const { label = folder, maxBytes = MAX_UNPACKED_BYTES } = options;
  const files = await Array.fromAsync(filesBelow(folder, label));
  if (files.reduce((sum, file) => sum + file.size, 0) > maxBytes) throw tooLarge(label, maxBytes);
  const digests = new Map<string, string>();
  for (const { path } of files) {
    digests.set(byteString(new TextEncoder().encode(path)), await sha256OfFile(join(folder, path)));
  }
  return h1Of([...digests.keys()], digests);
}

/** `names` are byte strings. */
function h1Of(names: string[], digests: Map<string, string>): string {
  const hash = builtin("node:crypto").createHash("sha256");
  for (const name of names.sort()) hash.update(`${digests.get(name)}  ${name}\n`, "latin1");
  return `h1:${hash.digest("base64")}`;
}

/** Where Terraform on Unix puts each entry, as byte strings. */
function unpackedPaths({ entries, label }: ZipReader): string[] {
  if (entries.length === 0) throw damaged(label, "it has no entries");
  const paths = entries.map(({ name, rawName, isFolder }) => {
    // A line break would let one name pass for two lines of the hashed text.
    if (/[\n\0]/.test(name)) throw unsafeName(label, name, "has a line break or NUL in its name");
    if (name.split(/[/\\]/).includes("..")) throw unsafeName(label, name, 'has ".." in its path');
    const segments = byteString(rawName).split("/").filter((part) => part !== "" && part !== ".");
    if (segments.length === 0 && !isFolder) throw unsafeName(label, name, "is a file with no name");
    return segments.join("/");
  });
  // With NUL for the separator, whatever lies below a file sorts right after it.
  const sorted = entries.map(({ name, isFolder }, index) => {
    return { name, isFolder, key: paths[index]!.replaceAll("/", "\0") + (isFolder ? "\0" : "") };
  }).sort((a, b) => a.key < b.key ? -1 : a.key > b.key ? 1 : 0);
  const clash = sorted.find(({ key, isFolder }, index) =>
    !isFolder && sorted[index + 1]?.key.startsWith(`${key}\0`)
  );
  if (clash) throw unsafeName(label, clash.name, "is both a file and a folder");
  return paths;
}

/** The files of an unpacked package, by their paths with `/`. A link to a file counts as one. */
export async function* filesBelow(
  root: string,
  label: string,
  prefix = "",
): AsyncGenerator<{ path: string; size: number }> {
  for await (const entry of Deno.readDir(join(root, prefix))) {
    const path = prefix + entry.name;
    if (entry.isDirectory) {
      yield* filesBelow(root, label, `${path}/`);
      continue;
    }
    if (path.includes("\n")) throw unsafeName(label, path, "has a line break in its name");
    const info = await Deno.stat(join(root, path)).catch((error) => {
      if (error instanceof Deno.errors.NotFound) return undefined;
      throw error;
    });
    if (!info?.isFile) {
      const cause = `${quoteName(path)} is neither a file nor a link to one`;
      throw new Failure("package-unhashable", `cannot hash ${label}: ${cause}`, {
        fix: "remove it, or unpack the package again",
      });
    }
    yield { path, size: info.size };
  }
}

/** The SHA-256 of a stream, in lower-case hex. */
export async function sha256Of(chunks: AsyncIterable<Uint8Array>): Promise<string> {
  const hash = builtin("node:crypto").createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

/** The SHA-256 of a file, in lower-case hex. After `zh:` it is the lock file's hash of a zip. */
export async function sha256OfFile(path: string): Promise<string> {
  using file = await RandomAccessFile.open(path);
  return await sha256Of(file.chunks());
}
