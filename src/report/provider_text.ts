// Provider and core upgrades, for the terminal.
import { formatPlace } from "../base/diagnostic.ts";
import type { ImpactResult } from "../commands/impact.ts";
import { isUnsafe } from "../impact/finding.ts";
import { parseVersion } from "../version/version.ts";
import { counted, fold, paint, sanitizeForDisplay, type Style, wrap } from "./layout.ts";
import {
  describeRoots,
  groupProviders,
  hasUnjudgedResources,
  type ProviderCause,
  type ProviderGroup,
  providerSummary,
  RESOURCES_NOT_JUDGED,
  rootLabel,
} from "./provider_groups.ts";

const PLACES_SHOWN = 3;
const MAX_CAUSES = 30;

/** With `quiet`, only what is not safe. */
export function providerText(
  { providerUpgrades }: ImpactResult,
  style: Style,
  quiet: boolean,
): string[] {
  return groupProviders(providerUpgrades).filter(({ upgrades }) =>
    !quiet || upgrades.some(isUnsafe)
  )
    .flatMap((group) => [...groupLines(group, style, quiet), ""]);
}

/** The last lines of the report. */
export function providerSummaryText(
  result: ImpactResult,
  style: Style,
): string[] {
  const { providerUpgrades: upgrades, folder } = result;
  if (upgrades.length === 0) return [];
  const colour = upgrades.some(isUnsafe)
    ? "red"
    : upgrades.some(({ verdict }) => verdict === "review")
    ? "yellow"
    : "green";
  return [
    ...fitted(providerSummary(upgrades, folder), style, "  ").map((line) =>
      paint(style, colour, line)
    ),
    ...hasUnjudgedResources(result) ? resourcesNote(style) : [],
  ];
}

export function resourcesNote(style: Style): string[] {
  return wrap(RESOURCES_NOT_JUDGED, style.width, "  ").map((line) => paint(style, "dim", line));
}

function groupLines(
  { source, from, to, upgrades, causes }: ProviderGroup,
  style: Style,
  quiet: boolean,
): string[] {
  const shown = causes.filter(({ severity }) => !quiet || severity === "error");
  const compatible = style.verbose && !quiet
    ? upgrades.filter(({ verdict }) => verdict === "compatible")
    : [];
  // Where no version is known, both are constraints, and the version may still move.
  const step = from === to && parseVersion(to) ? `stays at ${to}` : `${from} → ${to}`;
  return [
    ...fitted(`${source}  ${step}`, style, "  ").map((line) => paint(style, "bold", line)),
    ...fitted(`  ${counted(upgrades.length, "root")}: ${describeRoots(upgrades)}`, style, "    "),
    ...[...Map.groupBy(shown, ({ code }) => code)].flatMap(([code, same]) => {
      const { severity } = same[0]!;
      const { kept, note } = fold(same, same.length > MAX_CAUSES, style);
      return [
        `  ${
          paint(
            style,
            severity === "error" ? "red" : "yellow",
            code === "unknown" ? code : `${severity} ${code}`,
          )
        }`,
        ...kept.flatMap((cause) => causeLines(cause, style)),
        ...note ? [paint(style, "dim", `    ${note}`)] : [],
      ];
    }),
    ...compatible.length > 0 ? [`  ${paint(style, "green", "compatible")}`] : [],
    ...compatible.map((one) => `      ${sanitizeForDisplay(rootLabel(one))}`),
  ];
}

function causeLines({ message, rootCount, places }: ProviderCause, style: Style): string[] {
  const shown = style.verbose ? places : places.slice(0, PLACES_SHOWN);
  const left = places.length - shown.length;
  return [
    ...fitted(`    ${message} (${counted(rootCount, "root")})`, style, "        "),
    ...shown.flatMap(({ label, detail, ...place }) => [
      `      ${sanitizeForDisplay(formatPlace(place))}` +
      (label && `  ${paint(style, "dim", sanitizeForDisplay(label))}`),
      ...detail ? fitted(`        ${detail}`, style, "        ") : [],
    ]),
    ...left > 0
      ? [paint(style, "dim", `      … and ${counted(left, "more place")}; -verbose lists them`)]
      : [],
  ];
}

/** Text that may come from a module, made printable and wrapped to the terminal. */
export function fitted(text: string, { width }: Style, indent: string): string[] {
  return wrap(sanitizeForDisplay(text), width, indent);
}
