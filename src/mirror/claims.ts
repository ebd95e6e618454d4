import { Failure } from "../diagnostic.ts";
import { allFinished, failureFrom } from "../lock/attempt.ts";
import type { ConfigReader } from "../lock/configuration/config_reader.ts";
import { type LockFile, readLockFile } from "../lock/file/read_lock_file.ts";
import { gather } from "../lock/gather.ts";
import { lockedVersion } from "../lock/lock_entry.ts";
import { misfit, type Need } from "../lock/needs.ts";
import type { Release } from "../lock/providers/offers.ts";
import { newestFitting, requireAgreement, requireListed } from "../lock/select_version.ts";
import type { Session } from "../lock/session.ts";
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
): Promise<Claim[] | Failure> {
  const claim = async (need: Need, lock: LockFile | undefined): Promise<Claim> => {
    const { address } = need;
    requireAgreement(need);
    const locked = lock && usableVersion(need, lock, reader);
    const versions = await session.registries.originProviders.versions(address);
    if (!locked) return { folder, address, version: newestFitting(need, versions) };
    requireListed(need, locked, versions);
    const entry = lock.entries.get(need.name);
    const record = entry && { hashes: entry.hashes, file: lock.path, line: entry.line };
    return { folder, address, version: locked, locked: record };
  };
  try {
    const lock = readLockFile(reader.root, folder);
    const needs = await gather(folder, reader, session.modules);
    return await allFinished(needs.map((need) => claim(need, lock)));
  } catch (error) {
    return failureFrom(error);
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
