import { Failure, type FileLine } from "../base/diagnostic.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../config/engine.ts";
import type { RegistrySource } from "../config/module_source.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { admits, type Constraint, constraintOf } from "../version/constraint.ts";
import { releaseOf } from "../version/release_list.ts";
import { compareVersions, formatVersion, type Version } from "../version/version.ts";
import type { Source, SourceContext } from "./source.ts";

export function registrySource(address: RegistrySource, context: SourceContext): Source {
  const { host, namespace, name, system, subdir } = address;
  const label = [host, namespace, name, system].filter(Boolean).join("/");
  const versions = () => context.registries.modules.versions(address);
  return {
    key: [host ?? PUBLIC_REGISTRIES[context.engine], namespace, name, system].join("/")
      .toLowerCase(),
    releases: async () => (await versions()).map(releaseOf),
    async open({ constraint }) {
      const version = selectModuleVersion(label, constraint, await versions());
      const { source, tokenHost } = await context.registries.modules.location(address, version);
      const request = { name: `${label}@${formatVersion(version)}`, below: [subdir], tokenHost };
      return await context.openReferred(source, request);
    },
  };
}

export function providerSource(source: string, { registries, engine }: SourceContext): Source {
  const address = parseProviderAddress(source, engine);
  return {
    key: address ? formatProviderAddress(address) : source,
    async releases() {
      if (!address) throw new Failure("invalid-source", `"${source}" is not a provider address`);
      return (await registries.providers.versions(address)).map(releaseOf);
    },
  };
}

export function coreSource(engine: string, { registries }: SourceContext): Source {
  const releases = async () => (await registries.core.versions(engine as Engine)).map(releaseOf);
  return { key: engine, releases };
}

/** The newest version that fits. Among builds of one version, the first. */
function selectModuleVersion(
  label: string,
  constraint: Constraint | undefined,
  versions: readonly Version[],
): Version {
  const wanted = constraint ?? constraintOf([], "module");
  const fitting = versions.filter((version) => admits(wanted, version));
  const newest = fitting.find((version) => compareVersions(version, fitting.at(-1)!) === 0);
  if (newest) return newest;
  const what = constraint ? `fits "${constraint.text}"` : "is a release";
  throw noMatchingVersion(`no version of module ${label} ${what}`, versions);
}

export function noMatchingVersion(
  message: string,
  versions: readonly Version[],
  place?: FileLine,
): Failure {
  const newest = versions.at(-1);
  const offered = newest ? `the newest is ${formatVersion(newest)}` : "none is published";
  return new Failure("no-matching-version", `${message}; ${offered}`, {
    ...place,
    fix: "change the constraint; a pre-release must be named exactly",
  });
}
