// What flowed into a value, and whether two values are the same.
import { withOneBudget } from "./site.ts";
import {
  asText,
  is,
  type Literal,
  sortedEntries,
  type Text,
  typeOf,
  type Unknown,
  type Value,
} from "./value.ts";

const MAX_VALUES = 100_000;

/**
 * The strings that a value may turn out to be, or to hold unchanged. A map is left out: only the
 * keys that are read from it count, and indexing finds those.
 */
export function possibleStrings(value: Value): Text[] {
  const partsOf = (one: Value) => is(one, "object") ? [] : innerValues(one);
  return reachedFrom(value, partsOf).flatMap((one) => asText(one) ?? []);
}

/** The literals behind those strings. */
export function possibleLiterals(value: Value): Literal[] {
  return possibleStrings(value).flatMap(({ pieces }) => pieces.flatMap((one) => one.literal ?? []));
}

/** Every literal that flowed into a value, through any map, function or loop. */
export function literalsIn(value: Value): Literal[] {
  const partsOf = (one: Value) => [
    ...innerValues(one),
    ...is(one, "text") ? one.pieces.flatMap(({ computedFrom }) => computedFrom ?? []) : [],
  ];
  return reachedFrom(value, partsOf).flatMap((one) =>
    asText(one)?.pieces.flatMap(({ literal }) => literal ?? []) ?? []
  );
}

/** The known values that an unknown one may turn out to be, and all else that it depends on. */
export function knownChoices(value: Unknown): { choices: Value[]; inputs: Value[] } {
  const reached = reachedFrom(value, (one) => is(one, "unknown") && one.derivation?.choices || []);
  if (reached.length > MAX_VALUES) return { choices: [], inputs: [value] };
  return {
    choices: reached.filter((one) => !is(one, "unknown")),
    inputs: reached.flatMap((one) =>
      !is(one, "unknown") ? [] : one.derivation?.choices ? one.derivation.inputs ?? [] : [one]
    ),
  };
}

/**
 * Whether two values are surely equal. Unknown values are, if the same operations made them from
 * equal values. Past the limit on work, the answer is no.
 */
export function isSameValue(a: Value, b: Value): boolean {
  const pending: [Value, Value][] = [[a, b]];
  const compared = new Map<Value, Set<Value>>();
  let isSame = true;
  withOneBudget(() => {
    for (const [one, other] of pending) {
      if (one === other || compared.get(one)?.has(other)) continue;
      compared.set(one, (compared.get(one) ?? new Set()).add(other));
      const [parts, others] = [innerValues(one), innerValues(other)];
      isSame = outlineOf(one) === outlineOf(other) && parts.length === others.length &&
        pending.length <= MAX_VALUES;
      if (!isSame) return;
      parts.forEach((part, at) => pending.push([part, others[at]!]));
    }
  });
  return isSame;
}

/** All of a value but the values inside it. */
function outlineOf(value: Value): string {
  const own = is(value, "unknown")
    ? [value.derivation?.operation ?? value.reason, value.derivation?.choices?.length]
    : is(value, "object")
    ? [...value.entries.keys()].sort()
    : is(value, "tuple")
    ? value.isSet
    : asText(value)?.text;
  return JSON.stringify([typeOf(value), own]);
}

function innerValues(value: Value): readonly Value[] {
  if (is(value, "text")) return value.pieces.flatMap(({ unknown }) => unknown ?? []);
  if (is(value, "tuple")) return value.items;
  if (is(value, "object")) return sortedEntries(value).map(([, item]) => item);
  const { choices = [], inputs = [] } = is(value, "unknown") && value.derivation || {};
  return [...choices, ...inputs];
}

function reachedFrom(start: Value, next: (value: Value) => readonly Value[]): Value[] {
  const reached = new Set([start]);
  withOneBudget(() => {
    for (const value of reached) {
      if (reached.size > MAX_VALUES) break;
      for (const one of next(value)) reached.add(one);
    }
  });
  return [...reached];
}
