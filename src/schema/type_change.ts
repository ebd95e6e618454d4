// What differs between two versions of one type. It tells which blocks and expressions need no reading.
import { remember } from "../base/remember.ts";
import { isJson } from "../hcl/parse.ts";
import { Word } from "../hcl/word.ts";
import type { Field } from "./field.ts";
import type { SchemaBlock } from "./provider_blocks.ts";

/** The attributes that cannot be read as before: they have another shape, or are gone or deprecated. */
export type ChangingNames = ReadonlyMap<string, "shape" | "other">;

export interface TypeChange {
  /** Whether a block that was right may now be wrong, or get a warning. */
  mayAffect(block: SchemaBlock): boolean;
  /** At any depth. */
  readonly names: ChangingNames;
}

// Comparing a type again for each block of it would double the time of a run.
const changes = new WeakMap<Field, WeakMap<Field, TypeChange>>();

export function changeBetween(old: Field, next: Field): TypeChange {
  return remember(remember(changes, next, () => new WeakMap()), old, () => compare(old, next));
}

function compare(old: Field, next: Field): TypeChange {
  const names = new Map<string, "shape" | "other">();
  /** The top-level names in which something is stricter. The empty name is the type itself. */
  const stricter = new Set(old.deprecation === next.deprecation ? [] : [""]);
  const pending = old.isSameAs(next) ? [] : [{ before: old, after: next, top: "" }];
  // A nested type anywhere stops Terraform from taking blocks for a list of objects.
  if (pending.length > 0 && hasNestedType(next) && !hasNestedType(old)) stricter.add("");
  for (const { before, after, top } of pending) {
    for (const now of after.fields?.values() ?? []) {
      const was = before.fields?.get(now.name);
      if (now.isRequired && !was?.isRequired) stricter.add(top);
    }
    for (const [name, was] of before.fields ?? []) {
      const now = after.fields?.get(name);
      const isReshaped = now && now.nesting !== was.nesting;
      const isGoneOrDeprecated = !now || now.deprecation !== was.deprecation;
      if (isReshaped || isGoneOrDeprecated) {
        names.set(name, isReshaped ? "shape" : names.get(name) ?? "other");
      }
      if (isReshaped || isGoneOrDeprecated || isStricter(was, now)) stricter.add(top || name);
      if (now && was.fields && !was.isSameAs(now)) {
        pending.push({ before: was, after: now, top: top || name });
      }
    }
  }
  const isAnywhere = [...stricter].some((name) => !/^[ -~]{1,255}$/.test(name));
  const words = isAnywhere ? [] : [...stricter].map((name) => new Word(name));
  const mayAffect = ({ layers, file: { source }, start, end }: SchemaBlock) =>
    // JSON can spell a name with escapes.
    isAnywhere || words.length > 0 && (layers.length > 1 || isJson(source) ||
        words.some((word) => word.findIn(source.bytes.subarray(start, end), 0) >= 0));
  return { mayAffect, names };
}

function isStricter(was: Field, now: Field): boolean {
  if (was.isBlock !== now.isBlock || was.isNested !== now.isNested) return true;
  return now.isReadOnly && !was.isReadOnly ||
    now.minItems > was.minItems || now.maxItems < was.maxItems ||
    !now.isBlock && !now.isNested && !now.hasTypeOf(was);
}

export function hasNestedType({ fields }: Field): boolean {
  return fields!.values().some((one) => one.isNested || one.isBlock && hasNestedType(one));
}
