import { engineOf, isOverrideFile } from "./file_kind.ts";
import type { Pin } from "./pin.ts";
import { strayVersion } from "./pins/module_blocks.ts";
import { BUILT_IN_PROVIDER } from "./provider_address.ts";

/**
 * Settles what no file can tell alone, given the pins of one folder: the address behind a local
 * name, the source that an override inherits, and whether a missing version stands elsewhere.
 * `complete` is false if a file of the folder could not be scanned.
 */
export function settleFolderPins(pins: readonly Pin[], complete: boolean): Pin[] {
  const declarations = new Map<string, Pin>();
  const declare = (key: string, pin: Pin): void => {
    const known = declarations.get(key);
    if (!known || isOverrideFile(pin.file)) declarations.set(key, pin);
  };
  const versioned = new Set<string>();
  for (const pin of pins) {
    if (pin.construct === "required_providers" || (pin.construct === "module" && pin.source)) {
      declare(keyOf(pin), pin);
      declare(`${keyOf(pin)} ${engineOf(pin.file)}`, pin);
    }
    if (pin.slot.type === "constraint" || pin.slot.type === "expression") {
      // An override replaces a provider's entry whole, so the two never stand in for each other.
      if (pin.construct !== "required_providers") versioned.add(versionKeyOf(pin));
    }
  }

  const settled: Pin[] = [];
  for (const pin of pins) {
    if (pin.construct === "provider" || (pin.construct === "module" && pin.source === "")) {
      const key = keyOf(pin);
      const declared = declarations.get(`${key} ${engineOf(pin.file)}`) ?? declarations.get(key);
      if (declared) settled.push(inherit(pin, declared));
      else if (complete && pin.construct === "provider") settled.push(pin);
    } else if (pin.slot.type !== "absent") settled.push(pin);
    else if (pin.kind !== "core") {
      settled.push(versioned.has(versionKeyOf(pin)) ? { ...pin, slot: { type: "none" } } : pin);
    } else if (complete && !versioned.has(versionKeyOf(pin)) && !isOverrideFile(pin.file)) {
      versioned.add(versionKeyOf(pin));
      settled.push(pin);
    }
  }
  return settled.map((pin) => isBuiltIn(pin) ? withoutVersion(pin) : pin);
}

function keyOf({ kind, name }: Pin): string {
  return `${kind} ${name}`;
}

function versionKeyOf(pin: Pin): string {
  return `${keyOf(pin)} ${engineOf(pin.file)}`;
}

function inherit(pin: Pin, { source, origin }: Pin): Pin {
  if (origin === undefined || origin.type === "registry") return { ...pin, source, origin };
  return { ...pin, source: "", slot: { type: "none" }, fault: strayVersion(pin.line) };
}

function isBuiltIn({ kind, source }: Pin): boolean {
  return kind === "provider" && source.toLowerCase() === BUILT_IN_PROVIDER;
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
