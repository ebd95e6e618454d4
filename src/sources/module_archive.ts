import { type ArchiveFormat, extractArchive } from "../archive/extract.ts";

const CONFIGURATION = /\.(tf|tofu|hcl|json)$/;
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
