// Parses a whole expression. The scanner only finds where one ends, which is enough for literals.
import type { Failure } from "../base/diagnostic.ts";
import { MAX_EXPRESSION_DEPTH } from "../base/limits.ts";
import type { SourceFile, Span } from "../base/source_file.ts";
import {
  BACKSLASH,
  byteSet,
  DOLLAR,
  HASH,
  identifierEnd,
  LF,
  MINUS,
  OPEN_BRACE,
  PERCENT,
  QUOTE,
  SLASH,
  SPACE,
  TILDE,
} from "./bytes.ts";
import { literalText, parseNumber } from "./embedded_file.ts";
import { blankEnd, groupEnd, isLineEnd, startsHeredoc } from "./scanner.ts";
import {
  joinPieces,
  numberValue,
  sliceText,
  type Text,
  textValue,
  Unknown,
  type Value,
} from "./value.ts";

export type Term = Span & TermForm;

type TermForm =
  | { readonly kind: "value"; readonly value: Value }
  | { readonly kind: "name"; readonly name: string }
  /** `a.b` and `a["b"]` alike. */
  | { readonly kind: "index"; readonly of: Term; readonly key: Term }
  /** `each` reads the name `*`, which stands for one item. */
  | { readonly kind: "splat"; readonly of: Term; readonly each: Term }
  | {
    readonly kind: "call";
    readonly name: string;
    readonly args: Term[];
    readonly expands: boolean;
  }
  | { readonly kind: "tuple"; readonly items: Term[] }
  | { readonly kind: "object"; readonly items: [key: Term, value: Term][] }
  | { readonly kind: "operator"; readonly operator: string; readonly operands: Term[] }
  | { readonly kind: "conditional"; readonly test: Term; readonly yes: Term; readonly no: Term }
  | { readonly kind: "template"; readonly parts: Term[] }
  /** A template inside a string of JSON. */
  | { readonly kind: "embedded"; readonly file: SourceFile; readonly term: Term }
  | ForTerm;

export interface ForTerm {
  readonly kind: "for";
  readonly makes: "tuple" | "object" | "groups" | "text";
  readonly names: { readonly key?: string; readonly value: string };
  readonly of: Term;
  readonly key?: Term;
  readonly value: Term;
  readonly test?: Term;
}

/** A piece of a template: text, `${}`, or a `%{}` directive with its keyword. */
interface TemplateToken {
  start: number;
  end: number;
  readonly keyword: "text" | "value" | "if" | "else" | "endif" | "for" | "endfor";
  readonly term?: Term;
  readonly names?: ForTerm["names"];
}

