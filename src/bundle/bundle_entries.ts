// Puts the files of one package into the bundle, in name order and without folder entries.
import { entryPath } from "../archive/entry_path.ts";
import { RandomAccessFile } from "../archive/random_access_file.ts";
import { ZipReader } from "../archive/zip_reader.ts";
import type { ZipWriter } from "../archive/zip_writer.ts";
import { Failure } from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { filesBelow } from "../sources/packages/files_below.ts";

export interface Part {
  /** A zip, or an unpacked package. */
  readonly type: "archive" | "folder";
  readonly path: string;
  readonly label: string;
  /** Where its files go: empty, or ending in `/`. */
  readonly prefix: string;
  /** The program that it must hold. That is made executable, since Windows records no such bit. */
  readonly program: { readonly name: string; readonly pattern: RegExp };
}

export function addPart(bundle: ZipWriter, part: Part): Promise<void> {
  return part.type === "archive" ? addArchive(bundle, part) : addFolder(bundle, part);
}

async function addArchive(bundle: ZipWriter, part: Part): Promise<void> {
  const { path, label, prefix, program } = part;
  using zip = await ZipReader.open(path, { label });
  // When a zip is unpacked, the last entry of a name wins.
  const files = new Map(
    zip.entries.filter(({ isFolder }) => !isFolder).map((one) => [entryPath(one.name, label), one]),
  );
  for (const name of sortedWithProgram([...files.keys()], part)) {
    const executable = program.pattern.test(name) || undefined;
    await bundle.copyEntry(zip, files.get(name)!, { name: prefix + name, executable });
  }
}

async function addFolder(bundle: ZipWriter, part: Part): Promise<void> {
  const { path, label, prefix, program } = part;
  const names = await Array.fromAsync(filesBelow(path, label), (file) => file.path);
  for (const name of sortedWithProgram(names, part)) {
    const { mode } = await Deno.stat(join(path, name));
    const hasBit = Deno.build.os !== "windows" && ((mode ?? 0) & 0o111) !== 0;
    using file = await RandomAccessFile.open(join(path, name));
    const options = { executable: hasBit || program.pattern.test(name), size: file.size };
    await bundle.addFile(prefix + name, file.chunks(), options);
  }
}

function sortedWithProgram(names: string[], { label, program }: Part): string[] {
  if (names.some((name) => program.pattern.test(name))) return names.sort();
  throw new Failure("no-program", `${label} holds no program named ${program.name}`, {
    fix: "check that it is the right package",
  });
}
