import { Failure } from "../../base/diagnostic.ts";
import { statIfPresent } from "../../base/disk.ts";
import { resolve } from "../../base/path.ts";
import { formatProviderAddress } from "../../config/provider_address.ts";
import type { CliConfig } from "../../net/cli_config/cli_config.ts";
import { type InstallationMethod, selects } from "../../net/cli_config/installation.ts";
import type { Http } from "../../net/http/http.ts";
import { FilesystemMirror } from "./filesystem_mirror.ts";
import { NetworkMirror } from "./network_mirror.ts";
import { type ChooseSources, PooledSource } from "./pooled_source.ts";
import { ifAbsent, type ProviderSource } from "./provider_source.ts";

interface Means {
  readonly registry: ProviderSource;
  readonly http: Http;
  readonly cwd: string;
}

/** Where `terraform init` would take providers from. */
export function configuredSource(config: CliConfig, options: Means): ProviderSource {
  const { installation, locations } = config;
  return new PooledSource(
    installation ? explicit(installation, options) : implied(locations.impliedMirrors, options),
  );
}

function explicit(methods: readonly InstallationMethod[], options: Means): ChooseSources {
  const members = methods.map((method) => ({ method, source: sourceOf(method, options) }));
  return (address) =>
    members.filter(({ method }) => selects(method, address)).map(({ source }) => {
      if (source) return source;
      const name = formatProviderAddress(address);
      throw new Failure("unsupported", `provider ${name} comes from an oci_mirror`, {
        fix: "hclsemver cannot read those: name another CLI configuration in TF_CLI_CONFIG_FILE",
      });
    });
}

function sourceOf(method: InstallationMethod, options: Means): ProviderSource | undefined {
  switch (method.type) {
    case "direct":
      return options.registry;
    case "filesystem_mirror":
      return new FilesystemMirror(resolve(options.cwd, method.path));
    case "network_mirror":
      return new NetworkMirror(options.http, method.url);
    case "oci_mirror":
      return undefined;
  }
}

/** A provider that any of the folders has is never looked up in its registry. */
function implied(folders: readonly string[], { registry, cwd }: Means): ChooseSources {
  let mirrors: ProviderSource[] | undefined;
  return async (address) => {
    mirrors ??= folders.map((folder) => resolve(cwd, folder)).filter(isOpenFolder)
      .map((folder) => new FilesystemMirror(folder));
    const lists = await Promise.all(mirrors.map((one) => one.versions(address).catch(ifAbsent)));
    const holders = mirrors.filter((_, index) => lists[index] !== undefined);
    return holders.length > 0 ? holders : [registry];
  };
}

function isOpenFolder(path: string): boolean {
  try {
    return statIfPresent(path)?.isDirectory === true;
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}
