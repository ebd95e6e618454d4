import {
  compareVersions,
  formatVersion,
  parseVersion,
  type Version,
} from "../../version/version.ts";

/** The versions among `listed`, ascending and distinct. What is no version is passed over. */
export function readVersions(listed: readonly unknown[]): Version[] {
  return ascending(listed.flatMap((text) => typeof text === "string" && parseVersion(text) || []));
}

/** Those that differ only in metadata stay in the order given: Terraform takes a module's first. */
export function ascending(versions: readonly Version[]): Version[] {
  const distinct = new Map<string, Version>();
  for (const version of versions) {
    if (!distinct.has(formatVersion(version))) distinct.set(formatVersion(version), version);
  }
  return [...distinct.values()].sort(compareVersions);
}
