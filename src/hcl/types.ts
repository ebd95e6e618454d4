// Type constraints, as in a variable's `type`, and the conversion of a value to one.
import { attempt, Failure } from "../base/diagnostic.ts";
import type { SourceFile } from "../base/source_file.ts";
import { EmbeddedFile } from "./embedded_file.ts";
import { EMPTY_SCOPE, evaluateTerm, termOf } from "./evaluate.ts";
import { parseExpression, type Term } from "./expression_parser.ts";
import { unify } from "./operators.ts";
import { isJson } from "./parse.ts";
import { type Site, withLimits } from "./site.ts";
import type { Attribute } from "./syntax.ts";
import {
  asText,
  is,
  knownText,
  lazyObject,
  mapObject,
  numberValue,
  objectValue,
  sortedEntries,
  textValue,
  tupleValue,
  typeOf,
  type Value,
} from "./value.ts";

export type Type =
  | { readonly kind: "any" | "string" | "number" | "bool" }
  | { readonly kind: "list" | "set" | "map"; readonly element: Type }
  | { readonly kind: "tuple"; readonly elements: readonly Type[] }
  | { readonly kind: "object"; readonly attributes: ReadonlyMap<string, AttributeType> };

export interface AttributeType {
  readonly type: Type;
  readonly isOptional: boolean;
  readonly default?: Value;
}

const ANY: Type = { kind: "any" };

/** Reads a type constraint. What cannot be read is `any`, which refuses nothing. */
export function readType(file: SourceFile, attribute: Attribute): Type {
  const { value } = attribute;
  if (!isJson(file) || value.kind !== "string") return typeIn(file, termOf(file, attribute));
  const inner = new EmbeddedFile("type", textValue(value.value), file.placeAt(value.start));
  const term = attempt(() => parseExpression(inner, { start: 0, end: inner.bytes.length }));
  return term instanceof Failure ? ANY : typeIn(inner, term);
}

function typeIn(file: SourceFile, term: Term): Type {
  if (term.kind === "name") {
    const { name } = term;
    if (name === "list" || name === "map") return { kind: name, element: ANY };
    return name === "string" || name === "number" || name === "bool" ? { kind: name } : ANY;
  }
  const [inner] = term.kind === "call" ? term.args : [];
  if (term.kind !== "call" || !inner) return ANY;
  const { name } = term;
  if (name === "list" || name === "set" || name === "map") {
    return { kind: name, element: typeIn(file, inner) };
  }
  if (name === "tuple" && inner.kind === "tuple") {
    return { kind: name, elements: inner.items.map((one) => typeIn(file, one)) };
  }
  if (name !== "object" || inner.kind !== "object") return ANY;
  const attributes = inner.items.map(([key, value]): [string, AttributeType] => {
    const [type = value, fallback] = value.kind === "call" && value.name === "optional"
      ? value.args
      : [];
    return [knownText(evaluateTerm(file, key, EMPTY_SCOPE)) ?? "", {
      type: typeIn(file, type),
      isOptional: type !== value,
      default: fallback && evaluateTerm(file, fallback, EMPTY_SCOPE),
    }];
  });
  return { kind: "object", attributes: new Map(attributes) };
}

/** The value that a variable of this type gets. A part that cannot be converted is unknown. */
export function convert(value: Value, type: Type, site: Site): Value {
  if (value === null || is(value, "unknown") || type.kind === "any") return value;
  const converted = convertKnown(value, type, site);
  return is(converted, "unknown")
    ? converted.derived(() => ({ operation: "convert", choices: [value] }))
    : converted;
}

function convertKnown(value: Value, type: Type, site: Site): Value {
  return withLimits(site, () => {
    switch (type.kind) {
      case "string":
        return site.requireText(value);
      case "number":
        return is(value, "number") ? value : numberValue(site.requireNumber(value));
      case "list":
      case "set": {
        const items = site.requireItems(value);
        const each = (one: Value) => convert(one, type.element, site);
        const converted = type.element.kind === "any" ? unifyAll(items, site) : items.map(each);
        return type.kind === "set" ? setOf(converted, site) : tupleValue(converted);
      }
      case "tuple":
        return tupleValue(
          site.requireItems(value).map((one, at) => convert(one, type.elements[at] ?? ANY, site)),
        );
      case "map": {
        const object = site.requireObject(value);
        if (type.element.kind !== "any") {
          return mapObject(object, (one) => convert(one, type.element, site));
        }
        const entries = sortedEntries(object);
        return objectValue(
          unifyAll(entries.map(([, one]) => one), site).map((one, at) => [entries[at]![0], one]),
        );
      }
      case "object": {
        const { entries } = site.requireObject(value);
        return lazyObject(type.attributes, (attribute, key) => {
          const given = entries.get(key);
          if (given === undefined && !attribute.isOptional) {
            return site.unknown("lacks an attribute");
          }
          return convert(given ?? attribute.default ?? null, attribute.type, site);
        });
      }
      default:
        return site.requireBool(value);
    }
  });
}

/** The items of a list or map, which Terraform converts to one type. */
export function unifyAll(items: readonly Value[], site: Site): Value[] {
  const types = new Set(items.map(typeOf));
  types.delete("null");
  const [only] = types;
  if (types.size <= 1 && only !== "tuple" && only !== "object") return [...items];
  if (types.has("text") && items.every((one) => one === null || asText(one))) {
    return items.map((one) => asText(one) ?? null);
  }
  const other = site.unknown("has items of several types");
  return items.map((one) => unify(one, other, site));
}

/** Only a set of strings has an order that is known here. */
export function setOf(items: readonly Value[], site: Site): Value {
  if (!items.every((one) => is(one, "text"))) return site.unknown("is a set of more than strings");
  const byText = new Map(items.map((one) => [site.requireString(one), one]));
  return {
    type: "tuple",
    isSet: true,
    items: [...byText.keys()].sort().map((text) => byText.get(text)!),
  };
}
