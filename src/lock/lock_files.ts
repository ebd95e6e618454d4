import { sameBytes } from "../base/bytes.ts";
import { attempt, Failure } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import type { FileChange } from "../base/edit.ts";
import { join, relative } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { TreeWriter } from "../edit/tree_writer.ts";

/** `file` is relative to the tree, and `old` is what it held when it was read. */
export interface LockContent {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly old?: Uint8Array;
}

/**
 * Finds the real file behind each root's lock file. Where several roots share one through links, the
 * first decides its content, and any that needs other content fails.
 */
export class LockFiles {
  readonly #root: string;
  readonly #writer: TreeWriter;
  readonly #otherLocks: ReadonlyMap<string | Failure, string>;
  readonly #contents = new Map<string, LockContent>();

  /** `otherLocks` are the tree's other lock files, whose roots have no say in this run. */
  constructor(root: string, writer: TreeWriter, otherLocks: readonly string[]) {
    this.#root = root;
    this.#writer = writer;
    this.#otherLocks = new Map(
      otherLocks.map((file) => [attempt(() => this.#realPath(file)), file]),
    );
  }

  /** Undefined if the file has this content already. Throws if it may not be written. */
  changeFor(content: LockContent): FileChange | undefined {
    const { file, bytes, old } = content;
    const path = old ? this.#realPath(file) : file;
    const isUnchanged = old !== undefined && sameBytes(old, bytes);
    const refusal = isUnchanged ? undefined : this.#writer.refusal(path);
    if (refusal) throw refusal;
    const other = this.#otherLocks.get(path);
    if (other && !isUnchanged) {
      const message = `the lock file is shared with ${other}, whose root is not part of this run`;
      throw new Failure("link-conflict", message, { fix: "lock both roots together" });
    }
    const first = remember(this.#contents, path, () => content);
    if (sameBytes(first.bytes, bytes)) {
      return isUnchanged ? undefined : { path, before: old ?? null, after: bytes };
    }
    const message = `the lock file is shared with ${first.file}, whose root needs other content`;
    throw new Failure("link-conflict", message, { fix: "give each root a lock file of its own" });
  }

  #realPath(file: string): string {
    return relative(this.#root, realPath(join(this.#root, file)));
  }
}
