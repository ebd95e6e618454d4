// Finds what the tier before a root's own has locked.
import { allFinished } from "../base/concurrency.ts";
import { remember } from "../base/remember.ts";
import type { Folder } from "../config/loader.ts";
import { compareBuilds, type Version } from "../version/version.ts";
import type { LockPolicy } from "./lock_policy.ts";

/** The versions in a root's lock file once this run is over, by provider. */
export type FinalVersions = (root: Folder) => Promise<ReadonlyMap<string, Version>>;

export class EarlierTiers {
  readonly #lockPolicy: LockPolicy;
  readonly #byTier: Map<string | null | undefined, Folder[]>;
  readonly #versionsOf: FinalVersions;
  readonly #locked = new Map<string, Promise<{ words: Set<string>; version: Version }[]>>();

  constructor(lockPolicy: LockPolicy, lockedFolders: readonly Folder[], versionsOf: FinalVersions) {
    this.#lockPolicy = lockPolicy;
    this.#byTier = Map.groupBy(lockedFolders, (root) => lockPolicy.tiersOf(root)[0]);
    this.#versionsOf = versionsOf;
  }

  /**
   * The versions of a provider in the nearest earlier tier that has it. The root with the most
   * similar path comes first, and of equally similar ones the highest version.
   */
  async lockedBefore(root: Folder, name: string): Promise<Version[]> {
    const order = this.#lockPolicy.policy.tiers.filter(({ isOrdered }) => isOrdered);
    const own = wordsOf(root);
    const position = order.findIndex((tier) => tier.name === this.#lockPolicy.tiersOf(root)[0]);
    for (let at = position - 1; at >= 0; at--) {
      const locked = await this.#lockedIn(order[at]!.name, name);
      if (locked.length === 0) continue;
      return locked
        .map(({ words, version }) => ({ version, distance: words.symmetricDifference(own).size }))
        .sort((a, b) => a.distance - b.distance || compareBuilds(b.version, a.version))
        .map(({ version }) => version);
    }
    return [];
  }

  #lockedIn(tier: string, name: string): Promise<{ words: Set<string>; version: Version }[]> {
    return remember(this.#locked, `${tier} ${name}`, async () => {
      const all = await allFinished((this.#byTier.get(tier) ?? []).map(async (root) => {
        const version = (await this.#versionsOf(root)).get(name);
        return version ? [{ words: wordsOf(root), version }] : [];
      }));
      return all.flat();
    });
  }
}

function wordsOf({ path }: Folder): Set<string> {
  return new Set(path.split(/[/_.-]/));
}
