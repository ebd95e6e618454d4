import { failureFrom } from "../base/attempt.ts";
import { sameBytes } from "../base/bytes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { unifiedDiff } from "../report/unified_diff.ts";
import { safeWrite } from "../workspace/safe_write.ts";
import type { Flags } from "./flag_table.ts";
import { fromHere } from "../workspace/user_paths.ts";

/** Writes the policy, as `-dry-run` and `-diff` ask. `before` is null if there was none. */
export async function savePolicy(
  flags: Flags,
  file: string,
  before: Uint8Array | null,
  after: Uint8Array,
): Promise<{ diff?: string; warnings: Diagnostic[] }> {
  const diff = flags.diff ? unifiedDiff(fromHere(file), before, after) : undefined;
  if (flags["dry-run"] || (before && sameBytes(before, after))) return { diff, warnings: [] };
  try {
    return {
      diff,
      warnings: (await safeWrite(file, after, before)).map((note) => ({ ...note, file })),
    };
  } catch (error) {
    throw failureFrom(error, { file });
  }
}
