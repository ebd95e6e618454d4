// Which of a repository's tags are the releases that a pin can move to.
import { orderKey } from "./range.ts";
import type { Release } from "./release_list.ts";
import { isFloating, type Tag, tagStem, unqualified } from "./tag.ts";
import { compareVersions, parseVersion, partOf, type Version } from "./version.ts";

/** The tags that a pin is compared with. */
export interface TagSeries {
  /** Ascending, with one spelling for each version: the one most like the pin's. */
  readonly releases: readonly Release[];
  /** Every spelling. */
  readonly names: ReadonlySet<string>;
}

/**
 * Adds the tags such as `vpc-1.3`. Alone, such a name may be a branch's. In a list of tags, and
 * beside a pin at `vpc-1.2.0`, it is a release.
 */
export function withShortTags(
  releases: readonly Release[],
  names: readonly string[],
  own: Tag | undefined,
): readonly Release[] {
  const stem = tagStem(own?.prefix ?? "");
  const short = stem === "" ? [] : names.flatMap((name): Release[] => {
    const number = name.slice(stem.length);
    const version = name.startsWith(stem) && /^\d+\.\d+$/.test(number) && parseVersion(number);
    return version ? [{ version, name, number }] : [];
  });
  return short.length === 0
    ? releases
    : [...releases, ...short].sort((a, b) => compareVersions(a.version, b.version));
}

/** The tags with the stem of `own`, with or without a `v`. Floating tags count only if it is one. */
export function tagSeriesOf(all: readonly Release[], own: Tag | undefined): TagSeries {
  const prefix = unqualified(own?.prefix ?? "v");
  const isQualified = own !== undefined && prefix !== own.prefix;
  const prefixOf = ({ name, number }: Release): string =>
    (isQualified ? unqualified(name) : name).slice(0, -number.length);
  const members = all.filter((release) => {
    const other = prefixOf(release);
    if (other.replace(/[vV]$/, "") !== tagStem(prefix)) return false;
    // Beside `v3`, a bare `57` is the number of a build.
    return release.version.parts.length > 1 ||
      own !== undefined && isFloating(own) && (other === prefix || other !== "");
  });
  // Beside `v1.5.0`, a tag `v1.5` is likely to move with each patch.
  const likeness = (release: Release): number =>
    Math.min(3, release.version.parts.length) * 2 + Number(prefixOf(release) === prefix);
  const alike = Map.groupBy(members, ({ version }) => `${orderKey(version)}+${version.metadata}`);
  return {
    releases: [...alike.values()].map((same) =>
      same.reduce((a, b) => likeness(b) > likeness(a) ? b : a)
    ),
    names: new Set(members.map(({ name }) => name)),
  };
}

/**
 * Marks as unsupported each tag that looks like a date and leaps ahead of the versions from `base`
 * on: 19.0614 after 1.15.0. If `base` is such a date itself, the others of its form follow it.
 */
export function withStraysMarked(
  releases: readonly Release[],
  base: Version | undefined = releases[0]?.version,
): readonly Release[] {
  if (!base) return releases;
  const digits = (version: Version): number => String(partOf(version, 0)).length;
  let top = partOf(base, 0);
  return releases.map((release) => {
    const { version } = release;
    const follows = partOf(version, 0) <= top + 1 || !looksLikeDate(version) ||
      looksLikeDate(base) && digits(base) === digits(version);
    if (!follows) {
      return { ...release, unsupported: "looks like a date, and is not of this series" };
    }
    top = Math.max(top, partOf(version, 0));
    return release;
  });
}

/** `2024.1.5`, `20240105.1`, `24.01` and `24.0105`. */
function looksLikeDate(version: Version): boolean {
  const [year, rest] = [partOf(version, 0), partOf(version, 1)];
  const month = rest > 100 ? Math.floor(rest / 100) : rest;
  return year >= 1900 || year >= 15 && year < 40 && month >= 1 && month <= 12;
}

/**
 * For a tag that is not a version, such as `2024-01-05` or `3.5.1_0`: the tags that differ from it
 * only in their numbers, in the order of those. Undefined if `own` is no tag, or has no such order.
 */
export function seriesOfShape(names: readonly string[], own: string): TagSeries | undefined {
  // In `05-01-2024`, the first number is not the largest unit.
  if (!/\d/.test(own) || /(?<!\d)\d\d?[-_.]\d\d?[-_.]\d{4}/.test(own)) return undefined;
  // A long number is a date or a time, and one of another length is in another form.
  const shapeOf = (name: string): string =>
    name.replace(/\d+/g, ({ length }) => length < 6 ? "0" : "0".repeat(length));
  const shape = shapeOf(own);
  const releases = names.filter((name) => shapeOf(name) === shape).flatMap((name) => {
    const version = parseVersion(name.match(/\d+/g)!.join("."));
    return version ? [{ version, name, number: name }] : [];
  }).sort((a, b) => compareVersions(a.version, b.version));
  const found = new Set(releases.map(({ name }) => name));
  return found.has(own) ? { releases, names: found } : undefined;
}
