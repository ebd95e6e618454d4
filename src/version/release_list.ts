import { compareVersions, partOf, type Version } from "./version.ts";

export interface Release {
  readonly version: Version;
  /** As a pin would name it: a tag has its prefix. */
  readonly name: string;
  /** The name less any prefix. A tag such as 2024.01.05 exists only as it is spelled. */
  readonly number: string;
}

/** The size of a step between two versions. */
export type Level = "major" | "minor" | "patch";

export function levelOf(from: Version, to: Version): Level | undefined {
  if (compareVersions(to, from) <= 0) return undefined;
  if (partOf(to, 0) !== partOf(from, 0)) return "major";
  return partOf(to, 1) !== partOf(from, 1) ? "minor" : "patch";
}

export function isWithin(step: Level, largest: Level): boolean {
  return largest === "major" || step === "patch" || step === largest;
}
