const CHUNK_BYTES = 256 * 1024;

/** An open file that any number of readers can share. */
export class RandomAccessFile {
  readonly size: number;
  readonly #file: Deno.FsFile;
  #lastRead: Promise<unknown> = Promise.resolve();

  private constructor(file: Deno.FsFile) {
    this.#file = file;
    this.size = file.statSync().size;
  }

  static async open(path: string): Promise<RandomAccessFile> {
    return new RandomAccessFile(await Deno.open(path));
  }

  /** Up to `length` bytes: fewer only where the file ends. */
  read(offset: number, length: number): Promise<Uint8Array> {
    return this.#fill(new Uint8Array(this.#available(offset, length)), offset);
  }

  /** A range in pieces. They share one buffer, so each is valid only until the next is taken. */
  async *chunks(offset = 0, length = this.size): AsyncGenerator<Uint8Array> {
    const end = offset + this.#available(offset, length);
    const buffer = new Uint8Array(Math.min(CHUNK_BYTES, end - offset));
    while (offset < end) {
      const chunk = await this.#fill(buffer.subarray(0, end - offset), offset);
      if (chunk.length === 0) return;
      offset += chunk.length;
      yield chunk;
    }
  }

  #available(offset: number, length: number): number {
    return offset < 0 ? 0 : Math.max(0, Math.min(length, this.size - offset));
  }

  // The handle has one position, so reads take turns.
  #fill(buffer: Uint8Array, offset: number): Promise<Uint8Array> {
    const reading = this.#lastRead.then(async () => {
      if (buffer.length > 0) this.#file.seekSync(offset, Deno.SeekMode.Start);
      let filled = 0;
      while (filled < buffer.length) {
        const count = await this.#file.read(buffer.subarray(filled));
        if (count === null) break;
        filled += count;
      }
      return buffer.subarray(0, filled);
    });
    // The caller gets the error; the queue only has to move on.
    this.#lastRead = reading.then(() => {}, () => {});
    return reading;
  }

  [Symbol.dispose](): void {
    this.#file.close();
  }
}
