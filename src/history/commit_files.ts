import { Failure } from "../base/diagnostic.ts";
import { childOf, folderOf, isAbsolute, nameOf, pathBelow, toSlashes } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { DISK, type Files } from "../config/files.ts";
import type { Changes, OldEntry } from "./changes.ts";

type Entry = OldEntry | { readonly type: "folder" | "file on disk" | "special" };

const MAX_LINKS = 40;

/** The checkout as it was at a commit: what has changed comes from git, and the rest from the disk. */
export class CommitFiles implements Files {
  readonly #top: string;
  readonly #changes: Changes;
  /** For each folder above a change: the names in it that lead to one. */
  readonly #changedNames = new Map<string, Set<string>>();
  readonly #entries = new Map<string, Entry>();

  /** `top` is the real path of the checkout. */
  constructor(top: string, changes: Changes) {
    this.#top = top;
    this.#changes = changes;
    for (let path of changes.keys()) {
      for (; path !== top; path = folderOf(path)) {
        remember(this.#changedNames, folderOf(path), () => new Set()).add(nameOf(path));
      }
    }
  }

  /** The absolute paths of the files and links that were added, changed or removed. */
  get changedPaths(): string[] {
    return [...this.#changes.keys()];
  }

  /** Whether anything differs at a real path, or below it. */
  differsAt(path: string): boolean {
    if (this.#changedNames.has(path)) return true;
    for (let above = path; above.length > this.#top.length; above = folderOf(above)) {
      // A submodule, or a repository in the checkout, is one change for all that it holds.
      if (this.#changedNames.has(above)) return false;
      if (this.#changes.has(above)) return true;
    }
    return false;
  }

  list(folder: string): Iterable<Deno.DirEntry> {
    if (!this.differsAt(folder)) return DISK.list(folder);
    const entry = this.#entryAt(folder);
    if (entry.type === "submodule") throw entry.failure;
    if (entry.type !== "folder") throw notFound();
    return this.#entriesIn(folder);
  }

  read(path: string, isWanted?: (bytes: Uint8Array) => boolean): Uint8Array | undefined {
    if (!this.differsAt(path)) return DISK.read(path, isWanted);
    const entry = this.#entryAt(path);
    if (entry.type === "link") return this.read(this.follow(path).path, isWanted);
    if (entry.type !== "file") throw notFound();
    if (entry.content instanceof Failure) throw entry.content;
    return !isWanted || isWanted(entry.content) ? entry.content : undefined;
  }

  /** Resolves a path one name at a time, since a link may have led elsewhere in the commit. */
  follow(path: string): ReturnType<Files["follow"]> {
    let [real, names] = splitAtRoot(path);
    let type: Entry["type"] = "folder";
    for (let links = 0, name; (name = names.shift()) !== undefined;) {
      if (type === "submodule") this.list(real);
      if (type !== "folder") throw new Deno.errors.NotADirectory("Not a directory");
      if (name === "" || name === ".") continue;
      const next = name === ".." ? folderOf(real) : childOf(real, name);
      const entry = this.#entryAt(next);
      if (entry.type === "absent") throw notFound();
      if (entry.type !== "link") [real, type] = [next, entry.type];
      else if (++links > MAX_LINKS) throw new Failure("io", "Too many levels of symbolic links");
      else if (!isAbsolute(entry.target)) names.unshift(...entry.target.split("/"));
      else [real, names] = splitAtRoot([entry.target, ...names].join("/"));
    }
    const isFile = type === "file" || type === "file on disk";
    return { path: real, isFile, isDirectory: type === "folder" || type === "submodule" };
  }

  #entryAt(path: string): Entry {
    return remember(this.#entries, path, (): Entry => {
      if (pathBelow(path, this.#top) !== undefined) return { type: "folder" };
      const changed = this.#changes.get(path);
      if (changed && changed.type !== "absent") return changed;
      // git has no empty folders: one that holds only new files is new itself.
      if (this.#changedNames.has(path)) {
        return { type: this.#entriesIn(path).length > 0 ? "folder" : "absent" };
      }
      return this.differsAt(path) ? { type: "absent" } : entryOnDisk(path);
    });
  }

  #entriesIn(folder: string): Deno.DirEntry[] {
    const changed = this.#changedNames.get(folder)!;
    const isOnDisk = !this.#changes.has(folder) && entryOnDisk(folder).type === "folder";
    const same = isOnDisk ? [...DISK.list(folder)].filter(({ name }) => !changed.has(name)) : [];
    return same.concat([...changed].flatMap((name) => {
      const { type } = this.#entryAt(childOf(folder, name));
      const isDirectory = type === "folder" || type === "submodule";
      return type === "absent"
        ? []
        : { name, isFile: type === "file", isDirectory, isSymlink: type === "link" };
    }));
  }
}

function entryOnDisk(path: string): Entry {
  try {
    const { isFile, isDirectory, isSymlink } = Deno.lstatSync(path);
    if (isSymlink) return { type: "link", target: toSlashes(Deno.readLinkSync(path)) };
    return { type: isDirectory ? "folder" : isFile ? "file on disk" : "special" };
  } catch (error) {
    const { NotFound, NotADirectory } = Deno.errors;
    if (error instanceof NotFound || error instanceof NotADirectory) return { type: "absent" };
    throw error;
  }
}

/** The top of the file system, and the names from there down. */
function splitAtRoot(path: string): [string, string[]] {
  let root = path;
  while (folderOf(root) !== root) root = folderOf(root);
  return [root, path.slice(root.length).split("/")];
}

/** An error in the system's words, so that a finding reads the same as it does for the disk. */
function notFound(): Error {
  return new Deno.errors.NotFound("No such file or directory");
}
