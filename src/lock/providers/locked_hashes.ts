// Checks what a source offers today against what a lock file recorded for the same version.
import { Failure } from "../../base/diagnostic.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import { describeRelease } from "../../sources/providers/provider_source.ts";
import { hashesOfScheme } from "../../config/lock_file/lock_file.ts";
import { type Hashes, matchesAny } from "./package_hashes.ts";
import type { ProviderPackage } from "./package_resolver.ts";
import { DO_NOT_USE } from "./signed_checksums.ts";

const INVESTIGATE =
  "find out why the release has changed; to accept it, remove its entry from the lock file";

/**
 * Throws if a release's signed checksums have been replaced since it was locked. A release may gain
 * or lose files, but one that has done both has had a file changed.
 */
export function requireSameChecksums(pkg: ProviderPackage, locked: readonly string[]): void {
  if (!pkg.sums) return;
  const published = new Set([pkg.sums, ...pkg.otherSums ?? []].flatMap(({ zipHashes, byName }) => [
    ...zipHashes,
    ...[...byName.values()].flatMap((digest) => digest ? `zh:${digest}` : []),
  ]));
  const recorded = new Set(hashesOfScheme(locked, "zh"));
  const [gone] = recorded.difference(published);
  if (gone === undefined || published.isSubsetOf(recorded)) return;
  const message = `the registry's checksums of ${describeRelease(pkg)} contradict the ` +
    `lock file's: it no longer lists ${gone}`;
  throw new Failure("lock-contradicted", message, { fix: INVESTIGATE });
}

/** Throws if a mirror's package is unknown to a lock file that lists the whole release. */
export function requireKnownPackages(
  packages: readonly ProviderPackage[],
  hashes: readonly Hashes[],
  locked: readonly string[],
): void {
  // If every locked zip is among these packages, none has changed, and the others are new platforms.
  if (hashesOfScheme(locked, "zh").every((hash) => hashes.some(({ zh }) => zh === hash))) return;
  // An unpacked package has only its `h1:`, which names no platform. It is surely for a new one
  // only if the other packages account for every `h1:` that is locked.
  const isAccountedFor = hashesOfScheme(locked, "h1").every((hash) =>
    hashes.some(({ h1 }) => h1 === hash)
  );
  packages.forEach(({ sums, label }, at) => {
    const own = hashes[at]!;
    if (sums || matchesAny(own, locked) || (!own.zh && isAccountedFor)) return;
    const fix = own.zh ? INVESTIGATE : "if the platform is new, name the locked platforms too";
    const message = `the mirror's package of ${label} has none of the lock file's hashes`;
    throw new Failure("lock-contradicted", message, { fix });
  });
}

/**
 * The `h1:` hashes that OpenTofu's own registry publishes for every platform, and that OpenTofu
 * records. They are not signed, so they never stand in for a download: they count only if they are
 * right for the package that was verified, and only for zips that SHA256SUMS lists.
 */
export function publishedHashes(pkg: ProviderPackage, verified: Hashes, engine: Engine): string[] {
  const { location, address, platform, sums } = pkg;
  const isTrusted = engine === "opentofu" && address.host === PUBLIC_REGISTRIES.opentofu;
  if (!isTrusted || location.type !== "registry") return [];
  const own = location.packages.get(platform)?.hashes;
  if (!own) return [];
  const claims = [hashesOfScheme(own, "h1"), hashesOfScheme(own, "zh")];
  if (claims.some((claimed) => claimed.length > 0 && !matchesAny(verified, claimed))) {
    const message = `${pkg.label} does not have the hashes that its registry publishes`;
    throw new Failure("checksum-mismatch", message, { fix: DO_NOT_USE });
  }
  const signed = new Set(sums?.zipHashes);
  return [...location.packages]
    .filter(([other, { hashes }]) => other !== platform && hashes.some((hash) => signed.has(hash)))
    .flatMap(([, { hashes }]) => hashesOfScheme(hashes, "h1"));
}
