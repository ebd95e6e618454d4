import { entryPath } from "../archive/entry_path.ts";
import { RandomAccessFile } from "../archive/random_access_file.ts";
import { ZipReader } from "../archive/zip_reader.ts";
import { ZipWriter } from "../archive/zip_writer.ts";
import { allFinished } from "../base/concurrency.ts";
import { causeOf, Failure } from "../base/diagnostic.ts";
import { cleanUpAlways, uninterrupted } from "../base/on_interrupt.ts";
import { folderOf, join } from "../base/path.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { Downloads } from "../lock/providers/downloads.ts";
import { downloadOf, type ProviderPackage } from "../lock/providers/package_resolver.ts";
import { filesBelow, sha256OfFile } from "../sources/packages/h1.ts";
import { formatVersion, type Version } from "../version/version.ts";
import type { CoreArchive } from "./core_archive.ts";

export interface Contents {
  readonly core: CoreArchive;
  readonly plugins: readonly ProviderPackage[];
  /** The time of every entry. */
  readonly modified: Date;
}

const CORE_PROGRAM = { name: "terraform", pattern: /^terraform(\.exe)?$/ };

/** As terraform-bundle named it. The stamp is the hour in UTC. */
export function bundleName(version: Version, platform: string, time: Date): string {
  const stamp = time.toISOString().slice(0, 13).replace(/\D/g, "");
  return `terraform_${formatVersion(version)}-bundle${stamp}_${platform}.zip`;
}

/** Verifies every download, and only then writes. Nothing is at `path` unless it is whole. */
export async function writeBundle(
  path: string,
  { core, plugins, modified }: Contents,
  downloads: Downloads,
): Promise<{ sha256: string; size: number }> {
  const parts = await allFinished([
    downloads.get(core).then((zip): Part => (
      { type: "archive", path: zip.path, label: core.label, prefix: "", program: CORE_PROGRAM }
    )),
    ...plugins.map((pkg) => pluginPart(pkg, downloads)),
  ]);
  try {
    await Deno.mkdir(folderOf(path) || ".", { recursive: true });
    await zipParts(path, parts, modified);
    return { sha256: await sha256OfFile(path), size: (await Deno.stat(path)).size };
  } catch (error) {
    if (error instanceof Failure || error instanceof Deno.errors.NotCapable) throw error;
    throw new Failure("write-failed", `cannot write ${path}: ${causeOf(error)}`, {
      fix: "check the folder's permissions and free space, and that the plugins are readable",
    });
  }
}

async function zipParts(path: string, parts: readonly Part[], modified: Date): Promise<void> {
  const writer = new ZipWriter(path, { modified });
  using _removal = cleanUpAlways(() => writer[Symbol.dispose]());
  for (const part of parts) await addPart(writer, part);
  await uninterrupted(() => writer.finish());
}

async function pluginPart(pkg: ProviderPackage, downloads: Downloads): Promise<Part> {
  const { address, version, platform, label, location } = pkg;
  const prefix = `plugins/${formatProviderAddress(address)}/${formatVersion(version)}/${platform}/`;
  const name = `terraform-provider-${address.type}`;
  const program = { name, pattern: new RegExp(`^${name}([_.][^/]*)?$`) };
  if ("path" in location) return { ...location, label, prefix, program };
  const { path } = await downloads.get(downloadOf(pkg));
  return { type: "archive", path, label, prefix, program };
}

/** One package. Its files go into the bundle in name order, and without folder entries. */
interface Part {
  /** A zip, or an unpacked package. */
  readonly type: "archive" | "folder";
  readonly path: string;
  readonly label: string;
  /** Where its files go: empty, or ending in `/`. */
  readonly prefix: string;
  /** The program that it must hold. That is made executable, since Windows records no such bit. */
  readonly program: { readonly name: string; readonly pattern: RegExp };
}

function addPart(bundle: ZipWriter, part: Part): Promise<void> {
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
