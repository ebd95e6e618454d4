// What a value that is not known may turn out to be, once Terraform or Terragrunt runs.
import { withOneBudget } from "./site.ts";
import { asText, is, type Literal, type Text, type Value } from "./value.ts";

const MOST_CANDIDATES = 10_000;

/** The strings that a value may turn out to be, or to be made of. */
export function possibleStrings(value: Value): Text[] {
  const reached = new Set([value]);
  withOneBudget(() => {
    for (const one of reached) {
      if (reached.size > MOST_CANDIDATES) break;
      for (const next of candidatesOf(one)) reached.add(next);
    }
  });
  return [...reached].flatMap((one) => asText(one) ?? []);
}

/** The literals behind those strings. */
export function possibleLiterals(value: Value): Literal[] {
  return possibleStrings(value).flatMap(({ pieces }) => pieces.flatMap((one) => one.literal ?? []));
}

/** A map counts only through the keys that are read from it, which indexing has worked out. */
function candidatesOf(value: Value): readonly Value[] {
  if (is(value, "unknown")) return value.candidates?.() ?? [];
  if (is(value, "text")) return value.pieces.flatMap(({ unknown }) => unknown ?? []);
  return is(value, "tuple") ? value.items : [];
}
