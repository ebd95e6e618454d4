import { variable } from "../net/machine.ts";
import { cacheFolder, HashCache } from "../sources/packages/hash_cache.ts";
import type { Registries } from "../sources/registry/registries.ts";
import type { Sources } from "../sources/sources.ts";
import { Downloads } from "./providers/downloads.ts";
import { PackageHashes } from "./providers/package_hashes.ts";
import { PackageResolver } from "./providers/package_resolver.ts";

/** What `lock`, `mirror` and `bundle` share for one run, so that nothing is fetched twice. */
export interface Session {
  readonly sources: Sources;
  readonly registries: Registries;
  readonly packages: PackageResolver;
  readonly downloads: Downloads;
  readonly hashes: PackageHashes;
}

export function openSession(sources: Sources, progress: (text: string) => void): Session {
  const { machine, engine, registries, scratch, warn } = sources;
  const { http, pluginCacheDir } = registries;
  const downloads = new Downloads(
    http,
    scratch,
    ({ started, finished, bytes }) =>
      progress(`Downloading: ${finished} of ${started}, ${Math.round(bytes / 1e6)} MB`),
  );
  const cache = new HashCache(cacheFolder((name) => variable(machine, name)));
  return {
    sources,
    registries,
    packages: new PackageResolver({ http, engine, machine, warn }),
    downloads,
    hashes: new PackageHashes({ downloads, cache, pluginCacheDir }),
  };
}
