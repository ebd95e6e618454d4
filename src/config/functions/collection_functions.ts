import { remember } from "../../base/remember.ts";
import { indexInto } from "../../hcl/evaluate.ts";
import { areDifferentTexts, areEqual, unify, unifyAll } from "../../hcl/operators.ts";
import { type HclFunction, type Site, withLimits } from "../../hcl/site.ts";
import { convert, formatConstant, setOf, type Type } from "../../hcl/types.ts";
import {
  ignoringType,
  is,
  isFilled,
  itemsOf,
  knownText,
  listValue,
  numberValue,
  type ObjectValue,
  objectValue,
  textValue,
  type Tuple,
  tupleValue,
  unknownIn,
  type Value,
} from "../../hcl/value.ts";
import { ascii, withArity } from "./string_functions.ts";

export const COLLECTION_FUNCTIONS: Readonly<Record<string, HclFunction>> = {
  merge,
  lookup([map, key, ...fallback], site) {
    if (fallback.length > 1 || key === undefined) {
      throw site.unknown("has the wrong number of arguments");
    }
    const object = is(map, "unknown") ? map : site.requireObject(map);
    const isDecided = is(object, "object") && !unknownIn(ignoringType(key));
    const [value] = fallback;
    if (
      !isDecided || value === undefined || object.entries.get(site.requireString(key)) !== undefined
    ) {
      const item = indexInto(object, key, site, fallback.length > 0);
      const isThere = isDecided || fallback.length === 0 || is(item, "unknown") && item.isSettled;
      return isThere ? site.give(item) : item;
    }
    // In a map, though not in an object, the default takes the type of the elements.
    const first = object.isMap ? itemsOf(object).find((one) => one !== null) : undefined;
    if (first === undefined || value === null) return site.give(value);
    const kind = is(first, "number") ? "number" : typeof first === "boolean" ? "bool" : undefined;
    return site.give(kind ? convert(value, { kind }, site) : unify(value, first, site));
  },
  keys: withArity(1, ([map], site) => {
    const { entries, isMap } = site.requireObject(map);
    return sequence([...entries.keys()].sort().map((key) => textValue(key)), isMap);
  }),
  values: withArity(1, ([map], site) => {
    const object = site.requireObject(map);
    return sequence(itemsOf(object), object.isMap);
  }),
  zipmap: withArity(2, ([keys, values], site) => {
    const [names, items] = [site.requireItems(keys), ordered(values, site)];
    if (names.length !== items.length) throw site.unknown("has lists of different lengths", true);
    const object = objectValue(names.map((name, at) => [site.requireString(name), items[at]!]));
    return { ...object, isMap: isList(values) };
  }),
  length: withArity(1, ([value], site) => {
    if (is(value, "object")) return numberValue([...value.entries.keys()].length);
    const members = is(value, "unknown") && value.facts?.members;
    if (members) return numberValue(members.length);
    return numberValue((is(value, "text") ? ascii(value, site) : site.requireItems(value)).length);
  }),
  element: withArity(2, ([list, index], site) => {
    const [items, at] = [ordered(list, site), site.requireInteger(index)];
    if (items.length === 0) return site.unknown("has an empty list", true);
    return at < 0 ? site.unknown("has a negative index") : site.give(items[at % items.length]!);
  }),
  index: withArity(2, ([list, value], site) => {
    const at = ordered(list, site).findIndex((item) => areEqual(item, value!, site));
    return at < 0 ? site.unknown("does not find its value", true) : numberValue(at);
  }),
  contains: withArity(2, ([list, value], site) => {
    if (value === null) throw site.unknown("looks for null");
    return decide(site.requireItems(list), true, (item) => areEqual(item, value!, site), site);
  }),
  concat(lists, site) {
    if (lists.length === 0) return site.unknown("needs a list");
    const items = lists.flatMap((list) => ordered(list, site));
    // Lists, though not tuples, are converted to one type.
    return lists.every(isList) ? listValue(unifyAll(items, site)) : tupleValue(items);
  },
  flatten: withArity(1, ([list], site) => flatten(list!, site)),
  reverse: withArity(
    1,
    ([list], site) =>
      sequence(site.requireItems(list).toReversed(), isList(list) || (list as Tuple).isSet),
  ),
  slice: withArity(3, ([list, from, to], site) => {
    const [items, start, end] = [
      ordered(list, site),
      site.requireInteger(from),
      site.requireInteger(to),
    ];
    const fits = start >= 0 && start <= end && end <= items.length;
    return fits
      ? sequence(items.slice(start, end), isList(list))
      : site.unknown("is out of range", true);
  }),
  compact: withArity(1, ([list], site) =>
    listValue(
      site.requireItems(list)
        .filter((item) => item !== null && (isFilled(item) || site.requireString(item) !== ""))
        .map((item) => is(ignoringType(item), "unknown") ? item : site.requireText(item)),
    )),
  distinct: withArity(1, ([list], site) => {
    const items = unifyAll(site.requireItems(list), site);
    const groups = Map.groupBy(items, (item) => formatConstant(item));
    const unknown = groups.get(undefined) ?? [];
    site.spend(unknown.length * items.length);
    // A string with unknown parts may still differ from all the others at its start or its end.
    const isApart = (one: Value) =>
      items.filter((other) =>
        !(is(one, "text") && is(other, "text") && areDifferentTexts(one, other))
      ).length === 1;
    if (!unknown.every(isApart)) {
      throw items.map(unknownIn).find(Boolean) ?? site.unknown("has items that are not known");
    }
    const firsts = new Set([...unknown, ...[...groups.values()].map(([first]) => first!)]);
    return listValue(items.filter((one) => firsts.delete(one)));
  }),
  sort: withArity(1, ([list], site) => {
    const items = site.requireItems(list).map((item) => textValue(ascii(item, site)));
    return listValue(items.sort((a, b) => a.text < b.text ? -1 : Number(a.text > b.text)));
  }),
  coalesce(args, site) {
    const given = args.filter((one) => one !== null && knownText(one) !== "");
    const [first] = given;
    if (first === undefined) return site.unknown("has only empty arguments", true);
    if (!isFilled(first)) throw unknownIn(first);
    return site.give(unifyAll(args, site)[args.indexOf(first)]!);
  },
  coalescelist: (lists, site) =>
    lists.find((list) => list !== null && ordered(list, site).length > 0) ??
      site.unknown("has only empty lists", true),
  one: withArity(1, ([list], site) => {
    const items = site.requireItems(list);
    return items.length > 1
      ? site.unknown("has more than one item", true)
      : site.give(items[0] ?? null);
  }),
  alltrue: withArity(1, ([list], site) => decideBools(list, false, site)),
  anytrue: withArity(1, ([list], site) => decideBools(list, true, site)),
  range(args, site) {
    const numbers = args.map((one) => site.requireInteger(one));
    const [from = 0, to = 0, step = to < from ? -1 : 1] = args.length === 1
      ? [0, ...numbers]
      : numbers;
    const length = Math.ceil((to - from) / step);
    if (args.length === 0 || args.length > 3 || !(length >= 0 && length <= 1024)) {
      return site.unknown("is evaluated only for up to 1,024 numbers");
    }
    site.spend(length);
    return listValue(Array.from({ length }, (_, at) => numberValue(from + at * step)));
  },
  setunion: setOperation((all, one) => all.union(one)),
  setintersection: setOperation((all, one) => all.intersection(one)),
  setsubtract: withArity(2, setOperation((all, one) => all.difference(one))),
  setproduct(lists, site) {
    if (lists.length < 2) return site.unknown("needs two lists");
    const rows = lists.reduce<Value[][]>((rows, list) => {
      const items = unifyAll(site.requireItems(list), site);
      site.spend(rows.length * items.length);
      return rows.flatMap((row) => items.map((item) => [...row, item]));
    }, [[]]).map(tupleValue);
    return lists.some((one) => (one as Tuple).isSet)
      ? site.give(setOf(rows, site))
      : listValue(rows);
  },
  min: (args, site) => extreme(args, site, Math.min),
  max: (args, site) => extreme(args, site, Math.max),
  tonumber: converter({ kind: "number" }),
  tobool: converter({ kind: "bool" }),
  tolist: converter({ kind: "list", element: { kind: "any" } }),
  toset: converter({ kind: "set", element: { kind: "any" } }),
  tomap: converter({ kind: "map", element: { kind: "any" } }),
};

