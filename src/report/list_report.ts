import { type Dependency, versionLabel } from "../plan/inventory.ts";
import { KIND_HEADINGS, tierLabel, type Tiers } from "./labels.ts";
import {
  columns,
  grouped,
  keepEnd,
  padEnd,
  padStart,
  paint,
  shown,
  type Style,
  widest,
  widthOf,
} from "./layout.ts";
import { markdownCode, markdownTable, markdownText } from "./markdown.ts";

/** How many pins hold each version, by tier. */
interface Counts {
  readonly name: string;
  readonly versions: Map<string, Map<string | null, number>>;
  /** The tiers in which more than one version is in use. */
  readonly mixed: Set<string | null>;
}

// A version that is wider than its column gets a line of its own.
const NARROWEST_LABEL = 12;
const WIDEST_LABEL = 28;
const MIXED_LEGEND = "! marks a tier whose pins disagree.";

/** Under each dependency a row for each version, and in each tier's column the number of pins. */
export function matrixText(
  dependencies: readonly Dependency[],
  tiers: Tiers,
  style: Style,
): string[] {
  const lines = [...Map.groupBy(dependencies, ({ kind }) => kind)].flatMap(([kind, ofKind]) => {
    const all = ofKind.map(countsOf);
    const labels = all.flatMap(({ versions }) => [...versions.keys()].map(shown));

    const widths = new Map(tiers.map((tier) => {
      const numbers = all.flatMap(({ versions }) =>
        [...versions.values()].map((row) => grouped(row.get(tier) ?? 0))
      );
      return [
        tier,
        Math.min(widest([tierLabel(tier, tiers), ...numbers]), style.width - NARROWEST_LABEL - 2) +
        2,
      ];
    }));
    const spare = style.width - [...widths.values()].reduce((sum, width) => sum + width, 0);
    const labelWidth = Math.min(
      Math.max(widest(labels) + 2, 9),
      Math.max(NARROWEST_LABEL, spare),
      WIDEST_LABEL,
    );
    return pagesOf(widths, style.width - labelWidth)
      .flatMap((page) => matrixPage(KIND_HEADINGS[kind], all, { page, tiers, labelWidth }, style));
  });
  return dependencies.some((dependency) => countsOf(dependency).mixed.size > 0)
    ? [...lines, MIXED_LEGEND]
    : lines;
}

/** Tiers that do not fit beside each other go into a further table. */
function pagesOf(widths: Map<string | null, number>, room: number): Map<string | null, number>[] {
  const pages: Map<string | null, number>[] = [];
  let used = Infinity;
  for (const [tier, width] of widths) {
    if (pages.length === 0 || used + width > room) {
      pages.push(new Map());
      used = 0;
    }
    pages.at(-1)!.set(tier, width);
    used += width;
  }
  return pages;
}

// A header comes again after this many lines, so that one is always on the screen.
const HEADER_EVERY = 20;

function matrixPage(
  heading: string,
  all: readonly Counts[],
  { page, tiers, labelWidth }: {
    page: Map<string | null, number>;
    tiers: Tiers;
    labelWidth: number;
  },
  style: Style,
): string[] {
  const cells = [...page];
  const titles = cells.map(([tier, width]) =>
    padStart(`${keepEnd(tierLabel(tier, tiers), width - 2)} `, width)
  );
  const header = paint(style, "bold", (padEnd(heading, labelWidth) + titles.join("")).trimEnd());
  const lines: string[] = [];
  let headerAt = -Infinity;
  for (const { name, versions, mixed } of all) {
    const rows = [...versions].filter(([, row]) => cells.some(([tier]) => row.has(tier)));
    if (rows.length === 0) continue;
    if (lines.length - headerAt > HEADER_EVERY) {
      headerAt = lines.push(...lines.length > 0 ? [""] : [], header);
    }
    lines.push(keepEnd(shown(name), style.width));
    for (const [version, row] of rows) {
      const numbers = cells.map(([tier, width]) => {
        if (!row.has(tier)) return paint(style, "dim", padStart("· ", width));
        const text = padStart(grouped(row.get(tier)!) + (mixed.has(tier) ? "!" : " "), width);
        return paint(style, mixed.has(tier) ? "yellow" : undefined, text);
      });
      const label = keepEnd(`  ${shown(version)}`, style.width);
      const fits = widthOf(label) <= labelWidth;
      lines.push(
        ...fits ? [] : [label],
        (padEnd(fits ? label : "", labelWidth) + numbers.join("")).trimEnd(),
      );
    }
  }
  return lines.length > 0 ? [...lines, ""] : [];
}

export function pinsText(
  dependencies: readonly Dependency[],
  tiers: Tiers,
  style: Style,
): string[] {
  return dependencies.flatMap(({ kind, name, pins }) => [
    paint(style, "bold", `${shown(name)} (${kind})`),
    ...columns(
      pins.map(({ pin, tier }) => [
        ...tiers.some((each) => each !== null) ? [tierLabel(tier, tiers)] : [],
        shown(versionLabel(pin)),
        shown(`${pin.file}:${pin.line}`),
        shown(pin.name) + (pin.ignored ? " (ignored)" : ""),
      ]),
      "  ",
    ),
    "",
  ]);
}

export function matrixMarkdown(dependencies: readonly Dependency[], tiers: Tiers): string[] {
  const rows = dependencies.map((dependency) => {
    const { versions, mixed } = countsOf(dependency);
    const cells = tiers.map((tier) =>
      [...versions].filter(([, row]) => row.has(tier))
        .map(([version, row]) =>
          `${markdownCode(version)} ×${row.get(tier)}${mixed.has(tier) ? " **!**" : ""}`
        )
        .join("<br>")
    );
    return [markdownCode(dependency.name), dependency.kind, ...cells];
  });
  const header = [
    "Dependency",
    "Kind",
    ...tiers.map((tier) => markdownText(tierLabel(tier, tiers))),
  ];
  const anyMixed = rows.some((row) => row.some((cell) => cell.endsWith("**!**")));
  return [
    ...markdownTable(header, rows),
    ...anyMixed ? ["", MIXED_LEGEND.replace("!", "**!**")] : [],
  ];
}

export function pinsMarkdown(dependencies: readonly Dependency[]): string[] {
  const rows = dependencies.flatMap(({ name, pins }) =>
    pins.map(({ pin, tier }) => [
      markdownCode(name),
      markdownText(tier ?? ""),
      markdownCode(versionLabel(pin)),
      markdownCode(`${pin.file}:${pin.line}`),
      markdownCode(pin.name),
    ])
  );
  return markdownTable(["Dependency", "Tier", "Version", "Where", "Name"], rows);
}

function countsOf({ name, pins }: Dependency): Counts {
  const versions: Counts["versions"] = new Map();
  const seen = new Set<string | null>();
  const mixed = new Set<string | null>();
  for (const [version, holders] of Map.groupBy(pins, ({ pin }) => versionLabel(pin))) {
    const row = new Map(
      [...Map.groupBy(holders, ({ tier }) => tier)].map(([tier, { length }]) => [tier, length]),
    );
    for (const tier of row.keys()) (seen.has(tier) ? mixed : seen).add(tier);
    versions.set(version, row);
  }
  return { name, versions, mixed };
}
