// Raises one tier's target to the newest release that the policy allows and that `update` can write.
import { allFinished } from "../base/concurrency.ts";
import {
  constraintOfPin,
  exactVersionOfPin,
  floorOfPin,
  namesTag,
  type Pin,
  tagsMeantBy,
} from "../pins/pin.ts";
import type { TargetChange, TargetSkipped } from "../policy/edit_policy.ts";
import { entryFor, type Rule } from "../policy/policy.ts";
import { denialOf } from "../policy/release_limits.ts";
import { type ReleaseList, releasesFrom } from "../sources/pin_releases.ts";
import {
  admits,
  type Constraint,
  exactVersion,
  parseConstraint,
  type Rejection,
} from "../version/constraint.ts";
import { decide } from "../version/decide.ts";
import { raiseTarget } from "../version/raise_target.ts";
import { excludes, soleCeiling } from "../version/range.ts";
import { isWithin, type Level, levelOf, type Release } from "../version/release_list.ts";
import { isFloating, parseTag, type Tag } from "../version/tag.ts";
import {
  chooseAlternative,
  compareSides,
  highestSide,
  lowestNamed,
  namesVersion,
  parseTarget,
  type Target,
} from "../version/target.ts";
import { translate } from "../version/translate.ts";
import { compareVersions, formatVersion, type Version } from "../version/version.ts";
import { decideRef } from "./decide_ref.ts";
import { getsFloorOfTarget } from "./outcome.ts";
import {
  type InstalledInstead,
  type PassedOver,
  type ReleaseLimits,
  selectRelease,
} from "./select_release.ts";

export interface GovernedDependency {
  readonly name: string;
  /** Undefined if its releases are not known. */
  readonly list: ReleaseList | undefined;
  /** The pins that the new target has to serve. */
  readonly pins: readonly Pin[];
  /** The same dependency's pins in other tiers, to which `promote` may carry the target. */
  readonly others: readonly Pin[];
  readonly limits: ReleaseLimits;
}

type WithReleases = GovernedDependency & { readonly list: ReleaseList };

export interface BumpStep {
  readonly tier: string;
  readonly level: Level;
  readonly withPrereleases: boolean;
}

/** The releases of one dependency that are newer than the one that was taken, newest first. */
export interface HeldBack {
  readonly rule: Rule;
  readonly dependency: string;
  readonly passedOver: readonly PassedOver[];
}

export interface Bump {
  /** Undefined if nothing is due. */
  readonly move?: TargetChange | TargetSkipped;
  readonly heldBack: readonly HeldBack[];
}

const LOOKS_LIKE_BRANCH = "cannot be written, as such a ref would be read as a branch; " +
  "tag it again with three numbers, or change the ref by hand";

/** Raises one tier's target in a rule to the newest release that all its dependencies allow. */
export async function bumpRule(
  rule: Rule,
  governed: readonly GovernedDependency[],
  options: BumpStep,
): Promise<Bump> {
  const { tier } = options;
  const entry = entryFor(rule, tier);
  if (!entry || entry.target?.takesAny) return { heldBack: [] };
  const skip = (reason: string): Bump => ({ move: { rule, tier, reason }, heldBack: [] });
  const { target } = entry;
  if (!target) return skip("its entry is invalid");
  if (governed.length === 0) return skip("it governs no pin that has a version");
  const unknown = governed.find(({ list }) => !list);
  if (unknown) return skip(`the releases of ${unknown.name} are not known`);

  const listed = governed.filter((one): one is WithReleases => one.list !== undefined);
  const newest = await allFinished(listed.map(async (one) => ({
    dependency: one.name,
    ...await selectRelease(
      candidatesFor(target, one, options),
      one.list.source,
      one.limits,
      (release) => installedInstead(target, release, one),
    ),
  })));
  const heldBack = newest.filter(({ passedOver }) => passedOver.length > 0)
    .map(({ dependency, passedOver }) => ({ rule, dependency, passedOver }));
  const first = newest[0]!;
  const differing = newest.find(({ release }) =>
    !isSameVersion(release?.version, first.release?.version)
  );
  if (differing) {
    const [a, b] = [first, differing].map(({ dependency, release }) =>
      `${dependency} has ${release?.name ?? "nothing newer"}`
    );
    return {
      ...skip(`it matches several dependencies with different releases: ${a}, ${b}`),
      heldBack,
    };
  }
  const raised = first.release ? raisedTarget(target, first.release, listed) : target;
  if ("rejected" in raised) return { ...skip(raised.rejected), heldBack };
  const spelling = tagForEntry(raised, listed, raised === target ? entry.tag : undefined);
  if ("rejected" in spelling) return { ...skip(`${raised.text} ${spelling.rejected}`), heldBack };
  const tag = spelling.tag && spelling.tag.prefix + spelling.tag.number;
  const isDue = raised !== target || tag !== entry.tagText?.trim();
  return {
    move: isDue ? { rule, tier, from: target.text, to: raised.text, tag } : undefined,
    heldBack,
  };
}

/** The newer releases that `terraform init` would take, once the pins are raised for a release. */
function installedInstead(
  target: Target,
  release: Release,
  governed: WithReleases,
): InstalledInstead[] {
  const raised = target.kind === "module" && raisedTarget(target, release, [governed]);
  if (!raised || "rejected" in raised) return [];
  return governed.pins.flatMap((pin) => {
    const old = constraintOfPin(pin);
    if (!old || "rejected" in old) return [];
    const decision = decide(old.text, raised);
    if (decision.status !== "changed") return [];
    const range = parseConstraint(decision.to, "module") as Constraint;
    const newest = governed.list.releases.findLast(({ version }) => admits(range, version));
    const isNew = newest && compareVersions(newest.version, release.version) > 0 &&
      !admits(old, newest.version);
    return isNew ? { range: decision.to, release: newest } : [];
  });
}

