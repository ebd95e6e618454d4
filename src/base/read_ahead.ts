// In a large tree, opening files costs as much as scanning them, so a second thread reads ahead.
// It only saves time: whatever it does not deliver, for whatever reason, the caller reads itself.

interface Batch {
  readonly paths: string[];
  /** The batch's state, then the size of each file plus one. Zero is a file that was not read. */
  readonly header: Int32Array;
  readonly data: Uint8Array;
}

const FILES_PER_BATCH = 256;
const BYTES_PER_BATCH = 1024 * 1024;
// Below this, starting a thread costs more than it saves.
const MIN_FILES = 1500;
const PATIENCE_MS = 5000;
const STATE = { free: 0, reading: 1, done: 2 };

/** Reads files in their order. It helps only a caller that asks for them in about that order. */
export class ReadAhead implements Disposable {
  /** By their first paths. */
  readonly #batches = new Map<string, Batch>();
  readonly #delivered = new Map<string, Uint8Array>();
  #pending: string[] = [];
  /** Null if it could not be started. */
  #worker?: Worker | null;

  /** Announces a regular file. The thread starts once there are enough. */
  add(path: string): void {
    const count = this.#pending.push(path);
    if (this.#worker === undefined && count === MIN_FILES) this.#worker = startWorker();
    if (this.#worker && count >= FILES_PER_BATCH) this.flush();
  }

  /** Hands the files that have been announced to the thread, if there is one. */
  flush(): void {
    for (let at = 0; this.#worker && at < this.#pending.length; at += FILES_PER_BATCH) {
      const batch = {
        paths: this.#pending.slice(at, at + FILES_PER_BATCH),
        header: new Int32Array(new SharedArrayBuffer(4 * (FILES_PER_BATCH + 1))),
        data: new Uint8Array(new SharedArrayBuffer(BYTES_PER_BATCH)),
      };
      this.#batches.set(this.#pending[at]!, batch);
      this.#worker.postMessage(batch);
    }
    this.#pending = [];
  }

  /** The bytes of a file, if they were read. They share their memory with other files. */
  take(path: string): Uint8Array | undefined {
    const delivered = this.#delivered.get(path);
    if (delivered) return delivered;
    const batch = this.#batches.get(path);
    if (batch) {
      this.#batches.delete(path);
      this.#delivered.clear();
      collect(batch).forEach((bytes, at) => bytes && this.#delivered.set(batch.paths[at]!, bytes));
    }
    return this.#delivered.get(path);
  }

  [Symbol.dispose](): void {
    this.#worker?.terminate();
    this.#batches.clear();
    this.#delivered.clear();
  }
}

function collect({ header, data }: Batch): (Uint8Array | undefined)[] {
  // A batch that the thread has not begun is taken from it.
  Atomics.compareExchange(header, 0, STATE.free, STATE.done);
  Atomics.wait(header, 0, STATE.reading, PATIENCE_MS);
  if (Atomics.load(header, 0) !== STATE.done) return [];
  const sizes = Array.from(header.subarray(1), (stored) => stored - 1);
  // Shared memory is slow to scan, so it is copied first.
  const bytes = new Uint8Array(
    data.subarray(0, sizes.reduce((sum, size) => sum + Math.max(0, size), 0)),
  );
  let at = 0;
  return sizes.map((size) => size < 0 ? undefined : bytes.subarray(at, at += size));
}

/** The thread's code travels as text, so that it needs no file in a bundle or a binary. */
function startWorker(): Worker | null {
  const code = `onmessage = ({ data }) => (${readBatch})(data, ${JSON.stringify(STATE)});`;
  try {
    const worker = new Worker(`data:text/javascript,${encodeURIComponent(code)}`, {
      type: "module",
    });
    worker.onerror = (event) => event.preventDefault();
    return worker;
  } catch {
    return null;
  }
}

/** Runs in the thread, where nothing else of this file exists. */
function readBatch({ paths, header, data }: Batch, state: typeof STATE): void {
  if (Atomics.compareExchange(header, 0, state.free, state.reading) !== state.free) return;
  // The runtime does not read straight into shared memory.
  const own = new Uint8Array(data.length);
  let used = 0;
  paths.forEach((path, index) => {
    let file: Deno.FsFile | undefined;
    try {
      file = Deno.openSync(path);
      let end = used;
      for (let count; end < data.length && (count = file.readSync(own.subarray(end)));) {
        end += count;
      }
      if (end === data.length) return;
      header[index + 1] = end - used + 1;
      used = end;
    } catch {
      // The caller meets the same fault, and reports it.
    } finally {
      file?.close();
    }
  });
  data.set(own.subarray(0, used));
  Atomics.store(header, 0, state.done);
  Atomics.notify(header, 0);
}
