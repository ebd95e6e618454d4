// The report of `bump` and `promote`.
import type { TargetsResult } from "../commands/set_targets.ts";
import { type Rule, SECTION_KINDS } from "../policy/policy.ts";
import {
  closingLines,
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
import { passedOverFields, passedOverSentences } from "./passed_over.ts";
import { resourcesNote } from "./provider_text.ts";
import type { Report, ReportOptions } from "./report.ts";
import { unifiedDiff } from "./unified_diff.ts";

type Options = ReportOptions & { dryRun: boolean };

export function targetsReport(result: TargetsResult, { dryRun, diff }: Options): Report {
  const { tier, file, changes, skipped, heldBack, diagnostics } = result;
  const fields = ({ rule: { section, source, place } }: { rule: Rule }): object => (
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
      changes: changes.map((change) => ({
        ...fields(change),
        from: change.from,
        to: change.to,
        tag: change.tag ?? null,
      })),
      left: skipped.map((move) => ({ ...fields(move), reason: move.reason })),
      passedOver: heldBack?.flatMap((held) =>
        held.passedOver.map((one) => ({
          ...fields(held),
          dependency: held.dependency,
          ...passedOverFields(one),
        }))
      ),
    }),
    render: {
      text: (style) => [
        ...movesText(result, style),
        ...result.hasUnjudgedResources ? resourcesNote(style) : [],
        ...closingLines(summary, next, style),
      ],
    },
  };
}

function movesText(
  { changes, skipped, heldBack = [] }: TargetsResult,
  style: Style,
): string[] {
  const arrows = changes.map(({ from, to, tag }) =>
    sanitizeForDisplay(`${from ?? "(none)"} → ${to}${tag ? ` (tag ${tag})` : ""}`)
  );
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
    ...new Set(
      heldBack.flatMap(({ dependency, passedOver }) =>
        passedOverSentences(passedOver, style.verbose).map((sentence) =>
          wrap(sanitizeForDisplay(`  ${dependency}: ${sentence}`), style.width, "    ").join("\n")
        )
      ),
    ),
  ];
  return lines.length > 0 ? [...lines, ""] : [];
}
