// The only code that writes files of the tree.
import { allFinished, limiter } from "../base/concurrency.ts";
import {
  attempt,
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
} from "../base/diagnostic.ts";
import { realPath, realPlace } from "../base/disk.ts";
import type { FileChange } from "../base/edit.ts";
import { cleanUpAlways } from "../base/on_interrupt.ts";
import { childOf, isOutside, relative } from "../base/path.ts";
import { safeWrite, StagedFile } from "./safe_write.ts";

// Each write waits for the disk, so several at once cost little more than one.
const PARALLEL_WRITES = 16;
/** Only lock files are ever new, and Terraform gives them this mode. */
const NEW_FILE_MODE = 0o644;

export interface WriteResult {
  /** By path. If there is any, no file was changed. */
  readonly failures: ReadonlyMap<string, Failure>;
  readonly warnings: readonly Diagnostic[];
}

export class TreeWriter {
  readonly #root: string;
  readonly #policy?: string;

  /** Both paths are absolute, with no links in them. */
  constructor(root: string, policyFile?: string) {
    this.#root = root;
    this.#policy = policyFile && relative(root, policyFile);
  }

  /** Why a file must not be written, by its real path from the tree. Undefined if it may be. */
  refusal(path: string): Failure | undefined {
    if (isOutside(path)) {
      const message = "the file is a link to outside the tree, so it was not changed";
      const fix = "name a folder that holds its target with -dir";
      return new Failure("link-outside", message, { fix });
    }
    const place = path === this.#policy
      ? "the policy"
      : /(^|\/)\.git\//i.test(path) && "below .git";
    if (!place) return undefined;
    const fix = "keep the version in another file";
    return new Failure("protected-file", `${path} is ${place}, and is never edited`, { fix });
  }

  /** Writes all the files, or none. A signal leaves no temporary file, and no edit half made. */
  async write(changes: readonly FileChange[]): Promise<WriteResult> {
    if (changes.length === 0) return { failures: new Map(), warnings: [] };
    const failures = new Map<string, Failure>();
    const fail = (path: string, error: unknown) =>
      failures.set(path, failureFrom(error, { file: path }));
    const staged = changes.map((change) => (
      { ...change, file: new StagedFile(childOf(this.#root, change.path), change.before) }
    ));
    using _guard = cleanUpAlways(() => staged.forEach(({ file }) => file.discard()));
    const inTurn = limiter(PARALLEL_WRITES);
    await allFinished(staged.map(({ path, before, after, file }) =>
      inTurn(async () => {
        // A link may have been put in the file's place since it was read.
        const real = attempt(() => (before ? realPath : realPlace)(childOf(this.#root, path)));
        const refusal = this.refusal(real instanceof Failure ? path : relative(this.#root, real));
        if (refusal) throw refusal;
        await file.stage(after, NEW_FILE_MODE);
      }).catch((error) => fail(path, error))
    ));
    // From here on nothing waits, so no signal is handled between two renames.
    for (const { path, file } of staged.filter(({ path }) => !failures.has(path))) {
      const failure = attempt(() => file.requireUnchanged());
      if (failure) fail(path, failure);
    }
    const failedAt = failures.size > 0 ? 0 : staged.findIndex(({ path, file }) => {
      const failure = attempt(() => file.commit());
      return failure && fail(path, failure);
    });
    if (failedAt >= 0) {
      return { failures, warnings: await this.#restore(staged.slice(0, failedAt)) };
    }
    const warnings = staged.flatMap(({ path, file }) =>
      file.warnings.map((one) => ({ ...one, file: path }))
    );
    return { failures, warnings };
  }

  /** Restores the files that were replaced before a rename failed. Gives an error for each that fails. */
  async #restore(changes: readonly FileChange[]): Promise<Diagnostic[]> {
    const errors: Diagnostic[] = [];
    for (const { path, before, after } of changes) {
      const file = childOf(this.#root, path);
      await (before ? safeWrite(file, before, after) : Deno.remove(file))
        .catch((error) => errors.push(diagnosticFrom(failureFrom(error, { file: path }))));
    }
    return errors;
  }
}
