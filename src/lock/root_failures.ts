import { type Diagnostic, diagnosticFrom, type Failure } from "../base/diagnostic.ts";
import { lockPathOf } from "./file/read_lock_file.ts";
import { UnknownVersions } from "./select_version.ts";
import { Skipped } from "../config/terragrunt/skipped.ts";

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
      failure instanceof UnknownVersions ? failure.message : causeKey(diagnosticFrom(failure)),
  );
  return [...byCause.values()].map((group) => {
    const { folder, failure } = group[0]!;
    const place = group.length === 1 ? { file: lockPathOf(folder) } : {};
    const severity = failure instanceof Skipped ? "warning" : "error";
    return {
      diagnostic: { ...diagnosticFrom(failure, place), severity },
      folders: group.map((one) => one.folder),
    };
  });
}

/** A file that cannot be scanned is met by the scan of the tree, and again by its root. */
export function withoutRepeats(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  return [...new Map(diagnostics.map((one) => [causeKey(one), one])).values()];
}

function causeKey({ code, message, file, line }: Diagnostic): string {
  return JSON.stringify([code, message, file, line]);
}
