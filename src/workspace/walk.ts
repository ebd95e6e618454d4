import { type Diagnostic, diagnosticFrom } from "../base/diagnostic.ts";
import type { Glob } from "../policy/glob.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";

export interface WalkedFile {
  /** Relative to the root, with `/`. */
  readonly path: string;
  readonly isLink: boolean;
}

export interface Walk {
  /** The files of each folder that has any, in name order. */
  readonly folders: WalkedFile[][];
  /** The folders that hold a lock file. */
  readonly lockedFolders: string[];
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

/** Lists the files that may hold pins, and announces each. Links to folders are not followed. */
export function walk(
  root: string,
  ignore: readonly Glob[],
  announce: (file: WalkedFile) => void,
): Walk {
  const found: Walk = { folders: [], lockedFolders: [], diagnostics: [] };
  const isIgnored = (path: string): boolean => ignore.some((glob) => glob(path));
  const pending = [""];
  for (let folder = pending.pop(); folder !== undefined; folder = pending.pop()) {
    const prefix = folder === "" ? "" : `${folder}/`;
    const files: WalkedFile[] = [];
    const subfolders: string[] = [];
    try {
      for (
        const { name, isDirectory, isFile, isSymlink } of Deno.readDirSync(`${root}/${folder}`)
      ) {
        if (isDirectory) {
          if (!NOT_ENTERED.has(name) && !isIgnored(prefix + name)) subfolders.push(prefix + name);
        } else if (name === LOCK_FILE) {
          if (!isIgnored(prefix + name)) found.lockedFolders.push(folder);
        } else if ((isFile || isSymlink) && fileKind(name) && !isIgnored(prefix + name)) {
          files.push({ path: prefix + name, isLink: isSymlink });
        }
      }
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
      // `examples/**` names what is in the folder, and not the folder.
      if (!isIgnored(`${prefix}main.tf`)) {
        found.diagnostics.push(diagnosticFrom(error, { file: folder || "." }));
      }
    }
    if (files.length > 0) found.folders.push(files.sort((a, b) => a.path < b.path ? -1 : 1));
    files.forEach(announce);
    for (const subfolder of subfolders.sort().reverse()) pending.push(subfolder);
  }
  return found;
}
