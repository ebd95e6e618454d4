// The version in the path of an archive: `s3::https://host/vpc-1.2.0.zip`.
import { parseTag, type Tag } from "../version/tag.ts";

/** A version, and where its number starts each time that the path holds it. */
export interface ArchiveVersion {
  readonly tag: Tag;
  readonly starts: readonly number[];
}

const EXTENSION = "\\.(?:zip|tar(?:\\.(?:gz|bz2|xz|zst))?|tgz|tbz2|txz|tzst)";
const HAS_EXTENSION = new RegExp(`${EXTENSION}(?=$|//|\\?)`, "i");
const HOST = /^(?:[a-z0-9]+::)?(?:[a-z][a-z0-9+.-]*:\/\/)?[^/]*/i;
const THREE_PARTS = /(?<![\d.])\d+\.\d+\.\d/g;
const VERSION = new RegExp(
  `(?<=^|[-_/@])([vV]?)(\\d+\\.\\d+\\.\\d[\\w.+-]{0,200}?)(?=(?:${EXTENSION})?(?:/|$))`,
  "g",
);
const BUCKET = /^(?:s3|gcs)::|^[^/]*\.(?:amazonaws|googleapis)\.com\//;

/** Whether a source is fetched as an archive or from a bucket, going by its text alone. */
export function looksLikeArchive(source: string): boolean {
  return !/^(?:git|hg)::/.test(source) &&
    (HAS_EXTENSION.test(source) || BUCKET.test(source) || /[?&]archive=/.test(source));
}

/** Undefined unless the path holds one version of three parts, however often, and no other. */
export function archiveVersionIn(source: string): ArchiveVersion | undefined {
  if (!looksLikeArchive(source)) return undefined;
  const from = HOST.exec(source)![0].length;
  const path = source.slice(from).split("?")[0]!;
  const found = [...path.matchAll(VERSION)];
  const [, v, number] = found.at(-1) ?? [];
  const tag = number === undefined ? undefined : parseTag(v + number);
  const isOnly = found.length === path.match(THREE_PARTS)?.length &&
    found.every((match) => match[2] === number);
  if (!tag || tag.number !== number || !isOnly) return undefined;
  return { tag, starts: found.map((match) => from + match.index + match[1]!.length) };
}

const MOVING = new RegExp(
  `[-_/@](latest|current|stable|nightly|main|master|HEAD)(?=(?:${EXTENSION})?(?:/|$))`,
  "i",
);

/** The word in an archive's path, such as `latest`, that says that its content changes. */
export function movingWordIn(source: string): string | undefined {
  if (!looksLikeArchive(source) || bindingParameter(source)) return undefined;
  const path = source.slice(HOST.exec(source)![0].length).split("?")[0]!;
  // What follows `//` is a folder inside the archive.
  return MOVING.exec(path.split("//")[0]!)?.[1];
}

/** A normalised path without version and extension, which is the same for every release. The host stays whole. */
export function archiveName(path: string): string {
  return path.split("/").map((segment, at, all) =>
    at === 0 && all.length > 1
      ? segment
      : segment.replace(VERSION, "").replace(new RegExp(`${EXTENSION}$`), "").replace(/[-_@]$/, "")
  ).filter((segment) => segment !== "").join("/");
}

/** The parameter that ties an archive's address to one file's content, if there is one. */
export function bindingParameter(source: string): string | undefined {
  return /[?&](checksum|version|versionId|generation|sig|(?:X-\w+-)?Signature)=/i.exec(source)?.[1];
}
