import type * as crypto from "node:crypto";
import type * as zlib from "node:zlib";

interface Builtins {
  "node:crypto": typeof crypto;
  "node:zlib": typeof zlib;
}

/**
 * Loads one of the runtime's heavy modules on demand. A static import would be hoisted to the top
 * of the bundle, where every command would pay for it at start-up.
 */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  // deno-lint-ignore no-process-global
  return process.getBuiltinModule(name) as Builtins[Name];
}
