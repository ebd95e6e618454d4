// Takes the newest release that the policy allows: not denied, usable, and old enough.
import { usage } from "../base/diagnostic.ts";
import { type Machine, variable } from "../net/machine.ts";
import { entryFor, type Policy, type Rule } from "../policy/policy.ts";
import {
  AGE_HINT,
  type Denial,
  denialOf,
  describeDenial,
  formatAge,
  parseAge,
} from "../policy/release_limits.ts";
import { denialsIn } from "../policy/rule_index.ts";
import type { Source } from "../sources/source.ts";
import type { Release } from "../version/release_list.ts";

export interface ReleaseLimits {
  readonly deny: readonly Denial[];
  /** In milliseconds. With 0, no date is asked for. */
  readonly minAge: number;
  readonly now: Date;
  /** A last test, for `-safe`. It gives the reason to pass a release over. */
  readonly whyUnsafe?: (release: Release) => Promise<string | undefined>;
}

export interface PassedOver {
  readonly release: Release;
  readonly cause: "denied" | "unsupported" | "young" | "undated" | "unsafe";
  /** It follows the release's name: `is younger than 7d, and is allowed from 2026-01-09`. */
  readonly reason: string;
  /** For a young release: when it will be old enough. */
  readonly allowedFrom?: Date;
}

type Objection = Omit<PassedOver, "release">;

export interface Selection {
  readonly release?: Release;
  /** The newer candidates, newest first. */
  readonly passedOver: readonly PassedOver[];
}

/** The release that a module's range would install: its newest, as modules have no lock file. */
export interface InstalledInstead {
  readonly range: string;
  readonly release: Release;
}

/**
 * Takes the newest of `candidates`, which ascend, that passes all limits. A date is looked up only
 * when it decides something.
 */
export async function selectRelease(
  candidates: readonly Release[],
  source: Source,
  limits: ReleaseLimits,
  installedFor: (release: Release) => readonly InstalledInstead[] = () => [],
): Promise<Selection> {
  const passedOver: PassedOver[] = [];
  for (const release of candidates.toReversed()) {
    const objection = await whyPassedOver(release, source, limits) ??
      await whyRangeWaits(installedFor(release), passedOver, source, limits) ??
      await unsafeObjection(release, limits);
    if (!objection) return { release, passedOver };
    passedOver.push({ release, ...objection });
  }
  return { passedOver };
}

async function unsafeObjection(
  release: Release,
  { whyUnsafe }: ReleaseLimits,
): Promise<Objection | undefined> {
  const reason = await whyUnsafe?.(release);
  return reason === undefined ? undefined : { cause: "unsafe", reason };
}

/** A release has to wait while its range would install a newer one that is not allowed. */
async function whyRangeWaits(
  installed: readonly InstalledInstead[],
  passedOver: readonly PassedOver[],
  source: Source,
  limits: ReleaseLimits,
): Promise<Objection | undefined> {
  for (const { range, release } of installed) {
    const objection = await whyPassedOver(release, source, limits) ??
      passedOver.find((one) => one.cause === "unsafe" && one.release.name === release.name);
    if (!objection) continue;
    const { cause, reason, allowedFrom } = objection;
    return {
      cause,
      allowedFrom,
      reason: `waits, as "${range}" would install ${release.name}, which ${reason}`,
    };
  }
  return undefined;
}

async function whyPassedOver(
  release: Release,
  source: Source,
  { deny, minAge, now }: ReleaseLimits,
): Promise<Objection | undefined> {
  const denial = denialOf(deny, release.version);
  if (denial) return { cause: "denied", reason: describeDenial(denial) };
  if (release.unsupported) return { cause: "unsupported", reason: release.unsupported };
  if (minAge === 0) return undefined;
  const date = await dateOfRelease(release, source);
  if (!(date instanceof Date)) {
    const reason = `has no known date (${date.unknown}); "min_age: 0" in its rule lets it through`;
    return { cause: "undated", reason };
  }
  const allowed = new Date(date.getTime() + minAge);
  if (allowed <= now) return undefined;
  const day = allowed.toISOString().slice(0, 10);
  return {
    cause: "young",
    allowedFrom: allowed,
    reason: `is younger than ${formatAge(minAge)}, and is allowed from ${day}`,
  };
}

/** When a release was published, or why that is not known. */
export async function dateOfRelease(
  release: Release,
  source: Source,
): Promise<Date | { unknown: string }> {
  return await source.publishedAt?.(release) ?? { unknown: "its source has no dates" };
}

/** One sentence for each reason, such as `2.1.0 is denied: it leaks (also 4 older)`. */
export function describePassedOver(passedOver: readonly PassedOver[]): string[] {
  return [...Map.groupBy(passedOver, ({ reason }) => reason)].map(([reason, [first, ...more]]) =>
    `${first!.release.name} ${reason}${more.length > 0 ? ` (also ${more.length} older)` : ""}`
  );
}

/** The time that ages are measured from. `HCLSEMVER_NOW` fixes it, so that a run can be repeated. */
export function currentTime(machine: Machine): Date {
  const fixed = variable(machine, "HCLSEMVER_NOW");
  if (fixed === undefined) return new Date();
  const time = new Date(fixed);
  if (/^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[-+][\d:]+))?$/.test(fixed) && !Number.isNaN(time.getTime())) {
    return time;
  }
  throw usage(`HCLSEMVER_NOW is "${fixed}"`, "write it as 2026-01-31 or 2026-01-31T12:00:00Z");
}

export interface AgeOptions {
  /** Such as `7d`. It takes the place of the `min_age` at the top of the policy. */
  readonly minAge?: string;
}

/** The limits for a dependency in a tier, given the rules that match it, best first. */
export function releaseLimits(
  rules: readonly Rule[],
  tier: string | null,
  { policy, minAge, now }: AgeOptions & { policy: Policy; now: Date },
): ReleaseLimits {
  const governing = rules.find((rule) => entryFor(rule, tier)) ?? rules[0];
  const own = governing && (entryFor(governing, tier) ?? governing.inherited).minAge;
  return {
    deny: denialsIn(rules),
    minAge: own ?? minAgeOption(minAge) ?? policy.minAge ?? 0,
    now,
  };
}

/** The value of `-min-age` in milliseconds. Throws a usage failure if it is not an age. */
export function minAgeOption(text: string | undefined): number | undefined {
  const age = text === undefined ? undefined : parseAge(text);
  if (age !== undefined || text === undefined) return age;
  throw usage(`"${text}" is not valid for -min-age`, AGE_HINT);
}
