import { Failure } from "../../base/diagnostic.ts";
import { formatProviderAddress, type ProviderAddress } from "../../config/provider_address.ts";
import { formatVersion, type Version } from "../../version/version.ts";
import type { ReleaseDate } from "../release_dates.ts";

/**
 * A place that providers come from. A platform is written `linux_amd64`. What the place does not
 * have is a `Failure` with the code `not-found`, or `missing-platform` if it has the version.
 */
export interface ProviderSource {
  /** Ascending. */
  versions(address: ProviderAddress): Promise<readonly Version[]>;
  /** Why the engine cannot run a version, by version as `formatVersion` writes it. */
  unsupported?(address: ProviderAddress): Promise<ReadonlyMap<string, string>>;
  /** A mirror has no dates, and leaves this out. */
  publishedAt?(address: ProviderAddress, version: Version): Promise<ReleaseDate>;
  /** Sorted. Empty if the version is unknown, or a registry does not say. */
  platforms(address: ProviderAddress, version: Version): Promise<readonly string[]>;
  locate(address: ProviderAddress, version: Version, platform: string): Promise<PackageLocation>;
}

/** Where a package is and what vouches for it. None of it has been verified. */
export type PackageLocation =
  | RegistryPackage
  /** `hashes` has schemes (`h1:`, `zh:`) and may be empty. */
  | { readonly type: "network-mirror"; readonly url: string; readonly hashes: readonly string[] }
  /** A zip, or an unpacked folder, on this machine. Nothing vouches for it. */
  | { readonly type: "archive" | "folder"; readonly path: string };

export interface RegistryPackage {
  readonly type: "registry";
  readonly url: string;
  /** The name to look for in SHA256SUMS. The registry chose it, so it is not safe as a path. */
  readonly filename: string;
  /** The zip's SHA-256 in lower-case hex. */
  readonly shasum: string;
  readonly shasumsUrl: string;
  /** A registry that lists no keys may give none. */
  readonly signatureUrl?: string;
  /** Armored public keys. */
  readonly keys: readonly string[];
  readonly protocols: readonly string[];
  /** By platform: the unsigned hashes and sizes that OpenTofu's registry adds. */
  readonly packages: ReadonlyMap<string, { readonly hashes: readonly string[]; size?: number }>;
}

export interface Wanted {
  readonly address: ProviderAddress;
  readonly version: Version;
  readonly platform: string;
}

export const NO_DATE_IN_MIRROR = { unknown: "it comes from a mirror, which has no release dates" };

export function describeRelease({ address, version }: Omit<Wanted, "platform">): string {
  return `provider ${formatProviderAddress(address)} ${formatVersion(version)}`;
}

/** The failure for a package that `place` lacks, given the platforms it has for that version. */
export function missingPackage(wanted: Wanted, place: string, known: readonly string[]): Failure {
  const others = known.filter((platform) => platform !== wanted.platform);
  const message = `${describeRelease(wanted)} has no package for ${wanted.platform} in ${place}`;
  if (others.length === 0) {
    return new Failure("not-found", message, { fix: "check that this version is published there" });
  }
  return new Failure("missing-platform", `${message}; it has ${others.join(", ")}`, {
    fix: "leave out that platform, or choose a version that has it",
  });
}

/** For `catch`: undefined if a source lacks the thing, and any other error thrown on. */
export function ifAbsent(error: unknown): undefined {
  const absent = error instanceof Failure && ["not-found", "missing-platform"].includes(error.code);
  if (!absent) throw error;
  return undefined;
}
