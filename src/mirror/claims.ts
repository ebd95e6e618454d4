import { allFinished } from "../base/attempt.ts";
import { Failure } from "../base/diagnostic.ts";
import type { ConfigReader } from "../config/config_reader.ts";
import { type LockFile, readLockFile } from "../lock/file/read_lock_file.ts";
import { gather } from "../lock/gather.ts";
import { lockedVersion } from "../lock/lock_entry.ts";
import { misfit, type Need } from "../config/requirements.ts";
import type { Release } from "../lock/providers/package_resolver.ts";
import {
  newestFitting,
  requireAgreement,
  requireListed,
  versionsFor,
} from "../lock/select_version.ts";
import type { Session } from "../lock/session.ts";
import { Skipped } from "../config/terragrunt/skipped.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { formatVersion, type Version } from "../version/version.ts";

/** One root's claim on a release. */
export interface Claim extends Release {
  readonly folder: string;
  /** What its lock file records for the release, and where. */
  readonly locked?: {
    readonly hashes: readonly string[];
    readonly file: string;
    readonly line: number;
  };
}

/** The releases that one root needs: those in its lock file, or without one the newest that fit. */
export async function claimsOf(
  folder: string,
  reader: ConfigReader,
  session: Session,
): Promise<Claim[]> {
  const lock = readLockFile(reader.root, folder);
  const claim = (release: Release): Claim => {
    const entry = lock?.entries.get(formatProviderAddress(release.address));
    const locked = lock && entry && { hashes: entry.hashes, file: lock.path, line: entry.line };
    return { folder, address: release.address, version: release.version, locked };
  };
  const choose = async (need: Need): Promise<Release> => {
    requireAgreement(need);
    const locked = lock && usableVersion(need, lock, reader);
    const versions = await versionsFor(need, session.registries.originProviders);
    if (locked) requireListed(need, locked, versions);
    return { address: need.address, version: locked ?? newestFitting(need, versions) };
  };
  try {
    const needs = await gather(folder, reader, session.modules);
    return (await allFinished(needs.map(choose))).map(claim);
  } catch (error) {
    // What only Terragrunt can work out, it has written in the unit's lock file.
    if (error instanceof Skipped && lock) return [...lock.entries.values()].map(claim);
    throw error;
  }
}

function usableVersion(need: Need, lock: LockFile, { engine }: ConfigReader): Version {
  const version = lockedVersion(need, lock, engine);
  const line = lock.entries.get(need.name)?.line;
  const details = { file: lock.path, line, fix: 'run "hclsemver lock" first' };
  if (!version) throw new Failure("lock-missing-entry", `${need.name} has no entry`, details);
  const cause = misfit(need, version);
  if (cause === undefined) return version;
  const message = `${need.name} is locked at ${formatVersion(version)}, which ${cause}`;
  throw new Failure("lock-stale", message, details);
}
