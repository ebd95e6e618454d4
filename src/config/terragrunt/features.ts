// `feature.NAME.value`.
import { parseNumber } from "../../hcl/embedded_file.ts";
import { is, lazyObject, objectValue, textValue, type Value } from "../../hcl/value.ts";

/** Each flag has its default, unless the variable `TG_FEATURE` sets it, as in `a=1,b=true`. */
export function featureValues(defaults: Value, env: ReadonlyMap<string, string>): Value {
  if (!is(defaults, "object")) return defaults;
  const pairs = env.get("TG_FEATURE")?.split(",").map((one) => /^\s*([^=\s]+)\s*=(.*)$/s.exec(one));
  const given = new Map(pairs?.flatMap((pair) => pair ? [[pair[1]!, pair[2]!]] : []));
  const names = new Map([...defaults.entries.keys(), ...given.keys()].map((name) => [name, name]));
  return lazyObject(names, (name) => {
    const [fallback = null, text] = [defaults.entries.get(name), given.get(name)];
    const value = text === undefined ? fallback : asTypeOf(fallback, text);
    return objectValue([["name", textValue(name)], ["value", value]]);
  });
}

function asTypeOf(model: Value, text: string): Value {
  if (typeof model === "boolean") return /^(1|t|true)$/i.test(text);
  return is(model, "number") && parseNumber(textValue(text)) || textValue(text);
}
