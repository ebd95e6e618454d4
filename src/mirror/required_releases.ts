import { allFinished } from "../base/concurrency.ts";
import { Failure } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { explainMismatch, type ProviderRequirement } from "../config/requirements.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import { type LockFile, readLockFile } from "../lock/file/read_lock_file.ts";
import { gatherRequirements } from "../lock/gather.ts";
import { lockedVersion } from "../lock/lock_entry.ts";
import type { ProviderRelease } from "../lock/providers/package_resolver.ts";
import {
  newestFitting,
  requireListed,
  requireNoConflict,
  versionsFor,
} from "../lock/select_version.ts";
import type { Session } from "../lock/session.ts";
import { formatVersion, type Version } from "../version/version.ts";

/** A release that one root needs. */
export interface RequiredRelease extends ProviderRelease {
  readonly folder: string;
  /** What its lock file records for the release, and where. */
  readonly locked?: {
    readonly hashes: readonly string[];
    readonly file: string;
    readonly line: number;
  };
}

/** The releases that one root needs: those in its lock file, or without one the newest that fit. */
export async function requiredReleases(
  root: Folder,
  session: Session,
): Promise<RequiredRelease[]> {
  const { sources } = session;
  const lock = readLockFile(root);
  const required = (release: ProviderRelease): RequiredRelease => {
    const entry = lock?.entries.get(formatProviderAddress(release.address));
    const locked = lock && entry && { hashes: entry.hashes, file: lock.path, line: entry.line };
    return { folder: root.path, address: release.address, version: release.version, locked };
  };
  const choose = async (requirement: ProviderRequirement): Promise<ProviderRelease> => {
    requireNoConflict(requirement);
    const locked = lock && usableVersion(requirement, lock, sources.engine);
    const versions = await versionsFor(requirement, session.registries.originProviders);
    if (locked) requireListed(requirement, locked, versions);
    return {
      address: requirement.address,
      version: locked ?? newestFitting(requirement, versions),
    };
  };
  try {
    const requirements = await gatherRequirements(root, sources);
    return (await allFinished(requirements.map(choose))).map(required);
  } catch (error) {
    // What only Terragrunt can work out, it has written in the unit's lock file.
    const isSkipped = error instanceof Failure && error.code === UNIT_SKIPPED;
    if (isSkipped && lock) return [...lock.entries.values()].map(required);
    throw error;
  }
}

function usableVersion(requirement: ProviderRequirement, lock: LockFile, engine: Engine): Version {
  const version = lockedVersion(requirement, lock, engine);
  const line = lock.entries.get(requirement.name)?.line;
  const details = { file: lock.path, line, fix: 'run "hclsemver lock" first' };
  if (!version) {
    throw new Failure("lock-missing-entry", `${requirement.name} has no entry`, details);
  }
  const cause = explainMismatch(requirement, version);
  if (cause === undefined) return version;
  const message = `${requirement.name} is locked at ${formatVersion(version)}, which ${cause}`;
  throw new Failure("lock-stale", message, details);
}
