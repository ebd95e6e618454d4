// Checks what a version of a module needs of providers and core against what its root admits.
import { type FileLine, formatPlace } from "../base/diagnostic.ts";
import { requiredVersions } from "../checks/tool_findings.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { modulesIn, type ModuleTree } from "../config/instances/module_tree.ts";
import type { DeclaredConstraint, ModuleInstance } from "../config/module_instance.ts";
import { describeConstraints, findConflict } from "../config/requirements.ts";
import { compareCeilings, compareFloors, intersect, isAbove } from "../version/range.ts";
import { formatVersion } from "../version/version.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import { constraintsByName, type RootRequirement } from "./root_modules.ts";

/** A module and its surroundings, before or after the update. */
export interface ConstraintSide {
  readonly tree: ModuleTree;
  readonly root: readonly RootRequirement[];
  /** Another remote module of the same root. */
  readonly sibling?: ModuleTree;
}

/** The conflicts that the module has a part in, and that were not there before. */
export function constraintFindings(
  before: ConstraintSide | undefined,
  after: ConstraintSide,
  place: FileLine,
): ImpactFinding[] {
  return requirementsOf(after).flatMap((requirement) => {
    const { name } = requirement;
    const declared = askedBy(after.tree, requirement);
    const own = declared.filter((one) => !belongsToCaller(one, after.tree));
    const others = [
      ...declared.filter((one) => !own.includes(one)),
      ...requirement.constraints,
      ...askedBy(after.sibling, requirement),
    ];
    const conflict = own.length > 0 && findConflict(name, [...own, ...others]);
    if (!conflict || findConflict(name, others)) return [];
    if (before && hasConflict(before, requirement)) return [];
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
  return !constraintTexts(after).isSubsetOf(constraintTexts(before));
}

/** Whether the new version rules out a version that the old one and the root would both admit. */
export function narrows(before: ModuleTree, after: ConstraintSide): boolean {
  return before !== after.tree && requirementsOf(after).some((requirement) => {
    const rangeWith = (tree: ModuleTree) =>
      intersect(
        [...askedBy(tree, requirement), ...requirement.constraints]
          .map(({ constraint }) => constraint.range),
      );
    const [old, next] = [rangeWith(before), rangeWith(after.tree)];
    return compareFloors(next.floor, old.floor) > 0 ||
      compareCeilings(next.ceiling, old.ceiling) < 0 ||
      next.exclusions.length > old.exclusions.length;
  });
}

/** The root's requirements for the providers and tools that the module has a constraint on. */
function requirementsOf({ tree, root }: ConstraintSide): RootRequirement[] {
  const names = new Set([...treeConstraints(tree).keys(), ...root.map(({ name }) => name)]);
  return [...names].flatMap((name) => {
    const ofRoot = root.filter((one) => one.name === name);
    return ofRoot.length > 0 ? ofRoot : { name, constraints: [] };
  }).filter((requirement) => askedBy(tree, requirement).length > 0);
}

/** Whether one side has a conflict over the provider, or the version file, that the other names. */
function hasConflict(side: ConstraintSide, { name, selected }: RootRequirement): boolean {
  const same =
    side.root.find((one) =>
      one.name === name && (!one.selected || one.selected.file.path === selected?.file.path)
    ) ?? { name, constraints: [] };
  const all = [...askedBy(side.tree, same), ...same.constraints, ...askedBy(side.sibling, same)];
  return findConflict(name, all) !== undefined;
}

function askedBy(
  tree: ModuleTree | undefined,
  { name, selected }: RootRequirement,
): readonly DeclaredConstraint[] {
  if (!tree) return [];
  return selected
    ? requiredVersions(selected, instancesIn(tree), tree.module.engine)
    : treeConstraints(tree).get(name) ?? [];
}

/** A Terragrunt unit's own and generated files are part of its module, but not of the package. */
function belongsToCaller({ place }: DeclaredConstraint, { folder }: ModuleTree): boolean {
  return folder.package !== undefined && !place.file.includes("//");
}

/** Each constraint with what it is on. An older OpenTofu obeys those of Terraform too. */
function constraintTexts(tree: ModuleTree): Set<string> {
  const ofTerraform = instancesIn(tree).flatMap((one) => one.terraformConstraints);
  return new Set(
    [...treeConstraints(tree), ["terraform", ofTerraform] as const]
      .flatMap(([name, all]) => all.map(({ constraint }) => `${name} ${constraint.text}`)),
  );
}

function treeConstraints(tree: ModuleTree): Map<string, DeclaredConstraint[]> {
  return constraintsByName(instancesIn(tree));
}

function instancesIn(tree: ModuleTree): ModuleInstance[] {
  return modulesIn(tree).map(({ instance }) => instance);
}
