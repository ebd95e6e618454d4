// A child's constraint may be widened only if no tier then installs more than its target.
import { attempt, Failure } from "../base/diagnostic.ts";
import { type Constrained, constraintsIn } from "../checks/root_findings.ts";
import { satisfies, toolsOf } from "../checks/tool_findings.ts";
import { readLockFile } from "../config/lock_file/read_lock_file.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { homeOf } from "../config/root_graphs.ts";
import { type Deployment, pinsThatCount } from "../pins/deployments.ts";
import { constraintAfter, constraintOfPin } from "../pins/pin.ts";
import { allOf, type Constraint } from "../version/constraint.ts";
import { type Bound, compareCeilings, intersect, isEmpty } from "../version/range.ts";
import { tagOfToolVersion } from "../version/tool_selector.ts";
import type { EditGroup, Refusal } from "./edit_group.ts";
import { explainUnheldTier } from "./explain.ts";
import { pinAt, type RootChange, sharingVersions } from "./verify_constraints.ts";

/** What a widened constraint does in one root. */
export interface Widening {
  /** Set if a tier that should stay behind could then install more. */
  readonly refusal?: Refusal;
  /** A tier of this root can now install what it wants. */
  readonly isUseful: boolean;
}

export function judgeWidening(group: EditGroup, { before, after, groups }: RootChange): Widening {
  const earlier = sharingVersions(before);
  const results = sharingVersions(after).flatMap((deployments, at): Widening[] => {
    const nodes = deployments.flatMap((one) => one.nodes);
    const subject = constraintsIn(after, nodes)
      .find(({ declared }) => declared.some((one) => pinAt(group, one)));
    if (!subject) return [];
    const rangeOf = (one?: Constrained) =>
      allOf(one?.declared.map(({ constraint }) => constraint) ?? [], group.pin.kind).range;
    const range = rangeOf(subject);
    const old = rangeOf(
      constraintsIn(before, earlier[at]?.flatMap((one) => one.nodes) ?? [])
        .find(({ name }) => name === subject.name),
    );
    const related = groups.filter((one) => subject.declared.some((each) => pinAt(one, each)));
    const tool = group.pin.kind === "core"
      ? toolsOf(after).find(({ version: { tool, text } }) =>
        tool === after.engine && tagOfToolVersion(text)
      )
      : undefined;
    const isHeld = tool !== undefined || isLocked(after, subject.name);
    const { place } = subject.declared.find((one) => pinAt(group, one))!;
    const tiers = tiersInstalling(place.file, deployments);
    const unheld = isHeld
      ? undefined
      : tiers.find((tier) =>
        compareCeilings(range.ceiling, highest([old.ceiling, ...ceilingsFor(tier, related)])) > 0
      );
    const present = constraintOfPin(group.pin) as Constraint;
    const isNew = (wish: Constraint) =>
      compareCeilings(wish.range.ceiling, present.range.ceiling) > 0;
    const reaches = (wish: Constraint) =>
      isNew(wish) &&
      !isEmpty(intersect([range, wish.range])) && (!tool || satisfies(tool.version, wish));
    // A lock file is only as high as the lowest of the tiers that it serves.
    const reached = tiers.map((tier) => wishesOf(tier, group).some(reaches));
    return [{
      isUseful: isHeld ? reached.every(Boolean) : reached.some(Boolean),
      refusal: unheld === undefined ? undefined : {
        group,
        why: explainUnheldTier(group, unheld, homeOf(after).path),
        dependsOn: related,
      },
    }];
  });
  return {
    refusal: results.find(({ refusal }) => refusal)?.refusal,
    isUseful: results.some(({ isUseful }) => isUseful),
  };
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

/** The constraints that a tier's strategy would give the pins of a group. */
function wishesOf(tier: string | null, group: EditGroup): Constraint[] {
  const wish = group.wishFor(tier);
  return wish?.status === "changed" ? [constraintAfter(wish.pin, wish.to!)!] : [];
}

/** How high a tier may go: as far as its target, and the ranges that its strategy gives it. */
function ceilingsFor(tier: string | null, groups: readonly EditGroup[]): (Bound | undefined)[] {
  return groups.flatMap((group) => {
    const target = group.wishFor(tier)?.entry?.target;
    const own = target && !target.takesAny ? target.alternatives : [];
    return [...own, ...wishesOf(tier, group)].map(({ range }) => range.ceiling);
  });
}

function highest(ceilings: readonly (Bound | undefined)[]): Bound | undefined {
  return ceilings.reduce((a, b) => compareCeilings(b, a) > 0 ? b : a);
}
