import type { ListResult } from "../commands/list.ts";
import { groupUsers, type Pin } from "../pins/pin.ts";
import { type Dependency, inventory, versionLabel } from "../plan/inventory.ts";
import {
  columns,
  counted,
  formatNumber,
  keepEnd,
  KIND_HEADINGS,
  padEnd,
  padStart,
  paint,
  sanitizeForDisplay,
  type Style,
  tierLabel,
  type Tiers,
  tiersInUse,
  widest,
  widthOf,
  wrap,
} from "./layout.ts";
import { markdownCode, markdownTable, markdownText } from "./markdown.ts";
import { pinFields, pinNotes, type Report, type ReportOptions, withHtml } from "./report.ts";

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

export function listReport(result: ListResult, options: ReportOptions): Promise<Report> {
  const { pins, policy, folder, diagnostics } = result;
  const { verbose, quiet } = options;
  const tiers = tiersInUse(policy.tiers, pins);
  const text = (style: Style): string[] => {
    const dependencies = inventory(pins);
    const found = counted(dependencies.length, "dependency", "dependencies");
    const hint = policy.file || pins.length === 0
      ? ""
      : ' Tiers come from a policy: "hclsemver init" writes one.';
    const summary = `${counted(groupUsers(pins).length, "pin")} of ${found} in ${folder}.${hint}`;
    return [
      ...(verbose ? pinsText : matrixText)(dependencies, tiers, style),
      ...quiet ? [] : wrap(sanitizeForDisplay(summary), style.width, ""),
    ];
  };
  const markdown = () => (verbose ? pinsMarkdown : matrixMarkdown)(inventory(pins), tiers);
  const json = () => ({ dir: folder, dependencies: groupUsers(pins).map(pinFields) });
  const page = async () => (await import("./html/list_page.ts")).listPage(result);
  return withHtml({ diagnostics, isResult: true, json, render: { text, markdown } }, options, page);
}

/** Under each dependency a row for each version, and in each tier's column the number of pins. */
function matrixText(dependencies: readonly Dependency[], tiers: Tiers, style: Style): string[] {
  const lines = [...Map.groupBy(dependencies, ({ kind }) => kind)].flatMap(([kind, ofKind]) => {
    const all = ofKind.map(countsOf);
    const labels = all.flatMap(({ versions }) => [...versions.keys()].map(sanitizeForDisplay));

    const widths = new Map(tiers.map((tier) => {
      const numbers = all.flatMap(({ versions }) =>
        [...versions.values()].map((row) => formatNumber(row.get(tier) ?? 0))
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
  return hasMixedTier(dependencies) ? [...lines, MIXED_LEGEND] : lines;
}

function hasMixedTier(dependencies: readonly Dependency[]): boolean {
  return dependencies.some((dependency) => countsOf(dependency).mixed.size > 0);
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
    lines.push(keepEnd(sanitizeForDisplay(name), style.width));
    for (const [version, row] of rows) {
      const numbers = cells.map(([tier, width]) => {
        if (!row.has(tier)) return paint(style, "dim", padStart("· ", width));
        const text = padStart(formatNumber(row.get(tier)!) + (mixed.has(tier) ? "!" : " "), width);
        return paint(style, mixed.has(tier) ? "yellow" : undefined, text);
      });
      const label = keepEnd(`  ${sanitizeForDisplay(version)}`, style.width);
      const fits = widthOf(label) <= labelWidth;
      lines.push(
        ...fits ? [] : [label],
        (padEnd(fits ? label : "", labelWidth) + numbers.join("")).trimEnd(),
      );
    }
  }
  return lines.length > 0 ? [...lines, ""] : [];
}

function pinsText(dependencies: readonly Dependency[], tiers: Tiers, style: Style): string[] {
  return dependencies.flatMap(({ kind, name, pins }) => [
    paint(style, "bold", `${sanitizeForDisplay(name)} (${kind})`),
    ...columns(
      pins.map((pin) => [
        ...tiers.some((each) => each !== null) ? [tierLabel(pin.tier, tiers)] : [],
        sanitizeForDisplay(versionLabel(pin)),
        sanitizeForDisplay(`${pin.file}:${pin.line}`),
        sanitizeForDisplay(pin.name + notesOn(pin)),
      ]),
      "  ",
    ),
    "",
  ]);
}

function notesOn(pin: Pin): string {
  const notes = [...pinNotes(pin), ...pin.ignored ? ["ignored"] : []];
  return notes.length > 0 ? ` (${notes.join(", ")})` : "";
}

function matrixMarkdown(dependencies: readonly Dependency[], tiers: Tiers): string[] {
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
  return [
    ...markdownTable(header, rows),
    ...hasMixedTier(dependencies) ? ["", MIXED_LEGEND.replace("!", "**!**")] : [],
  ];
}

function pinsMarkdown(dependencies: readonly Dependency[]): string[] {
  const rows = dependencies.flatMap(({ name, pins }) =>
    pins.map((pin) => [
      markdownCode(name),
      markdownText(pin.tier ?? ""),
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
  for (const [version, holders] of Map.groupBy(pins, versionLabel)) {
    const row = new Map(
      [...Map.groupBy(holders, ({ tier }) => tier)].map(([tier, { length }]) => [tier, length]),
    );
    for (const tier of row.keys()) (seen.has(tier) ? mixed : seen).add(tier);
    versions.set(version, row);
  }
  return { name, versions, mixed };
}
