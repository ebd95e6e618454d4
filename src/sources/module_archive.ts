import { type ArchiveFormat, extractArchive } from "../archive/extract.ts";
import { RandomAccessFile } from "../archive/random_access_file.ts";
import { builtin } from "../base/builtin.ts";

const CONFIGURATION = /\.(tf|tofu|tfvars|hcl|json)$/;
const RELEASE_NOTES =
  /\.(md|markdown)$|(^|\/)(change(log|s)|upgrad(e|ing)|migrati(on|ng)|history|release[-_]?notes)[^/]*$/i;

/** Unpacks a downloaded module's configuration and release notes, and removes the archive. */
export async function unpackModule(
  archive: string,
  into: string,
  options: { format: ArchiveFormat; label: string },
): Promise<void> {
  const filter = (path: string) => CONFIGURATION.test(path) || RELEASE_NOTES.test(path);
  await extractArchive(archive, into, { ...options, filter });
  await Deno.remove(archive);
}

/** `checksum` is written as `sha256:<hex>`, in lower case. */
export async function hasChecksum(path: string, checksum: string): Promise<boolean> {
  const [algorithm, expected] = checksum.split(":");
  const hash = builtin("node:crypto").createHash(algorithm!);
  using file = await RandomAccessFile.open(path);
  for await (const chunk of file.chunks()) hash.update(chunk);
  return hash.digest("hex") === expected;
}
