import type { Machine } from "../net/machine.ts";

/** The process's own environment and folder. It needs permission to read every variable. */
export function thisMachine(): Machine {
  return { env: Deno.env.toObject(), cwd: Deno.cwd() };
}
