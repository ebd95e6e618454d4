import type { OutdatedResult } from "../commands/outdated.ts";
import { groupUsers } from "../pins/pin.ts";
import { type Dependency, inventory, versionLabel } from "../plan/inventory.ts";
import type { OutdatedStatus } from "../plan/outdated.ts";
import {
  columns,
  counted,
  formatNumber,
  keepEnd,
  paint,
  sanitizeForDisplay,
  type Style,
  tierLabel,
  type Tiers,
  tiersInUse,
  widest,
  wrap,
} from "./layout.ts";
import { markdownCode, markdownTable, markdownText } from "./markdown.ts";
import { pinFields, type Report, type ReportOptions } from "./report.ts";

const HEADER = ["Tier", "Current", "Wanted", "Latest", "Pins", "Newer"];
const COLOURS: Record<string, "red" | "yellow" | "green"> = {
  major: "red",
  minor: "yellow",
  patch: "green",
};

export function outdatedReport(
  { pins, policy, folder, diagnostics, unknownCount }: OutdatedResult,
  { verbose, quiet, exitCode }: ReportOptions & { exitCode: boolean },
): Report {
  const behind = pins.filter(({ level, ignored }) => level && !ignored).length;
  const summary = `${formatNumber(behind)} of ${counted(pins.length, "pin")} in ${folder} ` +
    "can move to a newer release" +
    (unknownCount > 0 ? `; ${formatNumber(unknownCount)} could not be looked up.` : ".");
  // A dependency that is current in every tier is left out, unless everything was asked for.
  const listed = inventory(pins).filter((dependency) =>
    verbose || dependency.pins.some(({ level, isUnsatisfied }) => level || isUnsatisfied)
  );
  const tiers = tiersInUse(policy.tiers, pins);
  return {
    diagnostics,
    fails: exitCode && behind > 0,
    isResult: true,
    json: () => ({ dir: folder, dependencies: groupUsers(pins).map(statusFields) }),
    render: {
      text: (style) => [
        ...outdatedText(listed, tiers, style),
        ...quiet ? [] : wrap(sanitizeForDisplay(summary), style.width, ""),
      ],
      markdown: () => [...outdatedMarkdown(listed, tiers), markdownText(summary)],
    },
  };
}

function statusFields(users: readonly OutdatedStatus[]): object {
  const { wanted, latest, level = null } = users[0]!;
  return {
    ...pinFields(users),
    wanted: wanted?.name ?? null,
    latest: latest?.name ?? null,
    level,
  };
}

function outdatedText(
  dependencies: readonly Dependency<OutdatedStatus>[],
  tiers: Tiers,
  style: Style,
): string[] {
  if (dependencies.length === 0) return [];
  const tables = dependencies.map((dependency) => rowsOf(dependency, tiers));
  const table = (longest: number): string[] => {
    const cut = (cell: string): string =>
      cell.length > longest ? `${cell.slice(0, longest - 1)}…` : cell;
    return columns([
      HEADER.map((title) => title.toUpperCase()),
      ...tables.flat().map((row) => row.map(sanitizeForDisplay).map(cut)),
    ], "  ");
  };
  const whole = table(Infinity);
  const [header, ...lines] = style.verbose || widest(whole) <= style.width
    ? whole
    : table(Math.floor(style.width / 3));
  let next = 0;
  return [
    paint(style, "bold", header!),
    ...dependencies.flatMap(({ name }, at) => [
      keepEnd(sanitizeForDisplay(name), style.width),
      ...tables[at]!.map(() =>
        lines[next++]!.replace(
          /(major|minor|patch)$/,
          (level) => paint(style, COLOURS[level], level),
        )
      ),
    ]),
    "",
  ];
}

function outdatedMarkdown(
  dependencies: readonly Dependency<OutdatedStatus>[],
  tiers: Tiers,
): string[] {
  if (dependencies.length === 0) return [];
  const rows = dependencies.flatMap((dependency) =>
    rowsOf(dependency, tiers).map(([tier, current, wanted, latest, ...rest]) => [
      markdownCode(dependency.name),
      markdownText(tier!),
      ...[current!, wanted!, latest!].map(markdownCode),
      ...rest,
    ])
  );
  return [...markdownTable(["Dependency", ...HEADER], rows), ""];
}

/** One row for each tier and value in use. */
function rowsOf({ pins }: Dependency<OutdatedStatus>, tiers: Tiers): string[][] {
  const byTier = Map.groupBy(pins, ({ tier }) => tier);
  return tiers.flatMap((tier) =>
    [...Map.groupBy(byTier.get(tier) ?? [], versionLabel)].map(
      ([current, alike]) => {
        const { wanted, latest, level, isUnsatisfied } = alike[0]!;
        const wantedName = wanted?.name ?? (isUnsatisfied ? "none" : "-");
        return [
          tierLabel(tier, tiers),
          current,
          wantedName,
          latest?.name ?? "-",
          formatNumber(alike.length),
          level ?? "",
        ];
      },
    )
  );
}
