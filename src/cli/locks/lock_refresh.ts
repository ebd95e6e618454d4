import type { Diagnostic } from "../../base/diagnostic.ts";
import { ConfigReader } from "../../config/config_reader.ts";
import type { Outcome } from "../../plan/outcome.ts";
import type { Style } from "../../report/layout.ts";
import { lockFields } from "../../report/lock_json.ts";
import { lockText } from "../../report/lock_text.ts";
import type { Invocation } from "../invocation.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { editedFiles } from "./lock_edits.ts";
import { runLock } from "./lock_run.ts";

/** The part that the lock files have in the report of `update`. */
export interface LockPart {
  readonly diagnostics: readonly Diagnostic[];
  /** Those of them that `text` accounts for, in a summary of its own. */
  readonly listed?: readonly Diagnostic[];
  /** With `-diff`. */
  readonly diff?: string;
  json(): object;
  text(style: Style): string[];
}

/** Runs `lock` for some folders. A dry run reads the files as `changes` would leave them. */
export async function refreshLocks(
  invocation: Invocation,
  workspace: Workspace,
  folders: readonly string[],
  changes: readonly Outcome[],
): Promise<LockPart> {
  const edited = invocation.flags["dry-run"] ? editedFiles(changes).after : undefined;
  const reader = new ConfigReader(workspace.tree.root, workspace.engine, edited);
  const { result, diagnostics, diff } = await runLock(invocation, workspace, { folders, reader });
  return {
    diagnostics,
    listed: diagnostics,
    diff,
    json: () => ({ lock: lockFields(result) }),
    text: (style) => ["", ...lockText(result, style)],
  };
}
