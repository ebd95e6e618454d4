import { compareVersions, formatVersion, nextAt, partOf, type Version, ZERO } from "./version.ts";

export interface Bound {
  readonly version: Version;
  readonly inclusive: boolean;
}

/** What a constraint means: bounds and exclusions, by version order alone. */
export interface Range {
  readonly floor: Bound;
  readonly ceiling?: Bound;
  readonly exclusions: readonly Version[];
}

/** Stands in where no lower bound was written. */
export const NO_FLOOR: Bound = { version: ZERO, inclusive: true };

export function intersect(ranges: readonly Range[]): Range {
  let floor = NO_FLOOR;
  let ceiling: Bound | undefined;
  for (const range of ranges) {
    const higher = floor === NO_FLOOR || compareFloors(range.floor, floor) > 0;
    if (range.floor !== NO_FLOOR && higher) floor = range.floor;
    if (compareCeilings(range.ceiling, ceiling) < 0) ceiling = range.ceiling;
  }
  return { floor, ceiling, exclusions: ranges.flatMap((range) => range.exclusions) };
}

export function compareFloors(a: Bound, b: Bound): number {
  return compareVersions(a.version, b.version) || Number(b.inclusive) - Number(a.inclusive);
}

/** No ceiling is the highest of all. */
export function compareCeilings(a: Bound | undefined, b: Bound | undefined): number {
  if (!a || !b) return Number(!a) - Number(!b);
  return compareVersions(a.version, b.version) || Number(a.inclusive) - Number(b.inclusive);
}

export function highestCeiling(ceilings: readonly (Bound | undefined)[]): Bound | undefined {
  return ceilings.reduce((a, b) => compareCeilings(b, a) > 0 ? b : a);
}

export function isBelow(version: Version, range: Range): boolean {
  return range.floor !== NO_FLOOR && compareFloors({ version, inclusive: true }, range.floor) < 0;
}

export function isAbove(version: Version, range: Range): boolean {
  return compareCeilings({ version, inclusive: true }, range.ceiling) > 0;
}

/** Whether a version is between the bounds, even if a `!=` excludes it. */
export function spans(range: Range, version: Version): boolean {
  return !isBelow(version, range) && !isAbove(version, range);
}

export function excludes(range: Range, version: Version): boolean {
  return range.exclusions.some((excluded) => compareVersions(excluded, version) === 0);
}

export function contains(range: Range, version: Version): boolean {
  return spans(range, version) && !excludes(range, version);
}

/** The lowest three-part release in the range: `> 1.0.0, < 1.0.1` has none. */
export function lowestRelease(range: Range): Version | undefined {
  const holes = new Set(range.exclusions.map(orderKey));
  const { parts } = range.floor.version;
  let candidate: Version = { parts: parts.slice(0, 3), prerelease: "", metadata: "" };
  while (isBelow(candidate, range) || holes.has(orderKey(candidate))) {
    candidate = nextAt(candidate, 2);
  }
  return isAbove(candidate, range) ? undefined : candidate;
}

export function isEmpty(range: Range): boolean {
  return !contains(range, range.floor.version) && lowestRelease(range) === undefined;
}

/** The ceiling of a range that has no floor, such as `<= 3.40.0`. */
export function soleCeiling({ floor, ceiling }: Range): Bound | undefined {
  return floor === NO_FLOOR ? ceiling : undefined;
}

export function meansTheSame(a: Range, b: Range): boolean {
  const holes = (range: Range): string =>
    [...new Set(range.exclusions.filter((hole) => spans(range, hole)).map(orderKey))].sort().join();
  return compareFloors(a.floor, b.floor) === 0 && compareCeilings(a.ceiling, b.ceiling) === 0 &&
    holes(a) === holes(b);
}

/** Where a version's series ends: the next major, or the next minor for 0.x. */
export function seriesEnd(version: Version): Version {
  return nextAt(version, partOf(version, 0) === 0 ? 1 : 0);
}

/** A key that is the same for versions that compare as equal. */
export function orderKey({ parts, prerelease }: Version): string {
  const significant = parts.slice(0, parts.findLastIndex((part) => part !== 0) + 1);
  return formatVersion({ parts: significant, prerelease, metadata: "" });
}
