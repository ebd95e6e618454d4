import type { Diagnostic } from "../base/diagnostic.ts";
import { cacheFolder } from "../sources/packages/cache_folder.ts";
import { HashCache } from "../sources/packages/hash_cache.ts";
import { type Machine, variable } from "../net/machine.ts";
import { openRegistries, type Registries } from "../sources/registry/registries.ts";
import type { Engine } from "../config/engine.ts";
import { ModuleFetcher } from "../sources/modules/module_fetcher.ts";
import { Downloads, type DownloadTally } from "./providers/downloads.ts";
import { Offers } from "./providers/package_resolver.ts";
import { PackageHashes } from "./providers/package_hashes.ts";
import { ScratchFolder } from "../sources/scratch_folder.ts";

export interface SessionOptions {
  readonly machine: Machine;
  readonly engine: Engine;
  readonly releasesUrl?: string;
  onDownload(tally: DownloadTally): void;
}

/** What `lock`, `mirror` and `bundle` share for one run, so that nothing is fetched twice. */
export interface Session extends Disposable {
  readonly registries: Registries;
  readonly modules: ModuleFetcher;
  readonly offers: Offers;
  readonly downloads: Downloads;
  readonly hashes: PackageHashes;
  /** Those of registries and signatures, which belong to no one root. */
  readonly warnings: Diagnostic[];
}

export function openSession({ machine, engine, releasesUrl, onDownload }: SessionOptions): Session {
  const warnings: Diagnostic[] = [];
  const warn = (warning: Diagnostic) => void warnings.push(warning);
  const resources = new DisposableStack();
  const scratch = resources.use(new ScratchFolder());
  const registries = resources.use(openRegistries({ ...machine, engine, releasesUrl, warn }));
  const { http, pluginCacheDir } = registries;
  const downloads = new Downloads(http, scratch, onDownload);
  const cache = new HashCache(cacheFolder((name) => variable(machine, name)));
  return {
    registries,
    modules: new ModuleFetcher(registries, scratch, machine),
    offers: new Offers({ http, engine, machine, warn }),
    downloads,
    hashes: new PackageHashes({ downloads, cache, pluginCacheDir }),
    warnings,
    [Symbol.dispose]: () => resources.dispose(),
  };
}
