// The JSON files that make a folder of zips a network mirror.
import { Failure, failureFrom } from "../base/diagnostic.ts";
import { namesIn, statIfPresent } from "../base/disk.ts";
import { folderOf, join, nameOf } from "../base/path.ts";
import type { Session } from "../lock/session.ts";
import { sha256OfFile } from "../sources/packages/h1.ts";
import { packedName } from "../sources/providers/filesystem_mirror.ts";
import { formatVersion, parseVersion } from "../version/version.ts";
import { placeIndex, removeIndex } from "./mirror_folder.ts";
import type { Inspected } from "./mirror_release.ts";

interface Archive {
  readonly version: string;
  readonly platform: string;
  readonly name: string;
  readonly h1: string;
}

const INDEX = "index.json";

/**
 * Makes the indexes of one provider's folder describe every zip in it, as Terraform does. A zip
 * that is wrong or unreadable is left out; the result says why for each unreadable one.
 */
export async function writeIndexes(
  folder: string,
  session: Session,
  inspected: Inspected,
): Promise<Failure[]> {
  const archives: Archive[] = [];
  const faults: Failure[] = [];
  const names = namesIn(folder);
  // Whatever else is kept beside the mirror may have files of the same names.
  if (!names.some((name) => packedName(name, nameOf(folder)))) return [];
  for (const name of names) {
    const archive = await readArchive(join(folder, name), session, inspected).catch(failureFrom);
    if (archive instanceof Failure) faults.push(archive);
    else if (archive) archives.push(archive);
  }
  // A version is listed only once its own file is there, and that file goes only after the listing.
  const byVersion = Map.groupBy(archives, ({ version }) => version);
  for (const [version, group] of byVersion) {
    const entries = group.map(({ platform, h1, name }) => [platform, { hashes: [h1], url: name }]);
    await placeIndex(join(folder, `${version}.json`), indexText("archives", entries));
  }
  const versions = [...byVersion.keys()].map((version) => [version, {}]);
  if (versions.length === 0) await removeIndex(join(folder, INDEX));
  else await placeIndex(join(folder, INDEX), indexText("versions", versions));
  for (const name of names) {
    const version = /^(\d+\.\d+\.\d+.*)\.json$/.exec(name)?.[1];
    const isStale = version !== undefined && parseVersion(version) && !byVersion.has(version);
    if (isStale) await removeIndex(join(folder, name));
  }
  return faults;
}

async function readArchive(
  path: string,
  session: Session,
  inspected: Inspected,
): Promise<Archive | undefined> {
  const name = nameOf(path);
  const packed = packedName(name, nameOf(folderOf(path)));
  if (!packed || inspected.get(path) === null || !statIfPresent(path)?.isFile) return undefined;
  const { zipH1 } = inspected.get(path) ??
    await session.hashes.ofZip({ path, sha256: await sha256OfFile(path) }, path);
  return { version: formatVersion(packed.version), platform: packed.platform, name, h1: zipH1! };
}

/** With sorted keys and no final newline, as Go writes JSON. */
function indexText(field: string, entries: (string | object)[][]): string {
  const sorted = entries.toSorted(([a], [b]) => a! < b! ? -1 : 1);
  return JSON.stringify({ [field]: Object.fromEntries(sorted) }, null, 2);
}
