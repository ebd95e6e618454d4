// The report of `bump` and `promote`.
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
import { closingLines } from "./policy_report.ts";
import type { Report, ReportOptions } from "./report.ts";
import { unifiedDiff } from "./unified_diff.ts";

type Options = ReportOptions & { dryRun: boolean };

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
