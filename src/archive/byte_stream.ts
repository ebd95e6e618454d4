/** Takes chosen amounts from a sequence of chunks. */
export class ByteStream {
  /** How many bytes have been taken. */
  position = 0;
  readonly #source: AsyncIterator<Uint8Array>;
  #pending: Uint8Array = new Uint8Array();

  constructor(source: AsyncIterable<Uint8Array>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** Up to `limit` bytes, valid until the next call. Empty only at the end. */
  async next(limit: number): Promise<Uint8Array> {
    while (this.#pending.length === 0) {
      const { done, value } = await this.#source.next();
      if (done) break;
      this.#pending = value;
    }
    const piece = this.#pending.subarray(0, limit);
    this.#pending = this.#pending.subarray(piece.length);
    this.position += piece.length;
    return piece;
  }

  /** A copy of the next `length` bytes: fewer only at the end. */
  async read(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    let filled = 0;
    while (filled < length) {
      const piece = await this.next(length - filled);
      if (piece.length === 0) break;
      bytes.set(piece, filled);
      filled += piece.length;
    }
    return bytes.subarray(0, filled);
  }

  /** Moves on to `position`. False if the stream ends before it. */
  async skipTo(position: number): Promise<boolean> {
    while (this.position < position) {
      if ((await this.next(position - this.position)).length === 0) return false;
    }
    return true;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#source.return?.();
  }
}
