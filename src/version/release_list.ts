import { parseTag } from "./tag.ts";
import { compareBuilds, compareVersions, formatVersion, partOf, type Version } from "./version.ts";

export interface Release {
  readonly version: Version;
  /** As a pin would name it: a tag has its prefix. */
  readonly name: string;
  /** The name less any prefix. A tag such as 2024.01.05 exists only as it is spelled. */
  readonly number: string;
  /** Why the engine cannot use it, to follow its name: `speaks plugin protocol 7.0, and not 5 or 6`. */
  readonly unsupported?: string;
}

export const LEVELS = ["patch", "minor", "major"] as const;

/** The size of a step between two versions. */
export type Level = typeof LEVELS[number];

/** The size of the step from one version to another. Undefined if it is no step up. */
export function levelOf(from: Version, to: Version): Level | undefined {
  if (compareVersions(to, from) <= 0) return undefined;
  if (partOf(to, 0) !== partOf(from, 0)) return "major";
  return partOf(to, 1) !== partOf(from, 1) ? "minor" : "patch";
}

export function isWithin(step: Level, largest: Level): boolean {
  return LEVELS.indexOf(step) <= LEVELS.indexOf(largest);
}

export function releaseOf(version: Version): Release {
  return { version, name: formatVersion(version), number: formatVersion(version) };
}

/** The tags that name versions, in ascending order. */
export function taggedReleases(names: Iterable<string>): Release[] {
  return [...names].flatMap((name) => {
    const tag = parseTag(name);
    return tag ? [{ version: tag.version, name, number: tag.number }] : [];
  }).sort((a, b) => compareBuilds(a.version, b.version) || a.name.length - b.name.length);
}
