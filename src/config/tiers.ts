// The policy's tiers, as the model asks about them.
import { childOf } from "../base/path.ts";

export type TierOf = (path: string) => string | null;

/** A file name that says nothing about a tier. */
export const ANY_FILE = "-";

/** The tier that a folder gives to its files, whatever they are called. */
export function tierOfFolder(tierOf: TierOf, folder: string): string | null {
  return tierOf(childOf(folder, ANY_FILE));
}

/** The policy's spelling of a name that is a tier's, in any case. */
export function findTier(tiers: readonly string[], name: string): string | undefined {
  return tiers.find((tier) => tier.toLowerCase() === name.toLowerCase());
}
