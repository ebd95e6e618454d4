// Type constraints, as in a variable's `type`, and the conversion of a value to one.
import { attempt, Failure } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile } from "../base/source_file.ts";
import { EmbeddedFile } from "./embedded_file.ts";
import { EMPTY_SCOPE, evaluateTerm, termOf } from "./evaluate.ts";
import { parseExpression, type Term } from "./expression_parser.ts";
import { unifyAll } from "./operators.ts";
import { isJson } from "./parse.ts";
import { type Site, withLimits } from "./site.ts";
import type { Attribute } from "./syntax.ts";
import {
  type Formula,
  ignoringType,
  is,
  isFilled,
  itemsOf,
  knownText,
  lazyObject,
  listValue,
  mapObject,
  numberValue,
  objectValue,
  sortedEntries,
  textValue,
  tupleValue,
  type Unknown,
  unknownIn,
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

// A type with a default that cannot be written out gets a random text, and has to keep it.
const formatted = new WeakMap<Type, string>();

/** The same text for two types only if they convert every value alike. */
export function formatType(type: Type): string {
  return remember(formatted, type, () => {
    if ("element" in type) return `${type.kind}(${formatType(type.element)})`;
    if (type.kind === "tuple") return `tuple([${type.elements.map(formatType)}])`;
    if (type.kind !== "object") return type.kind;
    const attributes = [...type.attributes].map(([name, attribute]) =>
      `${JSON.stringify(name)}=${formatAttribute(attribute)}`
    );
    return `object({${attributes.sort()}})`;
  });
}

function formatAttribute({ type, isOptional, default: fallback = null }: AttributeType): string {
  if (!isOptional) return formatType(type);
  return `optional(${formatType(type)},${formatConstant(fallback) ?? crypto.randomUUID()})`;
}

/** The same text for equal values. Undefined if a part is not known, or the value is very large. */
export function formatConstant(value: Value, budget = { left: 10_000 }): string | undefined {
  if (--budget.left < 0 || unknownIn(value)) return undefined;
  if (is(value, "text")) return JSON.stringify(value.text);
  if (!is(value, "tuple") && !is(value, "object")) return knownText(value) ?? "null";
  const parts: string[] = [];
  const keys = is(value, "object") ? [...value.entries.keys()].sort() : undefined;
  for (const [at, item] of itemsOf(value).entries()) {
    const text = formatConstant(item, budget);
    if (text === undefined) return undefined;
    const key = keys?.[at];
    parts.push(
      key === undefined ? text : `${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)} = ${text}`,
    );
  }
  return !keys ? `[${parts.join(", ")}]` : parts.length > 0 ? `{ ${parts.join(", ")} }` : "{}";
}

/** The value that a variable of this type gets. A part that cannot be converted is unknown. */
export function convert(value: Value, type: Type, site: Site): Value {
  if (value === null || type.kind === "any") return value;
  const plain = "element" in type || type.kind === "object" ? value : ignoringType(value);
  if (is(plain, "unknown")) return convertUnknown(plain, type);
  const converted = convertKnown(plain, type, site);
  if (!is(converted, "unknown")) return converted;
  return converted.derived(() => ({ operation: "convert", choices: [value] }))
    .withFormula(() => conversion(value, type), is(plain, "tuple") ? converted.facts : undefined);
}

/** The operation of a conversion. Its operands are the value and the type. */
export const CONVERT = "convert";

function conversion(value: Value, type: Type): Formula {
  return { operation: CONVERT, operands: [value, textValue(formatType(type))] };
}

/** Each attribute has its own formula, which a change to the other attributes leaves alone. */
function convertUnknown(value: Unknown, type: Type): Unknown {
  if (value.facts?.type === formatType(type)) return value;
  const attribute = (name: string) => {
    const declared = type.kind === "object" && type.attributes.get(name);
    if (!declared) return undefined;
    const operands = [value, textValue(name)];
    const given = value.withFormula(() =>
      declared.isOptional
        ? { operation: "optional", operands: [...operands, declared.default ?? null] }
        : { operation: "index", operands }
    );
    return declared.type.kind === "any" ? given : convertUnknown(given, declared.type);
  };
  return value.withFormula(() => conversion(value, type), {
    type: formatType(type),
    isFilled: type.kind === "string" && isFilled(value),
    attribute: type.kind === "object" ? attribute : undefined,
  });
}

function convertKnown(value: Value, type: Type, site: Site): Value {
  // A part is read later, where no `try` encloses its conversion.
  const part = (one: Value, inner: Type) => {
    const converted = convert(one, inner, site);
    return is(converted, "unknown") ? converted.settled() : converted;
  };
  return withLimits(site, () => {
    switch (type.kind) {
      case "string":
        return site.requireText(value);
      case "number":
        return is(value, "number") ? value : numberValue(site.requireNumber(value));
      case "list":
      case "set": {
        const items = site.requireItems(value);
        const converted = type.element.kind === "any"
          ? unifyAll(items, site)
          : items.map((one) => part(one, type.element));
        return type.kind === "set" ? setOf(converted, site) : listValue(converted);
      }
      case "tuple":
        return tupleValue(
          site.requireItems(value).map((one, at) => part(one, type.elements[at] ?? ANY)),
        );
      case "map": {
        const object = site.requireObject(value);
        if (type.element.kind !== "any") {
          return { ...mapObject(object, (one) => part(one, type.element)), isMap: true };
        }
        const entries = sortedEntries(object);
        const items = unifyAll(entries.map(([, one]) => one), site);
        return { ...objectValue(items.map((one, at) => [entries[at]![0], one])), isMap: true };
      }
      case "object": {
        const { entries } = site.requireObject(value);
        return lazyObject(type.attributes, (attribute, key) => {
          const given = entries.get(key);
          if (given === undefined && !attribute.isOptional) {
            return site.unknown("lacks an attribute");
          }
          return part(orDefault(given ?? null, attribute.default ?? null), attribute.type);
        });
      }
      default:
        return site.requireBool(value);
    }
  });
}

/** The default takes the place of a null, which a value that is not known may turn out to be. */
export function orDefault(value: Value, fallback: Value): Value {
  if (!is(value, "unknown") || isFilled(value) || fallback === null) return value ?? fallback;
  return value.withFormula(() => ({ operation: "default", operands: [value, fallback] })).settled();
}

/** Only a set of strings has an order that is known here. */
export function setOf(items: readonly Value[], site: Site): Value {
  if (items.every((one) => is(one, "text") && !unknownIn(one))) {
    const byText = new Map(items.map((one) => [site.requireString(one), one]));
    const sorted = [...byText.keys()].sort().map((text) => byText.get(text)!);
    return { type: "tuple", isSet: true, items: sorted };
  }
  const distinct = new Map(items.map((one) => [formatConstant(one), one]));
  const members = items.length === 1 || !distinct.has(undefined)
    ? [...distinct.values()]
    : undefined;
  const unknown = items.map(unknownIn).find(Boolean) ??
    site.unknown("is a set of more than strings");
  return unknown
    .withFormula(() => ({ operation: "set", operands: items }), { members, isFilled: true });
}
