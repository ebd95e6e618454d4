import { formatPlace, hasErrors } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import type { PinResult } from "../commands/pin.ts";
import { refEdits, type RefOutcome } from "../plan/commit_pins.ts";
import { editedFiles } from "../plan/outcome.ts";
import { filesDiff } from "./files_diff.ts";
import { columns, counted, dryRunNote, formatNumber, paint, sanitizeForDisplay } from "./layout.ts";
import { editedLine, pinFields, type Report, type ReportOptions } from "./report.ts";

const SHOWN_DIGITS = 12;

export function pinReport(result: PinResult, options: ReportOptions): Report {
  const { outcomes, folder, dryRun, undo } = result;
  const changed = outcomes.filter(({ status }) => status === "changed");
  const diff = options.diff ? filesDiff(editedFiles(changed, refEdits), result.prefix) : undefined;
  const summary = { changed: 0, current: 0, skipped: 0, failed: 0 };
  for (const { status } of outcomes) summary[status]++;
  const changes = () =>
    changed.map(({ pin, users = [pin], change }) => {
      const { tag, commit } = change!;
      const [from, to] = undo ? [commit, tag] : [pin.version, commit];
      return { ...pinFields(users), from, to, tag, commit };
    });
  const totals = Object.entries(summary).map(([name, count]) => `${formatNumber(count)} ${name}`);
  return {
    diagnostics: [...result.diagnostics, ...diff?.warnings ?? []],
    diff: diff?.text,
    json: () => ({ dir: folder, dryRun, undo, summary, changes: changes() }),
    render: {
      text: (style) => [
        ...diff || changed.length === 0
          ? []
          : [...columns(changed.map((one) => changeRow(one, undo)), "  "), ""],
        `Found ${counted(outcomes.length, "git source")} in ${sanitizeForDisplay(folder)}` +
        dryRunNote(dryRun),
        paint(style, hasErrors(result.diagnostics) ? "red" : "green", totals.join(", ")),
      ],
    },
  };
}

function changeRow({ pin, change }: RefOutcome, undo: boolean): string[] {
  const { tag, commit } = change!;
  const short = commit.slice(0, SHOWN_DIGITS);
  const exact = tag === pin.version ? "" : ` (${tag})`;
  return [
    formatPlace(editedLine(pin)),
    pin.construct === "terragrunt" ? folderOf(pin.user) || pin.name : pin.name,
    undo ? `${short} → ${tag}` : `${pin.version} → ${short}${exact}`,
  ].map((text) => sanitizeForDisplay(text));
}
