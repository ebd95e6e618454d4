import assert from "node:assert/strict";
import { ReadAhead } from "../../src/workspace/read_ahead.ts";
import { discard, readLimited } from "../../src/base/read_file.ts";
import { scanTree } from "../../src/workspace/scan.ts";
import { decode } from "../support/in_memory.ts";
import { moduleBlock } from "../support/samples.ts";
import { Tree } from "../support/tree.ts";

const names = (count: number) =>
  Array.from({ length: count }, (_, at) => `${String(at).padStart(4, "0")}.tf`);

Deno.test("files of every size are read whole, and keep their bytes as more are read", () => {
  const sizes = [
    0,
    1,
    128 * 1024 - 1,
    128 * 1024,
    128 * 1024 + 1,
    700_000,
    ...Array(40).fill(100_000),
  ];
  const texts = sizes.map((size, at) => String(at % 10).repeat(size));
  using tree = new Tree(Object.fromEntries(texts.entries()));
  const read = texts.map((_, at) => {
    discard(readLimited(tree.path("1"), 1));
    return readLimited(tree.path(String(at)), 700_000);
  });
  assert.deepEqual(read.map(decode), texts);
  assert.throws(() => readLimited(tree.path("5"), 699_999), /larger than the limit/);
});

Deno.test("what the second thread delivers is each file's own bytes", async () => {
  const files = Object.fromEntries(
    names(2100).map((name, at) => [name, at === 700 ? "x".repeat(1_100_000) : name.repeat(at % 7)]),
  );
  using tree = new Tree(files);
  Deno.removeSync(tree.path("0300.tf"));
  // The thread is given longer each time, until it has been through all that it was sent.
  for (let wait = 100;; wait *= 2) {
    using readAhead = new ReadAhead();
    for (const name of Object.keys(files)) readAhead.add(tree.path(name));
    await new Promise((resume) => setTimeout(resume, wait));
    const delivered = Object.keys(files).flatMap((name) => {
      const bytes = readAhead.next();
      if (bytes) assert.equal(decode(bytes), files[name]);
      return bytes ? [name] : [];
    });
    if (delivered.length === 2048 - 2) break;
    assert.ok(wait < 20_000, `only ${delivered.length} files were delivered`);
  }
});

Deno.test("in a large tree every pin belongs to its own file", () => {
  using tree = new Tree(
    Object.fromEntries(
      names(3000).map((name, at) => [`d${at % 9}/${name}`, moduleBlock(`${at}.0.0`)]),
    ),
  );
  const { files, diagnostics } = scanTree(tree.root, { ignore: [], tierOf: () => null });
  assert.deepEqual([files.length, diagnostics], [3000, []]);
  assert.deepEqual(
    files.filter(({ path, pins }) => pins[0]!.version !== `${Number(path.slice(3, 7))}.0.0`),
    [],
  );
});
