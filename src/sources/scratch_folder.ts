import { causeOf, Failure, rethrowIfFatal } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import { cleanUpAlways } from "../base/on_interrupt.ts";
import { join } from "../base/path.ts";

// A write that is still under way can add a file to a folder that is being emptied.
const REMOVAL_ATTEMPTS = 5;

/** The one folder of a run's temporary files. It is made on first use, and removed at any end. */
export class ScratchFolder implements Disposable {
  readonly #removal = new DisposableStack();
  #folder?: string;
  #count = 0;

  /** A path in the folder at which there is nothing yet. */
  newPath(): string {
    this.#folder ??= this.#create();
    return join(this.#folder, String(++this.#count));
  }

  #create(): string {
    let folder: string | undefined;
    this.#removal.use(cleanUpAlways(() => folder && removeFolder(folder)));
    try {
      folder = Deno.makeTempDirSync({ prefix: "hclsemver-" });
      return realPath(folder);
    } catch (error) {
      rethrowIfFatal(error);
      throw new Failure("unwritable", `cannot make a temporary folder: ${causeOf(error)}`, {
        fix: "name a writable folder in TMPDIR",
      });
    }
  }

  [Symbol.dispose](): void {
    this.#removal.dispose();
  }
}

function removeFolder(folder: string): void {
  for (let attempt = 1;; attempt++) {
    try {
      return Deno.removeSync(folder, { recursive: true });
    } catch (error) {
      if (attempt === REMOVAL_ATTEMPTS) throw error;
    }
  }
}
