import { Failure } from "../../base/diagnostic.ts";
import { removeIfPresent } from "../../base/disk.ts";
import type { Http } from "../../net/http/http.ts";
import type { ScratchFolder } from "../../sources/scratch_folder.ts";
import { DO_NOT_USE } from "./signed_checksums.ts";

export interface DownloadRequest {
  readonly url: string;
  readonly label: string;
  /** The digest that it must have. */
  readonly sha256?: string;
}

/** A zip on this machine. */
export interface Zip {
  readonly path: string;
  readonly sha256: string;
}

export interface DownloadTally {
  readonly started: number;
  readonly finished: number;
  readonly bytes: number;
}

/** Downloads zips into the scratch folder, and keeps count. */
export class Downloads {
  readonly #http: Http;
  readonly #scratch: ScratchFolder;
  readonly #onProgress: (tally: DownloadTally) => void;
  readonly #tally = { started: 0, finished: 0, bytes: 0 };

  constructor(http: Http, scratch: ScratchFolder, onProgress: (tally: DownloadTally) => void) {
    this.#http = http;
    this.#scratch = scratch;
    this.#onProgress = onProgress;
  }

  get count(): number {
    return this.#tally.finished;
  }

  /** Disposing of the result removes the zip, unless it has been moved away. */
  async get({ url, label, sha256: expected }: DownloadRequest): Promise<Zip & Disposable> {
    const path = this.#scratch.newPath();
    let counted = 0;
    this.#tally.started++;
    const { sha256 } = await this.#http.download({ url, subject: label }, path, (received) => {
      this.#tally.bytes += received - counted;
      counted = received;
      this.#onProgress(this.#tally);
    });
    this.#tally.finished++;
    this.#onProgress(this.#tally);
    if (expected === undefined || sha256 === expected) {
      return { path, sha256, [Symbol.dispose]: () => removeIfPresent(path) };
    }
    removeIfPresent(path);
    const message = `${label} has the SHA-256 ${sha256}, and SHA256SUMS says ${expected}`;
    throw new Failure("checksum-mismatch", message, { fix: DO_NOT_USE });
  }
}
