import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import {
  type ArchiveFormat,
  extractArchive,
  type ExtractOptions,
} from "../../src/archive/extract.ts";
import { makeTar, makeTarGz, makeZip, type Member, sealTarHeader } from "../support/archives.ts";
import { failure, noise, run } from "../support/packages.ts";
import { testWith } from "../support/programs.ts";
import { runTerraform } from "../support/terraform.ts";
import { Tree } from "../support/tree.ts";

const MAKERS = { zip: makeZip, tar: makeTar, "tar.gz": makeTarGz };
const LINKS: Member[] = [
  { name: "main.tf", content: "# first" },
  { name: "main.tf", content: "# last" },
  { name: "./docs/" },
  { name: "docs/soft", symlink: "../../outside" },
  { name: "docs/hard", hardLink: "main.tf" },
];

function filesIn(tree: Tree, folder: string): Record<string, string> {
  const entries = Object.entries(tree.snapshot(folder));
  return Object.fromEntries(entries.map(([name, text]) => [name.slice(folder.length + 1), text]));
}

/** Extracts into a fresh folder, and checks that nothing appears beside it. */
async function unpack(archive: Uint8Array, options: ExtractOptions) {
  using tree = new Tree({ archive });
  try {
    await extractArchive(tree.path("archive"), tree.path("in/out"), options);
    return filesIn(tree, "in/out");
  } finally {
    const beside = Object.keys(tree.snapshot()).filter((name) => !name.startsWith("in/out/"));
    assert.deepEqual(beside, ["archive"]);
  }
}

for (const format of Object.keys(MAKERS) as ArchiveFormat[]) {
  const make = MAKERS[format];

  Deno.test(`${format}: unpacks files, or those that the filter chooses`, async () => {
    const large = noise(400_000).toString("hex");
    const files = { large, "a/b/é.tf": "x", empty: "", [`${"long/".repeat(30)}f`]: "y" };
    assert.deepEqual(await unpack(make(files), { format }), files);
    const filter = (path: string) => path.endsWith(".tf");
    assert.deepEqual(await unpack(make(files), { format, filter }), { "a/b/é.tf": "x" });
  });

  Deno.test(`${format}: refuses names that lead outside, even if filtered out`, async () => {
    for (const name of ["../x", "a/../../x", "..\\x", "/x", "C:\\x", `${"a/".repeat(60)}../x`]) {
      const unpacking = unpack(make({ [name]: "x" }), { format, filter: () => false });
      await assert.rejects(unpacking, failure("archive-unsafe-name"));
    }
  });

  Deno.test(`${format}: never writes through a link of its own`, async () => {
    const through = make([{ name: "up", symlink: ".." }, { name: "up/x", content: "x" }]);
    await assert.rejects(unpack(through, { format }), failure("archive-unpack", /not a folder/));
    const over = make([{ name: "x", symlink: "../x" }, { name: "x", content: "x" }]);
    assert.deepEqual(await unpack(over, { format }), { x: "x" });
  });

  Deno.test(`${format}: refuses an empty archive, a cut one and one past the limit`, async () => {
    await assert.rejects(unpack(make({}), { format }), failure("archive-damaged", /no entries/));
    const archive = make({ a: noise(600_000), b: noise(600_000) });
    await assert.rejects(unpack(archive.subarray(0, 9000), { format }), failure("archive-damaged"));
    await assert.rejects(
      unpack(archive, { format, maxBytes: 1024 * 1024, filter: () => false }),
      failure("archive-too-large", /1 MiB/),
    );
  });

  testWith([], `${format}: keeps executable bits, and follows no link in the folder`, async () => {
    const members = [{ name: "file", content: "new", mode: 0o4711 }, { name: "folder/x" }];
    using tree = new Tree({ archive: make(members), "outside/kept": "old", "out/.keep": "" });
    Deno.symlinkSync(tree.path("outside/kept"), tree.path("out/file"));
    Deno.symlinkSync(tree.path("outside"), tree.path("out/folder"));
    const unpacking = extractArchive(tree.path("archive"), tree.path("out"), { format });
    await assert.rejects(unpacking, failure("archive-unpack"));
    assert.deepEqual(filesIn(tree, "outside"), { kept: "old" });
    assert.equal(Deno.lstatSync(tree.path("out/file")).mode! & 0o7700, 0o700);
  }, { unixOnly: true });
}

