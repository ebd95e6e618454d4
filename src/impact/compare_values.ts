// Whether a value is the same in two versions, surely differs, or cannot be shown to be either.
import { DYNAMIC_BLOCKS } from "../config/instances/argument_values.ts";
import { areDifferentTexts } from "../hcl/operators.ts";
import type { Terms } from "../hcl/terms.ts";
import { formatConstant } from "../hcl/types.ts";
import {
  ignoringType,
  is,
  isFilled,
  itemsOf,
  knownText,
  objectValue,
  sortedEntries,
  type Text,
  tupleValue,
  typeOf,
  type Unknown,
  unknownIn,
  type Value,
} from "../hcl/value.ts";

export interface Difference {
  readonly isSure: boolean;
  /** Why it is not sure. It follows the name of the argument. */
  readonly doubt?: string;
  /** One side is not set, and the other is empty. Most providers take the two alike. */
  readonly isOnlyEmpty?: boolean;
}

const SURE: Difference = { isSure: true };
const ONLY_EMPTY: Difference = {
  isSure: false,
  doubt: "is empty in one version, and is not set in the other",
  isOnlyEmpty: true,
};

/** How two values differ, if they do. With `keepsTypes`, `[]` differs from `null`. */
export function differenceOf(
  a: Value,
  b: Value,
  terms: Terms,
  keepsTypes: boolean,
): Difference | undefined {
  if (terms.areEqual(a, b)) {
    return keepsTypes && collectionKinds(a) !== collectionKinds(b) ? SURE : undefined;
  }
  if (terms.isPastLimit) return { isSure: false, doubt: "is too large to be compared" };
  if (a === null || b === null) {
    const value = a ?? b;
    const items = is(value, "tuple") ? value.items : [];
    if (items.length > 0 && items.every(isDynamic)) return doubtAbout(items[0]!);
    if (is(value, "unknown")) {
      return isFilled(value) && !value.facts?.members ? SURE : doubtAbout(value);
    }
    const isEmpty = is(value, "text")
      ? !isFilled(value)
      : typeof value === "object" && !is(value, "number") && itemsOf(value).length === 0;
    return !isEmpty || keepsTypes
      ? SURE
      : unknownIn(value)
      ? doubtAbout(unknownIn(value)!)
      : ONLY_EMPTY;
  }
  const inner = (one: Value, other: Value) => differenceOf(one, other, terms, keepsTypes);
  if (is(a, "text") && is(b, "text")) return textDifference(a, b, terms);
  if (is(a, "object") && is(b, "object")) {
    const keys = [...new Set([...a.entries.keys(), ...b.entries.keys()])];
    const found = worstOf(
      keys.map((key) => inner(a.entries.get(key) ?? null, b.entries.get(key) ?? null)),
    );
    return found ?? (keepsTypes ? SURE : ONLY_EMPTY);
  }
  if (is(a, "tuple") && is(b, "tuple")) {
    const open = [...a.items, ...b.items].find(isDynamic);
    if (open) return doubtAbout(open);
    const sorted = (items: readonly Value[]) =>
      String([...new Set(items.map((one) => terms.idOf(one)))].sort());
    if (!keepsTypes && sorted(a.items) === sorted(b.items)) {
      return { isSure: false, doubt: "has the same items, but not in the same order or type" };
    }
    if (a.items.length !== b.items.length) return SURE;
    return worstOf(a.items.map((one, at) => inner(one, b.items[at]!))) ?? SURE;
  }
  const [one, other] = [knownText(ignoringType(a)), knownText(ignoringType(b))];
  if (one !== undefined && other !== undefined) {
    const isOpen = !keepsTypes || is(a, "unknown") || is(b, "unknown");
    return one === other && isOpen ? { isSure: false, doubt: "may have another type" } : SURE;
  }
  const unknown = unknownIn(b) ?? unknownIn(a);
  return unknown ? doubtAbout(unknown) : keepsTypes || typeOf(a) === typeOf(b) ? SURE : {
    isSure: false,
    doubt: "is written in another form",
  };
}

/** The first sure difference, or else the first doubtful one, or else one that is only empty. */
export function worstOf(all: readonly (Difference | undefined)[]): Difference | undefined {
  return all.find((one) => one?.isSure) ?? all.find((one) => one && !one.isOnlyEmpty) ??
    all.find(Boolean);
}

