// Holds a call's arguments against the variables of two versions of its module.
import type { FileLine } from "../base/diagnostic.ts";
import type { Type } from "../hcl/types.ts";
import { is, knownText, sortedEntries, type Value } from "../hcl/value.ts";
import type { CallArgument, CallArguments } from "./call_site.ts";
import {
  environmentMismatch,
  type Mismatch,
  MOST_PARTS,
  partsOf,
  typeMismatch,
  valueMismatch,
} from "./conversion.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import type { InputVariable } from "./module_interface.ts";
import { successorsOf } from "./successors.ts";

type Variables = ReadonlyMap<string, InputVariable>;

/** A variable that differs between two versions. */
export interface VariableChange {
  readonly name: string;
  readonly before?: InputVariable;
  readonly after?: InputVariable;
  readonly renamedTo?: string;
}

const LONGEST_SHOWN = 60;

/** Leaves out the variables that are the same to every call. */
export function variableChanges(before: Variables, after: Variables): VariableChange[] {
  const successors = successorsOf(before, after);
  const essence = (one: InputVariable | undefined) =>
    one && `${one.form} ${one.writtenDefault} ${one.isNullable} ${one.deprecation !== undefined}`;
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((name) => essence(before.get(name)) !== essence(after.get(name)))
    .map((name) => (
      { name, before: before.get(name), after: after.get(name), renamedTo: successors.get(name) }
    ));
}

export interface ArgumentContext {
  readonly place: FileLine;
  readonly isStrict: boolean;
  readonly before: CallArguments;
  readonly after: CallArguments;
}

export function argumentFindings(change: VariableChange, call: ArgumentContext): ImpactFinding[] {
  const { name, before, after, renamedTo } = change;
  const argument = call.after.given.get(name);
  if (!after) {
    if (!argument || argument.isOwn) return [];
    return [
      call.isStrict
        ? impactFinding("unknown-argument", name, argument.place, `has no variable "${name}"`, {
          renamedTo,
        })
        : impactFinding("argument-ignored", name, argument.place, `ignores the input "${name}"`, {
          renamedTo,
        }),
    ];
  }
  if (!argument && call.after.unknown !== undefined) return [];
  const place = argument?.place ?? call.place;
  const usedDefault = before !== undefined && usesDefault(before, call.before.given.get(name));
  if (usesDefault(after, argument)) {
    if (after.default === undefined) {
      if (usedDefault && before.default === undefined) return [];
      const message = `requires the variable "${name}"${argument ? " not to be null" : ""}`;
      return [impactFinding("missing-argument", name, place, message)];
    }
    // The old version took a null as it was.
    const old = usedDefault ? before.default : argument && null;
    return before && old !== undefined ? defaultFindings(before, old, after, place) : [];
  }
  if (argument!.isOwn) return [];
  const value = argument!.value();
  const mismatch = mismatchOf(argument!, after.type);
  if (mismatch && !(before && mismatchOf(argument!, before.type))) {
    const message = `takes ${describeType(after.type)} for "${name}"`;
    const detail = `${mismatch.path ? name + mismatch.path : "the value"} ${mismatch.predicate}`;
    return [impactFinding("argument-type", name, place, message, { detail })];
  }
  const findings = before && !mismatch
    ? attributeFindings(before, after, value, place, argument!.type?.())
    : [];
  if (after.deprecation !== undefined && before?.deprecation === undefined && value !== null) {
    const message = `deprecates the variable "${name}"${deprecationNote(after.deprecation)}`;
    findings.push(impactFinding("deprecated", name, place, message));
  }
  if (usedDefault && value === null && before.default !== undefined && before.default !== null) {
    const message = `no longer replaces null with the default of "${name}"`;
    findings.push(impactFinding("default-changed", name, place, message));
  }
  return findings;
}

export function deprecationNote(text: string): string {
  const line = text.trim().replace(/\s+/g, " ");
  return line && `: ${line.length > 200 ? `${line.slice(0, 200)}…` : line}`;
}

function usesDefault({ isNullable }: InputVariable, argument: CallArgument | undefined): boolean {
  return !argument || !isNullable && argument.value() === null;
}

function mismatchOf(argument: CallArgument, type: Type): Mismatch | undefined {
  const declared = argument.type?.();
  return (argument.isText ? environmentMismatch : valueMismatch)(argument.value(), type) ??
    (declared && typeMismatch(declared, type));
}

function defaultFindings(
  before: InputVariable,
  old: Value,
  after: InputVariable,
  place: FileLine,
): ImpactFinding[] {
  const [from, to] = [canonical(old, before.type), canonical(after.default!, after.type)];
  const isSame = from !== undefined && to !== undefined
    ? from === to
    : before.writtenDefault === after.writtenDefault;
  if (isSame) return attributeFindings(before, after, after.default!, place);
  const values = before.isSensitive || after.isSensitive ? "" : fromTo(old, after.default!);
  const message = `changes the default of "${after.name}"${values}`;
  return [impactFinding("default-changed", after.name, place, message)];
}

