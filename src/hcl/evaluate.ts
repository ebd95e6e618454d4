// Evaluates expressions without running anything. A known value is always the one that Terraform
// would compute; where that is not certain, the value is unknown.
import { attempt, Failure } from "../base/diagnostic.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { EmbeddedFile, literalText, parseNumber, UNKNOWN_WORD } from "./embedded_file.ts";
import {
  type ForTerm,
  parseExpression,
  parseTemplate,
  subterms,
  type Term,
} from "./expression_parser.ts";
import { knownChoices } from "./flow.ts";
import { operate, unify } from "./operators.ts";
import { isJson } from "./parse.ts";
import { type Scope, Site, withLimits } from "./site.ts";
import { unescape } from "./string_literal.ts";
import type { Attribute, Expression } from "./syntax.ts";
import {
  asText,
  type Derivation,
  is,
  numberValue,
  objectValue,
  type Piece,
  sortedEntries,
  textValue,
  type Tuple,
  tupleValue,
  Unknown,
  unknownIn,
  type Value,
} from "./value.ts";

interface Context {
  readonly file: SourceFile;
  readonly scope: Scope;
  /** The names that `for` and splats have bound. */
  readonly bound?: {
    readonly name: string;
    readonly value: Value;
    readonly outer: Context["bound"];
  };
  /** Inside `try` or `can`, where a fault in any part decides the result. */
  readonly isStrict?: boolean;
}

/**
 * The value of an attribute, in either syntax. It never throws for a fault in the input.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { SourceFile } from "../base/source_file.ts";
 * import { parse } from "./parse.ts";
 * import { knownText } from "./value.ts";
 *
 * const file = new SourceFile("main.tf", new TextEncoder().encode('a = "v${1 + 1}"'));
 * assert.equal(knownText(evaluate(file, parse(file).attribute("a")!, EMPTY_SCOPE)), "v2");
 * ```
 */
export function evaluate(file: SourceFile, attribute: Attribute, scope: Scope): Value {
  if (isPlainString(file, attribute)) {
    const { start, end, value } = attribute.value as Expression & { kind: "string" };
    return file instanceof EmbeddedFile
      ? literalText(file, start + 1, end - 1, "quoted")
      : textValue(value, { file, start: start + 1, end: end - 1, syntax: "quoted" });
  }
  return evaluateTerm(file, termOf(file, attribute), scope);
}

export function evaluateTerm(file: SourceFile, term: Term, scope: Scope): Value {
  return outOfReachOfTry(valueOf(term, { file, scope }));
}

/** A fault that no `try` encloses stays a fault, even if a later `try` reads the value. */
function outOfReachOfTry(value: Value): Value {
  return is(value, "unknown") ? value.withoutError() : value;
}

