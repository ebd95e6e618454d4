import { engineOf, isOverrideFile } from "../config/file_kind.ts";
import { BUILT_IN_PROVIDER } from "../config/implied_source.ts";
import type { Pin } from "./pin.ts";
import { strayVersion } from "./module_blocks.ts";

/**
 * Settles what no file can tell alone, given the pins of one folder: the address behind a local
 * name, the source that an override inherits, and whether a missing version stands elsewhere.
 * `complete` is false if a file of the folder could not be scanned.
 */
export function settleFolderPins(pins: readonly Pin[], complete: boolean): readonly Pin[] {
  if (!pins.some(dependsOnFolder)) return pins;
  const declarations = new Map<string, Pin>();
  const versioned = new Set<string>();
  for (const pin of pins) {
    if (pin.construct === "required_providers" || (pin.construct === "module" && pin.source)) {
      for (const key of [keyOf(pin), engineKeyOf(pin)]) {
        if (!declarations.has(key) || isOverrideFile(pin.file)) declarations.set(key, pin);
      }
    }
    // An override replaces a provider's entry whole, so two entries never stand in for each other.
    const holdsVersion = pin.slot.type === "constraint" || pin.slot.type === "expression";
    if (holdsVersion && pin.construct !== "required_providers") versioned.add(engineKeyOf(pin));
  }

  const settle = (written: Pin): Pin | undefined => {
    const declared = declarations.get(engineKeyOf(written)) ?? declarations.get(keyOf(written));
    // A module's version goes with the source that is in force, which may be an override's.
    const isOverridden = written.construct === "module" && written.origin?.type === "registry" &&
      declared !== written && isOverrideFile(declared!.file);
    const pin = isOverridden ? inherit(written, declared!) : written;
    if (inheritsSource(written)) {
      if (declared) return inherit(pin, declared);
      return complete && pin.construct === "provider" ? pin : undefined;
    }
    if (pin.slot.type !== "absent") return pin;
    const standsElsewhere = versioned.has(engineKeyOf(pin));
    if (pin.kind !== "core") return standsElsewhere ? { ...pin, slot: { type: "none" } } : pin;
    if (standsElsewhere || !complete || isOverrideFile(pin.file)) return undefined;
    versioned.add(engineKeyOf(pin));
    return pin;
  };
  return pins.flatMap((pin) => settle(pin) ?? []).map((pin) =>
    isBuiltIn(pin) ? withoutVersion(pin) : pin
  );
}

function dependsOnFolder(pin: Pin): boolean {
  return inheritsSource(pin) || pin.slot.type === "absent" || isBuiltIn(pin) ||
    (pin.construct === "module" && isOverrideFile(pin.file));
}

function inheritsSource({ construct, source }: Pin): boolean {
  return construct === "provider" || (construct === "module" && source === "");
}

function keyOf({ kind, name }: Pin): string {
  return `${kind} ${name}`;
}

function engineKeyOf(pin: Pin): string {
  return `${keyOf(pin)} ${engineOf(pin.file)}`;
}

function inherit(pin: Pin, { source, origin }: Pin): Pin {
  if (origin === undefined || origin.type === "registry") return { ...pin, source, origin };
  const fault = pin.slot.type === "absent" ? undefined : strayVersion(pin.line);
  return { ...pin, source: "", slot: { type: "none" }, fault };
}

function isBuiltIn({ kind, source }: Pin): boolean {
  return kind === "provider" && source.length === BUILT_IN_PROVIDER.length &&
    source.toLowerCase() === BUILT_IN_PROVIDER;
}

function withoutVersion(pin: Pin): Pin {
  const fault = pin.slot.type !== "constraint" ? undefined : {
    code: "invalid-constraint" as const,
    line: pin.line,
    message: "is built in, and Terraform rejects a version for it",
    fix: 'remove "version"',
  };
  return { ...pin, slot: { type: "none" }, fault };
}
