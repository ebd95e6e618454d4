import { ByteStream } from "./byte_stream.ts";
import { type ArchiveOptions, damaged, quoteName, tooLarge, unsupported } from "./faults.ts";

export interface TarEntry {
  /** As stored. Not safe as a path: see `entryPath`. */
  readonly name: string;
  /** A link or a device is an empty file, which is how Terraform unpacks it. */
  readonly isFolder: boolean;
  readonly mode: number;
  /** Can be read only until the next entry is taken. */
  readonly content: AsyncIterable<Uint8Array>;
}

const BLOCK = 512;
const MAX_METADATA_BYTES = 1024 * 1024;
/** Records that describe other entries: pax, global pax, GNU long name and long link target. */
const METADATA_TYPES = "xgLK";
/** Links, devices, folders and pipes have no data, whatever size they declare. */
const DATALESS_TYPES = "123456";

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** The entries of a tar in the V7, ustar, pax or GNU format. Headers count toward `maxBytes`. */
export async function* readTar(
  source: AsyncIterable<Uint8Array>,
  { label, maxBytes }: Required<ArchiveOptions>,
): AsyncGenerator<TarEntry> {
  await using stream = new ByteStream(source);
  let overrides = new Map<string, string>();
  while (true) {
    const block = await stream.read(BLOCK);
    if (block.length === 0 && overrides.size === 0) return;
    if (block.length < BLOCK) throw damaged(label, "it is cut short, or is not a tar file");
    if (block.every((byte) => byte === 0)) break;
    const header = readHeader(block, label);
    const isMetadata = METADATA_TYPES.includes(header.type);
    const size = isMetadata ? header.size : dataSize(header, overrides, label);
    const end = stream.position + size;
    if (end > maxBytes) throw tooLarge(label, maxBytes);

    if (isMetadata) {
      if (size > MAX_METADATA_BYTES) throw damaged(label, "an extended header is too long");
      const body = await stream.read(size);
      if (header.type === "L") overrides.set("path", textOf(body));
      if (header.type === "x") readPaxRecords(body, overrides, label);
    } else {
      const name = overrides.get("path") || header.name;
      if (header.type === "S" || overrides.has("sparse")) {
        throw unsupported(label, `${quoteName(name)} is a sparse file`);
      }
      const isFolder = header.type === "5" || name.endsWith("/");
      yield { name, isFolder, mode: header.mode & 0o777, content: contentOf(stream, end, label) };
      overrides = new Map();
    }
    if (!await stream.skipTo(Math.ceil(end / BLOCK) * BLOCK)) {
      throw damaged(label, "it is cut short");
    }
  }
  // A header wiped to zeros must not pass for the end, which is two such blocks.
  if ((await stream.read(BLOCK)).some((byte) => byte !== 0)) {
    throw damaged(label, "a header is blank");
  }
  // Reading to the end makes gzip check its CRC.
  if (await stream.skipTo(maxBytes + 1)) throw tooLarge(label, maxBytes);
}

async function* contentOf(stream: ByteStream, end: number, label: string) {
  while (stream.position < end) {
    const piece = await stream.next(end - stream.position);
    if (piece.length === 0) throw damaged(label, "it is cut short");
    yield piece;
  }
}

interface Header {
  readonly name: string;
  readonly type: string;
  readonly mode: number;
  readonly size: number;
}

function readHeader(block: Uint8Array, label: string): Header {
  const checksum = numberOf(block.subarray(148, 156));
  block.fill(0x20, 148, 156);
  const unsigned = block.reduce((sum, byte) => sum + byte, 0);
  // Some old writers summed signed bytes.
  const signed = () => block.reduce((sum, byte) => sum + (byte << 24 >> 24), 0);
  if (checksum !== unsigned && checksum !== signed()) {
    throw damaged(label, "a header fails its checksum, or it is not a tar file");
  }
  const mode = numberOf(block.subarray(100, 108));
  const size = numberOf(block.subarray(124, 136));
  if (mode === undefined || size === undefined) throw damaged(label, "a header is malformed");
  // GNU's magic is "ustar " and it keeps other things where ustar has the prefix.
  const isUstar = textOf(block.subarray(257, 263)) === "ustar";
  const prefix = isUstar ? textOf(block.subarray(345, 500)) : "";
  const name = textOf(block.subarray(0, 100));
  const type = String.fromCharCode(block[156]!);
  return { name: prefix === "" ? name : `${prefix}/${name}`, type, mode, size };
}

function dataSize(header: Header, overrides: Map<string, string>, label: string): number {
  if (DATALESS_TYPES.includes(header.type)) return 0;
  const size = overrides.get("size");
  if (!size) return header.size;
  if (!/^\d+$/.test(size)) throw damaged(label, "an extended header has a malformed size");
  return Number(size);
}

function textOf(field: Uint8Array): string {
  const end = field.indexOf(0);
  return decoder.decode(end < 0 ? field : field.subarray(0, end));
}

/** Octal text, or base 256 where the top bit is set. Undefined if malformed or negative. */
function numberOf(field: Uint8Array): number | undefined {
  const first = field[0]!;
  if (first >= 0xc0) return undefined;
  if (first >= 0x80) return field.subarray(1).reduce((sum, byte) => sum * 256 + byte, first & 0x3f);
  const digits = decoder.decode(field).replaceAll("\0", " ").trim();
  return /^[0-7]*$/.test(digits) ? parseInt(`0${digits}`, 8) : undefined;
}

/** Records are `<length> <key>=<value>\n`, where the length counts the whole record. */
function readPaxRecords(body: Uint8Array, overrides: Map<string, string>, label: string): void {
  for (let at = 0; at < body.length;) {
    const digits = /^(\d+) /.exec(decoder.decode(body.subarray(at, at + 12)))?.[1] ?? "";
    const end = at + Number(digits);
    const record = decoder.decode(body.subarray(at + digits.length + 1, end));
    const equals = record.indexOf("=");
    if (equals < 1 || body[end - 1] !== 0x0a) {
      throw damaged(label, "an extended header is malformed");
    }
    const key = record.slice(0, equals);
    if (key === "path" || key === "size") overrides.set(key, record.slice(equals + 1, -1));
    if (key.startsWith("GNU.sparse.")) overrides.set("sparse", key);
    at = end;
  }
}
