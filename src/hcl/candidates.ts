// What a value that is not known may turn out to be, once Terraform or Terragrunt runs.
import { withOneBudget } from "./site.ts";
import { asText, is, type Literal, type Text, type Unknown, type Value } from "./value.ts";

const MOST_CANDIDATES = 10_000;

/** The strings that a value may turn out to be, or to be made of. */
export function possibleStrings(value: Value): Text[] {
  return reachedFrom(value, partsOf).flatMap((one) => asText(one) ?? []);
}

/** The candidates of a value, with those that are unknown replaced by their own candidates. */
export function knownCandidates(value: Unknown): Value[] {
  return reachedFrom(value, candidatesOf).filter((one) => !is(one, "unknown"));
}

/** The literals behind those strings. */
export function possibleLiterals(value: Value): Literal[] {
  return possibleStrings(value).flatMap(({ pieces }) => pieces.flatMap((one) => one.literal ?? []));
}

function reachedFrom(start: Value, next: (value: Value) => readonly Value[]): Value[] {
  const reached = new Set([start]);
  withOneBudget(() => {
    for (const value of reached) {
      if (reached.size > MOST_CANDIDATES) break;
      for (const one of next(value)) reached.add(one);
    }
  });
  return [...reached];
}

function candidatesOf(value: Value): readonly Value[] {
  return is(value, "unknown") ? value.candidates?.() ?? [] : [];
}

/** A map is left out: only the keys that are read from it count, and indexing finds those. */
function partsOf(value: Value): readonly Value[] {
  if (is(value, "text")) return value.pieces.flatMap(({ unknown }) => unknown ?? []);
  return is(value, "tuple") ? value.items : candidatesOf(value);
}
