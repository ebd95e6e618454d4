import { formatProviderAddress, type ProviderAddress } from "./provider_address.ts";
import { admits, allOf, condition, type Constraint, constraintOf } from "../version/constraint.ts";
import type { Version } from "../version/version.ts";
import type { Spot } from "./declarations.ts";
import type { Requirement } from "./module.ts";
import { compareAddresses } from "../lock/file/lock_file.ts";

export interface Demand {
  readonly constraint: Constraint;
  readonly spot: Spot;
}

/** All that one root asks of one provider. */
export interface Need {
  readonly address: ProviderAddress;
  /** The full address. */
  readonly name: string;
  /** Where it is first mentioned. */
  readonly spot: Spot;
  readonly demands: readonly Demand[];
  /** The demands together. It may have no conditions. */
  readonly constraint: Constraint;
}

/** In the order of a lock file. */
export function needsOf(requirements: readonly Requirement[]): Need[] {
  const byName = Map.groupBy(requirements, ({ address }) => formatProviderAddress(address));
  return [...byName].map(([name, mentions]) => {
    const { address, spot } = mentions[0]!;
    const demands = mentions.flatMap(({ constraint, spot }) =>
      constraint ? [{ constraint, spot }] : []
    );
    const constraint = allOf(demands.map((demand) => demand.constraint), "provider");
    return { address, name, spot, demands, constraint };
  }).sort((a, b) => compareAddresses(a.address, b.address));
}

/**
 * Why a version does not fit, or undefined if it does. Where some modules have not been read
 * (`isWhole` is false), one of them may be what names a pre-release.
 */
export function misfit(need: Need, version: Version, isWhole = true): string | undefined {
  if (admits(need.constraint, version)) return undefined;
  const named = condition("", version);
  const objector = need.demands.find(({ constraint }) =>
    !admits(constraintOf([...constraint.conditions, named], "provider"), version)
  );
  if (objector) return `does not fit ${describeDemand(objector)}`;
  return isWhole ? "is a pre-release that no constraint names" : undefined;
}

export function describeDemand({ constraint, spot }: Demand): string {
  return `"${constraint.text}" at ${spot.file}:${spot.line}`;
}
