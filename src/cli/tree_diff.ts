import type { Diagnostic } from "../base/diagnostic.ts";
import { redact } from "../base/redact.ts";
import { unifiedDiff } from "../report/unified_diff.ts";
import type { FileChange } from "../workspace/apply_changes.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** The diff of a run. A password in a source is hidden, at the price of that file's part. */
export function treeDiff(
  workspace: Workspace,
  changes: readonly FileChange[],
): { diff: string; warnings: Diagnostic[] } {
  const warnings: Diagnostic[] = [];
  const prefix = prefixFromHere(workspace.tree.root);
  const diffs = changes.map(({ file, after }) => {
    const diff = unifiedDiff(prefix + file.realPath, file.bytes, after);
    const hidden = diff.replace(/^.*\bsource"?\s*[=:].*$/gm, redact);
    if (hidden !== diff) {
      const message =
        "the diff hides a secret in a source, so its part for this file does not apply";
      const fix = "keep credentials in git's own configuration";
      warnings.push({ severity: "warning", code: "diff-redacted", message, file: file.path, fix });
    }
    return hidden;
  });
  return { diff: diffs.join(""), warnings };
}
