import { allFinished } from "../base/concurrency.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { ProviderRequirement } from "../config/requirements.ts";
import { compareBuilds, formatVersion, type Version } from "../version/version.ts";
import { type ChoiceOptions, chooseVersion } from "./choose_version.ts";
import { constraintsText, hashesOfScheme, type LockEntry } from "../config/lock_file/lock_file.ts";
import type { LockFile } from "../config/lock_file/read_lock_file.ts";
import { platformsOfEntry } from "./providers/kept_platforms.ts";
import {
  publishedHashes,
  requireKnownPackages,
  requireSameChecksums,
} from "./providers/locked_hashes.ts";
import { type Hashes, matchesAny } from "./providers/package_hashes.ts";
import type { ProviderPackage, ProviderRelease } from "./providers/package_resolver.ts";

export interface LockEntryOptions extends ChoiceOptions {
  readonly engine: Engine;
  readonly platforms: readonly string[];
  /** No platform was named, and each entry keeps those that it has. */
  readonly keepsPlatforms: boolean;
}

export interface NewEntry {
  readonly entry: LockEntry;
  /** Those whose packages were verified. */
  readonly platforms: readonly string[];
  /** The key ids that signed it. A mirror has none. */
  readonly signers: readonly string[];
  /** Warnings without file or line; the caller adds them. */
  readonly warnings: readonly Diagnostic[];
}

/** Chooses a provider's version for one root, and verifies its packages. */
export async function lockEntry(
  root: Folder,
  requirement: ProviderRequirement,
  lock: LockFile | undefined,
  options: LockEntryOptions,
): Promise<NewEntry> {
  const { session, source } = options;
  const { address } = requirement;
  const locked = lockedVersion(requirement, lock, options.engine);
  const { version, warnings } = await chooseVersion(root, requirement, locked, options);
  const old = lock?.entries.get(requirement.name);
  const kept = old && compareBuilds(old.version, version) === 0 ? old.hashes : [];

  // Where the version and the platforms stay, the signed checksums are all there is to verify.
  const keepsHashes = options.keepsPlatforms && hashesOfScheme(kept, "h1").length > 0;
  const platforms = keepsHashes ? [] : await wantedPlatforms(requirement, lock, options);
  const checked = platforms.length > 0
    ? platforms
    : await anyPlatform({ address, version }, options);
  const located = await session.packages.of(source, { address, version }, checked);
  for (const pkg of located) requireSameChecksums(pkg, kept);
  const packages = keepsHashes ? [] : located;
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
    platforms: packages.map(({ platform }) => platform),
    signers: [...new Set(located.flatMap(({ sums }) => sums?.keyId ?? []))],
    warnings: [
      ...warnings,
      ...old ? fewerPlatforms(old, entry) : [],
      ...unconfirmed(entry, kept, hashes),
    ],
  };
}

/** A provider's locked version. OpenTofu carries a `hashicorp` one over from Terraform's registry. */
export function lockedVersion(
  { address, name }: ProviderRequirement,
  lock: LockFile | undefined,
  engine: Engine,
): Version | undefined {
  const own = lock?.entries.get(name);
  const isCarriedOver = engine === "opentofu" && address.host === PUBLIC_REGISTRIES.opentofu &&
    address.namespace === "hashicorp";
  if (own || !isCarriedOver) return own?.version;
  const formerName = formatProviderAddress({ ...address, host: PUBLIC_REGISTRIES.terraform });
  return lock?.entries.get(formerName)?.version;
}

/** The platforms to hash. A provider that is new to a lock file gets those of one that is there. */
async function wantedPlatforms(
  { address, name }: ProviderRequirement,
  lock: LockFile | undefined,
  options: LockEntryOptions,
): Promise<readonly string[]> {
  const existing = options.keepsPlatforms && lock &&
    (lock.entries.get(name) ?? [...lock.entries.values()][0]);
  const kept = existing ? await platformsOfEntry(existing, options) : [];
  return options.lockPolicy.platformsFor(address, kept.length > 0 ? kept : options.platforms);
}

/** One package is enough to learn a release's signed checksums. */
async function anyPlatform(
  { address, version }: ProviderRelease,
  { source, platforms }: LockEntryOptions,
): Promise<string[]> {
  const listed = await source.platforms(address, version);
  return [platforms.find((one) => listed.includes(one)) ?? listed[0] ?? platforms[0]!];
}

/** The `zh:` hashes in SHA256SUMS. If a line of it is malformed, only the package's own. */
function signedHashes({ sums, sha256 }: ProviderPackage): readonly string[] {
  return sums ? [...sums.zipHashes, `zh:${sha256}`] : [];
}

function fewerPlatforms(old: LockEntry, entry: LockEntry): Diagnostic[] {
  const before = hashesOfScheme(old.hashes, "h1").length;
  const after = hashesOfScheme(entry.hashes, "h1").length;
  if (after >= before) return [];
  return [{
    severity: "warning",
    code: "fewer-platforms",
    message: `${formatProviderAddress(entry.address)} had h1: hashes for ${before} platforms at ` +
      `${formatVersion(old.version)}, and has ${after} at ${formatVersion(entry.version)}`,
    fix: "name every platform with -platform, or under lock.platforms in the policy",
  }];
}

/** Warns if no package has a locked hash. It is no error, since every platform may be new. */
function unconfirmed(
  { address, version }: LockEntry,
  kept: readonly string[],
  hashes: readonly Hashes[],
): Diagnostic[] {
  if (kept.length === 0 || hashes.length === 0 || hashes.some((one) => matchesAny(one, kept))) {
    return [];
  }
  return [{
    severity: "warning",
    code: "hashes-unconfirmed",
    message: `none of the packages of ${formatProviderAddress(address)} ` +
      `${formatVersion(version)} has a hash that was already locked`,
    fix: "if these platforms are not new to the lock file, the packages have changed: find out why",
  }];
}
