import type { Diagnostic } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import { redact } from "../base/redact.ts";
import { unifiedDiff } from "./unified_diff.ts";

/** The diff of some files. A password in a source is hidden, so that part will not apply. */
export function filesDiff(
  changes: readonly FileChange[],
  prefix: string,
): { text: string; warnings: Diagnostic[] } {
  const warnings: Diagnostic[] = [];
  const diffs = changes.map((change) => {
    const diff = unifiedDiff({ ...change, path: prefix + change.path });
    const hidden = diff.replace(/^.*(:\/\/|\bsource"?\s*[=:]).*$/gm, redact);
    if (hidden !== diff) {
      warnings.push({
        severity: "warning",
        code: "diff-redacted",
        message: "the diff hides a secret in a source, so its part for this file does not apply",
        file: change.path,
        fix: "keep credentials in git's own configuration",
      });
    }
    return hidden;
  });
  return { text: diffs.join(""), warnings };
}
