import type { Diagnostic } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { homeOfVersionFile, mayBeVersionFile } from "../config/version_files.ts";

export interface WalkOptions {
  readonly isIgnored: (path: string) => boolean;
  /** The files that are searched for markers. */
  readonly marked?: readonly ((path: string) => boolean)[];
  /** The run needs no provider or core pin, so most files need not be parsed or kept. */
  readonly modulesOnly?: boolean;
  /** A folder above the tree at which the walk starts. The tree itself is then left out. */
  readonly from?: Folder;
}

export interface WalkedFolder {
  readonly folder: Folder;
  readonly names: readonly string[];
}

export interface Walk {
  /** The folders that hold configuration, each with the names of those files. */
  readonly found: WalkedFolder[];
  readonly lockedFolders: Folder[];
  readonly versionFiles: string[];
  readonly markedFiles: string[];
  /** The folders that could not be listed. */
  readonly diagnostics: Diagnostic[];
}

const NOT_ENTERED = new Set([
  ".git",
  ".terraform",
  ".terragrunt-cache",
  ".terragrunt-stack",
  ".external_modules",
  "node_modules",
]);

/** Finds the files that may hold pins. Links to folders are not followed. */
export function walkTree(
  loader: Loader,
  { isIgnored, modulesOnly, marked = [], from }: WalkOptions,
  onFound?: (walked: WalkedFolder) => void,
): Walk {
  const walk: Walk = {
    found: [],
    lockedFolders: [],
    versionFiles: [],
    markedFiles: [],
    diagnostics: [],
  };
  const { found, lockedFolders, versionFiles, markedFiles, diagnostics } = walk;
  const visit = (folder: Folder): void => {
    const { path, realPath } = folder;
    if (from && path === "") return;
    const { fileNames, folderNames, fault } = folder.listing;
    const isWanted = (name: string): boolean => !isIgnored(childOf(path, name));
    // `examples/**` names what is in the folder, and not the folder.
    if (fault && isWanted("main.tf")) diagnostics.push(fault);
    if (folder.has(LOCK_FILE) && isWanted(LOCK_FILE)) lockedFolders.push(folder);
    const names = fileNames.filter((name) => fileKind(name) && isWanted(name));
    if (names.length > 0) {
      found.push({ folder, names });
      onFound?.({ folder, names });
    }
    for (const name of modulesOnly ? [] : fileNames.filter(mayBeVersionFile)) {
      const file = childOf(path, name);
      if (homeOfVersionFile(file) !== undefined && isWanted(name)) versionFiles.push(file);
    }
    for (const name of marked.length > 0 ? fileNames : []) {
      const file = childOf(path, name);
      if (marked.some((glob) => glob(file)) && isWanted(name)) markedFiles.push(file);
    }
    folderNames.forEach((name) => {
      if (!NOT_ENTERED.has(name) && isWanted(name)) visit(loader.folder(childOf(realPath, name)));
    });
  };
  visit(from ?? loader.at(""));
  return walk;
}
