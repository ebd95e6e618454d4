// The operators, and the conversion that a conditional applies to its result.
import { remember } from "../base/remember.ts";
import { type Site, withLimits } from "./site.ts";
import {
  asText,
  ignoringType,
  is,
  isFilled,
  itemsOf,
  knownText,
  listValue,
  mapObject,
  maskUnknown,
  numberValue,
  type ObjectValue,
  type Text,
  type Tuple,
  tupleValue,
  typeOf,
  type Unknown,
  unknownIn,
  type Value,
} from "./value.ts";

const ARITHMETIC: Record<string, (a: number, b: number) => number | boolean> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a % b === 0 ? a / b : NaN,
  "%": (a, b) => a % b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

export function operate(operator: string, operands: readonly Value[], site: Site): Value {
  if (operator === "!") return !site.requireBool(operands[0]);
  if (operator === "&&" || operator === "||") {
    // One side can decide the result, whatever the other is.
    const decisive = operator === "||";
    const sides = operands.map((one) => withLimits(site, () => site.requireBool(one)));
    if (sides.includes(decisive)) return decisive;
    const open = sides.filter((one) => is(one, "unknown"));
    // `true && a` is `a`.
    const isOther = open.length === 1 && operands.includes(open[0]!);
    return isOther ? site.give(open[0]!) : open.find((one) => one.isError) ?? open[0] ?? !decisive;
  }
  if (operator === "==" || operator === "!=") {
    return areEqual(operands[0]!, operands[1]!, site) === (operator === "==");
  }
  const [a, b] = operands.map((one) => site.requireNumber(one)) as [number, number?];
  const result = b === undefined ? -a : ARITHMETIC[operator]!(a, b);
  if (typeof result === "boolean") return result;
  // Terraform computes fractions with many more digits, and prints a negative zero as such.
  const isExact = !Object.is(result, -0) &&
    (b === undefined || [a, b, result].every(Number.isSafeInteger));
  return isExact ? numberValue(result) : site.unknown("gives a number that is not whole");
}

export function areEqual(a: Value, b: Value, site: Site): boolean {
  const isEmpty = (one: Value) => one === null || is(one, "text") && one.text === "";
  if (a === null && is(b, "text") || b === null && is(a, "text")) return false;
  if (isEmpty(a) && isFilled(b) || isEmpty(b) && isFilled(a)) return false;
  if (is(a, "text") && is(b, "text") && areDifferentTexts(a, b)) return false;
  const unknown = unknownIn(a) ?? unknownIn(b);
  if (unknown) throw unknown;
  if (typeOf(a) !== typeOf(b)) return false;
  if (!is(a, "tuple") && !is(a, "object")) {
    return knownText(a)?.normalize() === knownText(b)?.normalize();
  }
  if (itemsOf(a).length !== itemsOf(b).length) return false;
  // Equal collections also have equal types, and the type of an empty list or a null is not kept.
  throw site.unknown("compares lists or maps");
}

/** True if the known text at the start or the end shows that two strings differ. */
export function areDifferentTexts(a: Text, b: Text): boolean {
  const [one, other] = [a, b].map((text) => maskUnknown(text).normalize().split(/\0+/)) as [
    string[],
    string[],
  ];
  if (one.length === 1 && other.length === 1) return one[0] !== other[0];
  const fits = (x: string[], y: string[], at: 0 | -1, test: "startsWith" | "endsWith") =>
    x.length > 1 && y.at(at)![test](x.at(at)!);
  return !(fits(one, other, 0, "startsWith") || fits(other, one, 0, "startsWith")) ||
    !(fits(one, other, -1, "endsWith") || fits(other, one, -1, "endsWith"));
}

/** `value` as Terraform converts it, so that it has the same type as `other`. */
export function unify(value: Value, other: Value, site: Site): Value {
  return is(other, "unknown") && other.isError ? value : converterFor([value, other], site)(value);
}

/** The items of a list or map, which Terraform converts to one type. */
export function unifyAll(items: readonly Value[], site: Site): Value[] {
  const converted = items.map(converterFor(items, site));
  const failed = converted.find((one, at) =>
    is(one, "unknown") && !one.isSettled && one !== items[at]
  );
  if (failed) throw failed;
  return converted;
}