/** Whether the value is a string that no scope can change. */
export function isPlainString(file: SourceFile, attribute: Attribute): boolean {
  const { value } = attribute;
  return value.kind === "string" && !(isJson(file) && /[$%]\{/.test(value.value));
}

/** An attribute's expression, parsed once. One that cannot be parsed is an unknown value. */
export function termOf(file: SourceFile, attribute: Attribute): Term {
  if (attribute.term) return attribute.term as Term;
  const span = { start: attribute.valueStart, end: attribute.end };
  const term = attempt(() =>
    isJson(file) ? jsonTerm(file, attribute.value, true) : parseExpression(file, span)
  );
  attribute.term = term instanceof Failure
    ? { ...span, kind: "value", value: unparsed(file, span, term) }
    : term;
  return attribute.term as Term;
}

export function unparsed(file: SourceFile, { start }: Span, { message, place }: Failure): Unknown {
  const own = file.placeAt(start);
  return new Unknown(message, place.file === own.file ? { ...own, line: place.line! } : own);
}

/** In a configuration, the strings of JSON are templates. In a data file they are not. */
export function jsonTerm(file: SourceFile, json: Expression, withTemplates: boolean): Term {
  const { start, end } = json;
  const constant = (value: Value): Term => ({ kind: "value", value, start, end });
  switch (json.kind) {
    case "tuple":
      return {
        kind: "tuple",
        items: json.items.map((one) => jsonTerm(file, one, withTemplates)),
        start,
        end,
      };
    case "object": {
      const items = json.items.map(({ name, value }): [Term, Term] => [
        constant(
          withTemplates && name.includes("${")
            ? new Unknown("a key is a template", file.placeAt(start))
            : textValue(name),
        ),
        jsonTerm(file, value, withTemplates),
      ]);
      return { kind: "object", items, start, end };
    }
    case "number":
      return constant(
        parseNumber(literalText(file, start, end, "plain")) ??
          new Unknown("a number has too many digits", file.placeAt(start)),
      );
    case "string": {
      const raw = file.text(start, end);
      if (!/[$%]\{/.test(raw)) return constant(literalText(file, start + 1, end - 1, "quoted"));
      // Only the escapes of JSON are undone here, and not "$${".
      const isVerbatim = !raw.includes("\\");
      const text = isVerbatim
        ? literalText(file, start + 1, end - 1, "plain")
        : textValue(unescape(raw.slice(1, -1).replace(/([$%])\1\{/g, "$1$&")), {
          file,
          start: start + 1,
          end: end - 1,
          syntax: "quoted",
        });
      if (!withTemplates) return constant(text);
      const inner = new EmbeddedFile(file.name, text, file.placeAt(start));
      return { kind: "embedded", file: inner, term: parseTemplate(inner), start, end };
    }
    default:
      return constant(json.kind === "bool" ? json.value : null);
  }
}

export const EMPTY_SCOPE: Scope = {
  lookup: (_, site) => site.unknown("cannot be used here"),
  functionNamed: () => undefined,
};

function valueOf(term: Term, context: Context): Value {
  if (term.kind === "value") return term.value;
  const site = new Site(context.file, term, context.scope);
  const value = withLimits(site, () => compute(term, context, site));
  return is(value, "unknown") ? withDerivation(term, context, value) : value;
}

/** These give one of their arguments, or a merge of them, so a key of the result has few origins. */
const CHOOSING = new Set(["merge", "try", "coalesce", "tomap"]);

/**
 * An unknown result depends on every part of its expression, whatever the expression is. A
 * reference passes the value on as it is, and `indexInto` gives its own derivation.
 */
function withDerivation(term: Term, context: Context, unknown: Unknown): Unknown {
  if (term.kind === "name" || term.kind === "index" || term.kind === "embedded") return unknown;
  return unknown.derived(() => {
    const lenient = { ...context, isStrict: false };
    const parts = subterms(term).map((one) => valueOf(one, lenient));
    if (term.kind === "conditional") {
      const [test, ...results] = [term.test, term.yes, term.no].map((one) => valueOf(one, lenient));
      const choices = typeof test === "boolean" ? [results[test ? 0 : 1]!] : results;
      return { operation: term.kind, choices, inputs: [test!] };
    }
    const call = term.kind === "call" && !term.expands ? term.name : undefined;
    if (call === "lookup") {
      return { operation: call, choices: [unknown, ...parts.slice(2)], inputs: parts.slice(1, 2) };
    }
    if (call && CHOOSING.has(call)) return { operation: call, choices: parts };
    const operation = "name" in term ? term.name : "operator" in term ? term.operator : term.kind;
    // The first unknown value that was met may come from a file or a round of a loop.
    return { operation, inputs: [unknown, ...parts] };
  });
}

function compute(term: Exclude<Term, { kind: "value" }>, context: Context, site: Site): Value {
  // Outside `try`, a fault in one item harms only what reads that item.
  const item = (inner: Term, within = context): Value => {
    const value = valueOf(inner, within);
    if (context.isStrict && is(value, "unknown")) throw value;
    return outOfReachOfTry(value);
  };
  switch (term.kind) {
    case "name":
      for (let bound = context.bound; bound; bound = bound.outer) {
        if (bound.name === term.name) return bound.value;
      }
      if (context.file instanceof EmbeddedFile && term.name.includes(UNKNOWN_WORD)) {
        return unknownIn(context.file.originOf(term.start, term.end)) ?? site.unknown("is unknown");
      }
      return context.scope.lookup(term.name, site);
    case "embedded":
      return valueOf(term.term, { ...context, file: term.file });
    case "index":
      return indexInto(
        valueOf(term.of, context),
        valueOf(term.key, context),
        site,
        context.isStrict,
      );
    case "splat": {
      const of = valueOf(term.of, context);
      if (is(of, "unknown")) return of;
      const items = is(of, "tuple") ? site.requireItems(of) : of === null ? [] : [of];
      return tupleValue(items.map((one) => item(term.each, bind(context, "*", one))));
    }
    case "tuple":
      return tupleValue(term.items.map((one) => item(one)));
    case "object":
      return objectValue(
        term.items.map(([key, value]) => [site.requireString(item(key)), item(value)]),
      );
    case "template":
      return site.join(term.parts.flatMap((part) => piecesOf(item(part), part, context, site)));
    case "operator":
      return operate(term.operator, term.operands.map((one) => item(one)), site);
    case "conditional": {
      const [chosen, other] = site.requireBool(valueOf(term.test, context))
        ? [term.yes, term.no]
        : [term.no, term.yes];
      const value = valueOf(chosen, context);
      // The type of the other result matters only if this one could be converted.
      if (is(value, "text") && !context.isStrict) return value;
      return unify(value, valueOf(other, { ...context, isStrict: false }), site);
    }
    case "for":
      return loop(term, context, site, item);
    case "call":
      return call(term, context, site, item);
  }
}

function bind(context: Context, name: string | undefined, value: Value): Context {
  return name === undefined
    ? context
    : { ...context, bound: { name, value, outer: context.bound } };
}

function piecesOf(value: Value, part: Term, { file }: Context, site: Site): readonly Piece[] {
  const text = asText(value);
  if (text) return text.pieces;
  const unknown = unknownIn(value) ??
    site.unknown("puts a value that is not a string into a string");
  // Only a plain reference or call is shown, since anything else might hold a secret.
  const written = file.text(part.start, part.end);
  return [{ text: /^\$\{[\w.\s-]*(\(\))?\}$/.test(written) ? written : "${…}", unknown }];
}

export function indexInto(of: Value, key: Value, site: Site, hasFallback = false): Value {
  if (is(of, "unknown")) return of.derived(() => indexIntoUnknown(of, key, site));
  const unknownKey = unknownIn(key);
  if (unknownKey && (is(of, "object") || is(of, "tuple"))) {
    const noted = key === unknownKey && is(of, "object") &&
      site.scope.noteUnknownKey?.(key, of, hasFallback);
    return (noted || unknownKey).derived(() => ({
      operation: "index",
      choices: is(of, "tuple") ? of.items : sortedEntries(of).map(([, value]) => value),
      inputs: [key],
    }));
  }
  if (is(of, "tuple") && of.isSet) {
    return site.unknown("indexes a set").derived(() => ({ operation: "index", inputs: [of, key] }));
  }
  const found = is(of, "tuple")
    ? of.items[site.requireInteger(key)]
    : is(of, "object")
    ? of.entries.get(site.requireString(key))
    : undefined;
  return found !== undefined
    ? found
    : site.unknown("does not exist", true).derived(() => ({ operation: "index", inputs: [key] }));
}

/** Of the collections that a value may be, only the item under the key counts. */
function indexIntoUnknown(of: Unknown, key: Value, site: Site): Derivation {
  // Past a limit, the item may be any part of the collection.
  let derivation: Derivation = { operation: "index", inputs: [of, key] };
  withLimits(site, () => {
    const { choices, inputs } = knownChoices(of);
    const items = choices.map((one) => withLimits(site, () => indexInto(one, key, site)));
    site.spend(1);
    derivation = { operation: "index", choices: items, inputs: [...inputs, key] };
    return null;
  });
  return derivation;
}

function loop(
  term: ForTerm,
  context: Context,
  site: Site,
  item: (term: Term, context: Context) => Value,
): Value {
  const of = valueOf(term.of, context);
  const pairs = is(of, "object")
    ? sortedEntries(of).map(([key, value]) => [textValue(key), value] as const)
    : site.requireItems(of).map((value, at) =>
      [(of as Tuple).isSet ? value : numberValue(at), value] as const
    );
  site.spend(pairs.length);
  const { names, test } = term;
  const rounds = pairs
    .map(([key, value]) => bind(bind(context, names.key, key), names.value, value))
    .filter((round) => !test || site.requireBool(valueOf(test, round)));
  const values = rounds.map((round) => item(term.value, round));
  if (term.makes === "tuple") return tupleValue(values);
  if (term.makes === "text") {
    return site.join(values.flatMap((one) => site.requireText(one).pieces));
  }
  const groups = Map.groupBy(
    values,
    (_, at) => site.requireString(valueOf(term.key!, rounds[at]!)),
  );
  if (term.makes === "object" && groups.size < values.length) {
    return site.unknown("has a key twice", true);
  }
  return objectValue(
    [...groups].map(([key, all]) => [key, term.makes === "groups" ? tupleValue(all) : all[0]!]),
  );
}

function call(
  { name, args, expands }: Extract<Term, { kind: "call" }>,
  context: Context,
  site: Site,
  item: (term: Term) => Value,
): Value {
  if ((name === "try" || name === "can" && args.length === 1) && !expands) {
    for (const argument of args) {
      const value = valueOf(argument, { ...context, isStrict: true });
      if (!is(value, "unknown")) return name === "can" || value;
      if (!value.isError) return value;
    }
    return name === "can" ? false : site.unknown("has no argument that works", true);
  }
  const run = context.scope.functionNamed(name);
  if (!run) return site.unknown("is not evaluated by hclsemver");
  const values = args.map((one) => item(one));
  return run(
    expands ? [...values.slice(0, -1), ...site.requireItems(values.at(-1))] : values,
    site,
  );
}
