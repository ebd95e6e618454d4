// Finds why Terraform cannot convert a value to a type. Only a certain mismatch is reported.
import type { Type } from "./types.ts";
import { is, knownText, sortedEntries, typeOf, type Value } from "./value.ts";

/** A value can share its parts, and so be far larger than what was evaluated. */
export const MAX_PARTS = 100_000;

/** Why a value does not fit. It never quotes the value, which might be a secret. */
export interface Mismatch {
  /** From the variable down, such as `[0].port`. */
  readonly path: string;
  /** It follows the path: `is a string, and not a list`. */
  readonly predicate: string;
}

const NUMBER = /^[-+]?((\d+\.?\d*|\.\d+)([eEpP][-+]?\d+)?|[iI]nf)$/;
const BOOL = /^(true|false|1|0)$/;
const NOUNS = {
  text: "a string",
  string: "a string",
  number: "a number",
  bool: "a bool",
  list: "a list",
  set: "a set",
  tuple: "a list",
  map: "a map",
  object: "an object",
} as const;

type Kind = keyof typeof NOUNS;

export function valueMismatch(
  value: Value,
  type: Type,
  budget = { left: MAX_PARTS },
): Mismatch | undefined {
  if (value === null || is(value, "unknown") || type.kind === "any" || --budget.left < 0) {
    return undefined;
  }
  const wrong = kindMismatch(typeOf(value) as Kind, type.kind);
  if (wrong) return wrong;
  const within = (step: string, part: Value, inner: Type) =>
    below(step, valueMismatch(part, inner, budget));
  if (is(value, "text")) {
    const text = knownText(value);
    const fits = text === undefined || type.kind === "string" ||
      (type.kind === "number" ? NUMBER : BOOL).test(text);
    return fits ? undefined : here(`is a string that is not ${NOUNS[type.kind]}`);
  }
  if (type.kind === "tuple" && is(value, "tuple")) {
    if (value.items.length !== type.elements.length) return wrongLength(type.elements);
    return first(
      value.items.entries(),
      ([at, item]) => within(`[${at}]`, item, type.elements[at]!),
    );
  }
  if (type.kind === "object" && is(value, "object")) {
    return first(type.attributes, ([name, attribute]) => {
      const part = value.entries.get(name);
      if (part !== undefined) return within(`.${name}`, part, attribute.type);
      return attribute.isOptional ? undefined : here(`lacks the attribute "${name}"`);
    });
  }
  if (!("element" in type)) return undefined;
  const parts = partsOf(value);
  return type.element.kind === "any"
    ? mixedKinds(parts.map(([, part]) => part))
    : first(parts, ([step, part]) => within(step, part, type.element));
}

/** The same for a value of which only the type is known, such as a variable of the caller. */
export function typeMismatch(from: Type, to: Type): Mismatch | undefined {
  if (from.kind === "any" || to.kind === "any") return undefined;
  const wrong = kindMismatch(from.kind, to.kind);
  if (wrong) return wrong;
  if ("element" in to) {
    const parts = "element" in from
      ? [from.element]
      : from.kind === "tuple"
      ? from.elements
      : from.kind === "object"
      ? [...from.attributes.values()].map(({ type }) => type)
      : [];
    return first(parts, (part) => below("[*]", typeMismatch(part, to.element)));
  }
  if (to.kind === "tuple") {
    if (from.kind !== "tuple") return here(`is ${NOUNS[from.kind]}, and not a tuple`);
    if (from.elements.length !== to.elements.length) return wrongLength(to.elements);
    return first(
      from.elements.entries(),
      ([at, one]) => below(`[${at}]`, typeMismatch(one, to.elements[at]!)),
    );
  }
  if (to.kind !== "object") return undefined;
  return first(to.attributes, ([name, { type, isOptional }]) => {
    // A map may lack an optional attribute, and then its type does not matter.
    if (from.kind === "map") {
      return isOptional ? undefined : below(`.${name}`, typeMismatch(from.element, type));
    }
    const given = from.kind === "object" ? from.attributes.get(name) : undefined;
    if (given) return below(`.${name}`, typeMismatch(given.type, type));
    return isOptional ? undefined : here(`lacks the attribute "${name}"`);
  });
}