/** What a change to an object type does: it drops an attribute that is set, or fills in another default. */
function attributeFindings(
  before: InputVariable,
  after: InputVariable,
  whole: Value,
  place: FileLine,
  declared?: Type,
): ImpactFinding[] {
  const { name } = after;
  const found = new Map<string, ImpactFinding>();
  const add = (code: "argument-ignored" | "default-changed", message: string) =>
    found.set(message, impactFinding(code, name, place, message));
  let left = MOST_PARTS;
  const visit = (value: Value, old: Type, type: Type, path: string, known?: Type): void => {
    if (--left < 0 || value === null) return;
    const isUnknown = is(value, "unknown");
    if (type.kind !== "object") {
      const parts = isUnknown && known && "element" in known
        ? [["", value] as const]
        : partsOf(value);
      for (const [at, [step, part]] of parts.entries()) {
        const key = is(value, "object") ? JSON.parse(step.slice(1, -1)) : at;
        const [inOld, inNew] = [typeAt(old, key), typeAt(type, key)];
        if (inOld && inNew) visit(part, inOld, inNew, `${path}[*]`, known && typeAt(known, key));
      }
      return;
    }
    const entries = new Map(
      is(value, "object")
        ? sortedEntries(value)
        : isUnknown && known?.kind === "object"
        ? [...known.attributes.keys()].map((key): [string, Value] => [key, value])
        : undefined,
    );
    for (const [key, part] of entries) {
      const [inOld, inNew] = [typeAt(old, key), typeAt(type, key)];
      if (inOld && inNew) visit(part, inOld, inNew, `${path}.${key}`, known && typeAt(known, key));
      else if (inOld && part !== null) {
        add("argument-ignored", `ignores the attribute "${path}.${key}"`);
      }
    }
    if (old.kind !== "object" || isUnknown && known?.kind !== "object") return;
    for (const [key, attribute] of type.attributes) {
      const earlier = old.attributes.get(key);
      if (!earlier || (entries.get(key) ?? null) !== null) continue;
      const [from, to] = [earlier.default ?? null, attribute.default ?? null];
      if (canonical(from, earlier.type) === canonical(to, attribute.type)) {
        visit(to, earlier.type, attribute.type, `${path}.${key}`);
      } else {
        const values = before.isSensitive || after.isSensitive ? "" : fromTo(from, to);
        add("default-changed", `changes the default of "${path}.${key}"${values}`);
      }
    }
  };
  if (before.form !== after.form) visit(whole, before.type, after.type, name, declared);
  return [...found.values()];
}

/** The type of one part of a value. Undefined if the type drops that part. */
function typeAt(type: Type, key: string | number): Type | undefined {
  if (type.kind === "object") return type.attributes.get(String(key))?.type;
  if (type.kind === "tuple") return type.elements[Number(key)];
  return "element" in type ? type.element : type.kind === "any" ? type : undefined;
}

/** The same text for values that mean the same, such as `5` and `"5"`. Undefined if not known. */
function canonical(value: Value, type: Type | undefined): string | undefined {
  if (value === null) return "null";
  if (!is(value, "tuple") && !is(value, "object")) return JSON.stringify(knownText(value));
  const entries: [string | number, Value][] = is(value, "tuple")
    ? [...value.items.entries()]
    : sortedEntries(value).filter(([, part]) => part !== null || type?.kind !== "object");
  const parts = entries.map(([key, part]) => canonical(part, type && typeAt(type, key)));
  if (parts.includes(undefined)) return undefined;
  if (is(value, "tuple")) return `[${type?.kind === "set" ? [...new Set(parts)].sort() : parts}]`;
  return `{${parts.map((part, at) => `${JSON.stringify(entries[at]![0])}=${part}`)}}`;
}

function fromTo(from: Value, to: Value): string {
  const [a, b] = [from, to].map(shown);
  return a!.length > LONGEST_SHOWN || b!.length > LONGEST_SHOWN ? "" : ` from ${a} to ${b}`;
}

function shown(value: Value): string {
  if (is(value, "tuple")) return `[${value.items.map(shown).join(", ")}]`;
  if (is(value, "object")) {
    const entries = sortedEntries(value).map(([key, part]) => `${key} = ${shown(part)}`);
    return entries.length === 0 ? "{}" : `{ ${entries.join(", ")} }`;
  }
  if (is(value, "text")) return JSON.stringify(value.text);
  return value === null ? "null" : knownText(value) ?? "…";
}

function describeType(type: Type): string {
  if ("element" in type) return `${type.kind}(${describeType(type.element)})`;
  return type.kind === "object" || type.kind === "tuple" ? `${type.kind}(…)` : type.kind;
}
