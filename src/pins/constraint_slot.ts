import type { Edit } from "../base/edit.ts";
import { insertAttribute, type Insertion } from "../hcl/insert_attribute.ts";
import type { SourceFile } from "../base/source_file.ts";
import type { Expression } from "../hcl/syntax.ts";
import type { Pin } from "./pin.ts";

export type Held = Pick<Pin, "version" | "slot">;

export const NO_VERSION: Held = { version: null, slot: { type: "none" } };

/** What the value of a `version` or `required_version` holds. */
export function constraintIn(value: Expression): Held {
  const { start, end } = value;
  const write = (constraint: string): Edit[] => [{ start, end, text: `"${constraint}"` }];
  if (value.kind === "null") return { version: null, slot: { type: "absent", write } };
  if (value.kind === "number") {
    const text = String(Number(value.text));
    return { version: value.text, slot: { type: "constraint", text, write } };
  }
  // JSON has no template syntax of its own, but OpenTofu evaluates `${}` there too.
  if (value.kind !== "string" || value.value.includes("${")) {
    return { version: null, slot: { type: "expression" } };
  }
  return { version: value.value, slot: { type: "constraint", text: value.value, write } };
}

export function absent(file: SourceFile, insertion: Insertion, name: string): Held {
  const write = (constraint: string): Edit[] => insertAttribute(file, insertion, name, constraint);
  return { version: null, slot: { type: "absent", write } };
}
