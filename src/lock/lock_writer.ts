import { sameBytes } from "../base/bytes.ts";
import { limiter } from "../base/concurrency.ts";
import { attempt, type Diagnostic, Failure } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import { uninterrupted } from "../base/on_interrupt.ts";
import { join, pathBelow } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { PARALLEL_WRITES, safeWrite } from "../workspace/safe_write.ts";

/** `file` is relative to the tree, and `old` is what it held when it was read. */
export interface LockWrite {
  readonly file: string;
  readonly bytes: Uint8Array;
  readonly old?: Uint8Array;
}

/**
 * Writes those lock files of a tree that have changed. Where several roots share one through links,
 * the first decides its content, and any that needs other content fails.
 */
export class LockWriter {
  readonly #root: string;
  readonly #dryRun: boolean;
  readonly #otherLocks: ReadonlyMap<string | Failure, string>;
  readonly #inTurn = limiter(PARALLEL_WRITES);
  readonly #writes = new Map<string, LockWrite & { warnings: Promise<Diagnostic[]> }>();

  /** `otherLocks` are the tree's other lock files, whose roots have no say in this run. */
  constructor(root: string, dryRun: boolean, otherLocks: readonly string[]) {
    this.#otherLocks = new Map(
      otherLocks.map((file) => [attempt(() => realPath(join(root, file))), file]),
    );
    this.#root = root;
    this.#dryRun = dryRun;
  }

  async write(write: LockWrite): Promise<Diagnostic[]> {
    const path = join(this.#root, write.file);
    const target = write.old ? realPath(path) : path;
    if (!isUnchanged(write) && pathBelow(this.#root, target) === undefined) {
      throw new Failure("link-outside", "the lock file is a link to outside the tree", {
        fix: "name a folder that holds its target with -dir",
      });
    }
    const other = this.#otherLocks.get(target);
    if (other && !isUnchanged(write)) {
      const message = `the lock file is shared with ${other}, whose root is not part of this run`;
      throw new Failure("link-conflict", message, { fix: "lock both roots together" });
    }
    const start = () => ({ ...write, warnings: this.#save(target, write) });
    const first = remember(this.#writes, target, start);
    if (sameBytes(first.bytes, write.bytes)) return await first.warnings;
    const message = `the lock file is shared with ${first.file}, whose root needs other content`;
    throw new Failure("link-conflict", message, { fix: "give each root a lock file of its own" });
  }

  async #save(path: string, write: LockWrite): Promise<Diagnostic[]> {
    if (this.#dryRun || isUnchanged(write)) return [];
    const { file, bytes, old } = write;
    const notes = await this.#inTurn(() =>
      uninterrupted(() => safeWrite(path, bytes, old ?? null))
    );
    // Terraform gives a lock file this mode, whatever the umask.
    if (!old && Deno.build.os !== "windows") await Deno.chmod(path, 0o644);
    return notes.map((note) => ({ ...note, file }));
  }
}

function isUnchanged({ old, bytes }: LockWrite): boolean {
  return old !== undefined && sameBytes(old, bytes);
}