testWith(["terraform"], "links and repeated names come out as they do in Terraform", async () => {
  for (const format of ["zip", "tar.gz"] as const) {
    const archive = MAKERS[format](LINKS);
    using tree = new Tree({ [`m.${format}`]: archive });
    tree.write({ "main.tf": `module "m" { source = "file://${tree.path(`m.${format}`)}" }` });
    const { code, stderr } = await runTerraform(tree.root, ["get"]);
    assert.equal(code, 0, stderr);
    assert.deepEqual(await unpack(archive, { format }), filesIn(tree, ".terraform/modules/m"));
  }
}, { unixOnly: true });

testWith(["tar"], "reads each format that tar writes", async () => {
  const files = { [`${"d".repeat(90)}/${"é".repeat(40)}`]: "long", a: "a".repeat(512) };
  using source = new Tree(files);
  using tree = new Tree();
  const gnu = (await run(tree.root, "tar", "--version")).includes("GNU") ? "gnu" : "gnutar";
  for (const kind of ["ustar", "pax", gnu]) {
    await run(source.root, "tar", `--format=${kind}`, "-czf", tree.path(kind), ".");
    const filter = (path: string) => !path.includes("._"); // macOS adds these.
    const archive = Deno.readFileSync(tree.path(kind));
    assert.deepEqual(await unpack(archive, { format: "tar.gz", filter }), files, kind);
  }
}, { unixOnly: true });

/** A tar whose first header has `bytes` at `offset`. */
function alteredTar(files: Record<string, string>, offset: number, bytes: Iterable<number>) {
  const tar = makeTar(files);
  tar.set([...bytes], offset);
  sealTarHeader(tar);
  return tar;
}

const withPax = (records: string, type = "x") =>
  alteredTar({ pax: records, name: "content" }, 156, Buffer.from(type));

Deno.test("tar: reads base-256 sizes, pax overrides and a global header", async () => {
  const format = "tar";
  const binarySize = alteredTar({ a: "a".repeat(258) }, 124, [0x80, ...Array(9).fill(0), 1, 2]);
  assert.deepEqual(await unpack(binarySize, { format }), { a: "a".repeat(258) });
  assert.deepEqual(await unpack(withPax("12 path=é=\n9 size=3\n"), { format }), { "é=": "con" });
  assert.deepEqual(await unpack(withPax("13 comment=x\n", "g"), { format }), { name: "content" });
});

Deno.test("tar: refuses bad headers", async () => {
  const sized = (first: number) => alteredTar({ a: "" }, 124, [first, ...Array(11).fill(0xff)]);
  const cases: [Uint8Array, string, RegExp][] = [
    [makeTar({ a: "" }).fill(0x62, 0, 1), "archive-damaged", /checksum/],
    [makeTar({ a: "", b: "", c: "" }).fill(0, 512, 1024), "archive-damaged", /blank/],
    [sized(0xff), "archive-damaged", /malformed/],
    [sized(0x80), "archive-too-large", /4 GiB/],
    [withPax("0 path=x\n"), "archive-damaged", /extended header/],
    [withPax("99 path=x\n"), "archive-damaged", /extended header/],
    [withPax("11 size=-1\n"), "archive-damaged", /malformed size/],
    [withPax("13 path=../x\n"), "archive-unsafe-name", /"\.\."/],
    [withPax("22 GNU.sparse.major=1\n"), "archive-unsupported", /sparse/],
  ];
  for (const [tar, code, message] of cases) {
    await assert.rejects(unpack(tar, { format: "tar" }), failure(code, message));
  }
});

Deno.test("tar.gz: checks the gzip layer to its end", async () => {
  const format = "tar.gz";
  const tar = makeTar({ a: "alpha" });
  const halves = Buffer.concat([gzipSync(tar.subarray(0, 515)), gzipSync(tar.subarray(515))]);
  assert.deepEqual(await unpack(halves, { format }), { a: "alpha" });
  const padded = Buffer.concat([gzipSync(tar), Buffer.alloc(600_000)]);
  assert.deepEqual(await unpack(padded, { format }), { a: "alpha" });
  const wrongCrc = gzipSync(tar);
  wrongCrc[wrongCrc.length - 6]! ^= 1;
  for (const archive of [wrongCrc, gzipSync(tar).subarray(0, -4), tar]) {
    await assert.rejects(unpack(archive, { format }), failure("archive-damaged", /gzip/));
  }
  const endless = gzipSync(Buffer.concat([tar, Buffer.alloc(2e6)]));
  await assert.rejects(unpack(endless, { format, maxBytes: 1e6 }), failure("archive-too-large"));
});
