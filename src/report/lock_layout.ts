// The pieces that the reports of lock, mirror and bundle share.
import { withoutPublicHost } from "../config/engine.ts";
import type { RootFailure } from "../lock/lock_result.ts";
import { diagnosticLine } from "./diagnostics_text.ts";
import {
  columns,
  fold,
  keepEnd,
  paint,
  sanitizeForDisplay,
  type Style,
  widest,
  wrap,
} from "./layout.ts";

export function providerLabel(provider: string): string {
  return sanitizeForDisplay(withoutPublicHost(provider));
}

export function signersText(signers: readonly string[], otherwise = "not signed"): string {
  return signers.length === 0 ? otherwise : `signed by ${signers.join(", ")}`;
}

/** One root a line. A long list is folded if it may be. */
export function folderLines(folders: readonly string[], style: Style, mayFold = true): string[] {
  const { kept, note } = fold(folders, mayFold, style);
  const width = style.verbose ? Infinity : style.width - 4;
  return [
    ...kept.map((folder) => `    ${keepEnd(sanitizeForDisplay(folder || "."), width)}`),
    ...note ? [paint(style, "dim", `    ${note}`)] : [],
  ];
}

/** Each cause, with the roots that it stopped. A log keeps every one that failed. */
export function failureLines(failures: readonly RootFailure[], style: Style): string[] {
  const failed = failures.filter(({ diagnostic }) => diagnostic.severity === "error");
  const skipped = failures.filter(({ diagnostic }) => diagnostic.severity === "warning");
  const byReason = Map.groupBy(skipped, ({ diagnostic }) => diagnostic.message);
  const heading = (text: string) => wrap(`  ${text}`, style.width, "      ");
  return [
    ...[...byReason].flatMap(([reason, group]) => [
      ...heading(`skipped: ${sanitizeForDisplay(reason)}`),
      ...folderLines(group.flatMap(({ folders }) => folders), style),
    ]),
    ...failed.flatMap(({ diagnostic, folders }) => [
      ...heading(`failed: ${diagnosticLine(diagnostic)}`),
      ...folderLines(folders, style, style.width < Infinity),
    ]),
  ];
}

/** Rows whose first cell is a provider. Where a table would not fit, the rest goes below it. */
export function providerTable(rows: readonly (readonly string[])[], style: Style): string[] {
  const table = columns(rows, "  ");
  if (widest(table) <= style.width) return table;
  return [...Map.groupBy(rows, ([provider]) => provider!)].flatMap(([provider, group]) => [
    `  ${style.verbose ? provider : keepEnd(provider, style.width - 2)}`,
    ...columns(group.map((row) => row.slice(1)), "    "),
  ]);
}
