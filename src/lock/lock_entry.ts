import { allFinished } from "../base/concurrency.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../config/engine.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { ProviderRequirement } from "../config/requirements.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import { admits } from "../version/constraint.ts";
import { compareBuilds, formatVersion, type Version } from "../version/version.ts";
import { constraintsText, hashesOfScheme, type LockEntry } from "./file/lock_file.ts";
import type { LockFile } from "./file/read_lock_file.ts";
import {
  publishedHashes,
  requireKnownPackages,
  requireSameChecksums,
} from "./providers/locked_hashes.ts";
import { type Hashes, matchesAny } from "./providers/package_hashes.ts";
import type { ProviderPackage } from "./providers/package_resolver.ts";
import { newestFitting, requireListed, versionsFor } from "./select_version.ts";
import type { Session } from "./session.ts";

export interface LockEntryOptions {
  readonly session: Session;
  readonly source: ProviderSource;
  readonly engine: Engine;
  readonly platforms: readonly string[];
  readonly upgrade: boolean;
}

export interface NewEntry {
  readonly entry: LockEntry;
  /** The key ids that signed it. A mirror has none. */
  readonly signers: readonly string[];
  /** Warnings without file or line; the caller adds them. */
  readonly warnings: readonly Diagnostic[];
}

/** Chooses a provider's version for one root, and verifies its packages. */
export async function lockEntry(
  requirement: ProviderRequirement,
  lock: LockFile | undefined,
  options: LockEntryOptions,
): Promise<NewEntry> {
  const { session, source, platforms } = options;
  const { address } = requirement;
  const version = await chooseVersion(
    requirement,
    lockedVersion(requirement, lock, options.engine),
    options,
  );
  const old = lock?.entries.get(requirement.name);
  const kept = old && compareBuilds(old.version, version) === 0 ? old.hashes : [];

  const packages = await session.packages.of(source, { address, version }, platforms);
  for (const pkg of packages) requireSameChecksums(pkg, kept);
  const hashes = await allFinished(packages.map((pkg) => session.hashes.of(pkg, kept)));
  requireKnownPackages(packages, hashes, kept);

  const all = [
    ...kept,
    ...hashes.map(({ h1 }) => h1),
    ...packages.flatMap(signedHashes),
    ...packages.flatMap((pkg, at) => publishedHashes(pkg, hashes[at]!, options.engine)),
  ];
  const constraints = constraintsText(requirement.constraint.conditions);
  const entry = { address, version, constraints, hashes: [...new Set(all)] };
  return {
    entry,
    signers: [...new Set(packages.flatMap(({ sums }) => sums?.keyId ?? []))],
    warnings: [...old ? fewerPlatforms(old, entry) : [], ...unconfirmed(entry, kept, hashes)],
  };
}

/** OpenTofu carries the version of a `hashicorp` provider over from Terraform's registry. */
export function lockedVersion(
  { address, name }: ProviderRequirement,
  lock: LockFile | undefined,
  engine: Engine,
): Version | undefined {
  const own = lock?.entries.get(name);
  const isHeir = engine === "opentofu" && address.host === PUBLIC_REGISTRIES.opentofu &&
    address.namespace === "hashicorp";
  if (own || !isHeir) return own?.version;
  const formerName = formatProviderAddress({ ...address, host: PUBLIC_REGISTRIES.terraform });
  return lock?.entries.get(formerName)?.version;
}

async function chooseVersion(
  requirement: ProviderRequirement,
  locked: Version | undefined,
  { source, upgrade }: LockEntryOptions,
): Promise<Version> {
  const versions = await versionsFor(requirement, source);
  if (upgrade || !locked || !admits(requirement.constraint, locked)) {
    return newestFitting(requirement, versions);
  }
  requireListed(requirement, locked, versions);
  return locked;
}

/** One malformed line in SHA256SUMS leaves only the package's own. */
function signedHashes({ sums, sha256 }: ProviderPackage): readonly string[] {
  return sums ? [...sums.zipHashes, `zh:${sha256}`] : [];
}

function fewerPlatforms(old: LockEntry, entry: LockEntry): Diagnostic[] {
  const [before, after] = [old, entry].map(({ hashes }) => hashesOfScheme(hashes, "h1").length);
  if (after! >= before!) return [];
  return [{
    severity: "warning",
    code: "fewer-platforms",
    message: `${formatProviderAddress(entry.address)} had h1: hashes for ${before} platforms at ` +
      `${formatVersion(old.version)}, and has ${after} at ${formatVersion(entry.version)}`,
    fix: "name every platform with -platform, or under lock.platforms in the policy",
  }];
}

/** An `h1:` does not say which platform it is for, so this may be no more than a new platform. */
function unconfirmed(
  { address, version }: LockEntry,
  kept: readonly string[],
  hashes: readonly Hashes[],
): Diagnostic[] {
  if (kept.length === 0 || hashes.some((one) => matchesAny(one, kept))) return [];
  return [{
    severity: "warning",
    code: "hashes-unconfirmed",
    message: `none of the packages of ${formatProviderAddress(address)} ` +
      `${formatVersion(version)} has a hash that was already locked`,
    fix: "if these platforms are not new to the lock file, the packages have changed: find out why",
  }];
}
