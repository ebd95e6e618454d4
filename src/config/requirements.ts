// What a root and its modules together ask of each provider, and whether that can hold.
import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import {
  admits,
  admitsNothing,
  allOf,
  condition,
  type Constraint,
  constraintOf,
  type Kind,
  tightest,
} from "../version/constraint.ts";
import type { Version } from "../version/version.ts";
import { withoutPublicHost } from "./engine.ts";
import type { DeclaredConstraint, ProviderUse } from "./module_instance.ts";
import {
  compareAddresses,
  formatProviderAddress,
  type ProviderAddress,
} from "./provider_address.ts";

/** All that one root asks of one provider. */
export interface ProviderRequirement {
  readonly address: ProviderAddress;
  /** The full address. */
  readonly name: string;
  /** Where it is first mentioned. */
  readonly place: FileLine;
  readonly declared: readonly DeclaredConstraint[];
  /** The declared constraints together. It may have no conditions. */
  readonly constraint: Constraint;
}

const MAX_NAMED = 8;

/** In the order of a lock file. */
export function requirementsOf(uses: readonly ProviderUse[]): ProviderRequirement[] {
  const byName = Map.groupBy(uses, ({ address }) => formatProviderAddress(address));
  return [...byName].map(([name, mentions]) => {
    const { address, place } = mentions[0]!;
    const declared = mentions.filter((use): use is ProviderUse & DeclaredConstraint =>
      use.constraint !== undefined
    );
    return { address, name, place, declared, constraint: together(declared, "provider") };
  }).sort((a, b) => compareAddresses(a.address, b.address));
}

/** Constraints that no version can meet together, with the error that names them. */
export interface Conflict {
  readonly diagnostic: Diagnostic;
  readonly between: readonly DeclaredConstraint[];
}

/** Finds the fewest constraints that exclude each other. `subject` is what they constrain. */
export function findConflict(
  subject: string,
  declared: readonly DeclaredConstraint[],
): Conflict | undefined {
  const kind = declared[0]?.constraint.kind;
  if (!kind || !admitsNothing(together(declared, kind))) return undefined;
  const { floor, ceiling } = tightest(declared);
  const culprits = [[floor], [ceiling], ...[ceiling, ...declared].map((other) => [floor, other])]
    .find((some) => admitsNothing(together(some, kind)));
  const between = declared.filter((one) => culprits?.includes(one) ?? true);
  const diagnostic: Diagnostic = {
    severity: "error",
    code: "constraint-conflict",
    message: `no version of ${withoutPublicHost(subject)} can fit ${describeConstraints(between)}`,
    ...between[0]!.place,
    fix: "make the ranges overlap; in a child module, a lower bound alone is enough",
  };
  return { diagnostic, between };
}

/**
 * Why a version does not fit, or undefined if it does. If some modules were not read (`isComplete`
 * is false), a pre-release passes, since one of those modules may name it.
 */
export function explainMismatch(
  requirement: ProviderRequirement,
  version: Version,
  isComplete = true,
): string | undefined {
  if (admits(requirement.constraint, version)) return undefined;
  const named = condition("", version);
  const failed = requirement.declared.find(({ constraint }) =>
    !admits(constraintOf([...constraint.conditions, named], "provider"), version)
  );
  if (failed) return `does not fit ${describeConstraints([failed])}`;
  return isComplete ? "is a pre-release that no constraint names" : undefined;
}

export function describeConstraints(declared: readonly DeclaredConstraint[]): string {
  const named = declared.slice(0, MAX_NAMED)
    .map(({ constraint, place }) => `"${constraint.text}" at ${formatPlace(place)}`);
  if (declared.length > MAX_NAMED) named.push(`${declared.length - MAX_NAMED} more`);
  return named.join(" and ");
}

function together(declared: readonly DeclaredConstraint[], kind: Kind): Constraint {
  return allOf(declared.map(({ constraint }) => constraint), kind);
}
