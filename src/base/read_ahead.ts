// In a large tree, opening files costs as much as scanning them, so a second thread reads ahead.
// It only saves time: whatever it does not deliver, for whatever reason, the caller reads itself.

interface Batch {
  /** Joined with NUL, which no path holds, since one string is cheaper to send than many. */
  readonly paths: string;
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

/** Reads files in their order. It helps only a caller that asks for them in that order. */
export class ReadAhead implements Disposable {
  readonly #paths: string[] = [];
  readonly #batches: (Batch | undefined)[] = [];
  /** The position in `#paths` after the file that was taken last. */
  #next = 0;
  /** The files of the batch that holds that file. */
  #delivered: (Uint8Array | undefined)[] = [];
  /** Null if it could not be started. */
  #worker?: Worker | null;

  /** Announces a regular file. The thread starts once there are enough. */
  add(path: string): void {
    const count = this.#paths.push(path);
    if (count === MIN_FILES) this.#worker = startWorker();
    this.#send(count - count % FILES_PER_BATCH);
  }

  /** Says that all files have been announced. */
  flush(): void {
    this.#send(this.#paths.length);
  }

  /** The bytes of a file, if they were read. They share their memory with other files. */
  take(path: string): Uint8Array | undefined {
    // The caller may pass over some files, and may ask for others that were never announced.
    const end = Math.min(this.#next + FILES_PER_BATCH, this.#batches.length * FILES_PER_BATCH);
    let at = this.#next;
    while (at < end && this.#paths[at] !== path) at++;
    if (at >= end) return undefined;
    this.#next = at + 1;
    const number = Math.floor(at / FILES_PER_BATCH);
    const batch = this.#batches[number];
    if (batch) this.#delivered = collect(batch);
    this.#batches[number] = undefined;
    return this.#delivered[at % FILES_PER_BATCH];
  }

  [Symbol.dispose](): void {
    this.#worker?.terminate();
    this.#paths.length = this.#batches.length = this.#delivered.length = 0;
  }

  /** Hands the first `count` files to the thread, if there is one. */
  #send(count: number): void {
    for (let at; this.#worker && (at = this.#batches.length * FILES_PER_BATCH) < count;) {
      const batch = {
        paths: this.#paths.slice(at, at + FILES_PER_BATCH).join("\0"),
        header: new Int32Array(new SharedArrayBuffer(4 * (FILES_PER_BATCH + 1))),
        data: new Uint8Array(new SharedArrayBuffer(BYTES_PER_BATCH)),
      };
      this.#worker.postMessage(batch);
      this.#batches.push(batch);
    }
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
  const code = `const own = new Uint8Array(${BYTES_PER_BATCH});` +
    `onmessage = ({ data }) => (${readBatch})(data, own, ${JSON.stringify(STATE)});`;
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

/**
 * Runs in the thread, where nothing else of this file exists. It reads into `own` first, since the
 * runtime does not read straight into shared memory.
 */
function readBatch({ paths, header, data }: Batch, own: Uint8Array, state: typeof STATE): void {
  if (Atomics.compareExchange(header, 0, state.free, state.reading) !== state.free) return;
  let used = 0;
  paths.split("\0").forEach((path, index) => {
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
