import { lockPathOf } from "../config/lock_file/read_lock_file.ts";
import {
  type EntryChange,
  entryChanges,
  type LockResult,
  ROOT_STATUSES,
  tally,
  verifiedReleases,
} from "../lock/lock_result.ts";
import {
  counted,
  dryRunNote,
  formatNumber,
  paint,
  sanitizeForDisplay,
  type Style,
  wrap,
} from "./layout.ts";
import {
  failureLines,
  folderLines,
  providerLabel,
  providerTable,
  signersText,
} from "./lock_layout.ts";
import type { Report, ReportOptions } from "./report.ts";
import { unifiedDiff } from "./unified_diff.ts";

export function lockReport(result: LockResult, { diff }: ReportOptions): Report {
  return {
    diagnostics: result.diagnostics,
    diff: diff ? lockDiff(result) : undefined,
    json: () => ({ dir: result.folder, dryRun: result.dryRun, ...lockFields(result) }),
    render: { text: (style) => lockText(result, style) },
  };
}

export function lockDiff({ outcomes, prefix }: LockResult): string {
  return outcomes.map(({ folder, change }) =>
    change ? unifiedDiff({ ...change, path: prefix + lockPathOf(folder) }) : ""
  ).join("");
}

export function lockFields(result: LockResult): object {
  return {
    platforms: result.platforms,
    summary: { ...tally(result), downloads: result.downloads },
    roots: result.outcomes.map((outcome) => {
      const { folder, status, failure } = outcome;
      return {
        dir: folder || ".",
        file: lockPathOf(folder),
        status,
        providers: entryChanges(outcome),
        reason: failure && { code: failure.code, message: failure.message },
      };
    }),
    releases: verifiedReleases(result),
  };
}

export function lockText(result: LockResult, style: Style): string[] {
  return [...changeLines(result, style), ...releaseLines(result, style), ...summary(result, style)];
}

/** Hundreds of roots make the same few changes, so each change is said once, above its roots. */
function changeLines({ outcomes }: LockResult, style: Style): string[] {
  const moves = outcomes.filter(({ change }) => change).flatMap((outcome) => {
    const changes = entryChanges(outcome).filter(({ change }) => change !== "none");
    const otherwise = outcome.status === "created" ? "no providers" : "layout only";
    const texts = changes.length > 0 ? changes.map(changeText) : [otherwise];
    return texts.map((text) => ({ text, folder: outcome.folder }));
  });
  if (moves.length === 0) return [];
  const groups = [...Map.groupBy(moves, ({ text }) => text)].sort(([a], [b]) => a < b ? -1 : 1);
  return [
    paint(style, "bold", "Changes"),
    ...groups.flatMap(([text, group]) => [
      ...wrap(`  ${text} (${counted(group.length, "root")})`, style.width, "      "),
      ...folderLines(group.map(({ folder }) => folder), style),
    ]),
    "",
  ];
}

function changeText({ provider, change, from, to }: EntryChange): string {
  const name = providerLabel(provider);
  if (change === "constraints") return `${name} ${to}: new constraints`;
  if (change === "hashes") return `${name} ${to}: more hashes`;
  return `${name} ${from ?? "(none)"} → ${to ?? "(pruned)"}`;
}

function releaseLines(result: LockResult, style: Style): string[] {
  const unsigned = result.isFromMirror ? "from the mirror, with no signature" : undefined;
  const rows = verifiedReleases(result).map(({ provider, version, signers }) => [
    providerLabel(provider),
    version,
    signersText(signers, unsigned),
  ]);
  if (rows.length === 0) return [];
  return [paint(style, "bold", "Providers"), ...providerTable(rows, style), ""];
}

function summary(result: LockResult, style: Style): string[] {
  const counts = tally(result);
  const scope = `Lock files of ${counted(result.outcomes.length, "root")} in ` +
    `${sanitizeForDisplay(result.folder)} for ${result.platforms.join(", ")}`;
  const parts = ROOT_STATUSES.map((status) => `${formatNumber(counts[status])} ${status}`);
  const totals = `${parts.join(", ")}; ${counted(result.downloads, "download")}`;
  return [
    ...wrap(scope + dryRunNote(result.dryRun), style.width, "  "),
    paint(style, counts.failed > 0 ? "red" : "green", totals),
    ...failureLines(result.failures, style),
  ];
}
