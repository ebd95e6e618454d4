// Which constraints stand against a change of a provider or an engine.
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
import { type Demand, demandKey } from "./demands.ts";
import type { Fitting } from "./first_fitting.ts";
import type { ProviderFinding } from "./provider_upgrade.ts";

export function together(demands: readonly Demand[], kind: Kind): Constraint {
  return allOf(demands.map(({ constraint }) => constraint), kind);
}

/** Tests whether any version, or any that is published, fits some demands. */
export function fitTest(kind: Kind, published?: readonly Version[]) {
  return (demands: readonly Demand[]): boolean => {
    const constraint = together(demands, kind);
    return published
      ? published.some((one) => admits(constraint, one))
      : !admitsNothing(constraint);
  };
}

export interface Conflicts {
  /** What the root's own files now ask for. */
  readonly asked: readonly Demand[];
  /** What that does not fit, and what the root had before did. */
  readonly against: readonly Demand[];
}

/** `after` has no solution. It gives nothing `against` if the change is not to blame. */
export function conflictsAmong(
  name: string,
  before: readonly Demand[],
  after: readonly Demand[],
  fits: ReturnType<typeof fitTest>,
): Conflicts {
  const old = new Set(before.map(demandKey));
  const ownBefore = before.filter(({ remote }) => !remote);
  const asked = after.filter((one) => !one.remote && !old.has(demandKey(one)));
  const against = !fits(asked) ? [] : after.filter((one) =>
    !fits([...asked, one]) &&
    (!old.has(demandKey(one)) || !fits(ownBefore) || fits([...ownBefore, one]))
  );
  if (against.length > 0 || !fits(before)) return { asked, against };
  // No one constraint is to blame: the change has several parts, or it meets several together.
  const between = new Set<unknown>(
    findConflict(name, after as (Demand & { name: string })[])?.between,
  );
  const parties = after.filter((one) => between.has(one));
  const first = parties.find((one) => asked.includes(one));
  return {
    asked: first ? [first] : asked,
    against: first ? parties.filter((one) => one !== first) : [],
  };
}

export function conflictFinding(
  subject: string,
  { constraint, place, module, remote }: Demand,
  wanted: Constraint,
  fitting: Fitting,
): ProviderFinding {
  const address = remote?.address ?? module?.prefix.slice(0, -1) ?? "";
  const who = remote && !address
    ? "the unit's source"
    : address
    ? `module "${address.replaceAll("module.", "")}"`
    : "the root";
  const firstFitting = typeof fitting === "object" ? fitting.release : undefined;
  const way = firstFitting
    ? `; its first release that fits is ${firstFitting}`
    : fitting === "none"
    ? "; no later release of it fits"
    : "";
  const message = `does not fit "${constraint.text}", which ${who} needs`;
  const detail = remote ? `at ${formatPlace(place)}${way}` : undefined;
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
