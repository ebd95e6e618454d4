// What a provider's schema says of one type, argument, attribute or block.
import type { Type } from "../hcl/types.ts";
import { type Fields, fieldsOf } from "../net/json.ts";

export type Nesting = "single" | "list" | "set" | "map";

const ANY: Type = { kind: "any" };

/** Wraps a part of `terraform providers schema -json`, and reads what is below it on demand. */
export class Field {
  readonly name: string;
  readonly isBlock: boolean;
  readonly #json: Fields;
  #fields?: ReadonlyMap<string, Field> | null;
  #type?: Type;

  /** A resource type, or a provider's configuration, is a block with no nesting. */
  constructor(name: string, json: unknown, isBlock = true) {
    this.name = name;
    this.isBlock = isBlock;
    this.#json = fieldsOf(json);
  }

  get isRequired(): boolean {
    return this.isBlock ? this.minItems > 0 : this.#json.required === true;
  }

  /** The provider computes it, and a configuration cannot set it. */
  get isReadOnly(): boolean {
    const { computed, optional, required } = this.#json;
    return computed === true && !optional && !required;
  }

  get minItems(): number {
    return Number(this.#json.min_items ?? 0);
  }

  get maxItems(): number {
    return this.nesting === "single" ? 1 : Number(this.#json.max_items) || Infinity;
  }

  /** Undefined unless it is deprecated. It is empty if the schema gives no advice. */
  get deprecation(): string | undefined {
    const { deprecated, deprecation_message: advice } = this.isBlock ? this.#body : this.#json;
    return deprecated ? String(advice ?? "") : undefined;
  }

  /** An argument whose attributes are described one by one, as in newer providers. */
  get isNested(): boolean {
    return this.#json.nested_type !== undefined;
  }

  /** A block with a label, or a plain map, is `map`. A string or an object is `single`. */
  get nesting(): Nesting {
    const { type } = this.#json;
    const mode = Array.isArray(type)
      ? type[0]
      : (this.isBlock ? this.#json : this.#body).nesting_mode;
    return mode === "list" || mode === "set" || mode === "map" ? mode : "single";
  }

  /** What is inside a block, an object or each object of a collection. */
  get fields(): ReadonlyMap<string, Field> | undefined {
    if (this.#fields === undefined) this.#fields = this.#readFields();
    return this.#fields ?? undefined;
  }

  /** The type that a value is converted to. */
  get type(): Type {
    return this.#type ??= this.isBlock || this.isNested
      ? this.#typeOfFields()
      : typeFrom(this.#json.type);
  }

  hasTypeOf(other: Field | undefined): boolean {
    const isUnchanged = other !== undefined && !other.isBlock && !other.isNested && !this.isNested;
    const [own, others] = [this.#json.type, other && other.#json.type];
    return isUnchanged && (own === others || JSON.stringify(own) === JSON.stringify(others));
  }

  /** True only if nothing in it differs. It is much faster than comparing field by field. */
  isSameAs(other: Field): boolean {
    return JSON.stringify(this.#json) === JSON.stringify(other.#json);
  }

  get #body(): Fields {
    return fieldsOf(this.#json.block ?? this.#json.nested_type);
  }

  #readFields(): Map<string, Field> | null {
    if (this.isBlock || this.isNested) {
      const read = (json: unknown, isBlock: boolean) =>
        Object.entries(fieldsOf(json))
          .map(([name, one]) => [name, new Field(name, one, isBlock)] as const);
      return new Map([
        ...read(this.#body.attributes, false),
        ...read(this.#body.block_types, true),
      ]);
    }
    const { type } = this.#json;
    const item = this.nesting === "single" ? type : (type as unknown[])[1];
    if (!Array.isArray(item) || item[0] !== "object") return null;
    return new Map(
      Object.entries(fieldsOf(item[1])).map(([name, type]) => [
        name,
        new Field(name, { type }, false),
      ]),
    );
  }

  #typeOfFields(): Type {
    const attributes = [...this.fields!].map(([name, { type, isRequired }]) =>
      [name, { type, isOptional: !isRequired }] as const
    );
    const element: Type = { kind: "object", attributes: new Map(attributes) };
    return this.nesting === "single" ? element : { kind: this.nesting, element };
  }
}

/** What cannot be read is `any`, which refuses nothing. */
function typeFrom(json: unknown): Type {
  if (json === "string" || json === "number" || json === "bool") return { kind: json };
  const [kind, inner, optional] = Array.isArray(json) ? json : [];
  if (kind === "list" || kind === "set" || kind === "map") {
    return { kind, element: typeFrom(inner) };
  }
  if (kind === "tuple" && Array.isArray(inner)) return { kind, elements: inner.map(typeFrom) };
  if (kind !== "object") return ANY;
  const attributes = Object.entries(fieldsOf(inner)).map(([name, type]) => {
    const isOptional = Array.isArray(optional) && optional.includes(name);
    return [name, { type: typeFrom(type), isOptional }] as const;
  });
  return { kind, attributes: new Map(attributes) };
}
