import type { Diagnostic } from "../base/diagnostic.ts";
import type { Pin } from "./pin.ts";

/** A scanned tree. All paths but `root` are relative to it, with `/`. */
export interface Tree {
  readonly root: string;
  readonly files: readonly TreeFile[];
  /** The folders that hold a lock file. The top folder is the empty text. */
  readonly lockedFolders: readonly string[];
  /** One for each file or folder that could not be read or scanned. */
  readonly diagnostics: readonly Diagnostic[];
  /** The pins of the files that were left unscanned as being of no interest. It scans them. */
  unscannedPins(): Pin[];
}

export interface TreeFile {
  readonly path: string;
  readonly tier: string | null;
  /** Where the bytes are: `path`, or a link's target. Undefined if that is outside the tree. */
  readonly realPath: string | undefined;
  /** Kept only if the file has pins. */
  readonly bytes: Uint8Array;
  readonly pins: readonly Pin[];
}
