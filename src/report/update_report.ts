import type { Diagnostic } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import type { UpdateResult } from "../commands/update.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { changesIn, fileChanges, type Outcome, STATUSES } from "../plan/outcome.ts";
import { diagnosticLine } from "./diagnostics_text.ts";
import { filesDiff } from "./files_diff.ts";
import {
  columns,
  counted,
  dryRunNote,
  FOLD_ABOVE,
  formatNumber,
  keepEnd,
  NO_TIER,
  paint,
  sanitizeForDisplay,
  type Style,
  widest,
  wrap,
} from "./layout.ts";
import { lockDiff, lockFields, lockText } from "./lock_report.ts";
import { resourcesNote } from "./provider_text.ts";
import { editedLine, pinFields, type Report, type ReportOptions } from "./report.ts";

const MIN_PLACE_WIDTH = 48;

export function updateReport(result: UpdateResult, options: ReportOptions): Report {
  const { lock } = result;
  const diff = options.diff ? filesDiff(fileChanges(result.outcomes), result.prefix) : undefined;
  return {
    diagnostics: [...result.diagnostics, ...diff?.warnings ?? [], ...lock?.diagnostics ?? []],
    diff: diff && diff.text + (lock ? lockDiff(lock) : ""),
    json: () => updateFields(result),
    render: {
      text: (style) => [
        ...diff ? [] : changesText(result, style),
        ...summaryText(result, style),
        ...result.hasUnjudgedResources ? resourcesNote(style) : [],
        ...lock ? ["", ...lockText(lock, style)] : [],
        ...result.asTier === undefined ? [] : [notForCommit(result.asTier, style)],
      ],
    },
  };
}

function notForCommit(tier: string, style: Style): string {
  const text = `This result is for ${sanitizeForDisplay(tier)} alone: do not commit it.`;
  return paint(style, "yellow", text);
}

function updateFields(result: UpdateResult): object {
  const { folder, dryRun, outcomes, staleLocks, lock } = result;
  return {
    dir: folder,
    dryRun,
    as: result.asTier,
    summary: tally(result),
    changes: changesIn(outcomes).map(({ pin, users = [pin], to, entry, lowersCeiling = false }) => (
      { ...pinFields(users), from: pin.version, to, strategy: entry.strategy, lowersCeiling }
    )),
    ahead: outcomes.filter(({ status }) => status === "ahead")
      .map(({ pin, users = [pin], entry }) => ({
        ...pinFields(users),
        target: entry.target?.text,
      })),
    staleLocks: staleLocks.map(({ file, reason }) => ({ file, reason })),
    lock: lock && lockFields(lock),
  };
}

function failuresIn({ diagnostics }: UpdateResult): Diagnostic[] {
  return diagnostics.filter(({ severity }) => severity === "error");
}

/** Pins by status. Failures count what failed, which may be a whole file or a policy entry. */
function tally(result: UpdateResult): Record<Outcome["status"], number> {
  const counts = { changed: 0, current: 0, ahead: 0, skipped: 0, failed: 0 };
  for (const { status } of result.outcomes) counts[status]++;
  return { ...counts, failed: failuresIn(result).length };
}

function changesText(result: UpdateResult, style: Style): string[] {
  const listsAhead = style.verbose || tally(result).ahead <= FOLD_ABOVE;
  const notable = result.outcomes.filter(({ status }) =>
    status === "changed" || (listsAhead && status === "ahead")
  );
  // A shared definition is shown under each tier that uses it.
  const perTier = notable.flatMap((outcome) =>
    outcome.users
      ? [...new Map(outcome.users.map((pin) => [pin.tier, { ...outcome, pin }])).values()]
      : outcome
  );
  const byTier = Map.groupBy(perTier, ({ pin }) => pin.tier);
  const lines = [...result.tiers, null].filter((tier) => byTier.has(tier)).flatMap((tier) => [
    paint(style, "bold", tier === null ? NO_TIER : sanitizeForDisplay(tier)),
    ...outcomeLines(byTier.get(tier)!, style),
    "",
  ]);
  return listsAhead
    ? lines
    : [...lines, paint(style, "dim", "Some pins are ahead of their targets; -verbose lists them.")];
}

function outcomeLines(outcomes: readonly Outcome[], style: Style): string[] {
  const rows = outcomes.map((outcome) => {
    const { pin } = outcome;
    const { file, line } = editedLine(pin);
    // Many units may share that line, and their folders tell them apart.
    const name = pin.construct === "terragrunt" && file !== pin.file
      ? folderOf(pin.user) || pin.name
      : pin.name;
    return [
      `${sanitizeForDisplay(file)}:${line}`,
      sanitizeForDisplay(name),
      movement(outcome),
    ] as const;
  });
  if (style.verbose || style.width === Infinity) return columns(rows, "  ");
  const room = style.width - 6 - widest(rows.map((row) => row[1])) -
    widest(rows.map((row) => row[2]));
  if (room >= widest(rows.map((row) => row[0]))) return columns(rows, "  ");
  if (room >= MIN_PLACE_WIDTH) {
    return columns(rows.map(([place, ...rest]) => [keepEnd(place, room), ...rest]), "  ");
  }

  // Too wide for a table: say each move once, with its places below.
  const byMove = Map.groupBy(
    rows.keys(),
    (at) => `${sanitizeForDisplay(dependencyOf(outcomes[at]!.pin))}  ${rows[at]![2]}`,
  );
  return [...byMove].sort(([a], [b]) => a < b ? -1 : 1).flatMap(([move, members]) => [
    `  ${keepEnd(move, style.width - 2)}`,
    ...members.map((at) => {
      const [place, name] = rows[at]!;
      const label = keepEnd(name, Math.floor(style.width / 3));
      return `    ${keepEnd(place, style.width - 6 - label.length)}  ${label}`;
    }),
  ]);
}

function movement({ pin, to, entry, lowersCeiling }: Outcome): string {
  const from = sanitizeForDisplay(pin.version ?? "(none)");
  if (to === undefined) {
    return `${from} is ahead of ${sanitizeForDisplay(entry.target?.text ?? "")}`;
  }
  return `${from} → ${sanitizeForDisplay(to)}${lowersCeiling ? " (lowers the ceiling)" : ""}`;
}

function summaryText(result: UpdateResult, style: Style): string[] {
  const counts = tally(result);
  const parts = STATUSES.map((status) => `${formatNumber(counts[status])} ${status}`);
  const folder = sanitizeForDisplay(result.folder);
  return [
    `Scanned ${counted(result.fileCount, "file")} in ${folder}` + dryRunNote(result.dryRun),
    paint(style, counts.failed > 0 ? "red" : "green", parts.join(", ")),
    ...failuresIn(result).flatMap((failure) =>
      wrap(`  failed: ${diagnosticLine(failure)}`, style.width, "    ")
    ),
  ];
}
