import { sameBytes } from "../base/bytes.ts";
import { attempt, Failure } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import type { FileChange } from "../base/edit.ts";
import { join, relative } from "../base/path.ts";
import type { TreeWriter } from "../edit/tree_writer.ts";

/** What one root needs in its lock file. */
export interface LockContent {
  /** Relative to the tree. */
  readonly file: string;
  /** The bytes, or why the root must keep the file as it is. */
  readonly needs: Uint8Array | "is not part of this run" | "cannot be locked";
}

/** Finds the real file behind each lock file. Roots that share one through links must all agree. */
export class LockFiles {
  readonly #root: string;
  readonly #writer: TreeWriter;
  readonly #users: ReadonlyMap<string | Failure, readonly LockContent[]>;

  constructor(root: string, writer: TreeWriter, contents: readonly LockContent[]) {
    this.#root = root;
    this.#writer = writer;
    this.#users = Map.groupBy(contents, ({ file }) => attempt(() => this.#realPath(file)));
  }

  /** Undefined if the file holds these bytes already. Throws if it may not be written. */
  changeFor(file: string, bytes: Uint8Array, old?: Uint8Array): FileChange | undefined {
    if (old && sameBytes(old, bytes)) return undefined;
    const path = old ? this.#realPath(file) : file;
    const refusal = this.#writer.refusal(path);
    if (refusal) throw refusal;
    for (const { file: other, needs } of this.#users.get(path) ?? []) {
      if (typeof needs === "string") throw conflict(other, needs, "lock both roots together");
      if (!sameBytes(needs, bytes)) {
        throw conflict(other, "needs other content", "give each root a lock file of its own");
      }
    }
    return { path, before: old ?? null, after: bytes };
  }

  #realPath(file: string): string {
    return relative(this.#root, realPath(join(this.#root, file)));
  }
}

function conflict(other: string, cause: string, fix: string): Failure {
  const message = `the lock file is shared with ${other}, whose root ${cause}`;
  return new Failure("link-conflict", message, { fix });
}
