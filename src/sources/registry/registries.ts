import { resolve } from "../../base/path.ts";
import type { Engine } from "../../config/engine.ts";
import type { RegistrySource } from "../../config/module_source.ts";
import { loadCliConfig } from "../../net/cli_config/cli_config.ts";
import { Credentials } from "../../net/cli_config/credentials.ts";
import { Http, type HttpOptions } from "../../net/http/http.ts";
import { variable } from "../../net/machine.ts";
import type { Version } from "../../version/version.ts";
import { CoreReleases, type TerraformRelease } from "../core_releases.ts";
import { configuredSource } from "../providers/configured_source.ts";
import { FilesystemMirror } from "../providers/filesystem_mirror.ts";
import { NetworkMirror } from "../providers/network_mirror.ts";
import { ProviderRegistry } from "../providers/provider_registry.ts";
import type { ProviderSource } from "../providers/provider_source.ts";
import { discovery } from "./discovery.ts";
import { type ModuleLocation, ModuleRegistry } from "./module_registry.ts";

export interface RegistryOptions extends HttpOptions {
  readonly engine: Engine;
  /** Stands in for the engines' release sites. The default is `HCLSEMVER_RELEASES_URL`. */
  readonly releasesUrl?: string;
}

/** One run's look-ups. Versions come in ascending order, and nothing is asked for twice. */
export interface Registries extends Disposable {
  moduleVersions(source: RegistrySource): Promise<readonly Version[]>;
  moduleLocation(source: RegistrySource, version: Version): Promise<ModuleLocation>;
  /** As `terraform init` sees them: by `provider_installation`, or else the implied folders. */
  readonly providers: ProviderSource;
  /** As `terraform providers lock` sees them: each from its own registry. */
  readonly originProviders: ProviderSource;
  filesystemMirror(folder: string): ProviderSource;
  networkMirror(url: string): ProviderSource;
  coreVersions(engine: Engine): Promise<readonly Version[]>;
  terraformRelease(version: Version, platform: string): TerraformRelease;
  /** From `TF_PLUGIN_CACHE_DIR`, or else `plugin_cache_dir`. */
  readonly pluginCacheDir?: string;
  readonly http: Http;
}

/** Reads the CLI configuration, and throws a `Failure` if it is broken. It contacts nothing yet. */
export function openRegistries(options: RegistryOptions): Registries {
  const { engine, cwd, warn } = options;
  const config = loadCliConfig(options, engine, warn);
  const credentials = new Credentials(config, options, warn);
  const http = new Http(credentials, options);
  const client = { http, credentials, warn, discover: discovery(http, config) };
  const modules = new ModuleRegistry(client, engine);
  const registry = new ProviderRegistry(client);
  const releasesUrl = options.releasesUrl ?? variable(options, "HCLSEMVER_RELEASES_URL");
  const releases = new CoreReleases(http, releasesUrl);
  return {
    moduleVersions: (source) => modules.versions(source),
    moduleLocation: (source, version) => modules.location(source, version),
    providers: configuredSource(config, { registry, http, cwd }),
    originProviders: registry,
    filesystemMirror: (folder) => new FilesystemMirror(resolve(cwd, folder)),
    networkMirror: (url) => new NetworkMirror(http, url),
    coreVersions: (engine) => releases.versions(engine),
    terraformRelease: (version, platform) => releases.terraformRelease(version, platform),
    pluginCacheDir: config.pluginCacheDir,
    http,
    [Symbol.dispose]: () => http[Symbol.dispose](),
  };
}
