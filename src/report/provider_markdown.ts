// Provider and core upgrades, for the body of a pull request.
import { formatPlace } from "../base/diagnostic.ts";
import type { ImpactResult } from "../commands/impact.ts";
import { VERDICTS } from "../impact/finding.ts";
import { formatNumber } from "./layout.ts";
import { markdownTable } from "./markdown.ts";
import { code, leftOut, sentence, text } from "./markdown_cells.ts";
import {
  groupProviders,
  hasUnjudgedResources,
  type ProviderCause,
  type ProviderGroup,
  providerSummary,
  RESOURCES_NOT_JUDGED,
} from "./provider_groups.ts";

/** How much is shown. The caller takes the most that fits. */
export interface MarkdownDetail {
  readonly groups: number;
  readonly causes: number;
  readonly places: number;
}

export function providerMarkdown(
  result: ImpactResult,
  detail: MarkdownDetail,
): string[] {
  const all = groupProviders(result.providerUpgrades);
  if (all.length === 0) return [];
  const groups = all.slice(0, detail.groups);
  const rows = groups.map(({ source, from, to, upgrades }) => [
    ...[source, from, to].map(code),
    ...VERDICTS.map((verdict) => {
      const count = upgrades.filter((one) => one.verdict === verdict).length;
      return count > 0 ? formatNumber(count) : "";
    }),
  ]);
  const heads = ["Provider or tool", "From", "To", "Breaks", "Unknown", "Review", "Compatible"];
  return [
    "## Provider and core upgrades",
    "",
    `${text(providerSummary(result.providerUpgrades, result.folder))}.`,
    ...hasUnjudgedResources(result) ? [text(RESOURCES_NOT_JUDGED)] : [],
    "",
    ...rows.length > 0 ? [...markdownTable(heads, rows), ""] : [],
    ...leftOut(all.length - groups.length, "upgrade"),
    ...groups.flatMap((group) => causeLines(group, detail)),
  ];
}

function causeLines({ source, to, causes }: ProviderGroup, detail: MarkdownDetail): string[] {
  const rows = causes.slice(0, detail.causes).map((cause) => {
    const { message, rootCount, places } = cause;
    const shown = places.slice(0, detail.places)
      .map((place) => code(formatPlace(place)) + (place.detail ? `: ${text(place.detail)}` : ""));
    const where = withRest(shown, places.length);
    return [findingCell(cause), sentence(message), formatNumber(rootCount), where];
  });
  return rows.length === 0 ? [] : [
    `### ${code(source)} ${code(to)}`,
    "",
    ...markdownTable(["Finding", "The new version", "Roots", "Where"], rows),
    "",
    ...leftOut(causes.length - rows.length, "cause"),
  ];
}

/** The lines of one cell, and how many of `count` are left out. */
export function withRest(shown: readonly string[], count: number): string {
  const left = count - shown.length;
  return [...shown, ...left > 0 ? [`and ${formatNumber(left)} more`] : []].join("<br>");
}

export function findingCell(
  { code: name, severity }: Pick<ProviderCause, "code" | "severity">,
): string {
  if (name === "unknown") return "**unknown**";
  return `${severity === "error" ? "**error**" : "warning"} ${code(name)}`;
}
