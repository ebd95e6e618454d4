import assert from "node:assert/strict";
import { HashCache } from "../../../src/sources/packages/hash_cache.ts";
import { Tree } from "../../support/tree.ts";

const KEY = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";
const PATH = `v1/hashes/${KEY}`;
const HASHES = {
  directory: "h1:GKw+c0PwFokMUQ6T+TUmEWnZ4/VlQ2Qpgw+vCTT0+OQ=",
  zip: "h1:WU5RmuSZMSspQzt92Kl/8Gje/LqXVbbV0A6ExSTWewY=",
};
// Users' caches hold entries like this one. Do not change it: add a v2.
const V1_ENTRY = `hclsemver hashes v1
sha256 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
directory h1:GKw+c0PwFokMUQ6T+TUmEWnZ4/VlQ2Qpgw+vCTT0+OQ=
zip h1:WU5RmuSZMSspQzt92Kl/8Gje/LqXVbbV0A6ExSTWewY=
check cf8f12cb02981123419f9aba1f1702718cd4b6e534d2e5d71a154629ce8909eb
`;

Deno.test("reads a literal v1 entry", async () => {
  using tree = new Tree({ [PATH]: V1_ENTRY });
  assert.deepEqual(await new HashCache(tree.root).get(KEY), HASHES);
  assert.deepEqual(await new HashCache(tree.root).get(KEY.toUpperCase()), HASHES);
});

Deno.test("writes that entry, over a damaged one too", async () => {
  using tree = new Tree({ [PATH]: "damaged" });
  await new HashCache(tree.root).put(KEY, HASHES);
  assert.deepEqual(tree.snapshot(), { [PATH]: V1_ENTRY });
});

Deno.test("an entry that is cut or altered anywhere is a miss", async () => {
  using tree = new Tree();
  const cache = new HashCache(tree.root);
  for (let at = 0; at < V1_ENTRY.length; at++) {
    const start = V1_ENTRY.slice(0, at);
    const altered = start + (V1_ENTRY[at] === "a" ? "b" : "a") + V1_ENTRY.slice(at + 1);
    for (const text of [start, altered]) {
      tree.write({ [PATH]: text });
      assert.equal(await cache.get(KEY), undefined, text);
    }
  }
});

Deno.test("an absent, foreign or overlong entry is a miss", async () => {
  const other = "f".repeat(64);
  const layouts = [{}, { [`v1/hashes/${other}`]: V1_ENTRY }, { [`${PATH}/x`]: "" }];
  for (const files of [...layouts, { [PATH]: V1_ENTRY.repeat(9) }]) {
    using tree = new Tree(files);
    const cache = new HashCache(tree.root);
    assert.deepEqual([await cache.get(KEY), await cache.get(other)], [undefined, undefined]);
  }
});

Deno.test("a key that is no digest never becomes a path", async () => {
  using tree = new Tree();
  await new HashCache(tree.path("cache")).put("../../../x", HASHES);
  assert.deepEqual(tree.snapshot(), {});
});

Deno.test("a cache that cannot be written is no error, and leaves nothing behind", async () => {
  const files = { file: "", [`${PATH}/x`]: "" };
  using tree = new Tree(files);
  for (const folder of [tree.path("file"), tree.root, undefined]) {
    const cache = new HashCache(folder);
    await cache.put(KEY, HASHES);
    assert.equal(await cache.get(KEY), undefined);
  }
  assert.deepEqual(tree.snapshot(), files);
});

Deno.test({
  name: "a cache without permissions is no error",
  permissions: "none",
  async fn() {
    const cache = new HashCache("cache");
    await cache.put(KEY, HASHES);
    assert.equal(await cache.get(KEY), undefined);
  },
});

Deno.test({
  name: "readers never see half an entry while others write it",
  // There a file that is being replaced can fail to open, which is a harmless miss.
  ignore: Deno.build.os === "windows",
  async fn() {
    using tree = new Tree();
    await Promise.all(Array.from({ length: 8 }, async () => {
      const cache = new HashCache(tree.root);
      for (let round = 0; round < 20; round++) {
        await cache.put(KEY, HASHES);
        assert.deepEqual(await cache.get(KEY), HASHES);
      }
    }));
    assert.deepEqual(tree.snapshot(), { [PATH]: V1_ENTRY });
  },
});