function textDifference(a: Text, b: Text, terms: Terms): Difference {
  const unknowns = ({ pieces }: Text) => pieces.flatMap(({ unknown }) => unknown ?? []);
  const knownLength = ({ pieces }: Text) =>
    pieces.reduce((length, { text, unknown }) => unknown ? length : length + text.length, 0);
  const [ours, theirs] = [unknowns(a), unknowns(b)];
  const isSure = areDifferentTexts(a, b) ||
    terms.areEqual(tupleValue(ours), tupleValue(theirs)) && knownLength(a) !== knownLength(b);
  const unknown = theirs.find((one) => !ours.some((other) => terms.areEqual(one, other))) ??
    theirs[0] ?? ours[0];
  return isSure || !unknown ? SURE : doubtAbout(unknown);
}

function doubtAbout({ reason }: Unknown): Difference {
  return { isSure: false, doubt: `may differ: ${reason}` };
}

function isDynamic(value: Value): value is Unknown {
  return is(value, "unknown") && value.formula?.operation === DYNAMIC_BLOCKS;
}

// Without it, a value that holds one part many times would take exponential time.
const outlines = new WeakMap<object, string>();

/** Which collections of a value are lists and maps, and which are tuples and objects. */
export function collectionKinds(value: Value, depth = 0): string {
  if (!is(value, "tuple") && !is(value, "object") || depth > 20) return "";
  let outline = outlines.get(value);
  if (outline === undefined) {
    // This also ends a cycle.
    outlines.set(value, "");
    const isUniform = is(value, "tuple") ? value.isList && !value.isSet : value.isMap;
    const inner = new Set(itemsOf(value).map((one) => collectionKinds(one, depth + 1)));
    outlines.set(value, outline = `${isUniform ? "list" : ""}(${[...inner]})`.slice(0, 10_000));
  }
  return outline;
}

/** The value without the part that a path of `ignore_changes` names. */
export function withoutPart(value: Value, [first, ...rest]: readonly string[]): Value {
  if (first === undefined) return null;
  if (is(value, "tuple")) {
    return {
      ...value,
      items: value.items.map((one, at) => String(at) === first ? withoutPart(one, rest) : one),
    };
  }
  if (!is(value, "object")) return value;
  const entries = sortedEntries(value).filter(([key]) => key !== first || rest.length > 0)
    .map(([key, one]) => [key, key === first ? withoutPart(one, rest) : one] as const);
  return { ...objectValue(entries), isMap: value.isMap };
}

const MAX_SHOWN_LENGTH = 60;

/** Two known values as HCL, if both are short enough for a message. */
export function shortValues(old: Value, next: Value): { from: string; to: string } | undefined {
  const [from, to] = [formatConstant(old), formatConstant(next)];
  return from && to && Math.max(from.length, to.length) <= MAX_SHOWN_LENGTH
    ? { from, to }
    : undefined;
}

/** The items of a collection, or the unknown pieces of a string. */
export function innerValues(value: Value): readonly Value[] {
  return is(value, "text") ? value.pieces.flatMap(({ unknown }) => unknown ?? []) : itemsOf(value);
}

/** A step of a path into a value. Undefined stands for every item. */
export type PathStep = string | undefined;

const MAX_PARTS = 2_000;

/** The paths of the keys and attributes that one value has, and the other surely lacks. */
export function lostPaths(before: Value, after: Value): string[][] {
  const lost: string[][] = [];
  const pending: [Value, Value, string[]][] = [[before, after, []]];
  for (const [old, next, path] of pending) {
    if (is(next, "unknown") || pending.length > MAX_PARTS) continue;
    for (const [key, part] of partsOf(old)) {
      const kept = is(next, "object")
        ? next.entries.get(key)
        : is(next, "tuple") && /^\d+$/.test(key)
        ? next.items[Number(key)]
        : undefined;
      if (kept === undefined) lost.push([...path, key]);
      else pending.push([part, kept, [...path, key]]);
    }
  }
  return lost;
}

function partsOf(value: Value): (readonly [string, Value])[] {
  if (is(value, "object")) return sortedEntries(value);
  return itemsOf(value).map((one, at) => [String(at), one]);
}
