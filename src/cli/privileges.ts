import type { Privilege } from "./command_table.ts";

const REVOCABLE = ["write", "net", "run", "env", "sys", "ffi"] as const;

/** Gives up, for the rest of the process, every permission but reading and those named. */
export function keepOnly(privileges: readonly Privilege[]): void {
  for (const name of REVOCABLE) {
    if (!(privileges as readonly string[]).includes(name)) Deno.permissions.revokeSync({ name });
  }
}
