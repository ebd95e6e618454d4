// The part that lock files have in `update`. Its code is loaded only for a tree that has any.
import { type Diagnostic, diagnosticFrom, usage } from "../../base/diagnostic.ts";
import type { Outcome } from "../../plan/outcome.ts";
import type { Flags } from "../flag_table.ts";
import type { Invocation } from "../invocation.ts";
import { nextCommand } from "../../commands/next_command.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import type { LockPart } from "./lock_refresh.ts";

/** Refuses bad flags of `-lock` while nothing has been written. */
export async function checkLockFlags(flags: Flags, workspace: Workspace): Promise<void> {
  if (flags.lock) (await import("./lock_run.ts")).lockSettings(flags, workspace);
  else if (flags.platform.length > 0 || flags["fs-mirror"] || flags["net-mirror"]) {
    throw usage("-platform, -fs-mirror and -net-mirror go with -lock");
  }
}

/** Names the lock files that the changes make stale or, with `-lock`, refreshes them. */
export async function followUpLocks(
  invocation: Invocation,
  workspace: Workspace,
  changes: readonly Outcome[],
): Promise<LockPart> {
  const { flags } = invocation;
  const mayBeStale = changes.length > 0 && workspace.tree.lockedFolders.length > 0;
  const stale = mayBeStale
    ? (await import("./lock_staleness.ts")).staleLocks(workspace, changes)
    : [];
  const fields = { staleLocks: stale.map(({ file, reason }) => ({ file, reason })) };
  const warnings = stale.map(({ file, reason }): Diagnostic => ({
    severity: "warning",
    code: "lock-stale",
    message: `stale after this update: ${reason}`,
    file,
    fix: flags["dry-run"] ? "add -lock" : `run ${nextCommand("lock", flags)}`,
  }));
  const named = { diagnostics: warnings, json: () => fields, text: () => [] };
  if (!flags.lock || stale.length === 0) return named;

  const { refreshLocks } = await import("./lock_refresh.ts");
  try {
    const refreshed = await refreshLocks(
      invocation,
      workspace,
      stale.map(({ folder }) => folder),
      changes,
    );
    return {
      ...refreshed,

      json: () => ({ ...fields, ...refreshed.json() }),
    };
  } catch (error) {
    // The pins are written by now, and their report must not be lost.
    return { ...named, diagnostics: [diagnosticFrom(error), ...warnings] };
  }
}
