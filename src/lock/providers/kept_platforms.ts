// An `h1:` hash does not name its platform. Only hashing the locked version's packages can tell.
import { allFinished } from "../../base/concurrency.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../../config/engine.ts";
import { currentPlatform } from "../../net/machine.ts";
import { ifAbsent, type ProviderSource } from "../../sources/providers/provider_source.ts";
import { hashesOfScheme, type LockEntry } from "../../config/lock_file/lock_file.ts";
import type { Session } from "../session.ts";

const MAX_USED = ["linux_amd64", "darwin_arm64", "darwin_amd64", "windows_amd64", "linux_arm64"];

export interface KeptPlatformsOptions {
  readonly session: Session;
  readonly source: ProviderSource;
  readonly engine: Engine;
}

/** The platforms that an entry has an `h1:` for, as far as its packages can still be had. */
export async function platformsOfEntry(
  entry: LockEntry,
  { session, source, engine }: KeptPlatformsOptions,
): Promise<string[]> {
  const { address, version } = entry;
  const unmatched = new Set(hashesOfScheme(entry.hashes, "h1"));
  if (unmatched.size === 0) return [];
  const listed = await source.platforms(address, version).catch(ifAbsent) ?? [];
  if (listed.length > 0 && unmatched.size >= listed.length) {
    // OpenTofu's registry publishes the hashes of the other platforms.
    const isPublished = engine === "opentofu" && address.host === PUBLIC_REGISTRIES.opentofu &&
      source === session.registries.originProviders && listed.includes(currentPlatform()) &&
      await publishesHashes(entry, source);
    return isPublished ? [currentPlatform()] : [...listed];
  }
  const likely = [currentPlatform(), ...MAX_USED];
  const untried = [
    ...new Set([...likely.filter((one) => listed.length === 0 || listed.includes(one)), ...listed]),
  ];
  const found: string[] = [];
  while (unmatched.size > 0 && untried.length > 0) {
    await allFinished(
      untried.splice(0, unmatched.size).map(async (platform) => {
        const [pkg] = await session.packages.of(source, entry, [platform]).catch(ifAbsent) ?? [];
        const hashes = pkg && await session.hashes.of(pkg, entry.hashes);
        const matches = [hashes?.h1, hashes?.zipH1].filter((hash) =>
          hash && unmatched.delete(hash)
        );
        if (matches.length > 0) found.push(platform);
      }),
    );
  }
  return found.sort();
}

async function publishesHashes(
  { address, version }: LockEntry,
  source: ProviderSource,
): Promise<boolean> {
  const location = await source.locate(address, version, currentPlatform());
  return location.type === "registry" && location.packages.size > 0;
}
