import { allFinished } from "../base/concurrency.ts";
import { asFailure, failureFrom } from "../base/diagnostic.ts";
import type { Folder } from "../config/loader.ts";
import { ModuleGraph, type RemoteCall } from "../config/module_graph.ts";
import { type ProviderRequirement, requirementsOf } from "../config/requirements.ts";
import { variable } from "../net/machine.ts";
import { installedModule } from "../sources/installed_module.ts";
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

/** All that a root requires, with every module fetched. Anything less is a `Failure`. */
export async function gather(root: Folder, sources: Sources): Promise<ProviderRequirement[]> {
  const fetched = new Map<string, Folder>();
  const fetch = async (remote: RemoteCall): Promise<void> => {
    try {
      const location = await sources.open(remote.call);
      const folder = location && root.loader.folder(location.folder, location.package);
      fetched.set(remote.key, folder ?? installedModule(root, remote));
    } catch (error) {
      throw failureFrom(error, remote.call.place);
    }
  };
  for (;;) {
    const graph = new ModuleGraph(root, sources.engine, fetched);
    const [fault] = graph.diagnostics();
    if (fault) throw asFailure(fault);
    if (graph.remoteCalls.length === 0) return requirementsOf(graph.providers());
    await allFinished(graph.remoteCalls.map(fetch));
  }
}
