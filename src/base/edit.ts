import { concatBytes } from "./bytes.ts";
import type { Span } from "./source_file.ts";

/** Puts `text` in the place of a span. An empty span inserts. */
export interface Edit extends Span {
  readonly text: string;
}

/** The bytes with the edits made, and every other byte as it was. */
export function applyEdits(bytes: Uint8Array, edits: readonly Edit[]): Uint8Array {
  const encoder = new TextEncoder();
  const pieces: Uint8Array[] = [];
  let at = 0;
  for (const edit of inOrder(edits)) {
    pieces.push(bytes.subarray(at, edit.start), encoder.encode(edit.text));
    at = edit.end;
  }
  pieces.push(bytes.subarray(at));
  return concatBytes(pieces);
}

function inOrder(edits: readonly Edit[]): Edit[] {
  const sorted = edits.toSorted((a, b) => a.start - b.start || a.end - b.end);
  if (sorted.some((edit, index) => edit.start < (sorted[index - 1]?.end ?? 0))) {
    throw new Error("two edits overlap");
  }
  return sorted;
}
