// Which version of a provider one root gets.
import type { Code } from "../base/codes.ts";
import { type Diagnostic, Failure } from "../base/diagnostic.ts";
import type { Folder } from "../config/loader.ts";
import { describeConstraints, type ProviderRequirement } from "../config/requirements.ts";
import {
  type AgeOptions,
  describePassedOver,
  type PassedOver,
  releaseLimits,
  selectRelease,
} from "../plan/select_release.ts";
import { type Denial, describeDenial } from "../policy/release_limits.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import { admits, exactVersion, isExact } from "../version/constraint.ts";
import { contains, isAbove, isBelow, seriesEnd } from "../version/range.ts";
import { releaseOf } from "../version/release_list.ts";
import { compareBuilds, compareVersions, formatVersion, type Version } from "../version/version.ts";
import type { LockPolicy, LockTarget } from "./lock_policy.ts";
import { newestFitting, requireListed, versionsFor } from "./select_version.ts";
import type { Session } from "./session.ts";
import { describeMiss } from "./target_findings.ts";

export interface ChoiceOptions extends AgeOptions {
  readonly session: Session;
  readonly source: ProviderSource;
  readonly upgrade: boolean;
  readonly lockPolicy: LockPolicy;
  readonly now: Date;
  /** Set by `update -lock`, which locks each tier's target, and never lowers a version. */
  readonly targetLocking?: TargetLocking;
}

export interface TargetLocking {
  /** Whether an entry that still fits is raised to its target. */
  raises(root: Folder, name: string): boolean;
  /** What the tier before has locked, the most alike root first. */
  lockedBefore(root: Folder, name: string): Promise<Version[]>;
}

export interface Choice {
  readonly version: Version;
  /** Warnings without file or line. */
  readonly warnings: readonly Diagnostic[];
}

/** Keeps the `locked` version where it may stay, and otherwise chooses one that the policy allows. */
export async function chooseVersion(
  root: Folder,
  requirement: ProviderRequirement,
  locked: Version | undefined,
  options: ChoiceOptions,
): Promise<Choice> {
  const { source, upgrade, lockPolicy, targetLocking } = options;
  const { address, name } = requirement;
  const versions = await versionsFor(requirement, source);
  const denial = locked && lockPolicy.denialOf(address, locked);
  const kept = locked && !denial && admits(requirement.constraint, locked) ? locked : undefined;
  const target = targetLocking && lockPolicy.targetFor(root, address, locked);
  const isBehind = kept && target && targetLocking?.raises(root, name) &&
    isBelow(kept, target.wanted.range);
  if (kept && !upgrade && !isBehind) {
    requireListed(requirement, kept, versions);
    return { version: kept, warnings: [] };
  }

  // This throws if no published version fits the constraints.
  newestFitting(requirement, versions);
  const fitting = versions.filter((one) => admits(requirement.constraint, one));
  // As in Terraform, plain `lock` may go lower if the locked version no longer fits or is withdrawn.
  const mustNotLower = targetLocking || denial ||
    kept && fitting.some((one) => compareBuilds(one, kept) === 0);
  const candidates = fitting.filter((one) =>
    !locked || !mustNotLower || compareBuilds(one, locked) >= 0
  );
  const chooser = new Chooser(root, requirement, kept, options);
  const preferred = target
    ? await chooser.forTarget(candidates, target)
    : await chooser.lockedByTierBefore(candidates);
  const version = preferred ?? (isBehind ? kept : await chooser.lastAllowed(candidates));
  const passedOver = describePassedOver(chooser.passedOver);
  if (!version) throw nothingAllowed(requirement, { locked, denial, passedOver });

  const isNew = !locked || compareBuilds(version, locked) !== 0;
  const mustRepeat = root.loader.settings.asTier !== undefined;
  const warnings = [
    ...passedOver.map((text) => warning("passed-over", `${name} ${text}`)),
    target && missedTarget(requirement, version, target, isNew),
    mustRepeat && isNew && !chooser.followsTierBefore && mayVary(requirement, version, target),
  ];
  return { version, warnings: warnings.flatMap((one) => one || []) };
}

/** The warning for a version below its target, or for a new one above it. */
function missedTarget(
  { name, declared }: ProviderRequirement,
  version: Version,
  target: LockTarget,
  isNew: boolean,
): Diagnostic | undefined {
  const message = `${describeMiss(name, version, target)}; ` +
    "no allowed release fits both that and the constraints";
  if (isBelow(version, target.wanted.range)) {
    const constraints = describeConstraints(declared);
    const fix = "correct the target, or check that a release fits it" +
      (constraints && ` and ${constraints}`);
    return warning("lock-below-target", message, fix);
  }
  if (!isNew || !isAbove(version, target.wanted.range)) return undefined;
  const fix = "make the target a version that is published, and that the constraints admit";
  return warning("lock-above-target", message, fix);
}

