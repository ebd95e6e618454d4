// Evaluates expressions without running anything. A known value is always the one that Terraform
// would compute; where that is not certain, the value is unknown.
import { attempt, Failure, type FileLine } from "../base/diagnostic.ts";
import { describeLimit, MAX_EVALUATION_DEPTH, MAX_STEPS, MAX_TEXT_LENGTH } from "../base/limits.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { EmbeddedFile, literalText, parseNumber, UNKNOWN_WORD } from "./embedded_file.ts";
import {
  type ForTerm,
  parseExpression,
  parseTemplate,
  subterms,
  type Term,
} from "./expression_parser.ts";
import { isJson } from "./parse.ts";
import { unescape } from "./string_literal.ts";
import type { Attribute, Expression } from "./syntax.ts";
import {
  asText,
  is,
  joinPieces,
  knownText,
  lazyObject,
  type Literal,
  numberValue,
  type ObjectValue,
  objectValue,
  type Piece,
  sortedEntries,
  type Text,
  textValue,
  type Tuple,
  tupleValue,
  typeOf,
  Unknown,
  unknownIn,
  type Value,
} from "./value.ts";

/** What the names and functions in an expression mean. */
export interface Scope {
  lookup(name: string, site: Site): Value;
  functionNamed(name: string): HclFunction | undefined;
  /**
   * Called when an object is indexed by an unknown key, and gives the result. `hasFallback` means
   * that a missing key is no error.
   */
  noteUnknownKey?(key: Unknown, object: ObjectValue, hasFallback: boolean): Unknown;
}

/** It may throw an `Unknown`, which becomes its result. */
export type HclFunction = (args: readonly Value[], site: Site) => Value;

/** The place in an expression that is being evaluated. Its `require` methods throw an `Unknown`. */
export class Site {
  readonly scope: Scope;
  readonly #file: SourceFile;
  readonly #term: Term;

  constructor(file: SourceFile, term: Term, scope: Scope) {
    this.#file = file;
    this.#term = term;
    this.scope = scope;
  }

  get place(): FileLine {
    return this.#file.placeAt(this.#term.start);
  }

  /** `predicate` continues a sentence that begins with the call or the reference. */
  unknown(predicate: string, isError = false): Unknown {
    const term = this.#term;
    const written = this.#file.text(term.start, Math.min(term.end, term.start + 80));
    const subject = term.kind === "call"
      ? `${term.name}()`
      : /^(?:\$\{\s*)?([a-z_][\w-]*(\.[\w-]+)*)/i.exec(written)?.[1] ?? "an expression";
    return new Unknown(`${subject} ${predicate}`, this.place, isError);
  }

  requireString(value: Value | undefined): string {
    return knownText(value) ?? this.#refuse(value, "a string");
  }

  /** A string, parts of which may be unknown. */
  requireText(value: Value | undefined): Text {
    return asText(value) ?? this.#refuse(value, "a string");
  }

  requireNumber(value: Value | undefined): number {
    const number = is(value, "text") && !unknownIn(value) ? parseNumber(value) : value;
    return is(number, "number") ? number.value : this.#refuse(value, "a number");
  }

  requireInteger(value: Value | undefined): number {
    const number = this.requireNumber(value);
    return Number.isSafeInteger(number) ? number : this.#refuse(value, "a whole number");
  }

  requireBool(value: Value | undefined): boolean {
    const text = is(value, "number") ? undefined : knownText(value);
    return text === "true" || text === "false"
      ? text === "true"
      : this.#refuse(value, "true or false");
  }

  requireItems(value: Value | undefined): readonly Value[] {
    this.spend(is(value, "tuple") ? value.items.length : 0);
    return is(value, "tuple") ? value.items : this.#refuse(value, "a list");
  }

  requireObject(value: Value | undefined): ObjectValue {
    return is(value, "object") ? value : this.#refuse(value, "a map");
  }

  /** Counts work, so that no expression can take long or fill the memory. */
  spend(steps: number): void {
    if ((budget -= steps) < 0) throw this.unknown("needs more than the limit of 1,000,000 steps");
  }

  /** Joins pieces of text, within the limit. */
  join(pieces: readonly Piece[]): Text {
    this.spend(pieces.length);
    if (pieces.reduce((length, { text }) => length + text.length, 0) <= MAX_TEXT_LENGTH) {
      return joinPieces(pieces);
    }
    throw this.unknown(`is longer than the limit of ${describeLimit(MAX_TEXT_LENGTH)}`);
  }

  #refuse(value: Value | undefined, wanted: string): never {
    throw unknownIn(value) ?? this.unknown(`needs ${wanted}`);
  }
}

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

// Shared by the evaluations that one evaluation starts through locals and files.
let depth = 0;
let budget = 0;

const MOST_CANDIDATES = 10_000;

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
    return literalText(file, attribute.value.start + 1, attribute.value.end - 1, "quoted");
  }
  return evaluateTerm(file, termOf(file, attribute), scope);
}

export function evaluateTerm(file: SourceFile, term: Term, scope: Scope): Value {
  return outOfReachOfTry(valueOf(term, { file, scope }));
}

