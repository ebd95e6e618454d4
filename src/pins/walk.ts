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
    const { path } = folder;
    if (from && path === "") return;
    const { fileNames, folderNames, fault } = folder.listing;
    // `examples/**` names what is in the folder, and not the folder.
    if (fault && !isIgnored(childOf(path, "main.tf"))) diagnostics.push(fault);
    const names: string[] = [];
    for (const name of fileNames) {
      const file = childOf(path, name);
      const hasPins = fileKind(name) !== undefined;
      const isVersionFile = !hasPins && !modulesOnly && mayBeVersionFile(name) &&
        homeOfVersionFile(file) !== undefined;
      const isMarked = marked.length > 0 && marked.some((glob) => glob(file));
      const isLock = name === LOCK_FILE;
      if (!(hasPins || isVersionFile || isMarked || isLock) || isIgnored(file)) continue;
      if (hasPins) names.push(name);
      if (isVersionFile) versionFiles.push(file);
      if (isMarked) markedFiles.push(file);
      if (isLock) lockedFolders.push(folder);
    }
    if (names.length > 0) {
      found.push({ folder, names: names.length === fileNames.length ? fileNames : names });
      onFound?.(found.at(-1)!);
    }
    for (const name of folderNames) {
      if (!NOT_ENTERED.has(name) && !isIgnored(childOf(path, name))) visit(folder.child(name));
    }
  };
  visit(from ?? loader.at(""));
  return walk;
}