/** With `-as`, each run starts from the same files. Warns if a later one may lock another version. */
function mayVary(
  { name, constraint }: ProviderRequirement,
  version: Version,
  target: LockTarget | undefined,
): Diagnostic | undefined {
  const conditions = [...constraint.conditions, ...target?.wanted.conditions ?? []];
  if (conditions.some((one) => isExact(one) && compareVersions(one.version, version) === 0)) return;
  const cause = target ? `the target "${target.text}" is not that one release` : "it has no target";
  const message = `${name} was locked at ${formatVersion(version)}, but ${cause}, ` +
    "so a later run may lock another";
  return warning("lock-floats", message, "make its target one published version");
}

function warning(code: Code, message: string, fix?: string): Diagnostic {
  return { severity: "warning", code, message, fix };
}

/** Chooses among ascending versions, and notes those that `min_age` or `deny` rule out. */
class Chooser {
  readonly passedOver: PassedOver[] = [];
  followsTierBefore = false;
  readonly #root: Folder;
  readonly #requirement: ProviderRequirement;
  readonly #kept?: Version;
  readonly #options: ChoiceOptions;

  constructor(
    root: Folder,
    requirement: ProviderRequirement,
    kept: Version | undefined,
    options: ChoiceOptions,
  ) {
    this.#root = root;
    this.#requirement = requirement;
    this.#kept = kept;
    this.#options = options;
  }

  /**
   * The version for a target. An exact target gives that version, and a range prefers what the tier
   * before has locked. If no release is within the target, it is the lowest above it; but a locked
   * version that still fits is raised only within the series of an exact target.
   */
  async forTarget(
    candidates: readonly Version[],
    { wanted }: LockTarget,
  ): Promise<Version | undefined> {
    const high = candidates.filter((one) => !isBelow(one, wanted.range));
    const inside = high.filter((one) => contains(wanted.range, one));
    const exact = exactVersion(wanted);
    // The target was chosen when it was written. Any other release must meet `min_age`.
    const within = exact
      ? await this.lastAllowed(inside.toReversed(), { checksAge: false })
      : await this.lockedByTierBefore(inside) ?? await this.lastAllowed(inside);
    if (within) return within;
    const isNear = (one: Version) => exact && compareVersions(one, seriesEnd(exact)) < 0;
    const above = high.filter((one) => !inside.includes(one) && (!this.#kept || isNear(one)));
    return await this.lastAllowed(above.toReversed());
  }

  /** The one of `candidates` that the tier before has locked. Only `update -lock` has one. */
  async lockedByTierBefore(candidates: readonly Version[]): Promise<Version | undefined> {
    const { lockPolicy, targetLocking } = this.#options;
    const { name, address } = this.#requirement;
    const tried = (await targetLocking?.lockedBefore(this.#root, name))?.find((version) =>
      candidates.some((one) => compareBuilds(one, version) === 0) &&
      !lockPolicy.denialOf(address, version)
    );
    this.followsTierBefore = tried !== undefined;
    return tried;
  }

  /**
   * The last of `candidates` that the policy allows. What is locked already is old enough, and so
   * is what an exact constraint names.
   */
  async lastAllowed(
    candidates: readonly Version[],
    { checksAge } = { checksAge: !this.#requirement.constraint.conditions.some(isExact) },
  ): Promise<Version | undefined> {
    const { lockPolicy, session, source, minAge, now } = this.#options;
    const { address } = this.#requirement;
    const limits = lockPolicy.tiersOf(this.#root).map((tier) =>
      releaseLimits(lockPolicy.rulesFor(address), tier, { policy: lockPolicy.policy, minAge, now })
    ).reduce((a, b) => a.minAge >= b.minAge ? a : b);
    const keptAt = candidates.findIndex((one) =>
      this.#kept && compareBuilds(one, this.#kept) === 0
    );
    const { release, passedOver } = await selectRelease(
      candidates.slice(keptAt + 1).map(releaseOf),
      session.sources.ofProvider(address, source),
      checksAge ? limits : { ...limits, minAge: 0 },
    );
    const known = new Set(this.passedOver.map(({ release }) => release.name));
    this.passedOver.push(...passedOver.filter(({ release }) => !known.has(release.name)));
    return release?.version ?? candidates[keptAt];
  }
}

function nothingAllowed(
  { name, declared }: ProviderRequirement,
  { locked, denial, passedOver }: { locked?: Version; denial?: Denial; passedOver: string[] },
): Failure {
  const lead = `${name} is locked at ${locked && formatVersion(locked)}`;
  if (denial) {
    const message = `${lead}, which ${
      describeDenial(denial)
    }; no newer version that fits is allowed`;
    return new Failure("denied-version", message, {
      fix: "raise the constraint; to go back, remove the entry from the lock file",
    });
  }
  if (passedOver.length > 0) {
    const message = `no version of ${name} that fits is allowed: ${passedOver.join("; ")}`;
    return new Failure("no-matching-version", message, {
      fix: 'wait, widen the constraint, or change "min_age" or "deny"',
    });
  }
  const message = `${lead}, and only older versions fit ${describeConstraints(declared)}`;
  return new Failure("lock-ahead", message, {
    fix: 'raise the constraint; to go back, run "hclsemver lock"',
  });
}
