import type { Diagnostic } from "../base/diagnostic.ts";
import { type Outcome, STATUSES } from "../plan/outcome.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { diagnosticLine } from "./diagnostics_text.ts";
import { FOLD_ABOVE } from "./fold.ts";
import { NO_TIER } from "./labels.ts";
import {
  columns,
  counted,
  grouped,
  keepEnd,
  paint,
  shown,
  type Style,
  widest,
  wrap,
} from "./layout.ts";

export interface UpdateResult {
  readonly outcomes: readonly Outcome[];
  readonly failures: readonly Diagnostic[];
  /** In the order in which they are shown. */
  readonly tiers: readonly string[];
  readonly folder: string;
  readonly fileCount: number;
  readonly isDryRun: boolean;
}

const NARROWEST_PLACE = 48;

/** Pins by status. Failures count what failed, which may be a whole file or a policy entry. */
export function tally({ outcomes, failures }: UpdateResult): Record<Outcome["status"], number> {
  const counts = { changed: 0, current: 0, ahead: 0, skipped: 0, failed: 0 };
  for (const { status } of outcomes) counts[status]++;
  return { ...counts, failed: failures.length };
}

export function changesText(result: UpdateResult, style: Style): string[] {
  const listsAhead = style.verbose || tally(result).ahead <= FOLD_ABOVE;
  const notable = result.outcomes.filter(({ status }) =>
    status === "changed" || (listsAhead && status === "ahead")
  );
  const byTier = Map.groupBy(notable, ({ file }) => file.tier);
  const lines = [...result.tiers, null].filter((tier) => byTier.has(tier)).flatMap((tier) => [
    paint(style, "bold", tier === null ? NO_TIER : shown(tier)),
    ...outcomeLines(byTier.get(tier)!, style),
    "",
  ]);
  return listsAhead
    ? lines
    : [...lines, paint(style, "dim", "-verbose lists the pins that are ahead.")];
}

function outcomeLines(outcomes: readonly Outcome[], style: Style): string[] {
  const rows = outcomes.map((outcome) => {
    const { file, line, name } = outcome.pin;
    return [`${shown(file)}:${line}`, shown(name), movement(outcome)] as const;
  });
  if (style.verbose || style.width === Infinity) return columns(rows, "  ");
  const room = style.width - 6 - widest(rows.map((row) => row[1])) -
    widest(rows.map((row) => row[2]));
  if (room >= widest(rows.map((row) => row[0]))) return columns(rows, "  ");
  if (room >= NARROWEST_PLACE) {
    return columns(rows.map(([place, ...rest]) => [keepEnd(place, room), ...rest]), "  ");
  }

  // Too wide for a table: say each move once, with its places below.
  const byMove = Map.groupBy(
    rows.keys(),
    (at) => `${shown(dependencyOf(outcomes[at]!.pin))}  ${rows[at]![2]}`,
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

function movement({ pin, status, to, target, lowersCeiling }: Outcome): string {
  if (status === "ahead") return shown(`${pin.version} is ahead of ${target}`);
  return `${shown(pin.version ?? "(none)")} → ${shown(to!)}${
    lowersCeiling ? " (lowers the ceiling)" : ""
  }`;
}

export function summaryText(result: UpdateResult, style: Style): string[] {
  const counts = tally(result);
  const parts = STATUSES.map((status) => `${grouped(counts[status])} ${status}`);
  const scanned = `Scanned ${counted(result.fileCount, "file")} in ${shown(result.folder)}`;
  return [
    result.isDryRun ? `${scanned} (dry run: nothing was written)` : scanned,
    paint(style, counts.failed > 0 ? "red" : "green", parts.join(", ")),
    ...result.failures.flatMap((failure) =>
      wrap(`  failed: ${diagnosticLine(failure)}`, style.width, "    ")
    ),
  ];
}
