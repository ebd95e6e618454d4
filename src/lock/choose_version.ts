// Which version of a provider one root gets.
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
import { belowTarget } from "./target_findings.ts";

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
  const isBehind = kept && target && targetLocking!.raises(root, name) &&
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
  const forTarget = target
    ? await chooser.forTarget(candidates, target)
    : targetLocking && await chooser.triedBefore(candidates);
  const version = forTarget ?? (isBehind ? kept : await chooser.lastAllowed(candidates));
  const passedOver = describePassedOver(chooser.passedOver);
  if (!version) throw nothingAllowed(requirement, { locked, denial, passedOver });

  const isLocked = (one: Version) => locked !== undefined && compareBuilds(one, locked) === 0;
  const warnings = passedOver.map((text): Diagnostic => (
    { severity: "warning", code: "passed-over", message: `${name} ${text}` }
  ));
  if (target && isBelow(version, target.wanted.range)) {
    const fix = `correct the target, or check that a release fits it and ${
      describeConstraints(requirement.declared) || "the root"
    }`;
    const { message, ...finding } = belowTarget(name, version, target);
    warnings.push({ ...finding, message: `${message}, and no such release is allowed`, fix });
  } else if (target && isAbove(version, target.wanted.range) && !isLocked(version)) {
    warnings.push({
      severity: "warning",
      code: "lock-above-target",
      message: `${name} was locked at ${formatVersion(version)}, since no release that fits is ` +
        `"${target.text}", which ${target.tier ?? "the policy"} wants`,
      fix: "make the target a version that is published, and that the constraints admit",
    });
  }
  const isNamed = [requirement.constraint, ...target ? [target.wanted] : []].some((
    { conditions },
  ) => conditions.some((one) => isExact(one) && compareVersions(one.version, version) === 0));
  if (
    root.loader.settings.asTier !== undefined && !isLocked(version) && !isNamed &&
    !chooser.followsTierBefore
  ) {
    const wanted = target ? `the target "${target.text}" names no one release` : "it has no target";
    warnings.push({
      severity: "warning",
      code: "lock-floats",
      message: `${name} was locked at ${
        formatVersion(version)
      }, but ${wanted}, so a later run may lock another`,
      fix: "make its target one published version",
    });
  }
  return { version, warnings };
}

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
   * An exact target gives that version, and a range prefers what the tier before has locked. If no
   * release is within the target, a locked version that still fits is not raised past its series.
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
      : await this.triedBefore(inside) ?? await this.lastAllowed(inside);
    if (within) return within;
    const isNear = (one: Version) => exact && compareVersions(one, seriesEnd(exact)) < 0;
    const above = high.filter((one) => !inside.includes(one) && (!this.#kept || isNear(one)));
    return await this.lastAllowed(above.toReversed());
  }

  /** The one of `candidates` that the tier before has locked. */
  async triedBefore(candidates: readonly Version[]): Promise<Version | undefined> {
    const { lockPolicy, targetLocking } = this.#options;
    const { name, address } = this.#requirement;
    const tried = (await targetLocking!.lockedBefore(this.#root, name)).find((version) =>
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
  if (denial) {
    const message =
      `${name} is locked at ${formatVersion(locked!)}, which ${describeDenial(denial)}; ` +
      "no newer version that fits is allowed";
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
  const message = `${name} is locked at ${formatVersion(locked!)}, and only older versions fit ` +
    describeConstraints(declared);
  return new Failure("lock-ahead", message, {
    fix: 'raise the constraint; to go back, run "hclsemver lock"',
  });
}
