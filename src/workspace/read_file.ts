import { Failure } from "../diagnostic.ts";
import { concatenate } from "../hcl/edit.ts";
import { describeLimit } from "../limits.ts";

const scratch = new Uint8Array(256 * 1024);

/** Reads a whole file, and refuses one past the limit without reading it all. */
export function readLimited(path: string, limit: number): Uint8Array {
  using file = Deno.openSync(path);
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (let count = file.readSync(scratch); count !== null; count = file.readSync(scratch)) {
    size += count;
    // Few files fill the buffer, so most are spared the question of their size.
    if (
      size > limit ||
      (count === scratch.length && pieces.length === 0 && file.statSync().size > limit)
    ) {
      throw new Failure("limit", `the file is larger than the limit of ${describeLimit(limit)}`);
    }
    pieces.push(scratch.slice(0, count));
  }
  return pieces.length === 1 ? pieces[0]! : concatenate(pieces);
}
