// Warnings for the lock files that could not be checked, one for each cause.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { NOT_KNOWN } from "../config/module_instance.ts";
import { isRunnable } from "../config/roots.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";

type Reason = Pick<Diagnostic, "message"> & Partial<Diagnostic> & { readonly isRemote?: boolean };

export interface UncheckedLock {
  readonly file: string;
  readonly reason: Reason;
}

const USE_VERIFY = 'run "hclsemver check -verify", which fetches the modules';

/** Why the local part of a root's requirements is not fully known, if it is not. */
export function whyUnchecked(graph: ModuleGraph): Reason | undefined {
  if (isRunnable(graph.root, graph.engine)) return graph.diagnostics()[0];
  const message = `its folder has no configuration that ${graph.engine} reads`;
  return { message, fix: "delete the lock file, or check -engine" };
}

/** The reason for a unit whose providers are all in its remote source, which is not fetched offline. */
export function remoteSource(graph: ModuleGraph): Reason | undefined {
  const remote = graph.remoteCalls.find(({ key }) => key === "");
  if (!remote || graph.providers().length > 0) return undefined;
  return { message: "the unit's source is remote", isRemote: true, ...remote.call.place };
}

/** For a missing module such as `.terraform/modules/vpc/sub`: the call that installs it, and the rest. */
export function installedModulePath(
  { code, subject = "" }: Reason,
): { key: string; path: string } | undefined {
  const match = code === "module-missing" &&
    /(?:^|\/)\.terraform\/modules\/([^/]+)\/*(.*)$/.exec(subject);
  return match ? { key: match[1]!, path: match[2]! } : undefined;
}

/** One warning for each cause, at the first lock file that has it. */
export function uncheckedFindings(locks: readonly UncheckedLock[]): Diagnostic[] {
  return [...Map.groupBy(locks, ({ reason }) => causeKey(reason)).values()].map((same) => {
    const { file: lockPath, reason } = same[0]!;
    const { code, message, file, line } = reason;
    // The reason for a value that is not known already ends in the place that matters.
    const hasPlace = file === undefined || code === NOT_KNOWN || code === UNIT_SKIPPED;
    const place = hasPlace ? "" : ` (${line ? formatPlace({ file, line }) : file})`;
    const lead = same.length === 1
      ? "the lock file was not checked"
      : `${same.length} lock files were not checked; for this one`;
    return {
      severity: "warning",
      code: "lock-unchecked",
      message: `${lead}: ${message}${place}`,
      file: lockPath,
      line: 1,
      fix: fixFor(reason),
    };
  });
}

/** The same for the reasons that one fix removes. */
function causeKey(reason: Reason): string {
  const { code, subject, message } = reason;
  if (code === "module-missing") return `${code} ${installedModulePath(reason) !== undefined}`;
  return `${code} ${subject ?? message}`;
}

function fixFor(reason: Reason): string {
  const { code, fix, isRemote } = reason;
  if (isRemote || installedModulePath(reason)) return USE_VERIFY;
  if (code === "module-missing") {
    return "correct the source, or check after the step that puts the module there";
  }
  if (code === UNIT_SKIPPED) {
    return "write the value in a file or pass it with -env; a generate block that changes no provider can go under lock.ignore_generated";
  }
  return fix ?? "correct that, and run the command again";
}
