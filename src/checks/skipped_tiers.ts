// Finds the versions that a branch gives to a tier before the tier ahead of it has them.
import { attempt, type Diagnostic, Failure, type FileLine } from "../base/diagnostic.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import { folderOf } from "../base/path.ts";
import { readLockFile } from "../config/lock_file/read_lock_file.ts";
import { graphOf } from "../config/root_graphs.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { usersOfRoot } from "../pins/deployments.ts";
import {
  constraintOfPin,
  definedAt,
  definitionKey,
  describePin,
  type Pin,
  versionOfPin,
} from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import type { Policy } from "../policy/policy.ts";
import { contains, type Range } from "../version/range.ts";
import { compareVersions, formatVersion, type Version } from "../version/version.ts";

/** A version that a tier has, by a pin or in a lock file. */
interface TierVersion {
  /** The kind and the name of the dependency. */
  readonly dependency: string;
  readonly tier: string;
  readonly version: Version;
  /** Set if no lock file holds it, so that the tier gets the newest release in this range. */
  readonly floats?: Range;
  /** The same for the tiers that get it from one place. */
  readonly definition: string;
  readonly place: FileLine;
  readonly pin?: Pin;
  /** How a message names it. */
  readonly label: string;
}

export interface Selection {
  selects(path: string): boolean;
  selectsPin(pin: Pin): boolean;
}

/** The tier ahead must have a version at the base: one that gets it in the same branch has not tried it. */
export function skippedTiers(
  now: Tree,
  base: Tree,
  { policy, selects, selectsPin }: Selection & { readonly policy: Policy },
): Diagnostic[] {
  const order = policy.tiers.filter(({ isOrdered }) => isOrdered).map(({ name }) => name);
  const current = versionsIn(now);
  const byTier = (all: readonly TierVersion[]) =>
    Map.groupBy(all, (one) => `${one.tier} ${one.dependency}`);
  const [before, after] = [byTier(versionsIn(base)), byTier(current)];
  return current.flatMap((own): Diagnostic[] => {
    const { dependency, tier, version, definition, pin, place } = own;
    const of = (side: typeof before, name: string) => side.get(`${name} ${dependency}`) ?? [];
    const hasIt = (one: TierVersion): boolean =>
      compareVersions(one.version, version) >= 0 || !!one.floats && contains(one.floats, version);
    const ahead = order.slice(0, Math.max(0, order.indexOf(tier)))
      .findLast((name) => of(after, name).length > 0);
    if (ahead === undefined || !(pin ? selectsPin(pin) : selects(place.file))) return [];
    if (of(before, tier).some(hasIt) || of(before, ahead).some(hasIt)) return [];
    // Tiers that share a definition can only move together.
    if (of(after, ahead).some((one) => one.definition === definition)) return [];
    const highest = of(after, ahead).map((one) => one.version).sort(compareVersions).at(-1)!;
    const state = of(after, ahead).some(hasIt)
      ? `which ${ahead} only gets in the same branch`
      : `but ${ahead} is still at ${formatVersion(highest)}`;
    return [{
      severity: "warning",
      code: "skips-tier",
      message: `${own.label} gives ${tier} ${formatVersion(version)}, ${state}`,
      ...place,
      fix: `merge the version for ${ahead} first`,
    }];
  });
}

function versionsIn(tree: Tree): TierVersion[] {
  return [...tree.pins.flatMap((pin) => pinnedVersion(pin, tree) ?? []), ...lockedVersions(tree)];
}

function pinnedVersion(pin: Pin, { loader }: Tree): TierVersion | undefined {
  const { kind, tier, user } = pin;
  // A child's constraint says what the module can work with, and not what a tier gets.
  if (tier === null || pin.ignored || pin.isChild && kind !== "module") return undefined;
  const version = versionOfPin(pin);
  if (!version) return undefined;
  const constraint = constraintOfPin(pin);
  const isLocked = kind === "provider" && loader.at(folderOf(user)).has(LOCK_FILE);
  return {
    dependency: `${kind} ${dependencyOf(pin)}`,
    tier,
    version,
    floats: constraint && "range" in constraint && kind !== "core" && !isLocked
      ? constraint.range
      : undefined,
    definition: definitionKey(pin),
    place: definedAt(pin),
    pin,
    label: describePin(pin),
  };
}

function lockedVersions({ lockedFolders, engine }: Tree): TierVersion[] {
  return lockedFolders.flatMap((folder) => {
    const lock = attempt(() => readLockFile(folder)!);
    // `check` reports a lock file that cannot be read.
    if (lock instanceof Failure) return [];
    const tiers = usersOfRoot(graphOf(folder, engine)).flatMap(({ tier }) => tier ?? []);
    return [...lock.entries].flatMap(([name, { version, line }]) =>
      tiers.map((tier) => ({
        dependency: `provider ${withoutPublicHost(name)}`,
        tier,
        version,
        definition: lock.path,
        place: { file: lock.path, line },
        label: `the locked ${withoutPublicHost(name)}`,
      }))
    );
  });
}
