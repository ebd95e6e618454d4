// The structure of a file, the same for HCL's native syntax and its JSON syntax.
import type { Failure } from "../base/diagnostic.ts";
import type { Span } from "../base/source_file.ts";

export interface Body {
  /** In JSON, where only a schema can tell, this includes the properties that are blocks. */
  attributes(): Attribute[];
  attribute(name: string): Attribute | undefined;
  /** Every block of a type. JSON needs `labelCount` to tell labels from content. */
  blocks(type: string, labelCount: number): Block[];
  /** The names of all attributes and block types, in order, each with its offset. */
  names(): { name: string; start: number }[];
}

export interface Block extends Span {
  readonly labels: readonly string[];
  /** The offset of the opening brace. The closing one is at `end - 1`. */
  readonly open: number;
  readonly body: Body;
}

/** An attribute of a body, or an item of an object. */
export interface Attribute extends Span {
  readonly name: string;
  readonly nameEnd: number;
  /** Where the expression begins, with any parentheses around it. */
  readonly valueStart: number;
  readonly value: Expression;
  /** The whole expression, kept here once the evaluator has parsed it. */
  term?: unknown;
}

/** Values are read only as far as they are literal; the rest is `other`. */
export type Expression =
  | StringLiteral
  | Template
  | ObjectLiteral
  | Span & { readonly kind: "tuple"; readonly items: readonly Expression[] }
  | Span & { readonly kind: "number"; readonly text: string }
  | Span & { readonly kind: "bool"; readonly value: boolean }
  | Span & { readonly kind: "null" }
  /** With `fault`, it is an object or a tuple whose items cannot be scanned. */
  | Span & { readonly kind: "other"; readonly fault?: Failure };

/** The span includes the quotes. */
export interface StringLiteral extends Span {
  readonly kind: "string";
  readonly value: string;
}

/** A quoted string with `${}` or `%{}` in it. */
export interface Template extends Span {
  readonly kind: "template";
  /** Where the literal text after the last interpolation begins. */
  readonly tailStart: number;
}

export interface ObjectLiteral extends Span {
  readonly kind: "object";
  readonly items: readonly Attribute[];
}
