import { concatBytes } from "./bytes.ts";
import type { Span } from "./source_file.ts";

/** Puts `text` in the place of a span. An empty span inserts. */
export interface Edit extends Span {
  readonly text: string;
}

export interface FileChange {
  /** The real path, relative to the tree. */
  readonly path: string;
  /** Null for a new file. */
  readonly before: Uint8Array | null;
  readonly after: Uint8Array;
}

/** The bytes with the edits made, and every other byte as it was. */
export function applyEdits(bytes: Uint8Array, edits: readonly Edit[]): Uint8Array {
  const encoder = new TextEncoder();
  const keep = (start: number, end?: number) => bytes.subarray(start, end);
  return concatBytes(piecesOf(edits, keep, (text) => encoder.encode(text)));
}

/** As `applyEdits`, for spans that count the characters of a text. */
export function applyTextEdits(text: string, edits: readonly Edit[]): string {
  return piecesOf(edits, (start, end) => text.slice(start, end), String).join("");
}

function piecesOf<Piece>(
  edits: readonly Edit[],
  keep: (start: number, end?: number) => Piece,
  insert: (text: string) => Piece,
): Piece[] {
  const pieces: Piece[] = [];
  let at = 0;
  for (const edit of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    if (edit.start < at) throw new RangeError("two edits overlap");
    pieces.push(keep(at, edit.start), insert(edit.text));
    at = edit.end;
  }
  return [...pieces, keep(at)];
}
