import { type Dependency, versionLabel } from "../plan/inventory.ts";
import type { Standing } from "../plan/outdated.ts";
import { tierLabel, type Tiers } from "./labels.ts";
import { columns, grouped, keepEnd, paint, shown, type Style, widest } from "./layout.ts";
import { markdownCode, markdownTable, markdownText } from "./markdown.ts";

const HEADER = ["Tier", "Current", "Wanted", "Latest", "Pins", "Newer"];
const COLOURS: Record<string, "red" | "yellow" | "green"> = {
  major: "red",
  minor: "yellow",
  patch: "green",
};

export function outdatedText(
  dependencies: readonly Dependency<Standing>[],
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
      ...tables.flat().map((row) => row.map(shown).map(cut)),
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
      keepEnd(shown(name), style.width),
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

export function outdatedMarkdown(
  dependencies: readonly Dependency<Standing>[],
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
function rowsOf({ pins }: Dependency<Standing>, tiers: Tiers): string[][] {
  const byTier = Map.groupBy(pins, ({ tier }) => tier);
  return tiers.flatMap((tier) =>
    [...Map.groupBy(byTier.get(tier) ?? [], ({ pin }) => versionLabel(pin))].map(
      ([current, alike]) => {
        const { wanted, latest, level, isUnsatisfied } = alike[0]!;
        const wantedName = wanted?.name ?? (isUnsatisfied ? "none" : "-");
        return [
          tierLabel(tier, tiers),
          current,
          wantedName,
          latest?.name ?? "-",
          grouped(alike.length),
          level ?? "",
        ];
      },
    )
  );
}
