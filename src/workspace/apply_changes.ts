import { allFinished, limiter } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, failureFrom } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { failed, type Outcome } from "../plan/outcome.ts";
import { fileChanges } from "../plan/plan.ts";
import { PARALLEL_WRITES, safeWrite } from "./safe_write.ts";

/** Writes the files. The changes to one that could not be written come back as failed. */
export async function applyChanges(
  root: string,
  outcomes: readonly Outcome[],
): Promise<{ outcomes: Outcome[]; warnings: Diagnostic[] }> {
  const inTurn = limiter(PARALLEL_WRITES);
  const failures = new Map<string, Diagnostic>();
  const warnings = await allFinished(
    fileChanges(outcomes).map(({ path, before, after }) =>
      inTurn(async () => {
        try {
          const notes = await safeWrite(childOf(root, path), after, before);
          return notes.map((note) => ({ ...note, file: path }));
        } catch (error) {
          failures.set(path, diagnosticFrom(failureFrom(error, { file: path })));
          return [];
        }
      })
    ),
  );
  return {
    outcomes: outcomes.map((outcome) => {
      const failure = outcome.status === "changed" &&
        failures.get(outcome.pin.definition.file.name);
      return failure ? failed(outcome, failure) : outcome;
    }),
    warnings: warnings.flat(),
  };
}
