// Reading what may well be absent. Every other fault is a Failure that names the path.
import { causeOf, Failure } from "./diagnostic.ts";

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

function ifPresent<Result>(path: string, read: (path: string) => Result): Result | undefined {
  try {
    return read(path);
  } catch (error) {
    const { NotFound, NotADirectory, NotCapable } = Deno.errors;
    if (error instanceof NotFound || error instanceof NotADirectory) return undefined;
    if (error instanceof NotCapable) throw error;
    throw new Failure("unreadable", `cannot read ${path}: ${causeOf(error)}`, {
      fix: "check the path and its permissions",
    });
  }
}