/** A fault that no `try` encloses stays a fault, even if a later `try` reads the value. */
function outOfReachOfTry(value: Value): Value {
  if (!is(value, "unknown") || !value.isError) return value;
  return Object.assign(new Unknown(value.reason, value.place), { candidates: value.candidates });
}

/** Runs work that walks values, with the same limits as an expression. */
export function withLimits(site: Site, work: () => Value): Value {
  if (depth === 0) budget = MAX_STEPS;
  if (depth === MAX_EVALUATION_DEPTH) {
    return site.unknown(`is defined through more than the limit of ${MAX_EVALUATION_DEPTH} levels`);
  }
  depth++;
  try {
    site.spend(1);
    return work();
  } catch (error) {
    if (error instanceof Unknown) return error;
    throw error;
  } finally {
    depth--;
  }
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
  return is(value, "unknown") ? withCandidatesFrom(term, context, value) : value;
}

const NO_CANDIDATES = () => [];

/** A reference passes an unknown value on as it is. Any other term may give one of its own parts. */
function withCandidatesFrom(term: Term, context: Context, unknown: Unknown): Unknown {
  if (term.kind === "name" || term.kind === "index" || term.kind === "embedded") {
    unknown.candidates ??= NO_CANDIDATES;
    return unknown;
  }
  const parts = () => subterms(term).map((one) => valueOf(one, { ...context, isStrict: false }));
  // One that has candidates already came from a part, and other expressions may hold it too.
  if (unknown.candidates) return unknown.withCandidates(() => [unknown, ...parts()]);
  unknown.candidates = parts;
  return unknown;
}

/** The literals that a value may hold, or be made of, once its unknown parts are known. */
export function possibleLiterals(value: Value): Literal[] {
  return possibleStrings(value).flatMap(({ pieces }) => pieces.flatMap((one) => one.literal ?? []));
}

/** The strings that a value may turn out to be, or to be made of. */
export function possibleStrings(value: Value): Text[] {
  const reached = new Set([value]);
  // One budget covers the whole search.
  budget = depth++ === 0 ? MAX_STEPS : budget;
  try {
    for (const one of reached) {
      if (reached.size > MOST_CANDIDATES) break;
      if (is(one, "unknown")) one.candidates?.().forEach((next) => reached.add(next));
      else if (is(one, "tuple")) one.items.forEach((next) => reached.add(next));
      else if (is(one, "text")) one.pieces.forEach(({ unknown }) => reached.add(unknown ?? null));
    }
  } finally {
    depth--;
  }
  return [...reached].flatMap((one) => asText(one) ?? []);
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
  if (is(of, "unknown")) {
    const inner = (one: Value) => withLimits(site, () => indexInto(one, key, site));
    // A string may be what a function such as `split` or `yamldecode` makes the collection of.
    return of.withCandidates(() =>
      (of.candidates?.() ?? []).map((one) => is(one, "text") ? one : inner(one))
    );
  }
  const unknownKey = unknownIn(key);
  if (unknownKey && is(of, "object")) {
    const noted = key === unknownKey && site.scope.noteUnknownKey?.(key, of, hasFallback);
    return (noted || unknownKey).withCandidates(() => sortedEntries(of).map(([, value]) => value));
  }
  if (unknownKey && is(of, "tuple")) return unknownKey.withCandidates(() => of.items);
  if (is(of, "tuple") && of.isSet) return site.unknown("indexes a set");
  const found = is(of, "tuple")
    ? of.items[site.requireInteger(key)]
    : is(of, "object")
    ? of.entries.get(site.requireString(key))
    : undefined;
  return found === undefined ? site.unknown("does not exist", true) : found;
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
  const rounds = pairs.map(([key, value]) =>
    bind(bind(context, term.names.key, key), term.names.value, value)
  )
    .filter((round) => !term.test || site.requireBool(valueOf(term.test, round)));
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
    [...groups].map((
      [key, group],
    ) => [key, term.makes === "groups" ? tupleValue(group) : group[0]!]),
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

function operate(operator: string, operands: readonly Value[], site: Site): Value {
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
  const unsure = () => site.unknown("has a type that depends on another value");
  if (is(other, "unknown")) return other.isError ? value : withoutNumbers(value, unsure, site);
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
  return withoutNumbers(value, unsure, site);
}

/** A conversion may turn numbers and bools into strings. It leaves strings as they are. */
function withoutNumbers(value: Value, unsure: () => Unknown, site: Site): Value {
  const each = (one: Value) => withLimits(site, () => withoutNumbers(one, unsure, site));
  if (is(value, "tuple")) return { ...value, items: value.items.map(each) };
  if (is(value, "object")) return mapObject(value, each);
  return is(value, "number") || typeof value === "boolean" ? unsure() : value;
}

export function mapObject(
  { entries }: ObjectValue,
  map: (value: Value, key: string) => Value,
): ObjectValue {
  return lazyObject(
    new Map([...entries.keys()].map((key) => [key, key])),
    (key) => map(entries.get(key)!, key),
  );
}