/** The releases that would raise the target. One that `update` could not write is `unsupported`. */
function candidatesFor(target: Target, governed: WithReleases, options: BumpStep): Release[] {
  const highest = highestSide(target);
  const { range } = highest;
  // Terraform selects a pre-release only by its exact name.
  const takesPrerelease = options.withPrereleases && target.kind !== "core" &&
    exactVersion(highest) !== undefined;
  const cap = soleCeiling(range);
  const admitted = cap &&
    governed.list.releases.findLast(({ version }) => admits(highest, version));
  const base = cap?.inclusive ? cap.version : admitted?.version ?? range.floor.version;
  return releasesFrom(governed.list, base).flatMap((release) => {
    const { version } = release;
    const step = levelOf(base, version);
    const isWanted = step && isWithin(step, options.level) &&
      (takesPrerelease || !version.prerelease) && !excludes(range, version);
    if (!isWanted) return [];
    const raised = raisedTarget(target, release, [governed]);
    if ("rejected" in raised) return release;
    if (compareSides(highestSide(raised), highest) <= 0) return [];
    if (governed.list.names && !parseTag(release.name)) {
      return { unsupported: LOOKS_LIKE_BRANCH, ...release };
    }
    const spelling = tagForEntry(raised, [governed]);
    return "rejected" in spelling ? { unsupported: spelling.rejected, ...release } : release;
  });
}

/**
 * The target, raised to a release. `~> 2.3` starts at 2.3.0: if that version is denied or does not
 * exist, the release is added as a floor, as in `~> 2.3, >= 2.3.1`.
 */
function raisedTarget(
  target: Target,
  release: Release,
  governed: readonly WithReleases[],
): Target | Rejection {
  const parse = (suffix: string): Target | Rejection => {
    const text = raisedText(target, release, suffix);
    const raised = parseTarget(text, target.strategy, target.kind);
    return "rejected" in raised
      ? { rejected: `"${text}" would be invalid: ${raised.rejected}` }
      : raised;
  };
  const raised = parse("");
  const floor = "rejected" in raised ? undefined : lowestNamed(highestSide(raised));
  if (!floor || isSameVersion(floor, release.version)) return raised;
  const isFloorUnusable = governed.some(({ list, pins, others, limits }) =>
    denialOf(limits.deny, floor) ||
    [...pins, ...others].some((pin) => getsFloorOfTarget(pin, target)) &&
      !list.releases.some(({ version, unsupported }) =>
        isSameVersion(version, floor) && !unsupported
      )
  );
  return isFloorUnusable
    ? parse(`, >= ${formatVersion({ ...release.version, metadata: "" })}`)
    : raised;
}

/** The text of the raised target. Of `A || B`, only the highest side moves. */
function raisedText(target: Target, release: Release, suffix: string): string {
  const highest = highestSide(target);
  return target.text.split("||").map((side) => {
    const [meaning] = translate(side, target.kind) as [Constraint];
    if (compareSides(meaning, highest) !== 0) return side;
    return side.replace(side.trim(), raiseTarget(side.trim(), meaning, release) + suffix);
  }).join("||");
}

/**
 * Chooses the entry's `tag` so that `update` writes only tags that exist. It keeps `present` if
 * that still works, and else prefers to have none.
 */
function tagForEntry(
  target: Target,
  governed: readonly WithReleases[],
  present?: Tag,
): { tag?: Tag } | Rejection {
  const tagged = governed.filter(({ list, pins }) => list.names && pins.some(namesTag));
  if (tagged.length === 0) return { tag: present };
  const floor = lowestNamed(highestSide(target));
  const existing = tagged.flatMap(({ list }) =>
    list.releases.filter(({ version }) =>
      isSameVersion(version, floor) && namesVersion(target, version)
    )
      .flatMap(({ name }) => parseTag(name) ?? []).reverse()
  );
  const choices = [...present ? [present] : [], undefined, ...existing];
  const missing = (tag: Tag | undefined, withOthers: boolean): string | undefined =>
    tagged.flatMap(({ list, pins, others }) =>
      [...pins, ...withOthers ? others : []].flatMap((pin) =>
        missingTag(pin, target, tag, list.names!) ?? []
      )
    )[0];
  for (const withOthers of [true, false]) {
    const at = choices.findIndex((tag) => missing(tag, withOthers) === undefined);
    if (at >= 0) return { tag: choices[at] };
  }
  return { rejected: `needs the tag ${missing(undefined, false)}, which does not exist` };
}

/** The tag that `update` would give a pin, if the repository does not have that tag. */
function missingTag(
  pin: Pin,
  target: Target,
  named: Tag | undefined,
  names: ReadonlySet<string>,
): string | undefined {
  const { value } = pin;
  const highest = highestSide(target);
  if (!("tag" in value) || !value.isRef || chooseAlternative(target, floorOfPin(pin)) !== highest) {
    return undefined;
  }
  const own = value.tag.prefix + value.tag.number;
  const decision = decideRef(value, target, named);
  if (decision.status === "skipped") {
    return decideRef(value, target, undefined).status === "changed" ? own : undefined;
  }
  // A pin that is already there may be in a spelling that never existed.
  const isThere = value.type === "tag" &&
    isSameVersion(exactVersionOfPin(pin), lowestNamed(highest)) &&
    !isFloating(value.tag);
  const name = decision.status === "changed" ? decision.to : isThere ? own : undefined;
  return name === undefined || tagsMeantBy(pin, name).some((one) => names.has(one))
    ? undefined
    : name;
}

function isSameVersion(a: Version | undefined, b: Version | undefined): boolean {
  return a && b ? compareVersions(a, b) === 0 : a === b;
}
