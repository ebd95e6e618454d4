// The part of a fetched package that says what a module declares, as data that can be stored.
import { byteString, fromByteString } from "../../base/bytes.ts";
import { Failure } from "../../base/diagnostic.ts";
import { childOf, nameOf, pathBelow } from "../../base/path.ts";
import { ENGINES } from "../../config/engine.ts";
import { fileKind } from "../../config/file_kind.ts";
import { DISK, type Files } from "../../config/files.ts";
import { Folder, Loader, NO_SETTINGS, type Package } from "../../config/loader.ts";
import { instanceOf } from "../../config/module_instance.ts";
import { ModuleScope } from "../../config/module_scope.ts";
import { isAutomaticVarFile } from "../../config/variants.ts";
import { documentsOf } from "./documents.ts";

/** Every path is relative to the package. */
export interface Snapshot {
  /** The module's own folder. */
  readonly top: string;
  /** Each name begins with its kind: `f` for a file, `d` for a folder, `l` for anything else. */
  readonly listings: [path: string, names: string[]][];
  readonly targets: [path: string, target: string, isFolder: boolean][];
  /** As byte strings. */
  readonly contents: [path: string, content: string][];
  /** It also has the files that the module's functions name. Entries of 1.1.0 lack them. */
  readonly hasNamedFiles?: true;
}

const ROOT = "/package";
const CALLS_FILE_FUNCTION = /\b(template)?file\w*\s*\(/;
const MAX_FOLDERS = 500;
const MAX_NAMED_FILES = 200;

/**
 * False for an entry of 1.1.0 that may lack files. That release kept none of those that a module's
 * functions read, and unpacked no var file from an archive.
 */
export function isSufficient(snapshot: Snapshot, contentId: string): boolean {
  return snapshot.hasNamedFiles ??
    (contentId.startsWith("git:") && !CALLS_FILE_FUNCTION.test(configurationText(snapshot)));
}

/**
 * Reads a module and the local modules below it, and records what was read. Undefined if that is
 * not enough for every caller: a source uses a variable, a link leaves the package, or a read fails.
 */
export function takeSnapshot(path: string, within: Package): Snapshot | undefined {
  const top = pathBelow(within.root, path);
  if (top === undefined) return undefined;
  const snapshot: Snapshot = { top, listings: [], targets: [], contents: [], hasNamedFiles: true };
  let isComplete = true;
  const inside = (one: string): string => {
    const below = pathBelow(within.root, one);
    isComplete &&= below !== undefined;
    return below ?? "";
  };
  const recorder: Files = {
    list(folder) {
      const entries = [...DISK.list(folder)];
      const names = entries.map((one) =>
        (one.isFile ? "f" : one.isDirectory ? "d" : "l") + one.name
      );
      snapshot.listings.push([inside(folder), names]);
      return entries;
    },
    read(file) {
      const bytes = DISK.read(file)!;
      snapshot.contents.push([inside(file), byteString(bytes)]);
      return bytes;
    },
    follow(one) {
      const target = DISK.follow(one);
      snapshot.targets.push([inside(one), inside(target.path), target.isDirectory]);
      return target;
    },
  };
  const start = new Loader(within.root, NO_SETTINGS, recorder).folder(path, within);
  const reached = new Set([start]);
  for (const folder of reached) {
    if (folder.listing.fault) return undefined;
    for (
      const module of [...ENGINES.map((engine) => folder.module(engine)), folder.stack ?? []].flat()
    ) {
      const isRead = module.files.every(({ content }) => !(content.source instanceof Failure));
      if (!isRead || !module.isLiteral) return undefined;
      for (const { source } of instanceOf(new ModuleScope(module, folder)).calls) {
        const next = source.type === "local" ? folder.follow(source.path) : undefined;
        if (next instanceof Failure) return undefined;
        if (next) reached.add(next);
      }
    }
  }
  // Terragrunt runs the module as a root, where these set variables.
  for (const name of start.listing.fileNames.filter(isAutomaticVarFile)) {
    void start.file(name).source;
  }
  documentsOf(start);
  readNamedFiles([...reached], snapshot);
  return isComplete ? snapshot : undefined;
}

/** Reads the files that some modules mention by name, since `file` or `templatefile` may need them. */
function readNamedFiles(modules: readonly Folder[], snapshot: Snapshot): void {
  const text = configurationText(snapshot);
  if (!CALLS_FILE_FUNCTION.test(text)) return;
  const folders = new Set(modules);
  let left = MAX_NAMED_FILES;
  for (const folder of folders) {
    const { fileNames, folderNames, irregular } = folder.listing;
    for (const name of fileNames.filter((one) => !irregular.includes(one))) {
      if (text.includes(`${name}"`) && --left >= 0) void folder.file(name).source;
    }
    for (
      const name of folderNames.filter((one) => !one.startsWith(".") && text.includes(`${one}/`))
    ) {
      const inner = folders.size < MAX_FOLDERS && folder.follow(name);
      if (inner instanceof Folder) folders.add(inner);
    }
  }
}

function configurationText({ contents }: Snapshot): string {
  return contents.filter(([path]) => fileKind(nameOf(path)) === "configuration")
    .map(([, text]) => text).join("\n");
}

/** The module's folder, read from a snapshot. `name` is what messages call the package. */
export function folderIn(snapshot: Snapshot, name: string): Folder {
  const absolute = (path: string) => path === "" ? ROOT : childOf(ROOT, path);
  const listings = new Map(snapshot.listings.map(([path, names]) => [absolute(path), names]));
  const contents = new Map(snapshot.contents.map(([path, text]) => [absolute(path), text]));
  const targets = new Map(snapshot.targets.map(([path, target, isDirectory]) => [
    absolute(path),
    { path: absolute(target), isDirectory, isFile: !isDirectory },
  ]));
  const files: Files = {
    list: (folder) =>
      (listings.get(folder) ?? []).map((entry) => ({
        name: entry.slice(1),
        isFile: entry[0] === "f",
        isDirectory: entry[0] === "d",
        isSymlink: entry[0] === "l",
      })),
    read(path) {
      const content = contents.get(path);
      if (content !== undefined) return fromByteString(content);
      throw new Failure("io", `${nameOf(path)} is not part of what the module declares`);
    },
    // Any other file may exist. It cannot be read, so a value that needs it is unknown.
    follow: (path) =>
      targets.get(path) ?? { path, isDirectory: listings.has(path), isFile: !listings.has(path) },
  };
  return new Loader(ROOT, NO_SETTINGS, files).folder(absolute(snapshot.top), { root: ROOT, name });
}
