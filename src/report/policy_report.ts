// The reports of the commands that write the policy.
import type { InitResult } from "../commands/init.ts";
import { counted, sanitizeForDisplay, type Style, wrap } from "./layout.ts";
import type { Report, ReportOptions } from "./report.ts";
import { unifiedDiff } from "./unified_diff.ts";

type Options = ReportOptions & { dryRun: boolean };

const NO_TIERS = "No folder or var file is named like an environment, so each target holds for " +
  'the whole tree. To move one environment at a time, add "tiers" to the policy.';
const SHARED = "Their tiers share the versions that are written in a root, so such a version " +
  "moves only when all of them ask for it.";

export function initReport(result: InitResult, { dryRun, diff }: Options): Report {
  const { file, draft, text, folder, fileCount, diagnostics } = result;
  const tiers = draft.tiers.map(({ name }) => name);
  const summary = `Wrote ${file} from ${counted(fileCount, "file")} in ${folder}: ` +
    `${counted(draft.rules.length, "rule")}, ` +
    `${tiers.length > 0 ? `tiers ${tiers.join(", ")}` : "no tiers"}.`;
  const varFiles = draft.varFiles ?? [];
  const note = tiers.length === 0
    ? NO_TIERS
    : varFiles.length > 0 && `Environments are in var files (${varFiles.join(", ")}). ${SHARED}`;
  const printsPolicy = dryRun && !diff;
  return {
    diagnostics,
    diff: diff ? unifiedDiff(result.change) : undefined,
    isResult: printsPolicy,
    json: () => ({
      config: file,
      dryRun,
      tiers,
      varFiles,
      rules: draft.rules.length,
      policy: text,
    }),
    render: {
      text(style): string[] {
        if (dryRun) return printsPolicy ? [text.trimEnd()] : [];
        if (!note) return closingLines(summary, result.nextCommand, style);
        return [
          ...closingLines(summary, undefined, style),
          ...closingLines(note, result.nextCommand, style),
        ];
      },
    },
  };
}

export function closingLines(summary: string, next: string | undefined, style: Style): string[] {
  return [
    ...wrap(sanitizeForDisplay(summary), style.width, "  "),
    ...next ? [`Next: ${sanitizeForDisplay(next)}`] : [],
  ];
}
