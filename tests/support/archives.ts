// Archives for tests, written without any code from src/ so that they can judge it.
import { Buffer } from "node:buffer";
import { crc32, deflateRawSync, gzipSync } from "node:zlib";
import type { Files } from "./tree.ts";

/** One entry. A name that ends in `/` is a folder. */
export interface Member {
  name: string | Uint8Array;
  content?: string | Uint8Array;
  /** Permission bits: 644 for a file and 755 for a folder unless given. */
  mode?: number;
  /** Makes the entry a symbolic link to this target. */
  symlink?: string;
  /** Makes the entry of a tar a hard link to this target. */
  hardLink?: string;
}

export interface ZipStyle {
  stored?: boolean;
  /** Puts each checksum and size after the data, as streaming writers do. */
  descriptors?: boolean;
  comment?: string;
}

function membersOf(files: Files | Member[]): Member[] {
  if (Array.isArray(files)) return files;
  return Object.entries(files).map(([name, content]) => ({ name, content }));
}

function bytesOf(value: string | Uint8Array): Buffer {
  return typeof value === "string" ? Buffer.from(value) : Buffer.from(value);
}

function isFolder(member: Member): boolean {
  return bytesOf(member.name).at(-1) === 0x2f;
}

function permissionsOf(member: Member): number {
  return member.mode ?? (isFolder(member) ? 0o755 : 0o644);
}

function littleEndian(width: 2 | 4, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length);
  values.forEach((value, index) => bytes.writeUIntLE(value, index * width, width));
  return bytes;
}

/** `makeZip({ "main.tf": "..." })`. A list of members allows modes, links and repeated names. */
export function makeZip(files: Files | Member[], style: ZipStyle = {}): Uint8Array<ArrayBuffer> {
  const bodies: Buffer[] = [];
  const directory: Buffer[] = [];
  let offset = 0;
  for (const member of membersOf(files)) {
    const name = bytesOf(member.name);
    const content = bytesOf(member.symlink ?? member.content ?? "");
    const stored = style.stored || isFolder(member);
    const data = stored ? content : deflateRawSync(content);
    const type = member.symlink !== undefined ? 0o120000 : isFolder(member) ? 0o040000 : 0o100000;
    const head = littleEndian(2, 20, style.descriptors ? 0x808 : 0x800, stored ? 0 : 8, 0, 0x21);
    const sizes = littleEndian(4, crc32(content), data.length, content.length);
    const body = Buffer.concat([
      littleEndian(4, 0x04034b50),
      head,
      style.descriptors ? Buffer.alloc(12) : sizes,
      littleEndian(2, name.length, 0),
      name,
      data,
      ...(style.descriptors ? [littleEndian(4, 0x08074b50), sizes] : []),
    ]);
    directory.push(Buffer.concat([
      littleEndian(4, 0x02014b50),
      littleEndian(2, 0x0314),
      head,
      sizes,
      littleEndian(2, name.length, 0, 0, 0, 0),
      littleEndian(4, (type | permissionsOf(member)) * 0x10000, offset),
      name,
    ]));
    bodies.push(body);
    offset += body.length;
  }
  const listing = Buffer.concat(directory);
  const comment = Buffer.from(style.comment ?? "");
  return new Uint8Array(Buffer.concat([
    ...bodies,
    listing,
    littleEndian(4, 0x06054b50),
    littleEndian(2, 0, 0, directory.length, directory.length),
    littleEndian(4, listing.length, offset),
    littleEndian(2, comment.length),
    comment,
  ]));
}

/** Writes the checksum of the 512-byte tar header at `offset`, after a test has altered it. */
export function sealTarHeader(tar: Uint8Array, offset = 0): void {
  const header = tar.subarray(offset, offset + 512).fill(0x20, 148, 156);
  const sum = header.reduce((total, byte) => total + byte, 0);
  header.set(Buffer.from(`${sum.toString(8).padStart(6, "0")}\0`), 148);
}

function tarRecord(member: Member, type: string, content: Buffer): Buffer {
  const record = Buffer.alloc(512 + Math.ceil(content.length / 512) * 512);
  bytesOf(member.name).copy(record, 0, 0, 100);
  record.write(permissionsOf(member).toString(8).padStart(7, "0"), 100);
  record.write(content.length.toString(8).padStart(11, "0"), 124);
  record.write("0".repeat(11), 136);
  record.write(type, 156);
  record.write(member.symlink ?? member.hardLink ?? "", 157, 100);
  record.write("ustar\x0000", 257);
  sealTarHeader(record);
  content.copy(record, 512);
  return record;
}

export function makeTar(files: Files | Member[]): Uint8Array<ArrayBuffer> {
  const records = membersOf(files).flatMap((member) => {
    const name = bytesOf(member.name);
    const link = member.symlink !== undefined ? "2" : member.hardLink !== undefined && "1";
    const type = link || (isFolder(member) ? "5" : "0");
    const record = tarRecord(member, type, bytesOf(member.content ?? ""));
    if (name.length <= 100) return [record];
    return [tarRecord({ name: "././@LongLink" }, "L", name), record];
  });
  return new Uint8Array(Buffer.concat([...records, Buffer.alloc(1024)]));
}

export function makeTarGz(files: Files | Member[]): Uint8Array<ArrayBuffer> {
  return new Uint8Array(gzipSync(makeTar(files)));
}
