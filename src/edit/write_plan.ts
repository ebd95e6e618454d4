// The last step of the pipeline. A root gets all its edits, or none.
import { type Diagnostic, diagnosticFrom, type Failure } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import type { Proposal } from "./edit_group.ts";
import type { EditPlan } from "./edit_plan.ts";
import type { TreeWriter } from "./tree_writer.ts";

/** Files that are written together with the pins, and that depend on them. */
export interface OtherFiles {
  files(): readonly FileChange[];
  /** Called once the edits that could not be written have been held back. */
  afterFailures(failures: ReadonlyMap<string, Failure>): Promise<void>;
}

/** Writes a plan. If a file cannot be written, its roots keep all their pins, and the others go on. */
export async function writePlan<Item extends Proposal>(
  plan: EditPlan<Item>,
  writer: TreeWriter,
  others?: OtherFiles,
): Promise<Diagnostic[]> {
  const diagnostics: Diagnostic[] = [];
  for (;;) {
    const { failures, warnings } = await writer.write([...plan.files, ...others?.files() ?? []]);
    diagnostics.push(...warnings);
    if (failures.size === 0) return diagnostics;
    const errors = new Map([...failures].map(([path, failure]) => [path, diagnosticFrom(failure)]));
    plan.holdBackRoots((_, edited) => edited.map((path) => errors.get(path)).find(Boolean), errors);
    await others?.afterFailures(failures);
  }
}
