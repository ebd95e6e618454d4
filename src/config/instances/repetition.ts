// The instances that `count` and `for_each` give a block.
import { type Bound, EMPTY_SCOPE, termOf } from "../../hcl/evaluate.ts";
import { parseNumber } from "../../hcl/embedded_file.ts";
import { Site } from "../../hcl/site.ts";
import { CONVERT, setOf } from "../../hcl/types.ts";
import {
  ignoringType,
  is,
  knownText,
  numberValue,
  objectValue,
  sortedEntries,
  textValue,
  type Unknown,
  unknownIn,
  type Value,
} from "../../hcl/value.ts";
import type { Argument } from "../parsed_file.ts";
import { ANY_KEY, keyOf } from "./address.ts";

export type RepeatedBy = "count" | "for_each";

/** One instance of a block, as `count` or `for_each` makes it. */
export interface Round {
  readonly key: string;
  /** `each` or `count`. */
  readonly bound?: Bound;
  /** The unknown values that decide whether it exists. Equal values give the same answer. */
  readonly conditions: readonly Unknown[];
}

export interface Repetition {
  readonly by?: RepeatedBy;
  readonly rounds: readonly Round[];
  /** The argument's value, if the keys are not all known. */
  readonly unknownValue?: Unknown;
  /** Why Terraform rejects the value. It follows the argument's name. */
  readonly whyInvalid?: string;
  readonly isPastLimit?: boolean;
}

export const MAX_INSTANCES = 100_000;
const ONCE: Repetition = { rounds: [{ key: "", conditions: [] }] };

/** The instances of a block. `depth` keeps the `each` of two nested calls from counting as equal. */
export function repetitionOf(
  args: ReadonlyMap<string, Argument>,
  evaluate: (argument: Argument) => Value,
  depth: number,
): Repetition {
  const by = args.has("count") ? "count" : args.has("for_each") ? "for_each" : undefined;
  if (!by) return ONCE;
  const argument = args.get(by)!;
  const given = ignoringType(evaluate(argument));
  const { file: { source }, attribute } = argument;
  // Terraform accepts only a set here, so a list that may be a set is taken as one.
  const value = is(given, "tuple") && given.mayBeSet
    ? setOf(given.items, new Site(source, termOf(source, attribute), EMPTY_SCOPE))
    : given;
  return { by, ...by === "count" ? byCount(value, depth) : byForEach(value, depth) };
}

/** The repetition of a block that OpenTofu's `enabled` switches. */
export function enabledBy(value: Value): Repetition {
  const unknownValue = unknownIn(value);
  if (unknownValue) {
    return { rounds: [{ key: "", conditions: partsOfAnd(unknownValue) }], unknownValue };
  }
  return knownText(value) === "false" ? { rounds: [] } : ONCE;
}

function byCount(value: Value, depth: number): Repetition {
  const round = (key: string, index: Value, conditions: readonly Unknown[]): Round => (
    { key, bound: { name: "count", value: objectValue([["index", index]]) }, conditions }
  );
  const upTo = (length: number, conditionsAt: (at: number) => readonly Unknown[]) =>
    length > MAX_INSTANCES ? { rounds: [], isPastLimit: true } : {
      rounds: Array.from(
        { length },
        (_, at) => round(keyOf(at), numberValue(at), conditionsAt(at)),
      ),
    };
  const unknownValue = asUnknown(value);
  if (!unknownValue) {
    const count = countIn(value);
    return count === undefined
      ? { rounds: [], whyInvalid: "is not a whole number of at least 0" }
      : upTo(count, () => []);
  }
  // With `unknown ? 1 : 0`, the key is known, and only whether the instance exists is not.
  const { operation, operands: [test, ...results] = [] } = unknownValue.formula ?? {};
  const [yes, no] = operation === "conditional" ? results.map(countIn) : [];
  if (yes === undefined || no === undefined || !is(test, "unknown")) {
    const index = unknownFrom(unknownValue, `count.index ${depth}`);
    return { rounds: [round(ANY_KEY, index, [unknownValue])], unknownValue };
  }
  const conditions = yes > no ? partsOfAnd(test) : [unknownFrom(test, "!")];
  return {
    ...upTo(Math.max(yes, no), (at) => at < Math.min(yes, no) ? [] : conditions),
    unknownValue,
  };
}

function byForEach(value: Value, depth: number): Repetition {
  const round = (key: string, name: Value, item: Value, conditions: Unknown[] = []): Round => {
    const each = objectValue([["key", name], ["value", item]]);
    return { key, bound: { name: "each", value: each }, conditions };
  };
  if (is(value, "unknown")) {
    const keys = keysOf(value);
    const [name, item] = [
      unknownFrom(keys, `each.key ${depth}`),
      unknownFrom(value, `each.value ${depth}`),
    ];
    return { rounds: [round(ANY_KEY, name, item, [keys])], unknownValue: value };
  }
  const entries = is(value, "object")
    ? sortedEntries(value)
    : is(value, "tuple") && value.isSet
    ? value.items.map((item) => [knownText(item)!, item] as const)
    : undefined;
  if (!entries) return { rounds: [], whyInvalid: "is not a map or a set of strings" };
  return { rounds: entries.map(([key, item]) => round(keyOf(key), textValue(key), item)) };
}

function asUnknown(value: Value): Unknown | undefined {
  return is(value, "text")
    ? unknownIn(value) && unknownFrom(unknownIn(value)!, "text", value)
    : unknownIn(value);
}

function countIn(given: Value): number | undefined {
  const value = is(given, "text") && !unknownIn(given) ? parseNumber(given) : ignoringType(given);
  return is(value, "number") && Number.isInteger(value.value) && value.value >= 0
    ? value.value
    : undefined;
}

function unknownFrom(of: Unknown, operation: string, operand: Value = of): Unknown {
  return of.withFormula(() => ({ operation, operands: [operand] })).settled();
}

/** The parts of `a && b && c`. */
function partsOfAnd(test: Unknown): Unknown[] {
  const pending: Value[] = [test];
  return pending.values().flatMap((one) => {
    if (!is(one, "unknown")) return [];
    const { operation, operands = [] } = one.formula ?? {};
    const isPlain = operands.every((side) => side === true || is(side, "unknown"));
    const isBool = operation === CONVERT && one.facts?.type === "bool" &&
      is(operands[0], "unknown");
    if (!isBool && !(operation === "&&" && isPlain)) return [one];
    pending.push(...isBool ? [operands[0]!] : operands);
    return [];
  }).toArray();
}

/** The innermost collection that has the same keys: a conversion to a map and a copy keep them. */
function keysOf(collection: Unknown): Unknown {
  for (let keys = collection;;) {
    const { operation, operands: [of, key, , test] = [] } = keys.formula ?? {};
    const keepsKeys = operation === CONVERT
      ? keys.facts?.type?.startsWith("map(")
      : operation === "for object" && is(key, "unknown") &&
        key.formula?.operation.startsWith("key ") && (test ?? true) === true;
    if (!keepsKeys || !is(of, "unknown")) return keys;
    keys = of;
  }
}
