import { allFinished, limiter } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, failureFrom } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import type { FileChange } from "../plan/outcome.ts";
import { PARALLEL_WRITES, safeWrite } from "./safe_write.ts";

/** Writes each file that can be written. `failures` has the reason for each other one, by path. */
export async function writeFiles(
  root: string,
  changes: readonly FileChange[],
): Promise<{ failures: Map<string, Diagnostic>; warnings: Diagnostic[] }> {
  const inTurn = limiter(PARALLEL_WRITES);
  const failures = new Map<string, Diagnostic>();
  const warnings = await allFinished(changes.map(({ path, before, after }) =>
    inTurn(async () => {
      try {
        const notes = await safeWrite(childOf(root, path), after, before);
        return notes.map((note) => ({ ...note, file: path }));
      } catch (error) {
        failures.set(path, diagnosticFrom(failureFrom(error, { file: path })));
        return [];
      }
    })
  ));
  return { failures, warnings: warnings.flat() };
}
