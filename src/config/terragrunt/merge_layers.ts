// How Terragrunt merges the maps of a unit with those of the files that it includes.
import { type Site, withLimits } from "../../hcl/site.ts";
import { is, mapObject, tupleValue, typeOf, type Value } from "../../hcl/value.ts";
import { merge } from "../functions/collection_functions.ts";

export interface LayerValue {
  readonly value: Value;
  /** Its include has `merge_strategy = "deep"`. */
  readonly isDeep: boolean;
}

/** Each layer is merged under all those that follow it, so the last one wins. */
export function mergeLayers(layers: readonly LayerValue[], site: Site): Value {
  const all = layers.map(({ value }) => value);
  const merged = withLimits(
    site,
    () =>
      layers.some(({ isDeep }) => isDeep)
        ? layers.reduceRight<Value>(
          (over, { value, isDeep }) =>
            isDeep ? deepMerge(value, over, site) : merge([value, over], site),
          null,
        )
        : merge(all, site),
  );
  return is(merged, "unknown")
    ? merged.derived(() => ({ operation: "merge", choices: all }))
    : merged;
}

/** Merges two maps. Under a key that both have, maps are merged in turn and lists are joined. */
export function deepMerge(under: Value, over: Value, site: Site): Value {
  const merged = merge([under, over], site);
  if (!is(under, "object") || !is(over, "object")) return merged;
  return mapObject(merged, (value, key) => {
    const [first, second] = [under.entries.get(key), over.entries.get(key)];
    return first === undefined || second === undefined
      ? value
      : withLimits(site, () => mergeItems(first, second, site));
  });
}

function mergeItems(under: Value, over: Value, site: Site): Value {
  if (is(under, "object") && is(over, "object")) return deepMerge(under, over, site);
  if (is(under, "tuple") && is(over, "tuple")) {
    return tupleValue([...site.requireItems(under), ...site.requireItems(over)]);
  }
  const mayCombine = (value: Value) => ["object", "tuple", "unknown"].includes(typeOf(value));
  if (!mayCombine(under) || !mayCombine(over)) return over;
  const unknown = [over, under].find((one) => is(one, "unknown")) ??
    site.unknown("merges a map with a list");
  return unknown.derived(() => ({ operation: "merge", choices: [under, over] }), false);
}
