import type { SourceFile } from "../base/source_file.ts";
import type { Attribute, Block, Body, Expression, ObjectLiteral } from "./syntax.ts";

/** A JSON object seen as a body: labels are nested objects, and any level may be an array. */
export class JsonBody implements Body {
  readonly #file: SourceFile;
  readonly #properties: Attribute[];

  constructor(file: SourceFile, value: Expression) {
    this.#file = file;
    this.#properties = objectsIn(file, value)
      .flatMap((object) => object.items)
      .filter((property) => property.name !== "//");
  }

  attributes(): Attribute[] {
    return this.#properties;
  }

  attribute(name: string): Attribute | undefined {
    const [first, second] = this.#properties.filter((property) => property.name === name);
    if (second) throw this.#file.failureAt(second.start, `"${name}" is set twice`);
    return first;
  }

  blocks(type: string, labelCount: number): Block[] {
    return this.#properties
      .filter((property) => property.name === type)
      .flatMap((property) => this.#blocksIn(property, [], labelCount));
  }

  names(): { name: string; start: number }[] {
    return this.#properties;
  }

  #blocksIn(property: Attribute, labels: string[], labelCount: number): Block[] {
    const file = this.#file;
    if (labels.length < labelCount) {
      return new JsonBody(file, property.value).#properties
        .flatMap((inner) => this.#blocksIn(inner, [...labels, inner.name], labelCount));
    }
    return objectsIn(file, property.value).map((object) => ({
      labels,
      start: property.start,
      open: object.start,
      end: object.end,
      body: new JsonBody(file, object),
    }));
  }
}

function objectsIn(file: SourceFile, value: Expression): ObjectLiteral[] {
  if (value.kind === "null") return [];
  return (value.kind === "tuple" ? value.items : [value]).map((item) => {
    if (item.kind !== "object") throw file.failureAt(item.start, "expected a JSON object");
    return item;
  });
}
