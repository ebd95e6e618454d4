import { allFinished, failureFrom } from "../base/attempt.ts";
import { Failure } from "../base/diagnostic.ts";
import { compareAddresses } from "../lock/file/lock_file.ts";
import { needsOf } from "../config/requirements.ts";
import type { Offer } from "../lock/providers/package_resolver.ts";
import { newestFitting } from "../lock/select_version.ts";
import type { Session } from "../lock/session.ts";
import { ifAbsent, type ProviderSource } from "../sources/providers/provider_source.ts";
import { admits } from "../version/constraint.ts";
import { compareBuilds, compareVersions, type Version } from "../version/version.ts";
import type { Wish } from "./bundle_file.ts";

export interface PluginTerms {
  readonly session: Session;
  readonly platform: string;
  /** They exist. The first to hold a version supplies it. */
  readonly pluginDirs: readonly string[];
}

interface Candidate {
  readonly source: ProviderSource;
  readonly version: Version;
}

/** The newest package for each wish, without duplicates, or the reason for each that has none. */
export async function choosePlugins(
  wishes: readonly Wish[],
  terms: PluginTerms,
): Promise<{ offers: Offer[]; failures: Failure[] }> {
  const folders = terms.pluginDirs.map((dir) => terms.session.registries.filesystemMirror(dir));
  const chosen = await allFinished(
    wishes.map((wish) => choose(wish, folders, terms).catch((e) => failureFrom(e, wish.spot))),
  );
  const offers = chosen.flatMap((one) => one instanceof Failure ? [] : [one]);
  return {
    offers: [...new Map(offers.map((offer) => [offer.label, offer])).values()]
      .sort((a, b) =>
        compareAddresses(a.address, b.address) || compareBuilds(a.version, b.version)
      ),
    failures: chosen.filter((one) => one instanceof Failure),
  };
}

async function choose(
  wish: Wish,
  folders: readonly ProviderSource[],
  { session, platform }: PluginTerms,
): Promise<Offer> {
  const { address } = wish;
  const registry = session.registries.originProviders;
  const { source, version } = await newestLocal(wish, folders, platform) ??
    {
      source: registry,
      version: newestFitting(needsOf([wish])[0]!, await registry.versions(address)),
    };
  return (await session.offers.of(source, { address, version }, [platform]))[0]!;
}

async function newestLocal(
  { address, constraint }: Wish,
  folders: readonly ProviderSource[],
  platform: string,
): Promise<Candidate | undefined> {
  let newest: Candidate | undefined;
  for (const source of folders) {
    for (const version of await source.versions(address).catch(ifAbsent) ?? []) {
      const serves = admits(constraint, version) &&
        (await source.platforms(address, version)).includes(platform);
      if (serves && (!newest || compareVersions(version, newest.version) > 0)) {
        newest = { source, version };
      }
    }
  }
  return newest;
}
