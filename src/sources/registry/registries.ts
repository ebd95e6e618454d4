import type { Engine } from "../../config/engine.ts";
import { loadCliConfig } from "../../net/cli_config/cli_config.ts";
import { Credentials } from "../../net/cli_config/credentials.ts";
import { Http, type HttpOptions } from "../../net/http/http.ts";
import { variable } from "../../net/machine.ts";
import { OciClient } from "../../net/oci/oci_client.ts";
import { OciCredentials } from "../../net/oci/oci_credentials.ts";
import { CoreReleases } from "../core_releases.ts";
import { configuredSource } from "../providers/configured_source.ts";
import { ProviderRegistry } from "../providers/provider_registry.ts";
import type { ProviderSource } from "../providers/provider_source.ts";
import { ModuleRegistry } from "./module_registry.ts";
import { discovery } from "./registry_client.ts";
import { RegistryDates } from "./registry_dates.ts";

export interface RegistryOptions extends HttpOptions {
  readonly engine: Engine;
  /** Stands in for the engines' release sites. The default is `HCLSEMVER_RELEASES_URL`. */
  readonly releasesUrl?: string;
}

/** One run's registries. Versions come in ascending order, and nothing is asked for twice. */
export class Registries implements Disposable {
  readonly http: Http;
  readonly modules: ModuleRegistry;
  /** As `terraform init` sees them: by `provider_installation`, or else the implied folders. */
  readonly providers: ProviderSource;
  /** As `terraform providers lock` sees them: each from its own registry. */
  readonly originProviders: ProviderSource;
  readonly core: CoreReleases;
  readonly oci: OciClient;
  /** From `TF_PLUGIN_CACHE_DIR`, or else `plugin_cache_dir`. */
  readonly pluginCacheDir?: string;

  /** Reads the CLI configuration, and throws a `Failure` if it is broken. It contacts nothing yet. */
  constructor(options: RegistryOptions) {
    const { engine, cwd, warn, releasesUrl } = options;
    const config = loadCliConfig(options, engine, warn);
    const credentials = new Credentials(config, options, warn);
    const http = this.http = new Http(credentials, options);
    const client = {
      http,
      credentials,
      warn,
      dates: new RegistryDates(http),
      discover: discovery(http, config),
    };
    const registry = this.originProviders = new ProviderRegistry(client);
    this.modules = new ModuleRegistry(client, engine, options);
    this.providers = configuredSource(config, { registry, http, cwd });
    this.core = new CoreReleases(http, releasesUrl ?? variable(options, "HCLSEMVER_RELEASES_URL"));
    // Only OpenTofu reads oci:// sources, so their credentials are in its configuration.
    const tofuConfig = () =>
      engine === "opentofu" ? config : loadCliConfig(options, "opentofu", () => {});
    this.oci = new OciClient(http, new OciCredentials(tofuConfig, options, warn));
    this.pluginCacheDir = config.pluginCacheDir;
  }

  [Symbol.dispose](): void {
    this.http[Symbol.dispose]();
  }
}
