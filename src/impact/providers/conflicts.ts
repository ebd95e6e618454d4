// Finds the constraints that conflict with a change of a provider or an engine.
import { formatPlace } from "../../base/diagnostic.ts";
import { findConflict } from "../../config/requirements.ts";
import {
  admits,
  admitsNothing,
  allOf,
  type Constraint,
  type Kind,
} from "../../version/constraint.ts";
import { isBelow, lowestRelease } from "../../version/range.ts";
import type { Version } from "../../version/version.ts";
import { impactFinding } from "../finding.ts";
import { type Requirement, requirementKey } from "./requirements.ts";
import type { FirstFit } from "./first_fitting.ts";
import type { ProviderFinding } from "./provider_upgrade.ts";

export function combinedConstraint(requirements: readonly Requirement[], kind: Kind): Constraint {
  return allOf(requirements.map(({ constraint }) => constraint), kind);
}

/** Tests whether any version, or any that is published, fits some requirements. */
export function fitTest(kind: Kind, published?: readonly Version[]) {
  return (requirements: readonly Requirement[]): boolean => {
    const constraint = combinedConstraint(requirements, kind);
    return published
      ? published.some((one) => admits(constraint, one))
      : !admitsNothing(constraint);
  };
}

export interface Conflicts {
  /** What the root's own files now ask for. */
  readonly asked: readonly Requirement[];
  /** The requirements that conflict with that, and did not with what the root asked before. */
  readonly against: readonly Requirement[];
}

/** Explains why no version fits `after`. `against` is empty if the change is not the cause. */
export function conflictsAmong(
  name: string,
  before: readonly Requirement[],
  after: readonly Requirement[],
  fits: ReturnType<typeof fitTest>,
): Conflicts {
  const old = new Set(before.map(requirementKey));
  const ownBefore = before.filter(({ remote }) => !remote);
  const asked = after.filter((one) => !one.remote && !old.has(requirementKey(one)));
  const against = !fits(asked) ? [] : after.filter((one) =>
    !fits([...asked, one]) &&
    (!old.has(requirementKey(one)) || !fits(ownBefore) || fits([...ownBefore, one]))
  );
  if (against.length > 0 || !fits(before)) return { asked, against };
  // No single constraint is the cause: only several of them together exclude every version.
  const between = new Set<unknown>(
    findConflict(name, after as (Requirement & { name: string })[])?.between,
  );
  const conflicting = after.filter((one) => between.has(one));
  const first = conflicting.find((one) => asked.includes(one));
  return {
    asked: first ? [first] : asked,
    against: first ? conflicting.filter((one) => one !== first) : [],
  };
}

export function conflictFinding(
  subject: string,
  { constraint, place, module, remote }: Requirement,
  wanted: Constraint,
  fitting: FirstFit,
): ProviderFinding {
  const address = remote?.address ?? module?.prefix.slice(0, -1) ?? "";
  const who = remote && !address
    ? "the unit's source"
    : address
    ? `module "${address.replaceAll("module.", "")}"`
    : "the root";
  const firstFitting = typeof fitting === "object" ? fitting.release : undefined;
  const advice = firstFitting
    ? `; its first release that fits is ${firstFitting}`
    : fitting === "none"
    ? "; no later release of it fits"
    : "";
  const message = `does not fit "${constraint.text}", which ${who} needs`;
  const detail = remote ? `at ${formatPlace(place)}${advice}` : undefined;
  const floor = lowestRelease(wanted.range);
  return {
    ...impactFinding("constraint-conflict", subject, remote?.call.place ?? place, message, {
      detail,
    }),
    address,
    inModule: remote && place,
    firstFitting,
    needsNewer: floor && isBelow(floor, constraint.range),
  };
}
