import { describeLimit } from "../base/limits.ts";
import { damaged, quoteName, unsupported } from "./faults.ts";
import type { RandomAccessFile } from "./random_access_file.ts";
import * as format from "./zip_format.ts";

export interface ZipEntry {
  /** As stored, read as UTF-8. Not safe as a path: see `entryPath`. */
  readonly name: string;
  readonly rawName: Uint8Array;
  /** A symbolic link is a file whose content is its target, which is how Terraform unpacks it. */
  readonly isFolder: boolean;
  /** Permission bits, if the archive records them. */
  readonly mode: number | undefined;
  readonly size: number;
  readonly compressedSize: number;
  readonly crc: number;
  readonly method: number;
  readonly flags: number;
  readonly headerOffset: number;
}

interface Extent {
  readonly count: number;
  readonly size: number;
  readonly offset: number;
  /** Where the records that follow the directory begin. */
  readonly end: number;
}

const END_BYTES = 22;
const LOCATOR_BYTES = 20;
const ZIP64_END_BYTES = 56;
const HEADER_BYTES = 46;
const MAX_DIRECTORY_BYTES = 16 * 1024 * 1024;
const UNIX_SYSTEMS = [3, 19];
const DOS_SYSTEMS = [0, 11, 14];

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The entries of a zip's central directory, in stored order. */
export async function readZipDirectory(file: RandomAccessFile, label: string): Promise<ZipEntry[]> {
  const extent = await findDirectory(file, label);
  if (extent.size > MAX_DIRECTORY_BYTES) {
    const limit = describeLimit(MAX_DIRECTORY_BYTES);
    throw unsupported(label, `its list of entries is larger than the limit of ${limit}`);
  }
  const base = await prefixLength(file, extent);
  if (base < 0) throw damaged(label, "its list of entries lies outside the file");
  const bytes = await file.read(base + extent.offset, extent.size);
  const entries: ZipEntry[] = [];
  for (let at = 0; at < bytes.length;) {
    const { entry, length } = readEntry(bytes.subarray(at), base, label);
    entries.push(entry);
    at += length;
  }
  // Writers without Zip64 let the count wrap around.
  if (entries.length % 0x10000 !== extent.count % 0x10000) {
    throw damaged(label, `it declares ${extent.count} entries and lists ${entries.length}`);
  }
  return entries;
}

async function findDirectory(file: RandomAccessFile, label: string): Promise<Extent> {
  const start = Math.max(0, file.size - LOCATOR_BYTES - END_BYTES - format.MAX_16);
  const tail = viewOf(await file.read(start, file.size));
  let at = tail.byteLength - END_BYTES;
  while (at >= 0 && tail.getUint32(at, true) !== format.END_RECORD) at--;
  if (at < 0 || at + END_BYTES + tail.getUint16(at + 20, true) > tail.byteLength) {
    throw damaged(label, "it is cut short, or is not a zip file");
  }
  const locator = at - LOCATOR_BYTES;
  if (locator >= 0 && tail.getUint32(locator, true) === format.ZIP64_LOCATOR) {
    const end = Number(tail.getBigUint64(locator + 8, true));
    const record = viewOf(await file.read(end, ZIP64_END_BYTES));
    const whole = record.byteLength === ZIP64_END_BYTES;
    if (!whole || record.getUint32(0, true) !== format.ZIP64_END_RECORD) {
      throw damaged(label, "its Zip64 end record is missing");
    }
    const field = (offset: number) => Number(record.getBigUint64(offset, true));
    return { count: field(32), size: field(40), offset: field(48), end };
  }
  if (tail.getUint16(at + 4, true) !== 0) {
    throw unsupported(label, "it is split over several files");
  }
  return {
    count: tail.getUint16(at + 10, true),
    size: tail.getUint32(at + 12, true),
    offset: tail.getUint32(at + 16, true),
    end: start + at,
  };
}

/** How much precedes the zip proper, such as a launcher script. Offsets do not count it. */
async function prefixLength(file: RandomAccessFile, extent: Extent): Promise<number> {
  const slack = extent.end - extent.size - extent.offset;
  if (slack <= 0) return slack;
  const there = viewOf(await file.read(extent.offset, 4));
  return there.byteLength === 4 && there.getUint32(0, true) === format.CENTRAL_HEADER ? 0 : slack;
}

function readEntry(bytes: Uint8Array, base: number, label: string) {
  const view = viewOf(bytes);
  if (bytes.length < HEADER_BYTES || view.getUint32(0, true) !== format.CENTRAL_HEADER) {
    throw damaged(label, "its list of entries is malformed");
  }
  const nameEnd = HEADER_BYTES + view.getUint16(28, true);
  const extraEnd = nameEnd + view.getUint16(30, true);
  const length = extraEnd + view.getUint16(32, true);
  if (length > bytes.length) throw damaged(label, "its list of entries is cut short");
  const rawName = bytes.subarray(HEADER_BYTES, nameEnd);
  const name = decoder.decode(rawName);

  const wide = zip64Values(bytes.subarray(nameEnd, extraEnd));
  const widened = (offset: number) => {
    const narrow = view.getUint32(offset, true);
    const value = narrow === format.MAX_32 ? wide.shift() : narrow;
    if (value === undefined) throw damaged(label, `${quoteName(name)} lacks its Zip64 field`);
    return value;
  };
  const system = view.getUint8(5);
  const unixMode = UNIX_SYSTEMS.includes(system) ? view.getUint16(40, true) : 0;
  const entry: ZipEntry = {
    name,
    rawName,
    isFolder: name.endsWith("/") || (unixMode & 0o170000) === format.UNIX_FOLDER ||
      (DOS_SYSTEMS.includes(system) && (view.getUint8(38) & format.DOS_FOLDER) !== 0),
    mode: unixMode === 0 ? undefined : unixMode & 0o777,
    flags: view.getUint16(8, true),
    method: view.getUint16(10, true),
    crc: view.getUint32(16, true),
    // The Zip64 field holds these three in this order.
    size: widened(24),
    compressedSize: widened(20),
    headerOffset: base + widened(42),
  };
  return { entry, length };
}

function zip64Values(extra: Uint8Array): number[] {
  const view = viewOf(extra);
  const values: number[] = [];
  for (let at = 0; at + 4 <= extra.length;) {
    const end = Math.min(extra.length, at + 4 + view.getUint16(at + 2, true));
    if (view.getUint16(at, true) === format.ZIP64_EXTRA) {
      for (at += 4; at + 8 <= end; at += 8) values.push(Number(view.getBigUint64(at, true)));
      break;
    }
    at = end;
  }
  return values;
}
