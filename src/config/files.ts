import { peekLimited, realPath } from "../base/disk.ts";
import { MAX_TERRAFORM_FILE_BYTES } from "../base/limits.ts";

/** What the model needs of a file system. Paths are absolute. Each method throws as `Deno`'s do. */
export interface Files {
  list(folder: string): Iterable<Deno.DirEntry>;
  /** The content, unless `isWanted` turns it down, which saves a copy. */
  read(path: string, isWanted?: (bytes: Uint8Array) => boolean): Uint8Array | undefined;
  /** Where a path leads once every link is followed. */
  follow(path: string): { path: string; isFile: boolean; isDirectory: boolean };
}

export const DISK: Files = {
  list: (folder) => Deno.readDirSync(folder),
  read: (path, isWanted) =>
    peekLimited(
      path,
      MAX_TERRAFORM_FILE_BYTES,
      (bytes) => !isWanted || isWanted(bytes) ? bytes.slice() : undefined,
    ),
  follow(path) {
    const { isFile, isDirectory } = Deno.statSync(path);
    return { path: realPath(path), isFile, isDirectory };
  },
};
