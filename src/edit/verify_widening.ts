// A child's constraint may be widened only if no tier then installs more than its target.
import { attempt, Failure } from "../base/diagnostic.ts";
import { type Constrained, constraintsIn } from "../checks/root_findings.ts";
import { satisfies, toolsOf } from "../checks/tool_findings.ts";
import { readLockFile } from "../config/lock_file/read_lock_file.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { homeOf } from "../config/root_graphs.ts";
import { type Deployment, pinsThatCount } from "../pins/deployments.ts";
import { constraintAfter, constraintOfPin } from "../pins/pin.ts";
import { isChange } from "../plan/outcome.ts";
import { admits, allOf, type Constraint, exactVersion } from "../version/constraint.ts";
import {
  type Bound,
  compareCeilings,
  highestCeiling,
  intersect,
  isEmpty,
} from "../version/range.ts";
import { tagOfToolVersion } from "../version/tool_selector.ts";
import type { EditGroup, Refusal } from "./edit_group.ts";
import { explainLostPrerelease, explainUnheldTier } from "./explain.ts";
import { pinAt, type RootChange, sharingVersions } from "./verify_constraints.ts";

/** What a widened constraint does in one root. */
export interface Widening {
  /** Set if a tier that should stay behind could then install more, or not what it has. */
  readonly refusal?: Refusal;
  /** A tier of this root can now install what it wants. */
  readonly isUseful: boolean;
}

/** Works out what each tier of a root could install once the group's constraint is widened. */
export function judgeWidening(group: EditGroup, root: RootChange): Widening {
  const earlier = sharingVersions(root.before);
  const results = sharingVersions(root.after)
    .flatMap((now, at) => judgeDeployments(group, root, earlier[at] ?? [], now) ?? []);
  return {
    refusal: results.find(({ refusal }) => refusal)?.refusal,
    isUseful: results.some(({ isUseful }) => isUseful),
  };
}

/** For deployments that install one version together. Undefined if none has the group's constraint. */
function judgeDeployments(
  group: EditGroup,
  { before, after, groups }: RootChange,
  earlier: readonly Deployment[],
  now: readonly Deployment[],
): Widening | undefined {
  const subject = constraintsIn(after, now.flatMap(({ nodes }) => nodes))
    .find(({ declared }) => declared.some((one) => pinAt(group, one)));
  const own = subject?.declared.find((one) => pinAt(group, one));
  if (!subject || !own) return undefined;
  const combined = (one?: Constrained) =>
    allOf(one?.declared.map(({ constraint }) => constraint) ?? [], group.pin.kind);
  const allowed = combined(subject);
  const allowedBefore = combined(
    constraintsIn(before, earlier.flatMap(({ nodes }) => nodes))
      .find(({ name }) => name === subject.name),
  );
  const related = groups.filter((one) => subject.declared.some((each) => pinAt(one, each)));
  const tiers = tiersInstalling(own.place.file, now);
  const tool = group.pin.kind === "core"
    ? toolsOf(after).find(({ version }) =>
      version.tool === after.engine && tagOfToolVersion(version.text)
    )
    : undefined;
  const isHeld = tool !== undefined || isLocked(after, subject.name);

  const present = constraintOfPin(group.pin) as Constraint;
  const reachesTarget = (tier: string | null) =>
    wishesOf(tier, group).some((wish) =>
      compareCeilings(wish.range.ceiling, present.range.ceiling) > 0 &&
      !isEmpty(intersect([allowed.range, wish.range])) && !missesPrerelease(allowed, wish) &&
      (!tool || satisfies(tool.version, wish))
    );
  const getsTooMuch = (tier: string | null) => {
    const highest = highestCeiling([allowedBefore.range.ceiling, ...ceilingsFor(tier, related)]);
    return !isHeld && compareCeilings(allowed.range.ceiling, highest) > 0;
  };
  const home = homeOf(after).path;
  const [why] = tiers.flatMap((tier) => {
    if (getsTooMuch(tier)) return explainUnheldTier(group, tier, home);
    const losesItsVersion = missesPrerelease(allowed, present) && !reachesTarget(tier);
    return losesItsVersion ? explainLostPrerelease(group, tier, home) : [];
  });
  return {
    // A lock file is only as high as the lowest of the tiers that it serves.
    isUseful: isHeld ? tiers.every(reachesTarget) : tiers.some(reachesTarget),
    refusal: why && { group, why, dependsOn: related },
  };
}

/** Terraform selects a pre-release only where a constraint names it exactly, and never from a range. */
function missesPrerelease(allowed: Constraint, wanted: Constraint): boolean {
  const version = exactVersion(wanted);
  return version !== undefined && version.prerelease !== "" && !admits(allowed, version);
}

function isLocked({ root }: ModuleGraph, provider: string): boolean {
  const lock = attempt(() => readLockFile(root));
  return !(lock instanceof Failure) && lock?.entries.has(provider) === true;
}

function tiersInstalling(path: string, deployments: readonly Deployment[]): (string | null)[] {
  const users = deployments.flatMap((deployment) =>
    deployment.nodes.filter(({ module }) => module.files.some((file) => file.path === path))
      .flatMap((node) => deployment.usersOf(node, path))
  );
  const settings = deployments[0]!.graph.root.loader.settings;
  return [...new Set(pinsThatCount(users, settings).map(({ tier }) => tier))];
}

/** The constraint that a tier wants for the group's definition, if it wants a change. */
function wishesOf(tier: string | null, group: EditGroup): Constraint[] {
  const wish = group.wishFor(tier);
  return isChange(wish) ? [constraintAfter(wish.pin, wish.to)!] : [];
}

/** How high a tier may go: as far as its target, and the ranges that its strategy gives it. */
function ceilingsFor(tier: string | null, groups: readonly EditGroup[]): (Bound | undefined)[] {
  return groups.flatMap((group) => {
    const target = group.wishFor(tier)?.entry?.target;
    const own = target && !target.takesAny ? target.alternatives : [];
    return [...own, ...wishesOf(tier, group)].map(({ range }) => range.ceiling);
  });
}
