import { compareBuilds, parseVersion, type Version } from "../version/version.ts";

/** The versions among `listed`, ascending and distinct. What is no version is passed over. */
export function readVersions(listed: readonly unknown[]): Version[] {
  return ascending(listed.flatMap((text) => typeof text === "string" && parseVersion(text) || []));
}

export function ascending(versions: readonly Version[]): Version[] {
  return versions.toSorted(compareBuilds)
    .filter((version, at, all) => at === 0 || compareBuilds(all[at - 1]!, version) !== 0);
}
