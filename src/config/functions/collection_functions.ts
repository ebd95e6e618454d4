import { indexInto } from "../../hcl/evaluate.ts";
import { areEqual, unify } from "../../hcl/operators.ts";
import { type HclFunction, type Site, withLimits } from "../../hcl/site.ts";
import { convert, type Type, unifyAll } from "../../hcl/types.ts";
import {
  asText,
  is,
  knownText,
  lazyObject,
  numberValue,
  type ObjectValue,
  objectValue,
  sortedEntries,
  textValue,
  tupleValue,
  typeOf,
  unknownIn,
  type Value,
} from "../../hcl/value.ts";
import { ascii, withArity } from "./string_functions.ts";

export const COLLECTION_FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  merge,
  lookup([map, key, ...fallback], site) {
    if (is(map, "unknown")) return indexInto(map, key ?? null, site);
    const object = site.requireObject(map);
    if (fallback.length > 1 || key === undefined) {
      throw site.unknown("has the wrong number of arguments");
    }
    const isAbsent = !unknownIn(key) &&
      object.entries.get(site.requireString(key)) === undefined;
    if (!isAbsent || fallback.length === 0) {
      return indexInto(object, key, site, fallback.length > 0);
    }
    // In a map, though not in an object, the default takes the type of the elements.
    const first = sortedEntries(object)[0]?.[1];
    const [value] = fallback as [Value];
    if (first === undefined || typeOf(first) === typeOf(value)) return value;
    const unsure = site.unknown("has a default of another type than its map");
    if (!is(value, "text")) return unify(value, unsure, site);
    return sortedEntries(object).every(([, one]) => is(one, "number")) ? unsure : value;
  },
  keys: withArity(
    1,
    ([map], site) =>
      tupleValue([...site.requireObject(map).entries.keys()].sort().map((key) => textValue(key))),
  ),
  values: withArity(
    1,
    ([map], site) => tupleValue(sortedEntries(site.requireObject(map)).map(([, value]) => value)),
  ),
  zipmap: withArity(2, ([keys, values], site) => {
    const [names, items] = [site.requireItems(keys), ordered(values, site)];
    if (names.length !== items.length) throw site.unknown("has lists of different lengths");
    return objectValue(names.map((name, at) => [site.requireString(name), items[at]!]));
  }),
  length: withArity(1, ([value], site) => {
    if (is(value, "object")) return numberValue([...value.entries.keys()].length);
    return numberValue((is(value, "text") ? ascii(value, site) : site.requireItems(value)).length);
  }),
  element: withArity(2, ([list, index], site) => {
    const [items, at] = [ordered(list, site), site.requireInteger(index)];
    if (items.length === 0) return site.unknown("has an empty list", true);
    return at < 0 ? site.unknown("has a negative index") : items[at % items.length]!;
  }),
  index: withArity(2, ([list, value], site) => {
    const at = ordered(list, site).findIndex((item) => areEqual(item, value!, site));
    return at < 0 ? site.unknown("does not find its value", true) : numberValue(at);
  }),
  contains: withArity(2, ([list, value], site) => {
    if (value === null) throw site.unknown("looks for null");
    return site.requireItems(list).some((item) => areEqual(item, value!, site));
  }),
  concat(lists, site) {
    if (lists.length === 0) return site.unknown("needs a list");
    const items = lists.flatMap((list) => ordered(list, site));
    // Lists, though not tuples, are converted to one type.
    const mayConvert = lists.length > 1 && items.some((one) => is(one, "text"));
    const unsure = site.unknown("has items of several types");
    return tupleValue(mayConvert ? items.map((one) => unify(one, unsure, site)) : items);
  },
  flatten: withArity(1, ([list], site) => flatten(list!, site)),
  reverse: withArity(1, ([list], site) => tupleValue(site.requireItems(list).toReversed())),
  slice: withArity(3, ([list, from, to], site) => {
    const [items, start, end] = [
      ordered(list, site),
      site.requireInteger(from),
      site.requireInteger(to),
    ];
    const fits = start >= 0 && start <= end && end <= items.length;
    return fits ? tupleValue(items.slice(start, end)) : site.unknown("is out of range", true);
  }),
  compact: withArity(1, ([list], site) =>
    tupleValue(
      site.requireItems(list).filter((item) => item !== null && site.requireString(item) !== "")
        .map((item) => asText(item)!),
    )),
  distinct: withArity(1, ([list], site) => {
    const groups = Map.groupBy(
      unifyAll(site.requireItems(list), site),
      (item) => site.requireString(item),
    );
    return tupleValue([...groups.values()].map(([first]) => first!));
  }),
  sort: withArity(1, ([list], site) => {
    const items = site.requireItems(list).map((item) => textValue(ascii(item, site)));
    return tupleValue(items.sort((a, b) => a.text < b.text ? -1 : Number(a.text > b.text)));
  }),
  coalesce(args, site) {
    const at = args.findIndex((one) => one !== null && knownText(one) !== "");
    if (at < 0) return site.unknown("has only empty arguments");
    return is(args[at], "text") ? args[at] : unifyAll(args, site)[at]!;
  },
  coalescelist: (lists, site) =>
    lists.find((list) => ordered(list, site).length > 0) ?? site.unknown("has only empty lists"),
  one: withArity(1, ([list], site) => {
    const items = site.requireItems(list);
    return items.length > 1 ? site.unknown("has more than one item", true) : items[0] ?? null;
  }),
  alltrue: withArity(
    1,
    ([list], site) => site.requireItems(list).map((item) => site.requireBool(item)).every(Boolean),
  ),
  anytrue: withArity(
    1,
    ([list], site) => site.requireItems(list).map((item) => site.requireBool(item)).some(Boolean),
  ),
  min: (args, site) => extreme(args, site, Math.min),
  max: (args, site) => extreme(args, site, Math.max),
  tonumber: converter({ kind: "number" }),
  tobool: converter({ kind: "bool" }),
  tolist: converter({ kind: "list", element: { kind: "any" } }),
  toset: converter({ kind: "set", element: { kind: "any" } }),
  tomap: converter({ kind: "map", element: { kind: "any" } }),
};

/** An argument that is not known may hold any key, so the whole result is unknown. */
export function merge(args: readonly Value[], site: Site): ObjectValue {
  const owners = new Map<string, ObjectValue>();
  for (const argument of args.filter((one) => one !== null)) {
    const object = site.requireObject(argument);
    for (const key of object.entries.keys()) owners.set(key, object);
    site.spend(owners.size);
  }
  return lazyObject(owners, ({ entries }, key) => entries.get(key)!);
}

function ordered(list: Value | undefined, site: Site): readonly Value[] {
  if (is(list, "tuple") && list.isSet) throw site.unknown("needs a list, and not a set");
  return site.requireItems(list);
}

function flatten(list: Value, site: Site): Value {
  return withLimits(
    site,
    () =>
      tupleValue(
        site.requireItems(list).flatMap((item) =>
          is(item, "tuple") || is(item, "unknown") ? site.requireItems(flatten(item, site)) : [item]
        ),
      ),
  );
}

function extreme(
  args: readonly Value[],
  site: Site,
  pick: (a: number, b: number) => number,
): Value {
  if (args.length === 0) return site.unknown("needs a number");
  return numberValue(args.map((one) => site.requireNumber(one)).reduce((a, b) => pick(a, b)));
}

function converter(type: Type): HclFunction {
  return withArity(1, ([value], site) => convert(value!, type, site));
}
