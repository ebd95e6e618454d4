// The value of an expression: known, with the literal behind each piece of text, or unknown.
import { type FileLine, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import { offsetOfLast } from "./string_literal.ts";

export type Value = null | boolean | NumberValue | Text | Tuple | ObjectValue | Unknown;

/** How a value that is not known comes about. It holds every value that flowed into it. */
export interface Derivation {
  /** A function's name, an operator, or a kind of expression. */
  readonly operation: string;
  /** What the value may turn out to be, or be merged from: the two results of a condition, say. */
  readonly choices?: readonly Value[];
  /** All else that it depends on, in ways that are not followed. */
  readonly inputs?: readonly Value[];
}

/** What decides a value that is not known. Values with equal formulas are equal. */
export interface Formula {
  readonly operation: string;
  readonly operands: readonly Value[];
  /** For an instance of a resource, or one of its attributes. */
  readonly resource?: { readonly name: string };
}

/** What is certain about a value that is not known. */
export interface Facts {
  /** It is neither null nor an empty string. */
  readonly isFilled?: boolean;
  /** It is this number or bool, or the same as a string. */
  readonly primitive?: NumberValue | boolean;
  /** It is a set of these, in an order that is not known. */
  readonly members?: readonly Value[];
  /** The type that it has been converted to, as `formatType` writes it. */
  readonly type?: string;
  /** The attribute of this name, where more is known of it than that it is one. */
  attribute?(name: string): Value | undefined;
}

/** Causes that are told apart from all others. `unread` is a limit, or text that cannot be parsed. */
export type UnknownCause = "workspace" | "missing-file" | "unread";

/** The copies of an `Unknown` that stand for the same value share one. */
interface Identity {
  formulate?: () => Formula;
  formula?: Formula;
  readonly facts?: Facts;
}

/** Why a value is not known. The reason never quotes a value, which might be a secret. */
export class Unknown {
  readonly type = "unknown";
  readonly reason: string;
  readonly place: FileLine;
  /** Terraform would surely fail here too, so `try` may go on to its next argument. */
  readonly isError: boolean;
  readonly cause?: UnknownCause;
  #derive?: () => Derivation;
  #derivation?: Derivation;
  #identity?: Identity;
  #isSettled = false;

  constructor(reason: string, place: FileLine, isError = false, cause?: UnknownCause) {
    this.reason = reason;
    this.place = place;
    this.isError = isError;
    this.cause = cause;
  }

  /** Undefined if nothing flowed into it. It is worked out when it is first asked for. */
  get derivation(): Derivation | undefined {
    if (this.#derivation || !this.#derive) return this.#derivation;
    // A value that is made from itself meets this placeholder, and so ends the search.
    this.#derivation = { operation: "cycle", choices: [] };
    return this.#derivation = this.#derive();
  }

  /** The same object for the copies that stand for one value. */
  get identity(): object {
    return this.#identity ??= {};
  }

  /** Undefined if the value equals only itself. It is worked out when it is first asked for. */
  get formula(): Formula | undefined {
    const identity = this.#identity;
    const formulate = identity?.formulate;
    if (formulate) {
      identity.formulate = undefined;
      identity.formula = formulate();
    }
    return identity?.formula;
  }

  get facts(): Facts | undefined {
    return this.#identity?.facts;
  }

  /** It was worked out elsewhere, so reading it cannot fail. */
  get isSettled(): boolean {
    return this.#isSettled;
  }

  /** The same reason, for a value that comes about in another way. */
  derived(derive: (() => Derivation) | undefined, isError = this.isError): Unknown {
    const copy = new Unknown(this.reason, this.place, isError, this.cause);
    copy.#derive = derive;
    return copy;
  }

  /** The same reason and derivation, for the value of a formula. */
  withFormula(formulate: () => Formula, facts?: Facts): Unknown {
    const copy = this.derived(this.#derive);
    copy.#identity = { formulate, facts };
    return copy;
  }

  /** The same reason and derivation, for the very value that `other` is. */
  sameAs(other: Unknown): Unknown {
    const copy = this.derived(this.#derive);
    copy.#identity = other.identity;
    copy.#isSettled = other.#isSettled;
    return copy;
  }

  /** The same value, once no `try` can catch a fault in it any more. */
  settled(): Unknown {
    if (this.#isSettled) return this;
    const copy = this.derived(this.#derive, false);
    copy.#identity = this.identity;
    copy.#isSettled = true;
    return copy;
  }

  toString(): string {
    return `${this.reason} (${formatPlace(this.place)})`;
  }
}

export interface NumberValue {
  readonly type: "number";
  readonly value: number;
  readonly literal?: Literal;
}

/** A string, parts of which may be unknown. */
export interface Text {
  readonly type: "text";
  /** The pieces joined. An unknown piece appears as it is written: `${var.name}`. */
  readonly text: string;
  readonly pieces: readonly Piece[];
}

export interface Piece {
  readonly text: string;
  /** Absent if the text was computed. */
  readonly literal?: Literal;
  readonly unknown?: Unknown;
  /** For computed text: the arguments of the function that made it. */
  readonly computedFrom?: readonly Value[];
}

/** Where a piece of text is written. The span excludes any quotes. */
export interface Literal extends Span {
  readonly file: SourceFile;
  /** `quoted` text has escapes, and `plain` text has none. */
  readonly syntax: "quoted" | "plain";
  /** The whole number or bare YAML scalar that it is part of. A new value may need quotes there. */
  readonly bare?: Span;
}

/** Also a list or a set. */
export interface Tuple {
  readonly type: "tuple";
  readonly items: readonly Value[];
  readonly isSet?: boolean;
  /** Its items have one type. */
  readonly isList?: boolean;
  /** A condition may have made it a set. */
  readonly mayBeSet?: boolean;
}

/** Also a map. */
export interface ObjectValue {
  readonly type: "object";
  readonly entries: { keys(): Iterable<string>; get(key: string): Value | undefined };
  /** Its values have one type. */
  readonly isMap?: boolean;
  /** What each value is made from, such as an argument in a var file. */
  readonly origins?: ReadonlyMap<string, unknown>;
}

export function typeOf(value: Value): "null" | "bool" | Exclude<Value, null | boolean>["type"] {
  return value === null ? "null" : typeof value === "boolean" ? "bool" : value.type;
}

export function is<Type extends Exclude<Value, null | boolean>["type"]>(
  value: Value | undefined,
  type: Type,
): value is Extract<Value, { type: Type }> {
  return typeof value === "object" && value?.type === type;
}

export function textValue(text: string, literal?: Literal): Text {
  return { type: "text", text, pieces: [{ text, literal }] };
}

export function joinPieces(pieces: readonly Piece[]): Text {
  let text = "";
  for (const piece of pieces) text += piece.text;
  return { type: "text", text, pieces: pieces.filter((piece) => piece.text !== "") };
}

export function numberValue(value: number): NumberValue {
  return { type: "number", value };
}

export function tupleValue(items: readonly Value[]): Tuple {
  return { type: "tuple", items };
}

export function listValue(items: readonly Value[]): Tuple {
  return { type: "tuple", items, isList: true };
}

export function objectValue(entries: Iterable<readonly [string, Value]>): ObjectValue {
  return { type: "object", entries: new Map(entries) };
}

/** An object whose values are worked out when they are first read. */
export function lazyObject<Item>(
  items: ReadonlyMap<string, Item>,
  valueOf: (item: Item, key: string) => Value,
): ObjectValue {
  let known: Map<string, Value> | undefined;
  const get = (key: string) =>
    items.has(key)
      ? remember(known ??= new Map(), key, () => valueOf(items.get(key)!, key))
      : undefined;
  return { type: "object", entries: { keys: () => items.keys(), get }, origins: items };
}

/** Each value is mapped when it is first read. */
export function mapObject(
  { entries }: ObjectValue,
  map: (value: Value, key: string) => Value,
): ObjectValue {
  return lazyObject(
    new Map([...entries.keys()].map((key) => [key, key])),
    (key) => map(entries.get(key)!, key),
  );
}

/** In the order in which Terraform goes through them. */
export function sortedEntries({ entries }: ObjectValue): [string, Value][] {
  return [...entries.keys()].sort().map((key) => [key, entries.get(key)!]);
}

/** The first reason why a value, or a part of a string, is not known. */
export function unknownIn(value: Value | undefined): Unknown | undefined {
  if (is(value, "text")) return value.pieces.find(isUnknownPiece)?.unknown;
  return is(value, "unknown") ? value : undefined;
}

function isUnknownPiece({ unknown }: Piece): boolean {
  return unknown !== undefined;
}

/** True if the value is surely neither null nor an empty string. */
export function isFilled(value: Value): boolean {
  if (is(value, "unknown")) return value.facts?.isFilled ?? false;
  if (!is(value, "text")) return value !== null;
  return value.pieces.some(({ text, unknown }) => unknown ? isFilled(unknown) : text !== "");
}

/** For a place where it does not matter whether a number or bool has become a string. */
export function ignoringType<Given extends Value | undefined>(value: Given): Given | Value {
  return is(value, "unknown") ? value.facts?.primitive ?? value : value;
}

/** The items of a list or the values of a map, in Terraform's order. */
export function itemsOf(value: Value): readonly Value[] {
  if (is(value, "object")) return sortedEntries(value).map(([, item]) => item);
  return is(value, "tuple") ? value.items : [];
}

/** A string, number or bool as a string. Undefined for anything else. */
export function asText(value: Value | undefined): Text | undefined {
  if (typeof value === "boolean") return textValue(String(value));
  if (is(value, "number")) return textValue(String(value.value), value.literal);
  return is(value, "text") ? value : undefined;
}

/** The string, if all of it is known. */
export function knownText(value: Value | undefined): string | undefined {
  return unknownIn(value) ? undefined : asText(value)?.text;
}

/** The characters from `from` up to `to`. Each piece still knows where it is written. */
export function sliceText({ pieces }: Text, from: number, to: number): Text {
  const kept: Piece[] = [];
  let at = 0;
  for (const piece of pieces) {
    const start = Math.max(0, from - at);
    const end = Math.min(piece.text.length, to - at);
    if (start < end) kept.push(slicePiece(piece, start, end));
    at += piece.text.length;
  }
  return joinPieces(kept);
}

export function slicePiece(piece: Piece, from: number, to: number): Piece {
  const { text, literal } = piece;
  if (to - from === text.length) return piece;
  const part = text.slice(from, to);
  if (!literal) return { ...piece, text: part };
  const isOneToOne = literal.end - literal.start === text.length;
  // A number such as 1.10 is not written as its text is.
  if (literal.bare && !isOneToOne) return { text: part };
  const { file, syntax, bare } = literal;
  // Counted from the end, so that what comes before may be in any encoding.
  const offset = (at: number): number =>
    isOneToOne
      ? literal.start + at
      : literal.syntax === "quoted"
      ? offsetOfLast(literal.file, literal, text.length - at)
      : literal.end - new TextEncoder().encode(text.slice(at)).length;
  return { text: part, literal: { file, syntax, bare, start: offset(from), end: offset(to) } };
}

/** The text with NUL in the place of every character that is not known, for a pattern to search. */
export function maskUnknown({ pieces }: Text): string {
  return pieces.map(({ text, unknown }) => unknown ? "\0".repeat(text.length) : text).join("");
}
