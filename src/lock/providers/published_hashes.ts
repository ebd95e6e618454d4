import { Failure } from "../../base/diagnostic.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import { hashesOfScheme } from "../file/lock_file.ts";
import { type Hashes, matchesAny } from "./package_hashes.ts";
import type { ProviderPackage } from "./package_resolver.ts";
import { DO_NOT_USE } from "./signed_checksums.ts";

/**
 * The `h1:` hashes that OpenTofu's own registry publishes for every platform, and that OpenTofu
 * records. They are not signed, so they never stand in for a download: they count only if they are
 * right for the package that was verified, and only for zips that SHA256SUMS lists.
 */
export function publishedHashes(pkg: ProviderPackage, verified: Hashes, engine: Engine): string[] {
  const { location, address, platform, sums } = pkg;
  const isTrusted = engine === "opentofu" && address.host === PUBLIC_REGISTRIES.opentofu;
  if (!isTrusted || location.type !== "registry" || !location.packages.has(platform)) return [];
  const own = location.packages.get(platform)!.hashes;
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
