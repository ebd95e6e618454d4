import assert from "node:assert/strict";
import { type ArchiveFormat, extractArchive } from "../../src/archive/extract.ts";
import { ZipReader } from "../../src/archive/zip_reader.ts";
import { ZipWriter } from "../../src/archive/zip_writer.ts";
import { h1OfZip } from "../../src/sources/packages/h1.ts";
import { makeTar, makeTarGz, makeZip, sealTarHeader } from "../support/archives.ts";
import { mutationsOf, outcomeOf } from "../support/packages.ts";
import { scaled } from "../support/random.ts";
import { Tree } from "../support/tree.ts";

const RUNS = 300;
// One changed byte turns ".x/" into "../".
const MEMBERS = [
  { name: ".x/a", content: "alpha ".repeat(20) },
  { name: ".x/.x/" },
  { name: "link", symlink: ".." },
  { name: "lin./b", content: "beta" },
];

async function survives(format: ArchiveFormat, archives: Uint8Array[]): Promise<void> {
  using tree = new Tree();
  const outcomes = new Set<string>();
  const names = (folder: string) => [...Deno.readDirSync(tree.path(folder))].map((one) => one.name);
  for (const archive of archives) {
    tree.write({ archive });
    const path = tree.path("archive");
    outcomes.add(await outcomeOf(() => extractArchive(path, tree.path("a/b/out"), { format })));
    if (format === "zip") await outcomeOf(() => h1OfZip(path));
    assert.deepEqual([names("").sort(), names("a"), names("a/b")], [["a", "archive"], ["b"], [
      "out",
    ]]);
    Deno.removeSync(tree.path("a"), { recursive: true });
  }
  assert.ok(outcomes.has("ok") && outcomes.has("archive-damaged"), [...outcomes].join());
}

Deno.test("a mutated zip is read or refused", async () => {
  await survives("zip", mutationsOf(makeZip(MEMBERS, { descriptors: true }), RUNS));
});

Deno.test("a mutated zip with an entry large enough to stream is read or refused", async () => {
  await survives("zip", mutationsOf(makeZip({ large: "ab".repeat(150_000) }), RUNS / 2));
});

Deno.test("a mutated Zip64 is read or refused", async () => {
  using tree = new Tree({ "in.zip": makeZip(MEMBERS.slice(0, 2)) });
  using source = await ZipReader.open(tree.path("in.zip"));
  using writer = new ZipWriter(tree.path("out.zip"), { modified: new Date(0), zip64From: 0 });
  for (const entry of source.entries) await writer.copyEntry(source, entry);
  await writer.finish();
  await survives("zip", mutationsOf(Deno.readFileSync(tree.path("out.zip")), RUNS));
});

Deno.test("a mutated tar is read or refused", async () => {
  const pax = { name: "pax", content: "13 path=.x/p\n12 size=120\n" };
  const tar = makeTar([pax, ...MEMBERS, { name: ".x/".repeat(40) + "long" }]);
  tar[156] = "x".charCodeAt(0);
  sealTarHeader(tar);
  // Damage to a header is sealed in, or the checksum would stop nearly all of it.
  const headers = [0, 2, 4, 5, 6, 8].map((block) => block * 512).flatMap((offset) =>
    mutationsOf(tar.subarray(offset, offset + 160), scaled(RUNS / 6)).map((start) => {
      const copy = tar.slice();
      copy.set(start, offset);
      sealTarHeader(copy, offset);
      return copy;
    })
  );
  const records = mutationsOf(tar.subarray(512, 540), scaled(RUNS / 3)).map((body) => {
    const copy = tar.slice();
    copy.set(body, 512);
    return copy;
  });
  await survives("tar", [...headers, ...records, ...mutationsOf(tar, scaled(RUNS / 3))]);
});

Deno.test("a mutated tar.gz is read or refused", async () => {
  await survives("tar.gz", mutationsOf(makeTarGz(MEMBERS), RUNS));
});
