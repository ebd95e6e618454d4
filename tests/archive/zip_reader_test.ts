import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { ZipReader } from "../../src/archive/zip_reader.ts";
import { sha256Of } from "../../src/sources/packages/h1.ts";
import { makeZip } from "../support/archives.ts";
import { failure, noise, readZip, run } from "../support/packages.ts";
import { testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const LARGE = noise(700_000);
const FILES = { "a.txt": "alpha", "empty": "", "docs/": "", large: LARGE, z: "z".repeat(3e6) };
const EXPECTED = { ...FILES, large: LARGE.toString("latin1") };

for (const style of [{}, { stored: true }, { descriptors: true }, { comment: "c".repeat(65535) }]) {
  Deno.test(`reads a zip: ${Object.keys(style)[0] ?? "deflated"}`, async () => {
    using tree = new Tree({ "a.zip": makeZip(FILES, style) });
    assert.deepEqual(await readZip(tree.path("a.zip")), EXPECTED);
  });
}

Deno.test("reads a zip behind a launcher script", async () => {
  const zip = Buffer.concat([Buffer.from("#!/bin/sh\n"), makeZip({ a: "alpha" })]);
  using tree = new Tree({ "a.zip": zip });
  assert.deepEqual(await readZip(tree.path("a.zip")), { a: "alpha" });
});

Deno.test("reports modes and folders", async () => {
  using tree = new Tree({ "a.zip": makeZip([{ name: "run", mode: 0o4750 }, { name: "d/" }]) });
  using zip = await ZipReader.open(tree.path("a.zip"));
  const kinds = zip.entries.map(({ mode, isFolder }) => [mode, isFolder]);
  assert.deepEqual(kinds, [[0o750, false], [0o755, true]]);
});

Deno.test("entries can be read at once, and abandoned", async () => {
  using tree = new Tree({ "a.zip": makeZip(FILES) });
  using zip = await ZipReader.open(tree.path("a.zip"));
  const inTurn: string[] = [];
  for (const entry of zip.entries) {
    for await (const _ of zip.read(entry)) break;
    inTurn.push(await sha256Of(zip.read(entry)));
  }
  assert.deepEqual(await Promise.all(zip.entries.map((one) => sha256Of(zip.read(one)))), inTurn);
});

testWith(["zip"], "reads what Info-ZIP writes, and names what it cannot", async () => {
  using tree = new Tree({ "a.txt": "alpha".repeat(99), large: LARGE });
  const zipWith = async (name: string, ...flags: string[]) => {
    await run(tree.root, "zip", ...flags, name, "a.txt", "large");
    return await readZip(tree.path(name));
  };
  for (const flag of ["-9", "-0", "-fz", "-fd"]) {
    const expected = { "a.txt": "alpha".repeat(99), large: EXPECTED.large };
    assert.deepEqual(await zipWith(`z${flag}.zip`, flag), expected, flag);
  }
  await assert.rejects(zipWith("e.zip", "-P", "x"), failure("archive-unsupported", /encrypted/));
  await assert.rejects(zipWith("s.zip", "-s", "64k"), failure("archive-unsupported", /split/));
});

/** Reads a zip after `change` has altered its first directory entry, which starts at `at`. */
async function readAltered(zip: Uint8Array, change: (bytes: Buffer, at: number) => void) {
  const bytes = Buffer.from(zip);
  change(bytes, bytes.readUInt32LE(bytes.length - 6));
  using tree = new Tree({ "a.zip": bytes });
  return await readZip(tree.path("a.zip"), { label: "the package" });
}

for (const size of [1000, 600_000]) {
  Deno.test(`refuses a damaged entry of ${size} bytes`, async () => {
    const zip = makeZip({ a: LARGE.toString("hex", 0, size / 2) });
    const cases: [RegExp, (bytes: Buffer, at: number) => void][] = [
      [/^the package is damaged: "a" fails its CRC/, (bytes, at) => bytes[at + 16]! ^= 1],
      [/longer than declared/, (bytes, at) => bytes.writeUInt32LE(size / 2, at + 24)],
      [/shorter than declared/, (bytes, at) => bytes.writeUInt32LE(size + 1, at + 24)],
      [/cannot be inflated/, (bytes) => bytes[31] = 0xff],
      [/cannot be inflated|shorter/, (bytes, at) => bytes.writeUInt32LE(100, at + 20)],
      [/has no header/, (bytes) => bytes[0] = 0],
      [/lacks its Zip64 field/, (bytes, at) => bytes.writeUInt32LE(0xffffffff, at + 24)],
      [/declares 2 entries and lists 1/, (bytes) => bytes.writeUInt16LE(2, bytes.length - 12)],
    ];
    for (const [message, change] of cases) {
      await assert.rejects(readAltered(zip, change), failure("archive-damaged", message));
    }
  });
}

Deno.test("refuses a data descriptor with another CRC", async () => {
  const zip = makeZip({ a: "alpha" }, { descriptors: true });
  const reading = readAltered(zip, (bytes, at) => bytes[at - 12]! ^= 1);
  await assert.rejects(reading, failure("archive-damaged", /data descriptor/));
});

Deno.test("refuses other compression methods", async () => {
  const reading = readAltered(makeZip({ a: "alpha" }), (bytes, at) => bytes[at + 10] = 93);
  await assert.rejects(reading, failure("archive-unsupported", /method 93/));
});

Deno.test("refuses entries that share their data", async () => {
  const zip = makeZip({ a: "", b: LARGE });
  const reading = readAltered(zip, (bytes, at) => bytes.copy(bytes, at, at + 47, at + 94));
  await assert.rejects(reading, failure("archive-damaged", /overlap/));
});

Deno.test("refuses a zip past 4 GiB from its directory alone", async () => {
  const zip = makeZip({ a: "", b: "x".repeat(10) });
  const reading = readAltered(zip, (bytes, at) => bytes.writeUInt32LE(0xfffffffe, at + 24));
  await assert.rejects(reading, failure("archive-too-large", /limit of 4 GiB/));
});

Deno.test("refuses what is not a whole zip", async () => {
  for (const content of ["", "<html>Not found</html>", makeZip(FILES).subarray(0, -1)]) {
    using tree = new Tree({ "a.zip": content });
    await assert.rejects(readZip(tree.path("a.zip")), failure("archive-damaged", /not a zip/));
  }
});
