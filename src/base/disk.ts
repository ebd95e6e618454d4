// Small operations on the disk. A file that is absent is not an error for those named `IfPresent`.
import { causeOf, Failure } from "./diagnostic.ts";
import { describeLimit } from "./limits.ts";
import { childOf, folderOf, nameOf, toSlashes } from "./path.ts";

// Most files fit, so one buffer serves every read, and only the bytes that are kept are copied.
const buffer = new Uint8Array(128 * 1024);

/** Reads a whole file, and refuses one past the limit without reading it all. */
export function readLimited(path: string, limit: number): Uint8Array {
  return peekLimited(
    path,
    limit,
    (bytes) => bytes.buffer === buffer.buffer ? bytes.slice() : bytes,
  );
}

/** As `readLimited`, but the bytes are valid only while `use` runs. */
export function peekLimited<Result>(
  path: string,
  limit: number,
  use: (bytes: Uint8Array) => Result,
): Result {
  const file = Deno.openSync(path);
  try {
    let bytes: Uint8Array = buffer;
    let size = fill(file, bytes, 0);
    // A pipe has no size to ask for, so the buffer grows until the end comes.
    while (size === bytes.length && size <= limit) {
      const expected = Math.max(file.statSync().size, size);
      if (expected > limit) throw tooLarge(limit);
      const grown = new Uint8Array(Math.min(limit, Math.max(expected, size * 2)) + 1);
      grown.set(bytes);
      size = fill(file, bytes = grown, size);
    }
    if (size > limit) throw tooLarge(limit);
    return use(bytes.subarray(0, size));
  } finally {
    file.close();
  }
}

function fill(file: Deno.FsFile, bytes: Uint8Array, start: number): number {
  let size = start;
  for (let count; size < bytes.length && (count = file.readSync(bytes.subarray(size)));) {
    size += count;
  }
  return size;
}

function tooLarge(limit: number): Failure {
  return new Failure("limit", `the file is larger than the limit of ${describeLimit(limit)}`);
}

/** One call of `writeSync` may take only part of what it is given. */
export function writeAll(file: Deno.FsFile, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

/** The absolute path, with every link resolved. */
export function realPath(path: string): string {
  return toSlashes(Deno.realPathSync(path || "."));
}

/** The real folder of a file with the file's own name: the file may be a link, or not exist yet. */
export function realPlace(path: string): string {
  return childOf(realPath(folderOf(toSlashes(path))), nameOf(toSlashes(path)));
}

export function readIfPresent(path: string): Uint8Array | undefined {
  return ifPresent(path, Deno.readFileSync);
}

/** Follows links. */
export function statIfPresent(path: string): Deno.FileInfo | undefined {
  return ifPresent(path, Deno.statSync);
}

/** A link counts, wherever it leads. */
export function exists(path: string): boolean {
  return ifPresent(path, Deno.lstatSync) !== undefined;
}

/** The sorted names in a folder; none if there is no such folder. */
export function namesIn(folder: string): string[] {
  const list = () => Array.from(Deno.readDirSync(folder), (entry) => entry.name).sort();
  return ifPresent(folder, list) ?? [];
}

export function removeIfPresent(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

function ifPresent<Result>(path: string, read: (path: string) => Result): Result | undefined {
  try {
    return read(path);
  } catch (error) {
    const { NotFound, NotADirectory } = Deno.errors;
    if (error instanceof NotFound || error instanceof NotADirectory) return undefined;
    throw new Failure("unreadable", `cannot read ${path}: ${causeOf(error)}`, {
      fix: "check the path and its permissions",
    });
  }
}
