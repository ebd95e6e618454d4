/** A SHA256SUMS file, as Terraform reads it. Digests are lower-case hex. */
export interface Checksums {
  /** From the first line that names each file; undefined if that line's digest is malformed. */
  readonly byName: ReadonlyMap<string, string | undefined>;
  /** A `zh:` for every line, sorted and unique. One malformed line leaves none at all. */
  readonly zipHashes: readonly string[];
  /** The number of the first malformed line. */
  readonly malformedLine?: number;
}

/**
 * Reads a SHA256SUMS file. As in Terraform, a name ends at the first space and the `*` of binary
 * mode is part of it. Blank lines, on which Terraform crashes, are skipped.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * const sums = parseChecksums(new TextEncoder().encode(`${"AB".repeat(32)}  a.zip\r\n`));
 * assert.equal(sums.byName.get("a.zip"), "ab".repeat(32));
 * ```
 */
export function parseChecksums(document: Uint8Array): Checksums {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(document);
  const byName = new Map<string, string | undefined>();
  const hashes = new Set<string>();
  let malformedLine: number | undefined;
  for (const [index, line] of text.split("\n").entries()) {
    const [first, name] = line.match(/\P{White_Space}+/gu) ?? [];
    if (first === undefined) continue;
    const digest = /^[0-9a-f]{64}$/i.test(first) ? first.toLowerCase() : undefined;
    if (name !== undefined && !byName.has(name)) byName.set(name, digest);
    if (name === undefined || digest === undefined) malformedLine ??= index + 1;
    else hashes.add(`zh:${digest}`);
  }
  if (malformedLine !== undefined) return { byName, zipHashes: [], malformedLine };
  return { byName, zipHashes: [...hashes].sort() };
}
