import { Failure, type FileLine } from "../base/diagnostic.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../config/engine.ts";
import type { RegistrySource } from "../config/module_source.ts";
import { formatProviderAddress, type ProviderAddress } from "../config/provider_address.ts";
import { admits, type Constraint, constraintOf } from "../version/constraint.ts";
import { releaseOf } from "../version/release_list.ts";
import { compareVersions, formatVersion, type Version } from "../version/version.ts";
import { NO_DATE_IN_MIRROR, type ProviderSource } from "./providers/provider_source.ts";
import { registryHostOf } from "./registry/module_registry.ts";
import { dateOrReason } from "./release_dates.ts";
import type { Source, SourceContext, SourceWith } from "./source.ts";
import { directSource, referringSource } from "./web_source.ts";

export function registrySource(address: RegistrySource, context: SourceContext): Source {
  const { namespace, name, system, subdir } = address;
  const host = registryHostOf(address, context.engine, context.machine);
  const isImplied = !address.host && host === PUBLIC_REGISTRIES[context.engine];
  const label = `${isImplied ? "" : `${host}/`}${namespace}/${name}/${system}`;
  const versions = () => context.registries.modules.versions(address);
  const selectRelease = async (constraint: Constraint | undefined) =>
    releaseOf(selectModuleVersion(label, constraint, await versions()));
  // Terragrunt may have a token where Terraform has none, and so see what Terraform cannot.
  const key = `${host}/${namespace}/${name}/${system}`.toLowerCase() +
    (address.isTerragrunt ? " tfr" : "");
  return {
    ...referringSource(key, async ({ constraint }) => {
      const release = await selectRelease(constraint);
      const { source, direct } = await context.registries.modules.location(
        address,
        release.version,
      );
      const request = { name: `${label}@${release.name}`, below: [subdir] };
      return {
        source: direct
          ? directSource({ ...direct, url: source }, context)
          : context.referred(source, request.name),
        request,
      };
    }),
    releases: async () => (await versions()).map(releaseOf),
    publishedAt: ({ version }) =>
      dateOrReason(() => context.registries.modules.publishedAt(address, version)),
    selectRelease,
  };
}

export function providerSource(
  address: ProviderAddress,
  from: ProviderSource,
): SourceWith<"releases"> {
  return {
    key: formatProviderAddress(address),
    publishedAt: ({ version }) =>
      dateOrReason(async () => await from.publishedAt?.(address, version) ?? NO_DATE_IN_MIRROR),
    async releases() {
      const releases = (await from.versions(address)).map(releaseOf);
      const reasons = await from.unsupported?.(address);
      return releases.map((release) => {
        const unsupported = reasons?.get(release.name);
        return unsupported ? { ...release, unsupported } : release;
      });
    },
  };
}

export function coreSource(engine: Engine, { registries }: SourceContext): Source {
  const releases = async () => (await registries.core.versions(engine)).map(releaseOf);
  return {
    key: engine,
    releases,
    publishedAt: ({ version }) => dateOrReason(() => registries.core.publishedAt(engine, version)),
  };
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
