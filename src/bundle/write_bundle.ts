import { ZipWriter } from "../archive/zip_writer.ts";
import { allFinished } from "../base/concurrency.ts";
import { causeOf, Failure } from "../base/diagnostic.ts";
import { cleanUpAlways, uninterrupted } from "../base/on_interrupt.ts";
import { folderOf } from "../base/path.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { Downloads } from "../lock/providers/downloads.ts";
import { downloadOf, type ProviderPackage } from "../lock/providers/package_resolver.ts";
import { sha256OfFile } from "../sources/packages/sha256.ts";
import { formatVersion, type Version } from "../version/version.ts";
import { addPart, type Part } from "./bundle_entries.ts";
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
