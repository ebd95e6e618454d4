import type { EditedFiles } from "../../config/config_reader.ts";
import type { Outcome } from "../../plan/outcome.ts";
import { fileChanges } from "../../workspace/apply_changes.ts";

/** The files that some outcomes change, before and after, whichever of the two is on disk. */
export function editedFiles(
  outcomes: readonly Outcome[],
): { before: EditedFiles; after: EditedFiles } {
  const changes = fileChanges(outcomes.filter(({ edits, file }) => edits && file.realPath));
  return {
    before: new Map(changes.map(({ file }) => [file.realPath!, file.bytes])),
    after: new Map(changes.map(({ file, after }) => [file.realPath!, after])),
  };
}