const FEW_ARGUMENTS = 8;
// Without this, 2,000 units that merge one large map take 1.6 times as long.
const sizes = new WeakMap<ObjectValue, number>();

/**
 * A view of its arguments, and no copy: thousands of units may merge one large map for one key. An
 * argument that is not known may hold any key, so the whole result is unknown.
 */
export function merge(args: readonly Value[], site: Site): ObjectValue {
  const objects = args.filter((one) => one !== null).map((one) => site.requireObject(one));
  const sizeOf = (one: ObjectValue) => remember(sizes, one, () => [...one.entries.keys()].length);
  const size = objects.reduce((sum, one) => sum + sizeOf(one), 0);
  site.spend(size);
  let owners: Map<string, ObjectValue> | undefined;
  const ownersOfKeys = () =>
    owners ??= new Map(objects.flatMap((one) => [...one.entries.keys()].map((key) => [key, one])));
  const get = (key: string): Value | undefined => {
    if (owners || objects.length > FEW_ARGUMENTS) return ownersOfKeys().get(key)?.entries.get(key);
    for (const { entries } of objects.toReversed()) {
      const value = entries.get(key);
      if (value !== undefined) return value;
    }
    return undefined;
  };
  const known = new Map<string, Value | undefined>();
  const merged: ObjectValue = {
    type: "object",
    isMap: args.length > 0 && args.every((one) => is(one, "object") && one.isMap),
    entries: {
      keys: () => ownersOfKeys().keys(),
      get: (key) => remember(known, key, () => get(key)),
    },
  };
  sizes.set(merged, size);
  return merged;
}

