// The reports of the commands that write the policy.
import type { InitResult } from "../commands/init.ts";
import { counted, sanitizeForDisplay, type Style, wrap } from "./layout.ts";
import type { Report, ReportOptions } from "./report.ts";
import { unifiedDiff } from "./unified_diff.ts";

type Options = ReportOptions & { dryRun: boolean };

export function initReport(result: InitResult, { dryRun, diff }: Options): Report {
  const { file, draft, text, folder, fileCount, diagnostics } = result;
  const tiers = draft.tiers.map(({ name }) => name);
  const summary = `Wrote ${file} from ${counted(fileCount, "file")} in ${folder}: ` +
    `${counted(draft.rules.length, "rule")}, ` +
    `${tiers.length > 0 ? `tiers ${tiers.join(", ")}` : "no tiers"}.`;
  const printsPolicy = dryRun && !diff;
  return {
    diagnostics,
    diff: diff ? unifiedDiff(result.change) : undefined,
    isResult: printsPolicy,
    json: () => ({ config: file, dryRun, tiers, rules: draft.rules.length, policy: text }),
    render: {
      text(style): string[] {
        if (dryRun) return printsPolicy ? [text.trimEnd()] : [];
        return closingLines(summary, result.nextCommand, style);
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
