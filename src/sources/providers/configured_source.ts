import { Failure } from "../../base/diagnostic.ts";
import { statIfPresent } from "../../base/disk.ts";
import { resolve } from "../../base/path.ts";
import { formatProviderAddress, type ProviderAddress } from "../../config/provider_address.ts";
import type { CliConfig } from "../../net/cli_config/cli_config.ts";
import { type InstallationMethod, selects } from "../../net/cli_config/installation.ts";
import type { Http } from "../../net/http/http.ts";
import { compareBuilds, formatVersion, type Version } from "../../version/version.ts";
import { ascending } from "../registry/registry_client.ts";
import type { ReleaseDate } from "../release_dates.ts";
import { FilesystemMirror } from "./filesystem_mirror.ts";
import { NetworkMirror } from "./network_mirror.ts";
import {
  ifAbsent,
  missingPackage,
  NO_DATE_IN_MIRROR,
  type PackageLocation,
  type ProviderSource,
} from "./provider_source.ts";

interface SourceOptions {
  readonly registry: ProviderSource;
  readonly http: Http;
  readonly cwd: string;
}

/** Where `terraform init` would take providers from. */
export function configuredSource(config: CliConfig, options: SourceOptions): ProviderSource {
  const { installation, locations } = config;
  return new PooledSource(
    installation ? explicit(installation, options) : implied(locations.impliedMirrors, options),
  );
}

function explicit(methods: readonly InstallationMethod[], options: SourceOptions): ChooseSources {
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

function sourceOf(method: InstallationMethod, options: SourceOptions): ProviderSource | undefined {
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
function implied(folders: readonly string[], { registry, cwd }: SourceOptions): ChooseSources {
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

/** The sources that serve a provider, in order of preference. */
type ChooseSources = (
  address: ProviderAddress,
) => readonly ProviderSource[] | Promise<readonly ProviderSource[]>;

/**
 * The versions of all the chosen sources, each package from the first that has it. A source that
 * fails, as opposed to lacking the provider, fails the whole: the answer would be incomplete.
 */
class PooledSource implements ProviderSource {
  readonly #choose: ChooseSources;

  constructor(choose: ChooseSources) {
    this.#choose = choose;
  }

  async versions(address: ProviderAddress): Promise<readonly Version[]> {
    const lookUps = (await this.#sources(address)).map((source) => source.versions(address));
    const lists = await Promise.all(lookUps.map((lookUp) => lookUp.catch(ifAbsent)));
    // If none has the provider, the last one's failure says why.
    if (lists.every((list) => list === undefined)) return await lookUps.at(-1)!;
    return ascending(lists.flatMap((list) => list ?? []));
  }

  /** For each version, the answer of the first source that has it, since that one supplies it. */
  async unsupported(address: ProviderAddress): Promise<ReadonlyMap<string, string>> {
    const reasons = new Map<string, string>();
    for (const source of (await this.#sources(address)).toReversed()) {
      const versions = await source.versions(address).catch(ifAbsent);
      if (!versions) continue;
      if (reasons.size > 0) {
        for (const version of versions) reasons.delete(formatVersion(version));
      }
      for (const entry of await source.unsupported?.(address) ?? []) reasons.set(...entry);
    }
    return reasons;
  }

  /** The registry is asked only if the configuration lets this provider come from it. */
  async publishedAt(address: ProviderAddress, version: Version): Promise<ReleaseDate> {
    const dated = (await this.#sources(address)).find((source) => source.publishedAt);
    if (!dated?.publishedAt) return NO_DATE_IN_MIRROR;
    const listed = await dated.versions(address).catch(ifAbsent);
    // A version that only a mirror has would make the registry seem to have no dates at all.
    if (!listed?.some((one) => compareBuilds(one, version) === 0)) return NO_DATE_IN_MIRROR;
    return await dated.publishedAt(address, version);
  }

  async platforms(address: ProviderAddress, version: Version): Promise<readonly string[]> {
    const sources = await this.#sources(address);
    const lists = await Promise.all(
      sources.map((source) => source.platforms(address, version).catch(ifAbsent)),
    );
    return [...new Set(lists.flatMap((list) => list ?? []))].sort();
  }

  async locate(
    address: ProviderAddress,
    version: Version,
    platform: string,
  ): Promise<PackageLocation> {
    const sources = await this.#sources(address);
    if (sources.length === 1) return await sources[0]!.locate(address, version, platform);
    for (const source of sources) {
      const location = await source.locate(address, version, platform).catch(ifAbsent);
      if (location) return location;
    }
    const known = await this.platforms(address, version);
    throw missingPackage({ address, version, platform }, "any of its sources", known);
  }

  async #sources(address: ProviderAddress): Promise<readonly ProviderSource[]> {
    const sources = await this.#choose(address);
    if (sources.length > 0) return sources;
    const message = `no method in provider_installation covers ${formatProviderAddress(address)}`;
    throw new Failure("not-found", message, {
      fix: "change include or exclude in the CLI configuration, or add a direct block",
    });
  }
}