/**
 * For the parts of a value that are not known: each fitted `from`, which tells whether it is a
 * list, a map or neither.
 */
export function shapeMismatch(
  value: Value,
  from: Type,
  to: Type,
  budget = { left: MAX_PARTS },
): Mismatch | undefined {
  if (from.kind === "any" || to.kind === "any" || --budget.left < 0) return undefined;
  if (is(value, "unknown")) {
    return familyOf(from.kind) === familyOf(to.kind) ? undefined : kindMismatch(from.kind, to.kind);
  }
  return first(partsOf(value).entries(), ([at, [step, part]]) => {
    const key = is(value, "object") ? JSON.parse(step.slice(1, -1)) : at;
    const [inOld, inNew] = [typeAt(from, key), typeAt(to, key)];
    return inOld && inNew && below(step, shapeMismatch(part, inOld, inNew, budget));
  });
}

/** The type of one part of a value. Undefined if the type drops that part. */
export function typeAt(type: Type, key: string | number): Type | undefined {
  if (type.kind === "object") return type.attributes.get(String(key))?.type;
  if (type.kind === "tuple") return type.elements[Number(key)];
  return "element" in type ? type.element : type.kind === "any" ? type : undefined;
}

/**
 * Terragrunt passes an input as the text of an environment variable. A variable of a primitive type
 * takes that text as it is, and any other parses it.
 */
export function environmentMismatch(value: Value, type: Type): Mismatch | undefined {
  if (type.kind === "string") return undefined;
  if (type.kind === "bool" && is(value, "number") && BOOL.test(String(value.value))) {
    return undefined;
  }
  const isParsed = type.kind !== "number" && type.kind !== "bool";
  const mayParse = is(value, "text") && /^\s*([[{(]|null\b|$)/.test(knownText(value) ?? "");
  return isParsed && mayParse ? undefined : valueMismatch(value, type);
}

/** The items of a list or the values of a map, each with its step in a path. */
export function partsOf(value: Value): [step: string, part: Value][] {
  if (is(value, "tuple")) return value.items.map((item, at) => [`[${at}]`, item]);
  return is(value, "object")
    ? sortedEntries(value).map(([key, item]) => [`[${JSON.stringify(key)}]`, item])
    : [];
}

function familyOf(kind: Kind): string {
  if (kind === "list" || kind === "set" || kind === "tuple") return "list";
  return kind === "map" || kind === "object" ? "map" : "primitive";
}

function kindMismatch(from: Kind, to: Kind): Mismatch | undefined {
  const fits = familyOf(from) === familyOf(to) &&
    !(from === "number" && to === "bool" || from === "bool" && to === "number");
  return fits ? undefined : here(`is ${NOUNS[from]}, and not ${NOUNS[to]}`);
}

/** `list(any)` and `map(any)` need one type that all items convert to. */
function mixedKinds(parts: readonly Value[]): Mismatch | undefined {
  if (parts.some((part) => part === null || is(part, "unknown"))) return undefined;
  const kinds = new Set(parts.map((part) => typeOf(part) as Kind));
  const isMixed = new Set([...kinds].map(familyOf)).size > 1 ||
    kinds.has("number") && kinds.has("bool") && !kinds.has("text");
  return isMixed ? here("has items of different types") : undefined;
}

function wrongLength({ length }: readonly Type[]): Mismatch {
  return here(`does not have exactly ${length} ${length === 1 ? "item" : "items"}`);
}

function here(predicate: string): Mismatch {
  return { path: "", predicate };
}

function below(step: string, mismatch: Mismatch | undefined): Mismatch | undefined {
  return mismatch && { ...mismatch, path: step + mismatch.path };
}

function first<Item>(
  items: Iterable<Item>,
  test: (item: Item) => Mismatch | undefined,
): Mismatch | undefined {
  for (const item of items) {
    const found = test(item);
    if (found) return found;
  }
  return undefined;
}
