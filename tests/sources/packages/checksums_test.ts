import assert from "node:assert/strict";
import { parseChecksums } from "../../../src/sources/packages/checksums.ts";

const A = "a".repeat(64);
const B = "b".repeat(64);
const parse = (text: string) => parseChecksums(new TextEncoder().encode(text));

Deno.test("every line gives a zh: hash, and the first line of a name counts", () => {
  const sums = parse(`${B.toUpperCase()}  b.zip\r\n\n${A}\tmanifest.json\n \n${A}  b.zip`);
  assert.deepEqual(sums, {
    byName: new Map([["b.zip", B], ["manifest.json", A]]),
    zipHashes: [`zh:${A}`, `zh:${B}`],
  });
});

Deno.test("the star of binary mode is part of the name", () => {
  const sums = parse(`${A} *a.zip\n`);
  assert.equal(sums.byName.get("a.zip"), undefined);
  assert.deepEqual(sums.zipHashes, [`zh:${A}`]);
});

Deno.test("a malformed line leaves no zh: hashes, but other names still match", () => {
  for (const line of ["abc  b.zip", B, `${"g".repeat(64)}  b.zip`, `${B}00  b.zip`, "# note"]) {
    const { byName, zipHashes, malformedLine } = parse(`${A}  a.zip\n${line}\n`);
    assert.deepEqual([byName.get("a.zip"), byName.get("b.zip")], [A, undefined]);
    assert.deepEqual([zipHashes, malformedLine], [[], 2]);
  }
});
