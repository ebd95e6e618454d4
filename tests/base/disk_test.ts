import assert from "node:assert/strict";
import { readLimited } from "../../src/base/disk.ts";
import { decode } from "../support/in_memory.ts";
import { Tree } from "../support/tree.ts";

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
  const read = texts.map((_, at) => readLimited(tree.path(String(at)), 700_000));
  assert.deepEqual(read.map(decode), texts);
  assert.throws(() => readLimited(tree.path("5"), 699_999), /larger than the limit/);
});
