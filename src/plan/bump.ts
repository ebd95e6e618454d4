import type { TargetChange, TargetSkipped } from "../policy/edit_policy.ts";
import { entryFor, type Rule } from "../policy/policy.ts";
import { type Constraint, exactVersion } from "../version/constraint.ts";
import { raiseTarget } from "../version/raise_target.ts";
import { compareFloors, excludes } from "../version/range.ts";
import { isWithin, type Level, levelOf, type Release } from "../version/release_list.ts";
import { floorOfTarget, parseTarget, type Target } from "../version/target.ts";
import { translate } from "../version/translate.ts";
import { compareVersions, type Version } from "../version/version.ts";

/** The releases of one dependency that a rule governs. Undefined if they are not known. */
export interface Governed {
  readonly name: string;
  readonly releases: readonly Release[] | undefined;
}

export interface BumpLimits {
  readonly tier: string;
  readonly level: Level;
  readonly withPrereleases: boolean;
}

/** What raising a tier to the newest release does to a rule. Undefined if nothing is due. */
export function bumpRule(
  rule: Rule,
  governed: readonly Governed[],
  options: BumpLimits,
): TargetChange | TargetSkipped | undefined {
  const { tier } = options;
  const entry = entryFor(rule, tier);
  if (!entry || entry.target?.takesAny) return undefined;
  const skip = (reason: string): TargetSkipped => ({ rule, tier, reason });
  const { target } = entry;
  if (!target) return skip("its entry is invalid");
  if (governed.length === 0) return skip("it governs no pin that has a version");
  const unknown = governed.find(({ releases }) => !releases);
  if (unknown) return skip(`the releases of ${unknown.name} are not known`);

  const newest = governed.map(({ name, releases }) => ({
    name,
    release: newestFor(target, releases!, options),
  }));
  const first = newest[0]!;
  const other = newest.find(({ release }) => !isSame(release?.version, first.release?.version));
  if (other) {
    const [a, b] = [first, other].map(({ name, release }) =>
      `${name} has ${release?.name ?? "nothing newer"}`
    );
    return skip(`it matches several dependencies with different releases: ${a}, ${b}`);
  }
  if (!first.release) return undefined;
  const to = raisedText(target, first.release);
  const raised = parseTarget(to, target.strategy, target.kind);
  if ("rejected" in raised) return skip(`"${to}" would be invalid: ${raised.rejected}`);
  const rises = compareFloors(floorOfTarget(raised), floorOfTarget(target)) > 0;
  return rises ? { rule, tier, from: target.text, to } : undefined;
}

function newestFor(
  target: Target,
  releases: readonly Release[],
  options: BumpLimits,
): Release | undefined {
  const highest = target.alternatives.at(-1)!;
  // Terraform selects a pre-release only by its exact name.
  const takesPrerelease = options.withPrereleases && target.kind !== "core" &&
    exactVersion(highest) !== undefined;
  return releases.findLast(({ version }) => {
    const step = levelOf(highest.range.floor.version, version);
    return step && isWithin(step, options.level) && (takesPrerelease || !version.prerelease) &&
      !excludes(highest.range, version);
  });
}

/** Of `A || B`, only the highest side moves. */
function raisedText(target: Target, release: Release): string {
  const floor = floorOfTarget(target);
  return target.text.split("||").map((side) => {
    const [meaning] = translate(side, target.kind) as [Constraint];
    if (compareFloors(meaning.range.floor, floor) !== 0) return side;
    return side.replace(side.trim(), raiseTarget(side.trim(), meaning, release));
  }).join("||");
}

function isSame(a: Version | undefined, b: Version | undefined): boolean {
  return a && b ? compareVersions(a, b) === 0 : a === b;
}
