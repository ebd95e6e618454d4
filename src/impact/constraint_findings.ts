// Holds what a version needs of providers and core against what its root admits.
import { type FileLine, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { withoutPublicHost } from "../config/engine.ts";
import type { DeclaredConstraint } from "../config/module_instance.ts";
import { describeConstraints, findConflict } from "../config/requirements.ts";
import { modulesIn, type ModuleTree } from "../config/instances/module_tree.ts";
import { compareCeilings, compareFloors, intersect, isAbove } from "../version/range.ts";
import { formatVersion } from "../version/version.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import { type Constraints, constraintsOf } from "./root_modules.ts";

/** A module and its surroundings, before or after the update. */
export interface ConstraintSide {
  readonly own: Constraints;
  readonly root: Constraints;
  /** Another remote module of the same root. */
  readonly sibling?: Constraints;
}

const ofTree = new WeakMap<ModuleTree, Constraints>();

export function treeConstraints(tree: ModuleTree): Constraints {
  return remember(
    ofTree,
    tree,
    () => constraintsOf(modulesIn(tree).map(({ instance }) => instance), tree.module.engine),
  );
}

/**
 * The conflicts that the module has a part in, and that were not there before. `belongsToCaller` tells
 * the caller's constraints from the module's, since a Terragrunt unit adds its own to the module.
 */
export function constraintFindings(
  before: ConstraintSide | undefined,
  after: ConstraintSide,
  place: FileLine,
  belongsToCaller: (declared: DeclaredConstraint) => boolean = () => false,
): ImpactFinding[] {
  return [...after.own].flatMap(([name, declared]) => {
    const own = declared.filter((one) => !belongsToCaller(one));
    const others = [...declared.filter(belongsToCaller), ...around(after, name)];
    const conflict = own.length > 0 && findConflict(name, [...own, ...others]);
    if (!conflict || findConflict(name, others)) return [];
    if (before && findConflict(name, [...before.own.get(name) ?? [], ...around(before, name)])) {
      return [];
    }
    const needs = conflict.between.filter((one) => own.includes(one));
    const theirs = conflict.between.filter((one) => !own.includes(one));
    const texts = [...new Set(needs.map(({ constraint }) => `"${constraint.text}"`))];
    const detail = theirs.length > 0
      ? `the root has ${describeConstraints(theirs)}`
      : `no version fits ${needs.map((one) => formatPlace(one.place)).join(" and ")}`;
    const message = `needs ${withoutPublicHost(name)} ${texts.join(" and ")}`;
    const { floor } = intersect(own.map(({ constraint }) => constraint.range));
    const isRaise = name.includes("/") && !after.sibling && theirs.length > 0 &&
      theirs.every(({ constraint }) => isAbove(floor.version, constraint.range));
    return impactFinding("constraint-conflict", name.split("/").at(-1)!, place, message, {
      detail,
      needs: isRaise
        ? { provider: withoutPublicHost(name), version: formatVersion(floor.version) }
        : undefined,
    });
  });
}

/** Whether a version asks anything of providers or core that the one before it did not. */
export function asksMore(before: ModuleTree, after: ModuleTree): boolean {
  const old = treeConstraints(before);
  return [...treeConstraints(after)].some(([name, declared]) =>
    declared.some(({ constraint }) =>
      !old.get(name)?.some((one) => one.constraint.text === constraint.text)
    )
  );
}

/** Whether the new version rules out a version that the old one and the root would both admit. */
export function narrows(before: Constraints, { own, root }: ConstraintSide): boolean {
  return own !== before && [...own].some(([name, declared]) => {
    const [old, next] = [before.get(name) ?? [], declared].map((some) =>
      intersect([...some, ...root.get(name) ?? []].map(({ constraint }) => constraint.range))
    );
    return compareFloors(next!.floor, old!.floor) > 0 ||
      compareCeilings(next!.ceiling, old!.ceiling) < 0 ||
      next!.exclusions.length > old!.exclusions.length;
  });
}

function around({ root, sibling }: ConstraintSide, name: string): DeclaredConstraint[] {
  return [...root.get(name) ?? [], ...sibling?.get(name) ?? []];
}