/** Throws an `Unknown` if some values may have no type in common, at any depth. */
export function requireOneType(values: readonly Value[], site: Site): void {
  const parts = unifyAll(values, site).filter((one) => !is(one, "unknown"));
  for (const part of parts) {
    if (is(part, "unknown") && !part.isSettled) throw part;
    site.spend(1);
    for (const one of itemsOf(part)) parts.push(one);
  }
}

/** What gives one of some values the type that they all can have. */
function converterFor(values: readonly Value[], site: Site): (value: Value) => Value {
  site.spend(values.length);
  const all = values.filter((one) => one !== null);
  const types = new Set(all.map(typeOf));
  const isOpen = types.delete("unknown");
  const converting = (convert: (value: Value) => Value) => (value: Value) =>
    value === null || is(value, "unknown") ? value : withLimits(site, () => convert(value));
  if (all.length <= 1) return (value) => value;
  if (
    types.has("tuple") || types.has("object")
      ? types.size > 1
      : !types.has("text") && types.size > 1
  ) {
    return converting((value) => isOpen ? withoutNumbers(value, site) : ofUnsureType(value, site));
  }
  if (types.has("text")) return (value) => asText(ignoringType(value)) ?? value;
  if (isOpen) return converting((value) => withoutNumbers(value, site));
  if (types.has("tuple")) return converting(tupleConverter(all as Tuple[], site));
  return types.has("object")
    ? converting(objectConverter(all as ObjectValue[], site))
    : (one) => one;
}

function tupleConverter(all: readonly Tuple[], site: Site): (value: Value) => Value {
  if (all.some(({ isSet }) => isSet)) {
    const areSets = all.every(({ isSet, isList, items }) => isSet || !isList && items.length === 0);
    return (value) => areSets ? { ...value as Tuple, isSet: true } : ofUnsureType(value, site);
  }
  const { length } = all[0]!.items;
  if (all.every(({ isList, items }) => !isList && items.length === length)) {
    const converters = all[0]!.items.map((_, at) =>
      converterFor(all.map(({ items }) => items[at]!), site)
    );
    return (value) => tupleValue(itemsOf(value).map((one, at) => converters[at]!(one)));
  }
  const convert = converterFor(all.flatMap(({ items }) => items), site);
  return (value) => listValue(itemsOf(value).map(convert));
}

/** The values of an object are converted when they are read, since reading one may be a cycle. */
function objectConverter(all: readonly ObjectValue[], site: Site): (value: Value) => Value {
  const keys = new Set(all.map(({ entries }) => JSON.stringify([...entries.keys()].sort())));
  const isMap = keys.size > 1 || all.some((one) => one.isMap);
  const converters = new Map<string, (value: Value) => Value>();
  const converterAt = (key: string) =>
    remember(
      converters,
      isMap ? "" : key,
      () =>
        converterFor(
          isMap ? all.flatMap(itemsOf) : all.map(({ entries }) => entries.get(key)!),
          site,
        ),
    );
  return (value) => ({
    ...mapObject(
      value as ObjectValue,
      (one, key) => is(one, "text") ? one : withLimits(site, () => converterAt(key)(one)),
    ),
    isMap,
  });
}

/** A conversion may turn numbers and bools into strings. It leaves strings as they are. */
export function withoutNumbers(value: Value, site: Site): Value {
  const each = (one: Value) => withLimits(site, () => withoutNumbers(one, site));
  if (is(value, "tuple")) return { ...value, items: value.items.map(each) };
  if (is(value, "object")) return { ...mapObject(value, each), isMap: value.isMap };
  return is(value, "number") || typeof value === "boolean" ? ofUnsureType(value, site) : value;
}

function ofUnsureType(value: Value, site: Site): Unknown {
  const primitive = is(value, "number") || typeof value === "boolean" ? value : undefined;
  const unknown = site.unknown("has a type that depends on another value")
    .derived(() => ({ operation: "convert", choices: [value] }))
    .withFormula(
      () => ({ operation: "unify", operands: [value] }),
      { primitive, isFilled: isFilled(value) },
    );
  return primitive === undefined ? unknown : unknown.settled();
}
