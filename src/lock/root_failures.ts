import {
  type Diagnostic,
  diagnosticFrom,
  diagnosticKey,
  type Failure,
} from "../base/diagnostic.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import { lockPathOf } from "./file/read_lock_file.ts";
import { UnknownVersions } from "./select_version.ts";

/** One cause, and every root that it stopped. */
export interface RootFailure {
  readonly diagnostic: Diagnostic;
  readonly folders: readonly string[];
}

/** A provider that is missing for 300 roots is one error. A skipped unit is a warning. */
export function rootFailures(
  stopped: readonly { folder: string; failure?: Failure }[],
): RootFailure[] {
  const failed = stopped.flatMap(({ folder, failure }) => failure ? [{ folder, failure }] : []);
  const byCause = Map.groupBy(
    failed,
    ({ failure }) =>
      failure instanceof UnknownVersions ? failure.message : diagnosticKey(diagnosticFrom(failure)),
  );
  return [...byCause.values()].map((group) => {
    const { folder, failure } = group[0]!;
    const place = group.length === 1 ? { file: lockPathOf(folder) } : {};
    const severity = failure.code === UNIT_SKIPPED ? "warning" : "error";
    return {
      diagnostic: { ...diagnosticFrom(failure, place), severity },
      folders: group.map((one) => one.folder),
    };
  });
}
