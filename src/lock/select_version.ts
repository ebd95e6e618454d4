import { asFailure, Failure, failureFrom } from "../base/diagnostic.ts";
import {
  describeConstraints,
  findConflict,
  type ProviderRequirement,
} from "../config/requirements.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import { noMatchingVersion } from "../sources/registry_source.ts";
import { admits } from "../version/constraint.ts";
import { compareBuilds, formatVersion, type Version } from "../version/version.ts";
import { UnknownVersions } from "./unknown_versions.ts";

/** Throws if a root's constraints on a provider admit no version, whatever is published. */
export function requireNoConflict({ name, declared }: ProviderRequirement): void {
  const conflict = findConflict(name, declared);
  if (conflict) throw asFailure(conflict.diagnostic);
}

/** The newest that fits, of versions in ascending order. Among builds of one version, the last. */
export function newestFitting(
  requirement: ProviderRequirement,
  versions: readonly Version[],
): Version {
  const version = versions.findLast((one) => admits(requirement.constraint, one));
  if (version) return version;
  const wanted = requirement.declared.length === 0
    ? "is a release"
    : `fits ${describeConstraints(requirement.declared)}`;
  throw noMatchingVersion(
    `no version of ${requirement.name} ${wanted}`,
    versions,
    (requirement.declared[0] ?? requirement).place,
  );
}

/** Throws if a locked version has been withdrawn. */
export function requireListed(
  requirement: ProviderRequirement,
  locked: Version,
  versions: readonly Version[],
): void {
  if (versions.some((version) => compareBuilds(version, locked) === 0)) return;
  const message = `${requirement.name} is locked at ${
    formatVersion(locked)
  }, which is no longer offered`;
  throw new Failure("locked-version-gone", message, {
    fix: `run "hclsemver lock -upgrade -provider ${requirement.name}" to choose another`,
  });
}

export async function versionsFor(
  requirement: ProviderRequirement,
  source: ProviderSource,
): Promise<readonly Version[]> {
  try {
    return await source.versions(requirement.address);
  } catch (error) {
    const { code, message, fix, place } = failureFrom(error, requirement.place);
    throw new UnknownVersions(code, message, { ...place, fix });
  }
}
