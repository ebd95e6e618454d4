// Checks a call's arguments against the variables of two versions of its module.
import type { FileLine } from "../base/diagnostic.ts";
import { REFERENCE } from "../hcl/evaluate.ts";
import {
  environmentMismatch,
  MAX_PARTS,
  type Mismatch,
  partsOf,
  shapeMismatch,
  typeAt,
  typeMismatch,
  valueMismatch,
} from "../hcl/mismatch.ts";
import type { Type } from "../hcl/types.ts";
import { is, knownText, sortedEntries, type Value } from "../hcl/value.ts";
import type { CallArgument, CallArguments } from "./call_site.ts";
import { innerValues, shortValues } from "./compare_values.ts";
import { deprecationNote, type ImpactFinding, impactFinding } from "./finding.ts";
import type { VariableChange } from "./interface_changes.ts";
import type { InputVariable } from "./module_interface.ts";
import { successorByName } from "./successors.ts";

export interface ArgumentContext {
  readonly place: FileLine;
  readonly rejectsUnknownArguments: boolean;
  /** Undefined if the old version cannot be read. */
  readonly before?: CallArguments;
  readonly after: CallArguments;
}

export function argumentFindings(change: VariableChange, call: ArgumentContext): ImpactFinding[] {
  const { name, before, after, renamedTo } = change;
  const [earlier, argument] = [call.before?.given.get(name), call.after.given.get(name)];
  if (!after) {
    const wasUndeclared = !before && (earlier || !call.before && !call.rejectsUnknownArguments);
    if (!argument || argument.isFromModule || wasUndeclared) return [];
    const [code, message] = call.rejectsUnknownArguments
      ? ["unknown-argument", `has no variable "${name}"`] as const
      : ["argument-ignored", `ignores the input "${name}"`] as const;
    return [impactFinding(code, name, argument.place, message, { renamedTo })];
  }
  if (!argument && call.after.unknown !== undefined) return [];
  const place = argument?.place ?? call.place;
  const usedDefault = before !== undefined && usesDefault(before, earlier);
  if (!argument || usesDefault(after, argument)) {
    if (after.default === undefined) {
      if (usedDefault && before.default === undefined) return [];
      const message = `requires the variable "${name}"${argument ? " not to be null" : ""}`;
      return [impactFinding("missing-argument", name, place, message)];
    }
    // The old version took a null as it was.
    const old = usedDefault ? before.default : earlier?.value() === null ? null : undefined;
    return before && old !== undefined ? defaultFindings(before, old, after, place) : [];
  }
  if (argument.isFromModule) return [];
  const value = argument.value();
  const didFit = before && earlier && !mismatchOf(earlier, before.type);
  const mismatch = mismatchOf(argument, after.type) ??
    // A value that is not known must have had the old type.
    (didFit && earlier === argument ? shapeMismatch(value, before.type, after.type) : undefined);
  if (mismatch && (didFit || !before || !earlier)) {
    const message = `takes ${describeType(after.type)} for "${name}"`;
    const detail = `${mismatch.path ? name + mismatch.path : "the value"} ${mismatch.predicate}`;
    return [impactFinding("argument-type", name, place, message, { detail })];
  }
  const findings = before && !mismatch
    ? attributeFindings(before, after, value, place, argument.type?.())
    : [];
  if (after.isConst && !before?.isConst && call.rejectsUnknownArguments && isComputed(value)) {
    const detail = "the value is known only when Terraform runs";
    findings.push(
      impactFinding("argument-type", name, place, `takes only a constant for "${name}"`, {
        detail,
      }),
    );
  }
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

/** Whether a value is made from a resource, a data source or a module's output. */
function isComputed(value: Value): boolean {
  const parts = new Set([value]);
  for (const part of parts) {
    const formula = is(part, "unknown") ? part.formula : undefined;
    if (formula?.operation === REFERENCE) return true;
    const inner = formula?.operands ?? innerValues(part);
    for (const one of parts.size < MAX_PARTS ? inner : []) parts.add(one);
  }
  return false;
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

/** The findings for an object type that drops an attribute which is set, or has another default. */
function attributeFindings(
  before: InputVariable,
  after: InputVariable,
  whole: Value,
  place: FileLine,
  declared?: Type,
): ImpactFinding[] {
  const { name } = after;
  const found = new Map<string, ImpactFinding>();
  const add = (code: "argument-ignored" | "default-changed", message: string, renamedTo?: string) =>
    found.set(message, impactFinding(code, name, place, message, { renamedTo }));
  let left = MAX_PARTS;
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
        const added = [...type.attributes.keys()].filter((one) =>
          !typeAt(old, one) || old.kind !== "object" && !entries.has(one)
        );
        add(
          "argument-ignored",
          `ignores the attribute "${path}.${key}"`,
          successorByName(key, added),
        );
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
  if (before.signature !== after.signature) visit(whole, before.type, after.type, name, declared);
  return [...found.values()];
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
  const shown = shortValues(from, to);
  return shown ? ` from ${shown.from} to ${shown.to}` : "";
}

function describeType(type: Type): string {
  if ("element" in type) return `${type.kind}(${describeType(type.element)})`;
  return type.kind === "object" || type.kind === "tuple" ? `${type.kind}(…)` : type.kind;
}
