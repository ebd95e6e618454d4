import { type Diagnostic, diagnosticFrom } from "../base/diagnostic.ts";
import { applyEdits } from "../base/edit.ts";
import { changesIn, failed, type Outcome } from "../plan/outcome.ts";
import { limiter } from "../base/concurrency.ts";
import type { TreeFile } from "../pins/tree.ts";
import { PARALLEL_WRITES, safeWrite } from "./safe_write.ts";

export interface FileChange {
  readonly file: TreeFile;
  readonly after: Uint8Array;
}

/** The new content of each file that the outcomes change, once however many links lead to it. */
export function fileChanges(outcomes: readonly Outcome[]): FileChange[] {
  return [...Map.groupBy(changesIn(outcomes), ({ file }) => file.realPath).values()].map(
    (changes) => {
      const { file } = changes[0]!;
      return { file, after: applyEdits(file.bytes, changes.flatMap(({ edits }) => edits!)) };
    },
  );
}

/** Writes the files. The changes to one that could not be written come back as failed. */
export async function applyChanges(
  root: string,
  outcomes: readonly Outcome[],
): Promise<{ outcomes: Outcome[]; warnings: Diagnostic[] }> {
  const inTurn = limiter(PARALLEL_WRITES);
  const failures = new Map<string | undefined, Diagnostic>();
  const warnings = await Promise.all(
    fileChanges(outcomes).map(({ file, after }) =>
      inTurn(async () => {
        try {
          const notes = await safeWrite(`${root}/${file.realPath}`, after, file.bytes);
          return notes.map((note) => ({ ...note, file: file.path }));
        } catch (error) {
          if (error instanceof Deno.errors.NotCapable) throw error;
          failures.set(file.realPath, diagnosticFrom(error, { file: file.path }));
          return [];
        }
      })
    ),
  );
  return {
    outcomes: outcomes.map((outcome) => {
      const failure = outcome.status === "changed" && failures.get(outcome.file.realPath);
      return failure ? failed(outcome, failure) : outcome;
    }),
    warnings: warnings.flat(),
  };
}
