// Makes the schema of a provider from its package, which is fetched and verified as `lock` does it.
import { limiter } from "../base/concurrency.ts";
import { Failure } from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { requireSameChecksums } from "../lock/providers/locked_hashes.ts";
import { type Hashes, matchesAny } from "../lock/providers/package_hashes.ts";
import {
  downloadOf,
  type ProviderPackage,
  type ProviderRelease,
} from "../lock/providers/package_resolver.ts";
import { DO_NOT_USE } from "../lock/providers/signed_checksums.ts";
import type { Session } from "../lock/session.ts";
import { currentPlatform } from "../net/machine.ts";
import { filesBelow } from "../sources/packages/h1.ts";
import { describeRelease, type ProviderSource } from "../sources/providers/provider_source.ts";
import { storeInMemory, type TypeStore } from "./provider_schema.ts";
import { type LocalPackage, runForSchema } from "./run_provider.ts";
import { type SchemaCache, stateOfFiles } from "./schema_cache.ts";
import { typesIn } from "./schema_document.ts";

// A large provider needs a gigabyte of memory, and as much of the disk.
const PROVIDERS_AT_ONCE = 2;

export class PackageSchemas {
  readonly #session: Session;
  readonly #source: ProviderSource;
  readonly #progress: (text: string) => void;
  readonly #limited = limiter(PROVIDERS_AT_ONCE);
  readonly #fetched = new Map<ProviderPackage, Promise<{ local: LocalPackage; hashes: Hashes }>>();
  readonly #made = new Map<ProviderPackage, Promise<TypeStore>>();

  constructor(session: Session, source: ProviderSource, progress: (text: string) => void) {
    this.#session = session;
    this.#source = source;
    this.#progress = progress;
  }

  /** The schema of a release. `locked` has the hashes that a root's lock file records for it. */
  async of(
    release: ProviderRelease,
    locked: readonly string[],
    cache: Pick<SchemaCache, "get" | "put">,
  ): Promise<TypeStore> {
    // Each name has the release in it, so that a forged hash cannot select another package's schema.
    const named = (hashes: readonly (string | undefined)[]) =>
      hashes.flatMap((hash) => hash ? `${describeRelease(release)} ${hash}` : []);
    const ofLocked = await cache.get(named(locked));
    if (ofLocked) return ofLocked;

    const pkg = (await this.#session.packages.of(this.#source, release, [currentPlatform()]))[0]!;
    requireSameChecksums(pkg, locked);
    // Only a signature or the lock file can vouch for a package that a lock file has hashes for.
    const mustMatch = locked.length > 0 && !pkg.sums;
    const quickNames = await namesWithoutReading(pkg);
    const known = mustMatch ? undefined : await cache.get(named(quickNames));
    if (known) return known;

    const { local, hashes } = await remember(this.#fetched, pkg, () => this.#fetch(pkg));
    if (mustMatch && !matchesAny(hashes, locked)) {
      const message = `the mirror's package of ${pkg.label} has none of the lock file's hashes`;
      throw new Failure("lock-contradicted", message, {
        fix:
          `if the lock file lacks the platform, add it with "hclsemver lock"; otherwise ${DO_NOT_USE}`,
      });
    }
    return await remember(this.#made, pkg, async () => {
      const isLocal = !("url" in pkg.location);
      const names = named([hashes.h1, hashes.zipH1, hashes.zh, ...isLocal ? quickNames : []]);
      const stored = await cache.get(names.slice(0, 1));
      const types = stored ? undefined : await this.#run(pkg, local);
      await cache.put(names, types);
      return stored ?? storeInMemory(types!);
    });
  }

  async #fetch(pkg: ProviderPackage): Promise<{ local: LocalPackage; hashes: Hashes }> {
    const { downloads, hashes: hasher } = this.#session;
    const { location, label } = pkg;
    if (!("url" in location)) return { local: location, hashes: await hasher.of(pkg) };
    const zip = await this.#limited(() => downloads.get(downloadOf(pkg)));
    const hashes = await hasher.ofZip(zip, label);
    const promised = location.type === "network-mirror" ? location.hashes : [];
    if (promised.length === 0 || matchesAny(hashes, promised)) {
      return { local: { type: "archive", path: zip.path }, hashes };
    }
    throw new Failure("checksum-mismatch", `${label} has none of its mirror's hashes`, {
      fix: DO_NOT_USE,
    });
  }

  #run(pkg: ProviderPackage, local: LocalPackage): Promise<Map<string, string>> {
    return this.#limited(async () => {
      this.#progress(`Making the schema of ${describeRelease(pkg)}`);
      const text = await runForSchema(pkg, local, this.#session.sources);
      return typesIn(text, pkg.address, `the schema from ${pkg.label}`);
    });
  }
}

/** What identifies a package before it is downloaded or hashed. */
async function namesWithoutReading(
  { location, sha256, label }: ProviderPackage,
): Promise<string[]> {
  if (location.type === "registry") return [`zh:${sha256}`];
  if (location.type === "network-mirror") return [...location.hashes];
  const paths = location.type === "archive"
    ? [location.path]
    : await Array.fromAsync(filesBelow(location.path, label), (one) =>
      join(location.path, one.path));
  return [stateOfFiles(paths)];
}
