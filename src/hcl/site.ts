// What a function sees of the evaluator: its scope, its place, and the limits on work.
import type { FileLine } from "../base/diagnostic.ts";
import { describeLimit, MAX_EVALUATION_DEPTH, MAX_STEPS, MAX_TEXT_LENGTH } from "../base/limits.ts";
import type { SourceFile } from "../base/source_file.ts";
import { parseNumber } from "./embedded_file.ts";
import type { Term } from "./expression_parser.ts";
import {
  asText,
  ignoringType,
  is,
  joinPieces,
  knownText,
  type ObjectValue,
  type Piece,
  type Text,
  Unknown,
  type UnknownCause,
  unknownIn,
  type Value,
} from "./value.ts";

/** What the names and functions in an expression mean. */
export interface Scope {
  /** Tells its unknown names, such as `data`, from the same names in the other scopes of a root. */
  readonly address?: string;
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
  /** See `give`. */
  given?: Value;

  constructor(file: SourceFile, term: Term, scope: Scope) {
    this.#file = file;
    this.#term = term;
    this.scope = scope;
  }

  get place(): FileLine {
    return this.#file.placeAt(this.#term.start);
  }

  /** An unknown value. `predicate` continues a sentence that begins with the call or the reference. */
  unknown(predicate: string, isError = false, cause?: UnknownCause): Unknown {
    const term = this.#term;
    // The name `data` alone would not tell the user which value is meant.
    const isReference = term.kind === "name" && term.end > term.start;
    const end = Math.min(isReference ? Infinity : term.end, term.start + 80);
    const written = this.#file.text(term.start, Math.min(end, this.#file.bytes.length));
    const subject = term.kind === "call"
      ? `${term.name}()`
      : /^(?:\$\{\s*)?([a-z_][\w-]*(\.[\w-]+)*)/i.exec(written)?.[1] ?? "an expression";
    return new Unknown(`${subject} ${predicate}`, this.place, isError, cause);
  }

  /** Marks a value as the result itself, and not as the reason why the result is unknown. */
  give(value: Value): Value {
    return this.given = value;
  }

  requireString(value: Value | undefined): string {
    const text = this.requireText(value);
    return knownText(text) ?? this.#refuse(text, "a string", false);
  }

  /** A string, parts of which may be unknown. */
  requireText(value: Value | undefined): Text {
    return asText(ignoringType(value)) ?? this.#refuse(value, "a string");
  }

  requireNumber(value: Value | undefined): number {
    const isText = is(value, "text");
    const number = isText && !unknownIn(value) ? parseNumber(value) : ignoringType(value);
    if (is(number, "number")) return number.value;
    // Terraform reads more spellings of a number, and longer ones.
    return this.#refuse(value, "a number", !isText || /^$|[^-+.\deEpPiInf]/.test(value.text));
  }

  requireInteger(value: Value | undefined): number {
    const number = this.requireNumber(value);
    return Number.isSafeInteger(number) ? number : this.#refuse(value, "a whole number", false);
  }

  requireBool(value: Value | undefined): boolean {
    const plain = ignoringType(value);
    const text = is(plain, "number") ? undefined : knownText(plain);
    if (text === "true" || text === "1") return true;
    return text === "false" || text === "0" ? false : this.#refuse(value, "true or false");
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
    spent += steps;
    if ((budget -= steps) >= 0) return;
    throw this.unknown("needs more than the limit of 1,000,000 steps", false, "unread");
  }

  /** Joins pieces of text, within the limit. */
  join(pieces: readonly Piece[]): Text {
    this.spend(pieces.length);
    if (pieces.reduce((length, { text }) => length + text.length, 0) <= MAX_TEXT_LENGTH) {
      return joinPieces(pieces);
    }
    const limit = describeLimit(MAX_TEXT_LENGTH);
    throw this.unknown(`is longer than the limit of ${limit}`, false, "unread");
  }

  #refuse(value: Value | undefined, wanted: string, isError = true): never {
    throw unknownIn(value) ?? this.unknown(`needs ${wanted}`, isError && value !== undefined);
  }
}

// Shared by the evaluations that one evaluation starts through locals and files.
let depth = 0;
let budget = 0;
let spent = 0;

/** The steps of all evaluations so far, for a limit on work that has many of them. */
export function stepsSpent(): number {
  return spent;
}

/** Runs work that walks values, with the same limits as an expression. */
export function withLimits(site: Site, work: () => Value): Value {
  if (depth === 0) budget = MAX_STEPS;
  if (depth >= MAX_EVALUATION_DEPTH) {
    const predicate = `is defined through more than the limit of ${MAX_EVALUATION_DEPTH} levels`;
    return site.unknown(predicate, false, "unread");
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

/** Runs work that starts several evaluations, so that one limit on steps covers them all. */
export function withOneBudget(work: () => void): void {
  if (depth++ === 0) budget = MAX_STEPS;
  try {
    work();
  } finally {
    depth--;
  }
}
