import { limiter } from "../../base/concurrency.ts";
import { Failure } from "../../base/diagnostic.ts";
import { join } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { formatProviderAddress } from "../../config/provider_address.ts";
import { h1OfFolder, h1OfZip, sha256OfFile } from "../../sources/packages/h1.ts";
import type { HashCache } from "../../sources/packages/hash_cache.ts";
import { formatVersion } from "../../version/version.ts";
import { hashesOfScheme } from "../../config/lock_file/lock_file.ts";
import type { Downloads, Zip } from "./downloads.ts";
import { downloadOf, type ProviderPackage } from "./package_resolver.ts";

/** Each with its scheme. An unpacked package has only the first. */
export interface Hashes {
  /** Of the unpacked files: the one that a lock file records. */
  readonly h1: string;
  /** Of the zip's entries: the one that a mirror's index records. */
  readonly zipH1?: string;
  readonly zh?: string;
}

export interface PackageHashesOptions {
  readonly downloads: Downloads;
  readonly cache: HashCache;
  readonly pluginCacheDir?: string;
}

// Bounds the zips that are on disk and the buffers in use.
const PACKAGES_AT_ONCE = 8;

export function matchesAny({ h1, zipH1, zh }: Hashes, recorded: readonly string[]): boolean {
  return recorded.some((hash) => hash === h1 || hash === zipH1 || hash === zh);
}

/** Works out the hashes of packages, each once, and downloads only what it must. */
export class PackageHashes {
  readonly #options: PackageHashesOptions;
  readonly #inTurn = limiter(PACKAGES_AT_ONCE);
  readonly #local = new Map<ProviderPackage, Promise<Hashes | undefined>>();
  readonly #installed = new Map<ProviderPackage, Promise<string | undefined>>();
  readonly #downloaded = new Map<string, Promise<Hashes>>();

  constructor(options: PackageHashesOptions) {
    this.#options = options;
  }

  /** `locked` is what a root's lock file records for this very version. */
  async of(pkg: ProviderPackage, locked: readonly string[] = []): Promise<Hashes> {
    const { location } = pkg;
    const hashes = await remember(this.#local, pkg, () => this.#withoutDownload(pkg)) ??
      await this.#fromPluginCache(pkg, locked) ?? await this.#byDownload(pkg);
    const promised = location.type === "network-mirror" ? location.hashes : [];
    if (promised.length === 0 || matchesAny(hashes, promised)) return hashes;
    throw new Failure("checksum-mismatch", `${pkg.label} has none of its mirror's hashes`, {
      fix: "do not use the package; tell whoever runs the mirror",
    });
  }

  /** `zip.sha256` must have been computed from the file itself, as it is the cache's key. */
  async ofZip({ path, sha256 }: Zip, label: string): Promise<Hashes> {
    const known = await this.#cached(sha256);
    if (known) return known;
    const h1 = await h1OfZip(path, { label });
    await this.#options.cache.put(sha256, h1);
    return { h1: h1.directory, zipH1: h1.zip, zh: `zh:${sha256}` };
  }

  async #cached(sha256: string): Promise<Hashes | undefined> {
    const h1 = await this.#options.cache.get(sha256);
    return h1 && { h1: h1.directory, zipH1: h1.zip, zh: `zh:${sha256}` };
  }

  async #withoutDownload(
    { location, label, sha256 }: ProviderPackage,
  ): Promise<Hashes | undefined> {
    switch (location.type) {
      case "registry":
        return await this.#cached(sha256!);
      case "network-mirror": {
        const [zh] = hashesOfScheme(location.hashes, "zh");
        return zh ? await this.#cached(zh.slice("zh:".length).toLowerCase()) : undefined;
      }
      case "folder":
        return { h1: await this.#inTurn(() => h1OfFolder(location.path, { label })) };
      case "archive": {
        const { path } = location;
        return await this.#inTurn(async () =>
          this.ofZip({ path, sha256: await sha256OfFile(path) }, label)
        );
      }
    }
  }

  /** Nothing vouches for the plugin cache, so it can only confirm a hash that is already locked. */
  async #fromPluginCache(
    pkg: ProviderPackage,
    locked: readonly string[],
  ): Promise<Hashes | undefined> {
    const { pluginCacheDir } = this.#options;
    if (!pluginCacheDir || !pkg.sums || hashesOfScheme(locked, "h1").length === 0) return;
    const { address, version, platform } = pkg;
    const folder = join(pluginCacheDir, formatProviderAddress(address), formatVersion(version));
    const hash = () => h1OfFolder(join(folder, platform)).catch(() => undefined);
    const h1 = await remember(this.#installed, pkg, () => this.#inTurn(hash));
    return h1 !== undefined && locked.includes(h1) ? { h1, zh: `zh:${pkg.sha256}` } : undefined;
  }

  #byDownload(pkg: ProviderPackage): Promise<Hashes> {
    const request = downloadOf(pkg);
    return remember(
      this.#downloaded,
      request.sha256 ?? request.url,
      () =>
        this.#inTurn(async () => {
          using zip = await this.#options.downloads.get(request);
          return await this.ofZip(zip, pkg.label);
        }),
    );
  }
}
