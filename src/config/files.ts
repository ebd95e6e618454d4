import { peekLimited, realPath } from "../base/disk.ts";
import { MAX_TERRAFORM_FILE_BYTES } from "../base/limits.ts";
import { ReadAhead } from "../base/read_ahead.ts";

/** What the model needs of a file system. Paths are absolute. Each method throws as `Deno`'s do. */
export interface Files {
  list(folder: string): Iterable<Deno.DirEntry>;
  /** The content, unless `isWanted` turns it down, which saves a copy. */
  read(path: string, isWanted?: (bytes: Uint8Array) => boolean): Uint8Array | undefined;
  /** Where a path leads once every link is followed. */
  follow(path: string): { path: string; isFile: boolean; isDirectory: boolean };
  /** Gives a list for the files that will be read next, in order. None of them may be a link. */
  readAhead?(): Pick<ReadAhead, "add" | "flush"> & Disposable;
}

export const DISK: Files = {
  list: (folder) => Deno.readDirSync(folder),
  read: (path, isWanted) =>
    peekLimited(path, MAX_TERRAFORM_FILE_BYTES, (bytes) => copyIfWanted(bytes, isWanted)),
  follow(path) {
    const { isFile, isDirectory } = Deno.statSync(path);
    return { path: realPath(path), isFile, isDirectory };
  },
};

/** The disk, with a second thread for the files that are announced. */
export function diskWithReadAhead(): Files {
  let ahead: ReadAhead | undefined;
  return {
    ...DISK,
    read(path, isWanted) {
      const early = ahead?.take(path);
      if (!early) return DISK.read(path, isWanted);
      // A run that turns most files down should not keep them all for the sake of a few.
      return isWanted ? copyIfWanted(early, isWanted) : early;
    },
    readAhead: () => ahead = new ReadAhead(),
  };
}

function copyIfWanted(
  bytes: Uint8Array,
  isWanted?: (bytes: Uint8Array) => boolean,
): Uint8Array | undefined {
  return !isWanted || isWanted(bytes) ? bytes.slice() : undefined;
}