function isList(value: Value | undefined): boolean {
  return is(value, "tuple") && value.isList === true;
}

function sequence(items: readonly Value[], isList: boolean | undefined): Tuple {
  return isList ? listValue(items) : tupleValue(items);
}

/** Gives `decisive` if any item has that result, even beside unknown items. Else its opposite. */
function decide(
  items: readonly Value[],
  decisive: boolean,
  test: (item: Value) => boolean,
  site: Site,
): Value {
  const results = items.map((item) => withLimits(site, () => test(item)));
  const unknown = results.filter((one) => is(one, "unknown"));
  return unknown.find(({ isError }) => isError) ??
    (results.includes(decisive) ? decisive : unknown[0] ?? !decisive);
}

function decideBools(list: Value | undefined, decisive: boolean, site: Site): Value {
  const test = (item: Value) => item !== null && site.requireBool(item);
  return decide(site.requireItems(list), decisive, test, site);
}

function setOperation(combine: (all: Set<string>, one: Set<string>) => Set<string>): HclFunction {
  return (lists, site) => {
    const all = lists.map((list) => site.requireItems(list));
    if (all.length === 0 || !all.flat().every((one) => is(one, "text"))) {
      return site.unknown("is evaluated only for strings");
    }
    const sets = all.map((items) => new Set(items.map((one) => site.requireString(one))));
    const kept = sets.reduce(combine);
    return setOf(all.flat().filter((one) => kept.has(site.requireString(one))), site);
  };
}

function ordered(list: Value | undefined, site: Site): readonly Value[] {
  if (is(list, "tuple") && list.isSet) throw site.unknown("needs a list, and not a set", true);
  return site.requireItems(list);
}

function flatten(list: Value, site: Site): Value {
  return withLimits(
    site,
    () =>
      tupleValue(
        site.requireItems(list).flatMap((item) =>
          mayBeList(item) ? site.requireItems(flatten(item, site)) : [item]
        ),
      ),
  );
}

function mayBeList(value: Value): boolean {
  if (!is(value, "unknown")) return is(value, "tuple");
  return value.facts?.primitive === undefined && value.facts?.type !== "string";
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
  return withArity(1, ([value], site) => site.give(convert(value!, type, site)));
}
