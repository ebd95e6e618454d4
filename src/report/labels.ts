import type { Kind } from "../version/constraint.ts";
import { sanitizeForDisplay } from "./layout.ts";

/** The tiers of a report in order, with null last for files that have none. */
export type Tiers = readonly (string | null)[];

export const NO_TIER = "(no tier)";

export const KIND_HEADINGS: Record<Kind, string> = {
  module: "MODULES",
  provider: "PROVIDERS",
  core: "CORE",
};

export function tierLabel(tier: string | null, tiers: Tiers): string {
  if (tier !== null) return sanitizeForDisplay(tier);
  return tiers.length === 1 ? "all" : NO_TIER;
}

/** The tiers that hold any of the items, in the policy's order. */
export function tiersInUse(
  order: readonly { name: string }[],
  items: readonly { tier: string | null }[],
): Tiers {
  const used = new Set(items.map(({ tier }) => tier));
  return [...order.map(({ name }) => name), null].filter((tier) => used.has(tier));
}
