// What differs between two versions of one type. It tells which blocks and expressions need no reading.
import { remember } from "../base/remember.ts";
import type { Field } from "./field.ts";

/** The attributes that cannot be read as before: they have another shape, or are gone or deprecated. */
export type ChangingNames = ReadonlyMap<string, "shape" | "other">;

export interface TypeChange {
  /** Whether a block that was right may now be wrong, or get a warning. */
  readonly isStricter: boolean;
  /** At any depth. */
  readonly names: ChangingNames;
}

const changes = new WeakMap<Field, WeakMap<Field, TypeChange>>();

export function changeBetween(old: Field, next: Field): TypeChange {
  return remember(remember(changes, next, () => new WeakMap()), old, () => {
    const names = new Map<string, "shape" | "other">();
    let isStricter = old.deprecation !== next.deprecation;
    const pending = old.isSameAs(next) ? [] : [[old, next] as const];
    for (const [before, after] of pending) {
      for (const now of after.fields?.values() ?? []) {
        // A nested type anywhere stops Terraform from taking blocks for a list of objects.
        isStricter ||= !before.fields?.has(now.name) &&
          (now.isRequired || now.isNested || now.isBlock && hasNestedType(now));
      }
      for (const [name, was] of before.fields ?? []) {
        const now = after.fields?.get(name);
        if (now && now.nesting !== was.nesting) names.set(name, "shape");
        else if (!now || now.deprecation !== was.deprecation) {
          names.set(name, names.get(name) ?? "other");
        }
        isStricter ||= !now || asksMore(was, now);
        if (now && was.fields && !was.isSameAs(now)) pending.push([was, now]);
      }
    }
    return { isStricter: isStricter || names.size > 0, names };
  });
}

function asksMore(was: Field, now: Field): boolean {
  if (was.isBlock !== now.isBlock || was.isNested !== now.isNested) return true;
  return now.isRequired && !was.isRequired || now.isReadOnly && !was.isReadOnly ||
    now.minItems > was.minItems || now.maxItems < was.maxItems ||
    !now.isBlock && !now.isNested && !now.hasTypeOf(was);
}

export function hasNestedType({ fields }: Field): boolean {
  return fields!.values().some((one) => one.isNested || one.isBlock && hasNestedType(one));
}
