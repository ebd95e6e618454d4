import { causeOf, Failure } from "../base/diagnostic.ts";
import { writeAll } from "../base/disk.ts";
import { MAX_UNPACKED_BYTES } from "../base/limits.ts";
import { folderOf, join } from "../base/path.ts";
import { entryPath } from "./entry_path.ts";
import { type ArchiveOptions, damaged, quoteName, unsafeName } from "./faults.ts";
import { RandomAccessFile } from "./random_access_file.ts";
import { readTar } from "./tar_reader.ts";
import { ZipReader } from "./zip_reader.ts";
import { zlibStream } from "./zlib_stream.ts";

export type ArchiveFormat = "zip" | "tar" | "tar.gz";

export interface ExtractOptions extends ArchiveOptions {
  readonly format: ArchiveFormat;
  /** Chooses files by their clean path, with `/`. Folders are made regardless. */
  readonly filter?: (path: string) => boolean;
}

interface Entry {
  readonly name: string;
  readonly isFolder: boolean;
  readonly mode: number | undefined;
  readonly content: AsyncIterable<Uint8Array>;
}

/**
 * Unpacks an archive into `folder`, which is made if need be. Like Terraform, it writes links as
 * plain files, so that nothing can lead outside, and the last entry of a name wins. After a
 * Failure the folder may hold part of the archive.
 */
export async function extractArchive(
  archive: string,
  folder: string,
  options: ExtractOptions,
): Promise<void> {
  const { format, filter, label = archive, maxBytes = MAX_UNPACKED_BYTES } = options;
  await Deno.mkdir(folder, { recursive: true });
  const target = new Target(folder);
  let isEmpty = true;
  for await (const entry of entriesOf(archive, format, { label, maxBytes })) {
    isEmpty = false;
    const path = entryPath(entry.name, label);
    const isFolder = entry.isFolder || entry.name.endsWith("\\");
    if (path === "" && !isFolder) throw unsafeName(label, entry.name, "is a file with no name");
    try {
      target.makeFolder(isFolder ? path : folderOf(path));
      if (!isFolder && (filter?.(path) ?? true)) await target.writeFile(path, entry);
    } catch (error) {
      if (error instanceof Failure) throw error;
      const message = `cannot unpack ${quoteName(path)} from ${label}: ${causeOf(error)}`;
      throw new Failure("archive-unpack", message, {
        fix: `check the archive's names, and that ${folder} is writable and has room`,
      });
    }
  }
  if (isEmpty) throw damaged(label, "it has no entries");
}

async function* entriesOf(
  archive: string,
  format: ArchiveFormat,
  options: Required<ArchiveOptions>,
): AsyncGenerator<Entry> {
  if (format === "zip") {
    using zip = await ZipReader.open(archive, options);
    for (const entry of zip.entries) yield { ...entry, content: zip.read(entry) };
    return;
  }
  using file = await RandomAccessFile.open(archive);
  const fault = (cause: string) => damaged(options.label, `it is not valid gzip (${cause})`);
  const bytes = format === "tar" ? file.chunks() : zlibStream("Gunzip", file.chunks(), fault);
  yield* readTar(bytes, options);
}

/** Writes below one folder, never through a link that is already there. */
class Target {
  readonly #root: string;
  readonly #folders = new Set([""]);

  constructor(root: string) {
    this.#root = root;
  }

  makeFolder(path: string): void {
    if (this.#folders.has(path)) return;
    this.makeFolder(folderOf(path));
    const full = join(this.#root, path);
    try {
      Deno.mkdirSync(full);
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
      if (!Deno.lstatSync(full).isDirectory) throw new Error(`${quoteName(path)} is not a folder`);
    }
    this.#folders.add(path);
  }

  async writeFile(path: string, entry: Entry): Promise<void> {
    using file = createAfresh(join(this.#root, path), (entry.mode ?? 0) & 0o111 ? 0o755 : 0o644);
    for await (const chunk of entry.content) writeAll(file, chunk);
  }
}

function createAfresh(path: string, mode: number): Deno.FsFile {
  const options = { write: true, createNew: true, mode };
  try {
    return Deno.openSync(path, options);
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    if (Deno.lstatSync(path).isDirectory) throw new Error("a folder has that name");
    Deno.removeSync(path);
    return Deno.openSync(path, options);
  }
}
