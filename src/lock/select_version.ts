import { failureFrom } from "../base/attempt.ts";
import { Failure } from "../base/diagnostic.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import {
  admits,
  admitsNothing,
  allOf,
  type Constraint,
  constraintOf,
  tightest,
} from "../version/constraint.ts";
import { compareBuilds, compareVersions, formatVersion, type Version } from "../version/version.ts";
import { type Demand, describeDemand, type Need } from "../config/requirements.ts";

const MOST_NAMED = 8;

/** Throws if a root's constraints on a provider admit no version, whatever is published. */
export function requireAgreement(need: Need): void {
  if (!admitsNothing(need.constraint)) return;
  const culprits = disagreeing(need.demands);
  const message = `no version of ${need.name} can fit ${listed(culprits)}`;
  throw new Failure("constraint-conflict", message, {
    ...culprits[0]!.spot,
    fix: "change the constraints so that they have a version in common",
  });
}

/** The newest that fits, of versions in ascending order. Among builds of one version, the last. */
export function newestFitting(need: Need, versions: readonly Version[]): Version {
  const version = versions.findLast((one) => admits(need.constraint, one));
  if (version) return version;
  const wanted = need.demands.length === 0 ? "is a release" : `fits ${listed(need.demands)}`;
  throw noVersion(`no version of ${need.name} ${wanted}`, versions, need.demands[0] ?? need);
}

/** Throws if a locked version has been withdrawn. */
export function requireListed(need: Need, locked: Version, versions: readonly Version[]): void {
  if (versions.some((version) => compareBuilds(version, locked) === 0)) return;
  const message = `${need.name} is locked at ${formatVersion(locked)}, which is no longer offered`;
  throw new Failure("locked-version-gone", message, {
    fix: `run "hclsemver lock -upgrade -provider ${need.name}" to choose another`,
  });
}

/** The newest that fits. Among builds of one version, the first. */
export function selectModuleVersion(
  address: string,
  constraint: Constraint | undefined,
  versions: readonly Version[],
): Version {
  const wanted = constraint ?? constraintOf([], "module");
  const fitting = versions.filter((version) => admits(wanted, version));
  const newest = fitting.find((version) => compareVersions(version, fitting.at(-1)!) === 0);
  if (newest) return newest;
  const what = constraint ? `fits "${constraint.text}"` : "is a release";
  throw noVersion(`no version of module ${address} ${what}`, versions);
}

function noVersion(
  message: string,
  versions: readonly Version[],
  { spot }: Partial<Pick<Demand, "spot">> = {},
): Failure {
  const newest = versions.at(-1);
  const offered = newest ? `the newest is ${formatVersion(newest)}` : "none is published";
  return new Failure("no-matching-version", `${message}; ${offered}`, {
    ...spot,
    fix: "change the constraint; a pre-release must be named exactly",
  });
}

/** The highest floor and the lowest ceiling, and the exclusions if it takes those too. */
function disagreeing(demands: readonly Demand[]): readonly Demand[] {
  const { floor, ceiling } = tightest(demands);
  const excluding = demands.filter(({ constraint }) => constraint.range.exclusions.length > 0);
  return [[floor], [ceiling], [floor, ceiling], [floor, ceiling, ...excluding]]
    .map((some) => [...new Set(some)])
    .find((some) => admitsNothing(allOf(some.map((one) => one.constraint), "provider"))) ?? demands;
}

function listed(demands: readonly Demand[]): string {
  const named = demands.slice(0, MOST_NAMED).map(describeDemand);
  if (demands.length > MOST_NAMED) named.push(`${demands.length - MOST_NAMED} more`);
  return named.join(" and ");
}

/** One cause for every root that needs the provider, placed where one of them mentions it. */
export class UnknownVersions extends Failure {}

export async function versionsFor(need: Need, source: ProviderSource): Promise<readonly Version[]> {
  try {
    return await source.versions(need.address);
  } catch (error) {
    const { code, message, fix, place } = failureFrom(error, need.spot);
    throw new UnknownVersions(code, message, { ...place, fix });
  }
}
