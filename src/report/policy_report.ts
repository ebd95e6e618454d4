// The reports of the commands that write the policy.
import type { InitResult } from "../commands/init.ts";
import type { TargetsResult } from "../commands/set_targets.ts";
import type { TargetChange, TargetSkipped } from "../policy/edit_policy.ts";
import { SECTION_KINDS } from "../policy/policy.ts";
import {
  columns,
  counted,
  dryRunNote,
  keepEnd,
  paint,
  sanitizeForDisplay,
  type Style,
  widest,
  wrap,
} from "./layout.ts";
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

export function targetsReport(result: TargetsResult, { dryRun, diff }: Options): Report {
  const { tier, file, changes, skipped, diagnostics } = result;
  const fields = ({ rule: { section, source, place } }: TargetChange | TargetSkipped): object => (
    { kind: SECTION_KINDS[section], source, tier, file, line: place.line }
  );
  const summary = `${counted(changes.length, "target")} of ${tier} moved in ${file}` +
    (skipped.length > 0 ? `, ${skipped.length} skipped` : "") + dryRunNote(dryRun);
  const next = changes.length > 0 && !dryRun ? result.nextCommand : undefined;
  return {
    diagnostics,
    diff: diff ? unifiedDiff(result.change) : undefined,
    json: () => ({
      dryRun,
      changes: changes.map((change) => ({ ...fields(change), from: change.from, to: change.to })),
      left: skipped.map((move) => ({ ...fields(move), reason: move.reason })),
    }),
    render: {
      text: (
        style,
      ) => [...movesText(changes, skipped, style), ...closingLines(summary, next, style)],
    },
  };
}

function closingLines(summary: string, next: string | undefined, style: Style): string[] {
  return [
    ...wrap(sanitizeForDisplay(summary), style.width, "  "),
    ...next ? [`Next: ${sanitizeForDisplay(next)}`] : [],
  ];
}

function movesText(
  changes: readonly TargetChange[],
  skipped: readonly TargetSkipped[],
  style: Style,
): string[] {
  const arrows = changes.map(({ from, to }) => sanitizeForDisplay(`${from ?? "(none)"} → ${to}`));
  const room = style.verbose ? Infinity : Math.max(20, style.width - 4 - widest(arrows));
  const lines = [
    ...columns(
      changes.map(({ rule }, at) => [keepEnd(sanitizeForDisplay(rule.source), room), arrows[at]!]),
      "  ",
    ),
    ...skipped.flatMap(({ rule, reason }) =>
      wrap(sanitizeForDisplay(`  ${rule.source} was skipped: ${reason}`), style.width, "    ")
    )
      .map((line) => paint(style, "yellow", line)),
  ];
  return lines.length > 0 ? [...lines, ""] : [];
}
