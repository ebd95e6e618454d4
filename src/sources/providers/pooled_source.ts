import { Failure } from "../../base/diagnostic.ts";
import { formatProviderAddress, type ProviderAddress } from "../../config/provider_address.ts";
import type { Version } from "../../version/version.ts";
import { ascending } from "../registry/version_list.ts";
import {
  ifAbsent,
  missingPackage,
  type PackageLocation,
  type ProviderSource,
} from "./provider_source.ts";

/** The sources that serve a provider, in order of preference. */
export type ChooseSources = (
  address: ProviderAddress,
) => readonly ProviderSource[] | Promise<readonly ProviderSource[]>;

/**
 * The versions of all the chosen sources, each package from the first that has it. A source that
 * fails, as opposed to lacking the provider, fails the whole: the answer would be incomplete.
 */
export class PooledSource implements ProviderSource {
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
