// Provider and core upgrades, for the body of a pull request.
import { formatPlace } from "../base/diagnostic.ts";
import { VERDICTS } from "../impact/finding.ts";
import { counted, formatNumber } from "./layout.ts";
import { markdownCode, markdownTable, markdownText } from "./markdown.ts";
import {
  groupProviders,
  hasUnjudgedResources,
  type ProviderGroup,
  type ProviderResults,
  providerSummary,
  RESOURCES_NOT_JUDGED,
} from "./provider_groups.ts";

/** How much is shown. The caller takes the most that fits. */
export interface MarkdownDetail {
  readonly groups: number;
  readonly causes: number;
  readonly places: number;
}

const LONGEST_TEXT = 400;

export function providerMarkdown(
  result: ProviderResults & { folder: string },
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
    const { code: name, severity, message, rootCount, places } = cause;
    const shown = places.slice(0, detail.places)
      .map((place) => code(formatPlace(place)) + (place.detail ? `: ${text(place.detail)}` : ""));
    if (places.length > shown.length) {
      shown.push(`and ${formatNumber(places.length - shown.length)} more`);
    }
    const finding = name === "unknown"
      ? "**unknown**"
      : `${severity === "error" ? "**error**" : "warning"} ${code(name)}`;
    return [finding, text(message), formatNumber(rootCount), shown.join("<br>")];
  });
  return rows.length === 0 ? [] : [
    `### ${code(source)} ${code(to)}`,
    "",
    ...markdownTable(["Finding", "The new version", "Roots", "Where"], rows),
    "",
    ...leftOut(causes.length - rows.length, "cause"),
  ];
}

function leftOut(count: number, noun: string): string[] {
  return count > 0 ? [`${counted(count, `more ${noun}`)} did not fit here.`, ""] : [];
}

function shortened(value: string): string {
  return value.length > LONGEST_TEXT ? `${value.slice(0, LONGEST_TEXT)}…` : value;
}

function text(value: string): string {
  return markdownText(shortened(value));
}

function code(value: string): string {
  return markdownCode(shortened(value));
}
