import { Failure } from "./diagnostic.ts";
import { describeLimit } from "./limits.ts";

const SLAB_BYTES = 2 * 1024 * 1024;
const USUAL_FILE_BYTES = 128 * 1024;

// Small files share large buffers: a buffer for each costs more than reading it does.
let slab = new Uint8Array(0);
let used = 0;

/** Reads a whole file, and refuses one past the limit without reading it all. */
export function readLimited(path: string, limit: number): Uint8Array {
  if (slab.length - used < USUAL_FILE_BYTES) [slab, used] = [new Uint8Array(SLAB_BYTES), 0];
  const file = Deno.openSync(path);
  try {
    const room = slab.subarray(used, used + USUAL_FILE_BYTES);
    const size = fill(file, room);
    if (size === room.length) return readLarge(file, room, limit);
    if (size > limit) throw tooLarge(limit);
    used += size;
    return room.subarray(0, size);
  } finally {
    file.close();
  }
}

/** Gives back the room of the file that was read last. Its bytes must not be used again. */
export function discard(bytes: Uint8Array): void {
  if (bytes.buffer === slab.buffer && bytes.byteOffset + bytes.length === used) {
    used -= bytes.length;
  }
}

function readLarge(file: Deno.FsFile, start: Uint8Array, limit: number): Uint8Array {
  let bytes = start;
  // A pipe has no size to ask for, so the buffer grows until the end comes.
  for (
    let expected = file.statSync().size;
    expected <= limit && bytes.length <= limit;
    expected = 0
  ) {
    const grown = new Uint8Array(Math.min(limit, Math.max(expected, bytes.length * 2)) + 1);
    grown.set(bytes);
    const size = bytes.length + fill(file, grown.subarray(bytes.length));
    if (size < grown.length) return grown.subarray(0, size);
    bytes = grown;
  }
  throw tooLarge(limit);
}

function fill(file: Deno.FsFile, buffer: Uint8Array): number {
  let size = file.readSync(buffer) ?? 0;
  for (let count = size; count > 0 && size < buffer.length; size += count) {
    count = file.readSync(buffer.subarray(size)) ?? 0;
  }
  return size;
}

function tooLarge(limit: number): Failure {
  return new Failure("limit", `the file is larger than the limit of ${describeLimit(limit)}`);
}
