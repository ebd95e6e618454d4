import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { ZipReader } from "../../src/archive/zip_reader.ts";
import { ZipWriter } from "../../src/archive/zip_writer.ts";
import { makeZip } from "../support/archives.ts";
import { failure, noise, readZip, run } from "../support/packages.ts";
import { runProgram, testWith } from "../support/programs.ts";
import { Tree } from "../support/tree.ts";

const modified = new Date("2024-03-05T23:30:10Z");
const BINARY = noise(500_000).toString("hex");

async function* streamOf(text: string, step = 65536): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < text.length; at += step) yield Buffer.from(text.slice(at, at + step));
}

async function writeSample(path: string, { zip64From = 0xffffffff, step = 65536 } = {}) {
  using writer = new ZipWriter(path, { modified, zip64From });
  await writer.addFile("tool", streamOf(BINARY, step), { executable: true, size: BINARY.length });
  writer.addFolder("docs");
  await writer.addFile("docs/unsized", streamOf("text"));
  await writer.addFile("docs/empty", streamOf(""), { size: 0 });
  await writer.addFile("docs/small", streamOf("small"), { size: 5 });
  await writer.finish();
}

for (const zip64From of [0xffffffff, 1000, 0]) {
  testWith(["unzip"], `unzip opens a zip that uses Zip64 from ${zip64From} bytes`, async () => {
    using tree = new Tree();
    await writeSample(tree.path("a.zip"), { zip64From });
    const files = { tool: BINARY, "docs/unsized": "text", "docs/empty": "", "docs/small": "small" };
    assert.deepEqual(await readZip(tree.path("a.zip")), { ...files, "docs/": "" });
    const bytes = Buffer.from(Deno.readFileSync(tree.path("a.zip")));
    assert.equal(bytes.includes("PK\x06\x06"), zip64From < BINARY.length);
    assert.ok(bytes.length < BINARY.length * 0.7);

    await run(tree.root, "unzip", "-q", "a.zip", "-d", "out");
    const unpacked = Object.entries(files).map(([name, text]) => [`out/${name}`, text]);
    assert.deepEqual(tree.snapshot("out"), Object.fromEntries(unpacked));
    const modes = ["tool", "docs", "docs/small"]
      .map((name) => Deno.statSync(tree.path(`out/${name}`)).mode! & 0o777);
    assert.deepEqual(modes, [0o755, 0o755, 0o644]);
    assert.deepEqual(Deno.statSync(tree.path("out/tool")).mtime, modified);
  }, { unixOnly: true });
}

testWith(["unzip"], "more than 65,535 entries are counted in Zip64", async () => {
  using tree = new Tree();
  using writer = new ZipWriter(tree.path("a.zip"), { modified });
  for (let index = 0; index < 65_540; index++) writer.addFolder(`d${index}`);
  await writer.finish();
  assert.match(await run(tree.root, "unzip", "-Z", "-h", "a.zip"), /entries: 65540/);
  await run(tree.root, "unzip", "-tq", "a.zip");
  using zip = await ZipReader.open(tree.path("a.zip"));
  assert.equal(zip.entries.length, 65_540);
});

Deno.test("the bytes do not depend on how the input is cut", async () => {
  using tree = new Tree();
  await writeSample(tree.path("a.zip"), { step: 777 });
  await writeSample(tree.path("b.zip"), { step: 1e6 });
  assert.deepEqual(Deno.readFileSync(tree.path("a.zip")), Deno.readFileSync(tree.path("b.zip")));
});

Deno.test("the time is UTC in any zone, and no earlier than a zip can hold", async () => {
  using tree = new Tree();
  const script = `
    import { ZipWriter } from "${import.meta.resolve("../../src/archive/zip_writer.ts")}";
    for (const [name, time] of [["a.zip", ${modified.getTime()}], ["epoch.zip", 0]]) {
      const writer = new ZipWriter(name, { modified: new Date(time) });
      writer.addFolder("d");
      await writer.finish();
    }`;
  const options = { cwd: tree.root, env: { TZ: "Asia/Tokyo" } };
  assert.equal((await runProgram(Deno.execPath(), ["eval", script], options)).code, 0);
  const stamp = (name: string) => Buffer.from(Deno.readFileSync(tree.path(name))).readUInt32LE(10);
  assert.equal(stamp("a.zip"), 44 << 25 | 3 << 21 | 5 << 16 | 23 << 11 | 30 << 5 | 5);
  assert.equal(stamp("epoch.zip"), 1 << 21 | 1 << 16);
});

testWith(["unzip"], "copies entries under new names, with their executable bits", async () => {
  for (const style of [{ descriptors: true }, { stored: true }]) {
    const members = [{ name: "./é", content: BINARY, mode: 0o700 }, { name: "d/" }, { name: "e" }];
    using tree = new Tree({ "in.zip": makeZip(members, style) });
    using source = await ZipReader.open(tree.path("in.zip"));
    using writer = new ZipWriter(tree.path("out.zip"), { modified });
    for (const entry of source.entries) {
      await writer.copyEntry(source, entry, { name: `p/${entry.name}` });
    }
    await writer.finish();
    await run(tree.root, "unzip", "-tq", "out.zip");
    assert.deepEqual(await readZip(tree.path("out.zip")), { "p/é": BINARY, "p/d/": "", "p/e": "" });
    using copy = await ZipReader.open(tree.path("out.zip"));
    assert.deepEqual(copy.entries.map(({ mode }) => mode), [0o755, 0o755, 0o644]);
  }
});

Deno.test("does not copy a damaged or unsafe entry", async () => {
  const bytes = makeZip({ a: "alpha", "/etc/b": "" }, { stored: true });
  bytes[31]! ^= 1;
  using tree = new Tree({ "in.zip": bytes });
  using source = await ZipReader.open(tree.path("in.zip"));
  using writer = new ZipWriter(tree.path("out.zip"), { modified });
  const copy = (index: number) => writer.copyEntry(source, source.entries[index]!, { name: "x" });
  await assert.rejects(copy(1), failure("archive-unsafe-name"));
  await assert.rejects(copy(0), failure("archive-damaged", /CRC/));
});

Deno.test("refuses unsafe and repeated names, and a wrong size", async () => {
  using tree = new Tree();
  using writer = new ZipWriter(tree.path("a.zip"), { modified });
  writer.addFolder("a");
  assert.throws(() => writer.addFolder("../b"), failure("archive-unsafe-name"));
  assert.throws(() => writer.addFolder("."), failure("archive-unsafe-name"));
  await assert.rejects(writer.addFile("./a", streamOf("")), failure("zip-write", /twice/));
  const short = writer.addFile("c", streamOf("abc"), { size: 4 });
  await assert.rejects(short, failure("zip-write", /3 bytes where 4/));
});

Deno.test("a failed write cannot be finished, and leaves the old file alone", async () => {
  using tree = new Tree({ "a.zip": "old" });
  async function* broken() {
    yield* streamOf(BINARY);
    throw new Error("the source broke");
  }
  {
    using writer = new ZipWriter(tree.path("a.zip"), { modified });
    await assert.rejects(writer.addFile("a", broken()), /the source broke/);
    await assert.rejects(writer.finish(), /has failed/);
  }
  assert.deepEqual(tree.snapshot(), { "a.zip": "old" });
});
