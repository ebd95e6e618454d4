import type { Flags } from "./flag_table.ts";

/** What a command is given. */
export interface Invocation {
  readonly flags: Flags;
  readonly operands: readonly string[];
  /** Shows one passing line on a terminal, and nothing elsewhere. */
  progress(text: string): void;
}
