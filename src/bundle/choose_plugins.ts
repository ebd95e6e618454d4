import { allFinished } from "../base/concurrency.ts";
import { Failure, failureFrom } from "../base/diagnostic.ts";
import { resolve } from "../base/path.ts";
import { compareAddresses } from "../config/provider_address.ts";
import { requirementsOf } from "../config/requirements.ts";
import type { ProviderPackage } from "../lock/providers/package_resolver.ts";
import { newestFitting } from "../lock/select_version.ts";
import type { Session } from "../lock/session.ts";
import { FilesystemMirror } from "../sources/providers/filesystem_mirror.ts";
import { ifAbsent, type ProviderSource } from "../sources/providers/provider_source.ts";
import { admits } from "../version/constraint.ts";
import { compareBuilds, compareVersions, type Version } from "../version/version.ts";
import type { BundleProvider } from "./bundle_file.ts";

export interface PluginOptions {
  readonly session: Session;
  readonly platform: string;
  /** They exist. The first to hold a version supplies it. */
  readonly pluginDirs: readonly string[];
}

interface Candidate {
  readonly source: ProviderSource;
  readonly version: Version;
}

/** The newest package for each constraint, without duplicates, or the reason for each that has none. */
export async function choosePlugins(
  providers: readonly BundleProvider[],
  options: PluginOptions,
): Promise<{ packages: ProviderPackage[]; failures: Failure[] }> {
  const folders = options.pluginDirs.map((dir) => new FilesystemMirror(resolve(Deno.cwd(), dir)));
  const chosen = await allFinished(
    providers.map((provider) =>
      choose(provider, folders, options).catch((e) => failureFrom(e, provider.place))
    ),
  );
  const packages = chosen.flatMap((one) => one instanceof Failure ? [] : [one]);
  return {
    packages: [...new Map(packages.map((pkg) => [pkg.label, pkg])).values()]
      .sort((a, b) =>
        compareAddresses(a.address, b.address) || compareBuilds(a.version, b.version)
      ),
    failures: chosen.filter((one) => one instanceof Failure),
  };
}

async function choose(
  provider: BundleProvider,
  folders: readonly ProviderSource[],
  { session, platform }: PluginOptions,
): Promise<ProviderPackage> {
  const { address } = provider;
  const registry = session.registries.originProviders;
  const { source, version } = await newestLocal(provider, folders, platform) ??
    {
      source: registry,
      version: newestFitting(
        requirementsOf([{ ...provider, name: address.type, isImplied: false }])[0]!,
        await registry.versions(address),
      ),
    };
  return (await session.packages.of(source, { address, version }, [platform]))[0]!;
}

async function newestLocal(
  { address, constraint }: BundleProvider,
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
