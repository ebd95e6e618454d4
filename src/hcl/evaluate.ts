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
import { operate, requireOneType, unify } from "./operators.ts";
import { isJson } from "./parse.ts";
import { type Scope, Site, withLimits } from "./site.ts";
import { unescape } from "./string_literal.ts";
import type { Attribute, Expression } from "./syntax.ts";
import {
  asText,
  type Derivation,
  type Formula,
  ignoringType,
  is,
  isFilled,
  listValue,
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

/** Names that have a value around an expression: `each`, or those that `for` and splats bind. */
export interface Bound {
  readonly name: string;
  readonly value: Value;
  readonly outer?: Bound;
}

export interface Surroundings {
  readonly bound?: Bound;
  /** Gets each fault that no `try` catches, and each value that could not be read. */
  readonly faults?: Unknown[];
}

interface Context extends Surroundings {
  readonly file: SourceFile;
  readonly scope: Scope;
  /** Inside `try` or `can`, where a fault in any part decides the result. */
  readonly isStrict: boolean;
  /** How many loops over unknown collections lie around the term. */
  readonly openLoops: number;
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
export function evaluate(
  file: SourceFile,
  attribute: Attribute,
  scope: Scope,
  around?: Surroundings,
): Value {
  if (isPlainString(file, attribute)) {
    const { start, end, value } = attribute.value as Expression & { kind: "string" };
    return file instanceof EmbeddedFile
      ? literalText(file, start + 1, end - 1, "quoted")
      : textValue(value, { file, start: start + 1, end: end - 1, syntax: "quoted" });
  }
  return evaluateTerm(file, termOf(file, attribute), scope, around);
}

export function evaluateTerm(
  file: SourceFile,
  term: Term,
  scope: Scope,
  around?: Surroundings,
): Value {
  const context = contextOf(file, scope, around?.bound, around?.faults, false, 0);
  return outOfReachOfTry(valueOf(term, context), context);
}

/** Every context has the same fields in the same order, which keeps the evaluator fast. */
function contextOf(
  file: SourceFile,
  scope: Scope,
  bound: Bound | undefined,
  faults: Unknown[] | undefined,
  isStrict: boolean,
  openLoops: number,
): Context {
  return { file, scope, bound, faults, isStrict, openLoops };
}

/** For a part that Terraform may never evaluate, or whose faults it ignores. */
function lenient({ file, scope, bound, openLoops }: Context, faults?: Unknown[]): Context {
  return contextOf(file, scope, bound, faults, false, openLoops);
}

/** A fault that no `try` encloses stays a fault, even if a later `try` reads the value. */
function outOfReachOfTry(value: Value, { faults }: Context): Value {
  if (!is(value, "unknown")) return value;
  if (value.isError || value.cause === "unread") faults?.push(value);
  return value.settled();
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
  const at = place.file === own.file ? { ...own, line: place.line! } : own;
  return new Unknown(message, at, false, "unread");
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
  // Most terms are plain strings.
  const only = term.kind === "template" && term.parts.length === 1 ? term.parts[0]! : undefined;
  if (
    only?.kind === "value" && is(only.value, "text") && only.value.text.length < 1000 &&
    !unknownIn(only.value)
  ) {
    return only.value;
  }
  const site = new Site(context.file, term, context.scope);
  const value = withLimits(site, () => compute(term, context, site));
  // A reference passes the value on as it is, and `indexInto` describes its own result.
  if (term.kind === "name" || term.kind === "index" || term.kind === "embedded") return value;
  const isGiven = site.given === value;
  // A null in a template is a fault, and an unknown piece may be null.
  const unknown = is(value, "text") && context.isStrict && !isGiven
    ? value.pieces.find(({ unknown }) => unknown && !isFilled(unknown))?.unknown
    : is(value, "unknown") && value;
  if (!unknown) return value;
  const derived = withDerivation(term, context, unknown);
  return isGiven ? derived.sameAs(unknown) : derived.withFormula(() => formulaOf(term, context));
}

/** These give one of their arguments, or a merge of them, so a key of the result has few origins. */
const CHOOSING = new Set(["merge", "try", "coalesce", "tomap"]);

/** An unknown result depends on every part of its expression, whatever the expression is. */
function withDerivation(term: Term, context: Context, unknown: Unknown): Unknown {
  return unknown.derived(() => {
    const parts = subterms(term).map((one) => valueOf(one, lenient(context)));
    if (term.kind === "conditional") {
      const [test, ...results] = parts;
      const choices = typeof test === "boolean" ? [results[test ? 0 : 1]!] : results;
      return { operation: term.kind, choices, inputs: [test!] };
    }
    const call = term.kind === "call" && !term.expands ? term.name : undefined;
    if (call === "lookup") {
      return { operation: call, choices: [unknown, ...parts.slice(2)], inputs: parts.slice(1, 2) };
    }
    if (call && CHOOSING.has(call)) return { operation: call, choices: parts };
    const operation = "name" in term ? term.name : "operator" in term ? term.operator : term.kind;
    // The first unknown value that was met may come from a file or a round of a loop. If it is one
    // of the parts, a second copy would double the work at each level.
    const isPart = term.kind !== "for" && term.kind !== "splat" && parts.some((part) => {
      const other = unknownIn(part);
      return other !== undefined && String(other) === String(unknown);
    });
    return { operation, inputs: isPart ? parts : [unknown, ...parts] };
  });
}

/** Their result differs from one run to the next. */
const IMPURE = new Set(["timestamp", "plantimestamp", "uuid", "bcrypt"]);
let impureCalls = 0;

/** The operation of a term, and the values of its parts. The item of a loop is a placeholder. */
function formulaOf(term: Term, around: Context): Formula {
  const context = lenient(around);
  const values = (terms: readonly (Term | undefined)[], within = context) =>
    terms.map((one) => one ? valueOf(one, within) : null);
  if (term.kind === "for" || term.kind === "splat") {
    const { file, scope, bound, openLoops } = context;
    // A template file counts its loops anew, and may be given the items of the loops around it.
    const level = `${openLoops} ${/\.(tf|tofu|hcl|json)$/.test(file.name)}`;
    const placeholder = (role: string) =>
      new Unknown("it is an item of a value that is not known", file.placeAt(term.start))
        .withFormula(() => ({ operation: `${role} ${level}`, operands: [] })).settled();
    const { key, value } = term.kind === "for" ? term.names : { key: undefined, value: "*" };
    const inner = contextOf(file, scope, bound, undefined, false, openLoops + 1);
    const round = bind(bind(inner, key, placeholder("key")), value, placeholder("item"));
    const [operation, parts] = term.kind === "for"
      ? [`for ${term.makes}`, [term.key, term.value, term.test]]
      : [term.kind, [term.each]];
    return { operation, operands: [...values([term.of]), ...values(parts, round)] };
  }
  if (term.kind !== "call") {
    const operation = term.kind === "operator" ? term.operator : term.kind;
    return { operation, operands: values(subterms(term)) };
  }
  const { name, args, expands } = term;
  const operands = values(args);
  if (IMPURE.has(name)) return { operation: `${name}() ${++impureCalls}`, operands };
  if (name === "lookup" && operands.length === 3 && !expands) {
    // Modules often go from `lookup(a, "b", c)` to `try(a.b, c)`.
    const site = new Site(context.file, term, context.scope);
    const item = withLimits(site, () => indexInto(operands[0]!, operands[1]!, site, true));
    return { operation: "try()", operands: [item, operands[2]!] };
  }
  const counts = (one: Value) => name !== "try" || !is(one, "unknown") || !one.isError;
  return { operation: `${name}(${expands ? "..." : ""})`, operands: operands.filter(counts) };
}

function compute(term: Exclude<Term, { kind: "value" }>, context: Context, site: Site): Value {
  switch (term.kind) {
    case "name":
      return named(term, context, site);
    case "embedded":
      return valueOf(term.term, { ...context, file: term.file });
    case "index": {
      const [of, key] = [valueOf(term.of, context), valueOf(term.key, context)];
      return indexInto(of, key, site, context.isStrict);
    }
    case "splat": {
      const of = valueOf(term.of, context);
      // Of the values with known attributes, only the instance of a resource cannot be null.
      if (is(of, "unknown") && !(of.facts?.attribute && isFilled(of))) return of;
      const items = is(of, "tuple") ? site.requireItems(of) : of === null ? [] : [of];
      const results = items.map((one) => item(term.each, bind(context, "*", one)));
      return is(of, "tuple") && (of.isList || of.isSet) ? listValue(results) : tupleValue(results);
    }
    case "tuple":
      return tupleValue(term.items.map((one) => item(one, context)));
    case "object":
      return objectValue(
        term.items.map(([key, value]) => [
          site.requireString(item(key, context)),
          item(value, context),
        ]),
      );
    case "template":
      return site.join(
        term.parts.flatMap((part) => piecesOf(item(part, context), part, context, site)),
      );
    case "operator": {
      const { operator, operands } = term;
      if (!context.faults || context.isStrict || operator !== "&&" && operator !== "||") {
        return operate(operator, operands.map((one) => item(one, context)), site);
      }
      // Since Terraform 1.12, a fault on one side is none if the other side decides the result.
      const inner = lenient(context, []);
      const values = operands.map((one) => item(one, inner));
      const mayDecide = (one: Value) =>
        is(one, "unknown")
          ? !inner.faults!.some(({ place, reason }) => place === one.place && reason === one.reason)
          : one === (operator === "||");
      if (!values.some(mayDecide)) context.faults.push(...inner.faults!);
      return operate(operator, values, site);
    }
    case "conditional": {
      const [chosen, other] = site.requireBool(valueOf(term.test, context))
        ? [term.yes, term.no]
        : [term.no, term.yes];
      const value = valueOf(chosen, context);
      // The type of the other result matters only if this one could be converted.
      if (value === null || is(value, "text") && !context.isStrict) return value;
      const unused = valueOf(other, lenient(context));
      if (context.isStrict && !is(unused, "unknown")) requireOneType([value, unused], site);
      const result = unify(value, unused, site);
      // A value that is null or not known still has a type, which is not kept here.
      const isOpen = other.kind !== "value" && (unused === null || is(unused, "unknown"));
      return site.give(isOpen && is(result, "tuple") ? { ...result, mayBeSet: true } : result);
    }
    case "for":
      return loop(term, context, site);
    case "call":
      return call(term, context, site);
  }
}

/** Outside `try`, a fault in one item harms only what reads that item. */
function item(term: Term, context: Context): Value {
  const value = valueOf(term, context);
  if (context.isStrict && is(value, "unknown") && !value.isSettled) throw value;
  return outOfReachOfTry(value, context);
}

function named(term: Extract<Term, { kind: "name" }>, context: Context, site: Site): Value {
  const { file, scope } = context;
  for (let bound = context.bound; bound; bound = bound.outer) {
    if (bound.name === term.name) return bound.value;
  }
  if (file instanceof EmbeddedFile && term.name.includes(UNKNOWN_WORD)) {
    return unknownIn(file.originOf(term.start, term.end)) ?? site.unknown("is unknown");
  }
  const value = scope.lookup(term.name, site);
  return is(value, "unknown") && !value.isSettled
    ? value.withFormula(() => ({
      operation: REFERENCE,
      operands: [textValue(`${scope.address ?? ""} ${term.name}`)],
    }))
    : value;
}

/** The operation of a name, such as `data`, whose value only a run can know. */
export const REFERENCE = "reference";

function bind(context: Context, name: string | undefined, value: Value): Context {
  if (name === undefined) return context;
  const { file, scope, bound, faults, isStrict, openLoops } = context;
  return contextOf(file, scope, { name, value, outer: bound }, faults, isStrict, openLoops);
}

function piecesOf(value: Value, part: Term, { file }: Context, site: Site): readonly Piece[] {
  const text = asText(ignoringType(value));
  if (text) return text.pieces;
  const unknown = unknownIn(value);
  if (!unknown) throw site.unknown("puts a value that is not a string into a string", true);
  // Only a plain reference or call is shown, since anything else might hold a secret.
  const written = file.text(part.start, part.end);
  return [{ text: /^\$\{[\w.\s-]*(\(\))?\}$/.test(written) ? written : "${…}", unknown }];
}

export function indexInto(of: Value, key: Value, site: Site, hasFallback = false): Value {
  key = ignoringType(key);
  const formula = () => ({ operation: "index", operands: [of, key] });
  const unknownKey = unknownIn(key);
  if (is(of, "unknown")) {
    const derived = of.derived(() => indexIntoUnknown(of, key, site));
    const known = is(key, "text") && !unknownKey ? of.facts?.attribute?.(key.text) : undefined;
    return is(known, "unknown") ? derived.sameAs(known) : derived.withFormula(formula);
  }
  if (unknownKey && (is(of, "object") || is(of, "tuple"))) {
    const noted = key === unknownKey && is(of, "object") &&
      site.scope.noteUnknownKey?.(key, of, hasFallback);
    return (noted || unknownKey).derived(() => ({
      operation: "index",
      choices: is(of, "tuple") ? of.items : sortedEntries(of).map(([, value]) => value),
      inputs: [key],
    })).withFormula(formula);
  }
  if (is(of, "tuple") && of.isSet) {
    return site.unknown("indexes a set", true).derived(() => ({
      operation: "index",
      inputs: [of, key],
    }));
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
    // Copying the inputs at each step would make a long chain of references quadratic.
    if (choices.length === 0) return null;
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
): Value {
  const given = valueOf(term.of, context);
  // The order of a set does not matter to an object.
  const members = term.makes === "object" && is(given, "unknown") && given.facts?.members;
  const of: Value = members ? { type: "tuple", items: members, isSet: true } : given;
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
): Value {
  if ((name === "try" || name === "can" && args.length === 1) && !expands) {
    for (const argument of args) {
      const value = valueOf(argument, { ...context, isStrict: true });
      if (!is(value, "unknown") || value.isSettled) return name === "can" || site.give(value);
      if (!value.isError) return value;
    }
    return name === "can" ? false : site.unknown("has no argument that works", true);
  }
  const run = context.scope.functionNamed(name);
  if (!run) {
    // Its arguments may still have a fault.
    if (context.faults || context.isStrict) args.forEach((one) => item(one, context));
    return site.unknown("is not evaluated by hclsemver");
  }
  const values = args.map((one) => item(one, context));
  return run(
    expands ? [...values.slice(0, -1), ...site.requireItems(values.at(-1))] : values,
    site,
  );
}
