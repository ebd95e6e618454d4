import type { Diagnostic } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { type Engine, ENGINES } from "../config/engine.ts";
import { engineOf, fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { ModuleGraph } from "../config/module_graph.ts";
import { findRoots } from "../config/roots.ts";
import type { Kind } from "../version/constraint.ts";
import { filePins, type PinOptions } from "./file_pins.ts";
import { isDependency, type Pin } from "./pin.ts";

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

export interface TreeOptions extends PinOptions {
  readonly isIgnored: (path: string) => boolean;
}

const NOT_ENTERED = new Set([
  ".git",
  ".terraform",
  ".terragrunt-cache",
  ".terragrunt-stack",
  ".external_modules",
  "node_modules",
]);

/** Walks a tree and reads its pins. Links to folders are not followed. */
export function readTree(loader: Loader, options: TreeOptions): Tree {
  const { isIgnored, tierOf } = options;
  const [folders, lockedFolders]: [Folder[], Folder[]] = [[], []];
  const [files, pins, diagnostics]: [string[], Pin[], Diagnostic[]] = [[], [], []];
  const pending = [""];
  for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
    const folder = loader.at(path);
    const { fileNames, folderNames, fault } = folder.listing;
    const isWanted = (name: string): boolean => !isIgnored(childOf(folder.path, name));
    // `examples/**` names what is in the folder, and not the folder.
    if (fault && isWanted("main.tf")) diagnostics.push(fault);
    if (folder.has(LOCK_FILE) && isWanted(LOCK_FILE)) lockedFolders.push(folder);
    const names = fileNames.filter((name) => fileKind(name) && isWanted(name));
    if (names.length > 0) folders.push(folder);
    for (const name of names) for (const pin of filePins(folder, name, options)) pins.push(pin);
    for (const name of names) {
      const file = folder.file(name);
      files.push(file.path);
      for (const diagnostic of file.diagnostics) diagnostics.push(diagnostic);
    }
    for (const name of folderNames.toReversed()) {
      if (!NOT_ENTERED.has(name) && isWanted(name)) pending.push(childOf(path, name));
    }
  }
  return { loader, folders, files, lockedFolders, pins, diagnostics, tierOf };
}

/** The dependencies of one kind, even if the tree was read without that kind. */
export function pinsOfKind({ folders, files, tierOf }: Tree, kind: Kind): Pin[] {
  const wanted = new Set(files);
  return folders.flatMap((folder) =>
    folder.listing.fileNames.filter((name) => wanted.has(childOf(folder.path, name)))
      .flatMap((name) => filePins(folder, name, { kinds: [kind], tierOf }))
  ).filter(isDependency);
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
