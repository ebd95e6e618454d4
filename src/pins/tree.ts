import type { Diagnostic } from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { type Engine, ENGINES } from "../config/engine.ts";
import { engineOf, fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { ModuleGraph } from "../config/module_graph.ts";
import { findRoots } from "../config/roots.ts";
import { KINDS } from "../version/constraint.ts";
import { filePins, type PinOptions } from "./file_pins.ts";
import type { Pin } from "./pin.ts";

/** A tree of configuration and its pins, less what the policy ignores. Paths are relative to it. */
export interface Tree {
  readonly loader: Loader;
  /** The folders that hold any of `files`. */
  readonly folders: readonly Folder[];
  /** The files that may hold pins. */
  readonly files: readonly string[];
  readonly lockedFolders: readonly Folder[];
  /** In the order of `files`. */
  readonly pins: readonly Pin[];
  /** The files, blocks and folders that could not be read. */
  readonly diagnostics: readonly Diagnostic[];
  readonly tierOf: PinOptions["tierOf"];
}

export interface TreeOptions extends Pick<PinOptions, "tierOf"> {
  readonly isIgnored: (path: string) => boolean;
  /** The run needs no provider or core pin, so most files need not be parsed or kept. */
  readonly modulesOnly?: boolean;
}

const SAMPLE_FILES = 200;
const NOT_ENTERED = new Set([
  ".git",
  ".terraform",
  ".terragrunt-cache",
  ".terragrunt-stack",
  ".external_modules",
  "node_modules",
]);

/** Walks a tree and reads its pins. */
export function readTree(loader: Loader, options: TreeOptions): Tree {
  const { tierOf } = options;
  const { found, lockedFolders, diagnostics } = walk(loader, options.isIgnored);
  // Lock files and links lead back to files that have already been read.
  const isLight = options.modulesOnly && lockedFolders.length === 0 &&
    found.every(({ folder, names }) =>
      !folder.listing.irregular.some((one) => names.includes(one))
    );
  const pinOptions = { kinds: isLight ? ["module" as const] : KINDS, tierOf };
  const [files, pins]: [string[], Pin[]] = [[], []];
  for (const { folder, names } of found) {
    const own = names.flatMap((name) => filePins(folder, name, pinOptions));
    for (const pin of own) pins.push(pin);
    for (const name of names) {
      const file = folder.file(name);
      files.push(file.path);
      diagnostics.push(...file.diagnostics);
    }
    if (isLight && own.every(isSelfContained)) folder.forgetFiles();
  }
  const folders = found.map(({ folder }) => folder);
  return { loader, folders, files, lockedFolders, pins, diagnostics, tierOf };
}

function isSelfContained({ construct, origin }: Pin): boolean {
  return construct === "module" && origin !== undefined && origin.type !== "local";
}

/** Finds the files that may hold pins. Links to folders are not followed. */
function walk(loader: Loader, isIgnored: TreeOptions["isIgnored"]) {
  const found: { folder: Folder; names: string[] }[] = [];
  const [lockedFolders, diagnostics]: [Folder[], Diagnostic[]] = [[], []];
  const pending = [""];
  for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
    const folder = loader.at(path);
    const { fileNames, folderNames, fault } = folder.listing;
    const isWanted = (name: string): boolean => !isIgnored(childOf(folder.path, name));
    // `examples/**` names what is in the folder, and not the folder.
    if (fault && isWanted("main.tf")) diagnostics.push(fault);
    if (folder.has(LOCK_FILE) && isWanted(LOCK_FILE)) lockedFolders.push(folder);
    const names = fileNames.filter((name) => fileKind(name) && isWanted(name));
    if (names.length > 0) found.push({ folder, names });
    for (const name of folderNames.toReversed()) {
      if (!NOT_ENTERED.has(name) && isWanted(name)) pending.push(childOf(path, name));
    }
  }
  return { found, lockedFolders, diagnostics };
}

/** Provider pins for a hint. If the tree was read without them, they come from its first files. */
export function sampleProviderPins({ loader, files, pins, tierOf }: Tree): Pin[] {
  const known = pins.filter(({ kind }) => kind === "provider");
  return known.length > 0
    ? known
    : files.slice(0, SAMPLE_FILES).flatMap((path) =>
      filePins(loader.at(folderOf(path)), nameOf(path), { kinds: ["provider"], tierOf })
    );
}

/** The graph of each root module, under each engine that the tree's files are written for. */
export function rootGraphs(
  tree: Tree,
  engine: Engine,
  loader: Loader = tree.loader,
): ModuleGraph[] {
  const hasTofu = engine === "opentofu" || tree.files.some((path) => engineOf(path) === "opentofu");
  const folders = tree.folders.map(({ path }) => loader.at(path));
  return (hasTofu ? ENGINES : [engine]).flatMap((each) =>
    findRoots(folders, each).map((root) => new ModuleGraph(root, each))
  );
}
