// The operators, and the conversion that a conditional applies to its result.
import { type Site, withLimits } from "./site.ts";
import {
  asText,
  is,
  knownText,
  mapObject,
  numberValue,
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
    const known = operands.filter((one) => !unknownIn(one)).map((one) => site.requireBool(one));
    return known.includes(decisive) ? decisive : operands.map(unknownIn).find(Boolean) ?? !decisive;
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
  if (a === null && is(b, "text") || b === null && is(a, "text")) return false;
  const unknown = unknownIn(a) ?? unknownIn(b);
  if (unknown) throw unknown;
  if (typeOf(a) !== typeOf(b)) return false;
  // A list never equals a tuple, and the two are not told apart here.
  if (is(a, "tuple") || is(a, "object")) throw site.unknown("compares lists or maps");
  return knownText(a)?.normalize() === knownText(b)?.normalize();
}

/** `value` as Terraform converts it, so that it has the same type as `other`. */
export function unify(value: Value, other: Value, site: Site): Value {
  if (value === null || is(value, "unknown") || other === null) return value;
  const unsure = () => ofUnsureType(value, site);
  if (is(other, "unknown")) return other.isError ? value : withoutNumbers(value, site);
  if (asText(value) && asText(other)) {
    return typeOf(value) === typeOf(other)
      ? value
      : is(other, "text") || is(value, "text")
      ? asText(value)!
      : unsure();
  }
  if (typeOf(value) !== typeOf(other)) return unsure();
  const each = (one: Value, two: Value) => withLimits(site, () => unify(one, two, site));
  if (is(value, "tuple") && is(other, "tuple")) {
    if (value.isSet || other.isSet) return value.isSet === other.isSet ? value : unsure();
    if (value.items.length === other.items.length) {
      return tupleValue(value.items.map((one, at) => each(one, other.items[at]!)));
    }
  } else if (is(value, "object") && is(other, "object")) {
    const keys = new Set(value.entries.keys());
    if (keys.symmetricDifference(new Set(other.entries.keys())).size === 0) {
      return mapObject(value, (one, key) => each(one, other.entries.get(key)!));
    }
  }
  return withoutNumbers(value, site);
}

/** A conversion may turn numbers and bools into strings. It leaves strings as they are. */
function withoutNumbers(value: Value, site: Site): Value {
  const each = (one: Value) => withLimits(site, () => withoutNumbers(one, site));
  if (is(value, "tuple")) return { ...value, items: value.items.map(each) };
  if (is(value, "object")) return mapObject(value, each);
  return is(value, "number") || typeof value === "boolean" ? ofUnsureType(value, site) : value;
}

function ofUnsureType(value: Value, site: Site): Unknown {
  return site.unknown("has a type that depends on another value")
    .derived(() => ({ operation: "convert", choices: [value] }));
}
