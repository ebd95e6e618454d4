import { builtin } from "../base/builtin.ts";
import { causeOf } from "../base/diagnostic.ts";

// DecompressionStream is slower, and peaks at twice the memory on very compressible input.
const OPTIONS = { chunkSize: 64 * 1024 };
// One chunk can inflate a thousandfold on this thread, while downloads wait and time out.
const BYTES_BETWEEN_PAUSES = 16 * 1024 * 1024;

/**
 * Runs `source` through zlib, no faster than the result is taken. A chunk of `source` is finished
 * with before the next is asked for. `fault` makes the error for data that zlib rejects.
 */
export async function* zlibStream(
  kind: "InflateRaw" | "DeflateRaw" | "Gunzip",
  source: AsyncIterable<Uint8Array>,
  fault: (cause: string) => Error,
): AsyncGenerator<Uint8Array> {
  const engine = builtin("node:zlib")[`create${kind}`](OPTIONS);
  let written = () => {};
  let sourceError: unknown;
  // A write that is under way when the engine fails never calls back.
  engine.once("close", () => written());

  async function feed(): Promise<void> {
    for await (const chunk of source) {
      if (engine.destroyed) return;
      await new Promise<void>((resolve) => {
        written = resolve;
        engine.write(chunk, () => resolve());
      });
    }
    engine.end();
  }

  const feeding = feed().catch((error) => {
    sourceError = error;
    engine.destroy();
  });
  try {
    let sincePause = 0;
    for await (const chunk of engine) {
      yield chunk;
      if ((sincePause += chunk.length) < BYTES_BETWEEN_PAUSES) continue;
      sincePause = 0;
      await new Promise((resolve) => setTimeout(resolve));
    }
  } catch (error) {
    throw sourceError ?? fault(causeOf(error));
  } finally {
    engine.destroy();
    await feeding;
  }
}