const OPERATORS = [["||"], ["&&"], ["==", "!="], ["<=", ">=", "<", ">"], ["+", "-"], [
  "*",
  "/",
  "%",
]];
const STARTS_OPERATOR = byteSet("|&=!<>+-*/%");
const KEYWORDS = new Map<string, Value>([["true", true], ["false", false], ["null", null]]);
const INDEX = /^\d+/;
const NUMBER = /^\d+(\.\d+)?([eE][-+]?\d+)?/;
const VALID_ESCAPES = /^(?:[^\\]|\\[nrt"\\]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*$/;

/** Throws a `Failure` with line and column. */
export function parseExpression(file: SourceFile, { start, end }: Span): Term {
  const parser = new Parser(file, start, end);
  const term = parser.expression();
  parser.expectEnd();
  return term;
}

/** Parses a whole file as the inside of a template. */
export function parseTemplate(file: SourceFile): Term {
  return new Parser(file, 0, file.bytes.length).template(file.bytes.length, "bare");
}

/** The terms directly inside a term. */
export function subterms(term: Term): Term[] {
  return Object.values(term).flat(2).filter((part) => typeof part?.kind === "string");
}

class Parser {
  readonly #file: SourceFile;
  readonly #end: number;
  /** The chain that was read last, with its length. Parentheses do not start it anew. */
  #chain?: Term;
  #chainLength = 0;
  #at: number;
  #depth = 0;
  /** Directly inside `{ }`, a line end separates items. */
  #stopsAtLineEnd = false;

  constructor(file: SourceFile, start: number, end: number) {
    this.#file = file;
    this.#at = start;
    this.#end = end;
  }

  expectEnd(): void {
    if (this.#skip() < this.#end) throw this.#unexpected("the end of the expression");
  }

  expression(): Term {
    const test = this.#deeper(() => this.#binary(0));
    if (!this.#take("?")) return test;
    const yes = this.#deeper(() => this.expression());
    this.#expect(":");
    const no = this.#deeper(() => this.expression());
    return this.#term(test.start, { kind: "conditional", test, yes, no });
  }

  /** Operators of at least this level of precedence. */
  #binary(least: number): Term {
    for (let left = this.#unary();;) {
      if (!STARTS_OPERATOR[this.#file.bytes[this.#skip()] ?? 0]) return left;
      const level = OPERATORS.findIndex((row) => row.some((one) => this.#sees(one)));
      if (level < least) return left;
      const operator = OPERATORS[level]!.find((one) => this.#take(one))!;
      const length = this.#lengthOf(left);
      const operands = [left, this.#binary(level + 1)];
      left = this.#link(length, this.#term(left.start, { kind: "operator", operator, operands }));
    }
  }

  #unary(): Term {
    const start = this.#skip();
    const operator = this.#take("-") ? "-" : this.#take("!") ? "!" : undefined;
    if (!operator) return this.#postfix(this.#primary());
    const operands = [this.#deeper(() => this.#unary())];
    return this.#term(start, { kind: "operator", operator, operands });
  }

  /** After the old splat `.*`, only steps with a dot apply to each item. */
  #postfix(first: Term, dotsOnly = false): Term {
    for (let of = first;;) {
      const length = this.#lengthOf(of);
      const hasDot = !this.#sees("...") && this.#take(".");
      if (!hasDot && (dotsOnly || !this.#take("["))) return of;
      const key = hasDot
        ? this.#take("*") ? undefined : this.#step()
        : this.#within("]", () => this.#take("*") ? undefined : this.expression());
      const { start } = first;
      of = this.#link(
        length,
        key
          ? { kind: "index", of, key, start, end: this.#at }
          : this.#term(start, this.#splat(of, hasDot)),
      );
    }
  }

  #splat(of: Term, isOld: boolean): TermForm {
    const item = this.#term(this.#at, { kind: "name", name: "*" });
    return { kind: "splat", of, each: this.#deeper(() => this.#postfix(item, isOld)) };
  }

  #step(): Term {
    const start = this.#skip();
    const digits = this.#digits(INDEX);
    const value = digits ? numberValue(Number(digits)) : textValue(this.#identifier());
    return { kind: "value", value, start, end: this.#at };
  }

  #primary(): Term {
    const start = this.#skip();
    const file = this.#file;
    if (this.#take("(")) {
      const inner = this.#within(")", () => this.expression());
      return this.#term(start, inner);
    }
    if (this.#take("[")) return this.#term(start, this.#within("]", () => this.#tuple()));
    if (this.#take("{")) return this.#term(start, this.#within("}", () => this.#object()));
    if (this.#sees('"') || this.#sees("<<") && startsHeredoc(file.bytes, start)) {
      return this.#string();
    }
    if (this.#digits(NUMBER)) {
      const value = parseNumber(literalText(file, start, this.#at, "plain")) ??
        new Unknown("a number has too many digits", file.placeAt(start));
      return this.#term(start, { kind: "value", value });
    }
    let name = this.#identifier();
    while (this.#take("::")) name += `::${this.#identifier()}`;
    if (this.#take("(")) return this.#term(start, this.#within(")", () => this.#call(name)));
    const value = KEYWORDS.get(name);
    return this.#term(
      start,
      value === undefined ? { kind: "name", name } : { kind: "value", value },
    );
  }

  #call(name: string): TermForm {
    const args = this.#list(")");
    return { kind: "call", name, args, expands: this.#take("...") };
  }

  #tuple(): TermForm {
    return this.#takeWord("for") ? this.#for("tuple") : { kind: "tuple", items: this.#list("]") };
  }

  #list(closer: string): Term[] {
    const items: Term[] = [];
    while (!this.#sees(closer)) {
      items.push(this.expression());
      if (!this.#take(",")) break;
    }
    return items;
  }

  #object(): TermForm {
    if (this.#takeWord("for")) return this.#for("object");
    const items: [Term, Term][] = [];
    while (!this.#sees("}")) {
      const start = this.#at = this.#skip();
      this.#stopsAtLineEnd = true;
      let key = this.expression();
      if (identifierEnd(this.#file.bytes, start) === key.end) {
        key = this.#term(start, {
          kind: "value",
          value: textValue(this.#file.text(start, key.end)),
        });
      }
      if (!this.#take("=")) this.#expect(":");
      items.push([key, this.expression()]);
      const isLast = this.#sees("}") || isLineEnd(this.#file.bytes, this.#skip());
      if (!isLast) this.#expect(",");
      this.#stopsAtLineEnd = false;
    }
    return { kind: "object", items };
  }

  #for(makes: "tuple" | "object"): TermForm {
    const { names, of } = this.#forHead();
    this.#expect(":");
    const key = makes === "object" ? this.expression() : undefined;
    if (key) this.#expect("=>");
    const value = this.expression();
    const groups = key !== undefined && this.#take("...");
    const test = this.#takeWord("if") ? this.expression() : undefined;
    return { kind: "for", makes: groups ? "groups" : makes, names, of, key, value, test };
  }

  #forHead(): Pick<ForTerm, "names" | "of"> {
    const first = this.#identifier();
    const names = this.#take(",") ? { key: first, value: this.#identifier() } : { value: first };
    if (!this.#takeWord("in")) throw this.#unexpected('"in"');
    return { names, of: this.expression() };
  }

  #string(): Term {
    const { bytes } = this.#file;
    const start = this.#skip();
    const end = groupEnd(this.#file, start);
    const isQuoted = bytes[start] === QUOTE;
    this.#at = isQuoted ? start + 1 : bytes.indexOf(LF, start) + 1;
    const inner = isQuoted ? this.template(end - 1, "quoted") : this.template(
      bytes.lastIndexOf(LF, end - 1) + 1,
      bytes[start + 2] === MINUS ? "flush" : "bare",
    );
    this.#at = end;
    return this.#term(start, inner);
  }

  template(end: number, style: "quoted" | "bare" | "flush"): Term {
    const { bytes } = this.#file;
    const start = this.#at;
    const tokens: TemplateToken[] = [];
    let stripsNext = false;
    // In a heredoc, "~" and the removal of indentation work line by line.
    const byLine = style === "flush" ||
      style === "bare" && bytes.subarray(start, end).includes(TILDE);
    while (this.#at < end) {
      const from = this.#at;
      const stop = this.#textEnd(end, style === "quoted", byLine);
      if (stop > from) {
        const token: TemplateToken = { keyword: "text", start: from, end: this.#at = stop };
        if (stripsNext) {
          while (token.start < stop && bytes[token.start]! <= SPACE) token.start++;
        }
        tokens.push(token);
        stripsNext = false;
        continue;
      }
      const last = bytes[from + 2] === TILDE && tokens.at(-1);
      if (last && last.keyword === "text") {
        while (last.end > last.start && bytes[last.end - 1]! <= SPACE) last.end--;
      }
      this.#at += bytes[from + 2] === TILDE ? 3 : 2;
      const token = this.#within("}", () => {
        const read = bytes[from] === DOLLAR
          ? { keyword: "value" as const, term: this.expression() }
          : this.#directive();
        stripsNext = this.#take("~");
        return read;
      });
      tokens.push(Object.assign(token, { start: from, end: this.#at }));
    }
    if (style === "flush") removeIndent(bytes, tokens);
    // "${x}" alone is the value of x, whatever its type.
    if (tokens.length === 1 && tokens[0]!.keyword === "value") return tokens[0]!.term!;
    tokens.reverse();
    const term = this.#parts(tokens, start, style === "quoted");
    if (tokens.length > 0) {
      throw this.#file.failureAt(tokens.at(-1)!.start, "this directive closes nothing");
    }
    return term;
  }

  #textEnd(end: number, isQuoted: boolean, byLine: boolean): number {
    const { bytes } = this.#file;
    for (let at = this.#at; at < end; at++) {
      const byte = bytes[at];
      if (byte === LF && byLine) return at + 1;
      if (byte === BACKSLASH && isQuoted) at++;
      else if (byte !== DOLLAR && byte !== PERCENT) continue;
      else if (bytes[at + 1] === OPEN_BRACE) return at;
      else if (bytes[at + 1] === byte && bytes[at + 2] === OPEN_BRACE) at += 2;
    }
    return end;
  }

  #directive(): Omit<TemplateToken, "start" | "end"> {
    if (this.#takeWord("if")) return { keyword: "if", term: this.expression() };
    if (this.#takeWord("for")) {
      const { names, of } = this.#forHead();
      return { keyword: "for", term: of, names };
    }
    const keyword = (["else", "endif", "endfor"] as const).find((word) => this.#takeWord(word));
    if (!keyword) throw this.#unexpected('"if" or "for"');
    return { keyword };
  }

  /** Takes tokens from the end of `pending`, up to a directive that closes something. */
  #parts(pending: TemplateToken[], start: number, isQuoted: boolean): Term {
    const parts: Term[] = [];
    const takes = (keyword: string) =>
      pending.at(-1)?.keyword === keyword ? pending.pop() : undefined;
    while (pending.length > 0 && !pending.at(-1)!.keyword.startsWith("e")) {
      const span = pending.pop()!;
      const { keyword, term, names, start, end } = span;
      if (keyword === "text") {
        parts.push({ kind: "value", value: this.#text(span, isQuoted), start, end });
      } else if (keyword === "value") parts.push(Object.assign(term!, { start, end }));
      else {
        const inner = () => this.#deeper(() => this.#parts(pending, span.end, isQuoted));
        const body = inner();
        const no = keyword === "if" && takes("else")
          ? inner()
          : this.#parts([], span.end, isQuoted);
        const closer = takes(`end${keyword}`);
        if (!closer) throw this.#file.failureAt(span.start, `this "${keyword}" is never closed`);
        const whole = { start: span.start, end: closer.end };
        parts.push(
          names
            ? { kind: "for", makes: "text", names, of: term!, value: body, ...whole }
            : { kind: "conditional", test: term!, yes: body, no, ...whole },
        );
      }
    }
    return { kind: "template", parts, start, end: parts.at(-1)?.end ?? start };
  }

  #text({ start, end }: Span, isQuoted: boolean): Text {
    const text = literalText(this.#file, start, end, isQuoted ? "quoted" : "plain");
    if (isQuoted) {
      if (!this.#file.holds(BACKSLASH, start, end)) return text;
      const raw = this.#file.text(start, end);
      if (raw.length > 10_000 || VALID_ESCAPES.test(raw)) return text;
      throw this.#file.failureAt(start, "this string has an escape that does not exist");
    }
    if (!text.text.includes("{")) return text;
    let from = 0;
    const kept = [...text.text.matchAll(/\$\$\{|%%\{|$/g)].flatMap(({ index }) => {
      const { pieces } = sliceText(text, from, index);
      from = index + 1;
      return pieces;
    });
    return joinPieces(kept);
  }

  #within<Result>(closer: string, read: () => Result): Result {
    const outer = this.#stopsAtLineEnd;
    this.#stopsAtLineEnd = false;
    const result = read();
    this.#expect(closer);
    this.#stopsAtLineEnd = outer;
    return result;
  }

  #deeper<Result>(read: () => Result): Result {
    this.#requireDepth(++this.#depth);
    const result = read();
    this.#depth--;
    return result;
  }

  /** `a + b + c` and `a.b.c` are read in a loop, but each step is one more level around the first. */
  #link(lengthSoFar: number, outer: Term): Term {
    this.#requireDepth(this.#chainLength = lengthSoFar + 1);
    return this.#chain = outer;
  }

  #lengthOf(term: Term): number {
    return term === this.#chain ? this.#chainLength : 0;
  }

  #requireDepth(depth: number): void {
    if (depth <= MAX_EXPRESSION_DEPTH) return;
    const cause = `the expression is nested more than ${MAX_EXPRESSION_DEPTH} levels deep`;
    throw this.#file.failureAt(this.#at, cause, "limit");
  }

  #term(start: number, form: TermForm): Term {
    const term = form as TermForm & { start: number; end: number };
    term.start = start;
    term.end = this.#at;
    return term;
  }

  /** The offset of the next token. */
  #skip(): number {
    const byte = this.#file.bytes[this.#at]!;
    if (byte > HASH && byte !== SLASH) return this.#at;
    return Math.min(this.#end, blankEnd(this.#file, this.#at, !this.#stopsAtLineEnd));
  }

  #sees(token: string): boolean {
    const at = this.#skip();
    return this.#file.bytes[at] === token.charCodeAt(0) && at + token.length <= this.#end &&
      this.#file.spells(at, at + token.length, token);
  }

  #take(token: string): boolean {
    if (!this.#sees(token)) return false;
    this.#at = this.#skip() + token.length;
    return true;
  }

  #takeWord(word: string): boolean {
    const at = this.#skip();
    return identifierEnd(this.#file.bytes, at) === at + word.length && this.#take(word);
  }

  #expect(token: string): void {
    if (!this.#take(token)) throw this.#unexpected(`"${token}"`);
  }

  #digits(pattern: RegExp): string | undefined {
    const at = this.#skip();
    const first = this.#file.bytes[at] ?? 0;
    const text = first < 48 || first > 57
      ? undefined
      : pattern.exec(this.#file.text(at, Math.min(this.#end, at + 400)))?.[0];
    if (text) this.#at = at + text.length;
    return text;
  }

  #identifier(): string {
    const start = this.#skip();
    const end = Math.min(this.#end, identifierEnd(this.#file.bytes, start));
    if (end === start) throw this.#unexpected("a value");
    return this.#file.text(start, this.#at = end);
  }

  /** It does not quote what it found, which may be part of a secret. */
  #unexpected(expected: string): Failure {
    return this.#file.failureAt(this.#skip(), `expected ${expected} in this expression`);
  }
}

/** Removes the indentation that the lines of a `<<-` heredoc share. Blank lines do not count. */
function removeIndent(bytes: Uint8Array, tokens: readonly TemplateToken[]): void {
  const endsLine = (token?: TemplateToken): boolean =>
    !token || token.keyword === "text" && token.end > token.start && bytes[token.end - 1] === LF;
  const indentOf = ({ keyword, start, end }: TemplateToken): number => {
    let at = start;
    while (keyword === "text" && at < end && bytes[at]! <= SPACE) at++;
    return at - start;
  };
  const firsts = tokens.filter((token, at) =>
    endsLine(tokens[at - 1]) && !(endsLine(token) && indentOf(token) === token.end - token.start)
  );
  const shared = firsts.reduce((least, token) => Math.min(least, indentOf(token)), Infinity);
  for (const token of firsts) token.start += shared;
}
