import { remember } from "../base/remember.ts";
import type { OutdatedResult } from "../commands/outdated.ts";
import { groupUsers } from "../pins/pin.ts";
import { type Dependency, inventory, versionLabel } from "../plan/inventory.ts";
import { isBehind, isNotable, namesNoRelease, type OutdatedStatus } from "../plan/outdated.ts";
import { compareVersions, formatVersion } from "../version/version.ts";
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
import { passedOverFields, passedOverSentences } from "./passed_over.ts";
import { pinFields, type Report, type ReportOptions, withHtml } from "./report.ts";

const HEADER = [
  "Tier",
  "Current",
  "Locked",
  "Wanted",
  "Latest",
  "Behind",
  "Pins",
  "Newer",
] as const;
/** These are left out if no row has a value for them. */
const OPTIONAL: readonly Column[] = ["Locked", "Behind"];
const VERSIONS: readonly Column[] = ["Current", "Locked", "Wanted", "Latest"];
const DAY = 86_400_000;
const COLOURS: Record<string, "red" | "yellow" | "green"> = {
  major: "red",
  minor: "yellow",
  patch: "green",
};

type Column = typeof HEADER[number];

/** A dependency as it is titles. */
interface Table {
  readonly name: string;
  readonly rows: readonly Row[];
  readonly notes: readonly string[];
}

interface Row {
  readonly cells: Record<Column, string | undefined>;
  /** How old the release in a cell is. */
  readonly ages: Partial<Record<Column, string>>;
}

export function outdatedReport(
  result: OutdatedResult,
  options: ReportOptions & { exitCode: boolean },
): Promise<Report> {
  const page = async () => (await import("./html/outdated_page.ts")).outdatedPage(result);
  return withHtml(reportOf(result, options), options, page);
}

function reportOf(
  { pins, policy, folder, diagnostics, unknownCount, now }: OutdatedResult,
  { verbose, quiet, exitCode }: ReportOptions & { exitCode: boolean },
): Report {
  const moving = pins.filter((pin) => isBehind(pin) && !pin.ignored);
  const [behind, inLocks] = [moving.length, moving.filter(({ level }) => !level).length];
  const uncompared = pins.filter((pin) => namesNoRelease(pin) && !pin.ignored).length;
  const summary = `${formatNumber(behind)} of ${counted(pins.length, "pin")} in ${folder} ` +
    "can move to a newer release" +
    (inLocks > 0 ? `, ${formatNumber(inLocks)} of them by "lock -upgrade" alone` : "") +
    (uncompared > 0 ? `; ${formatNumber(uncompared)} had no version to compare` : "") +
    (unknownCount > 0 ? `; ${formatNumber(unknownCount)} could not be looked up.` : ".");
  // A dependency that is current in every tier is left out, unless everything was asked for.
  const listed = inventory(pins).filter((dependency) => verbose || dependency.pins.some(isNotable));
  const tiers = tiersInUse(policy.tiers, pins);
  const tables = (): Table[] =>
    listed.map((one) => ({
      name: one.name,
      rows: rowsOf(one, tiers, now),
      notes: notesOf(one, tiers, verbose),
    }));
  return {
    diagnostics,
    fails: exitCode && behind > 0,
    isResult: true,
    json: () => ({ dir: folder, dependencies: groupUsers(pins).map(statusFields) }),
    render: {
      text: (style) => [
        ...outdatedText(tables(), style),
        ...quiet ? [] : wrap(sanitizeForDisplay(summary), style.width, ""),
      ],
      markdown: () => [...outdatedMarkdown(tables()), markdownText(summary)],
    },
  };
}

function statusFields(users: readonly OutdatedStatus[]): object {
  // The users of one pin may have lock files of their own. The lowest one is reported.
  const lowest = users.reduce((a, b) =>
    b.locked && (!a.locked || compareVersions(b.locked, a.locked) < 0) ? b : a
  );
  const { wanted, latest, level = null, locked, lockLevel = null, dates, passedOver = [] } = lowest;
  return {
    ...pinFields(users),
    wanted: wanted?.name ?? null,
    latest: latest?.name ?? null,
    level,
    locked: locked ? formatVersion(locked) : null,
    lockLevel,
    wantedPublishedAt: dates?.wanted?.toISOString() ?? null,
    latestPublishedAt: dates?.latest?.toISOString() ?? null,
    behindSince: dates?.behindSince?.toISOString() ?? null,
    whyNoDate: dates?.unknown ?? null,
    passedOver: passedOver.map(passedOverFields),
  };
}

function columnsOf(tables: readonly Table[]): Column[] {
  return HEADER.filter((column) =>
    !OPTIONAL.includes(column) || tables.some(({ rows }) => rows.some(({ cells }) => cells[column]))
  );
}

function outdatedText(tables: readonly Table[], style: Style): string[] {
  if (tables.length === 0) return [];
  const titles = columnsOf(tables);
  const table = (longest: number): string[] => {
    const cut = (cell: string): string =>
      cell.length > longest ? `${cell.slice(0, longest - 1)}…` : cell;
    return columns([
      titles.map((title) => title.toUpperCase()),
      ...tables.flatMap(({ rows }) => rows).map(({ cells, ages }) =>
        titles.map((column) => withAge(cut(sanitizeForDisplay(cells[column] ?? "-")), ages[column]))
      ),
    ], "  ");
  };
  const whole = table(Infinity);
  const [header, ...lines] = style.verbose || widest(whole) <= style.width
    ? whole
    : table(Math.floor(style.width / (titles.length - 3)));
  let next = 0;
  return [
    paint(style, "bold", header!),
    ...tables.flatMap(({ name, rows, notes }) => [
      keepEnd(sanitizeForDisplay(name), style.width),
      ...rows.map(() =>
        lines[next++]!.replace(
          /(major|minor|patch)(?=( \(lock\))?$)/,
          (level) => paint(style, COLOURS[level], level),
        )
      ),
      ...notes.flatMap((note) => wrap(sanitizeForDisplay(`  ${note}`), style.width, "    "))
        .map((line) => paint(style, "dim", line)),
    ]),
    "",
  ];
}

function outdatedMarkdown(tables: readonly Table[]): string[] {
  if (tables.length === 0) return [];
  const titles = columnsOf(tables);
  const rows = tables.flatMap(({ name, rows }) =>
    rows.map(({ cells, ages }) => [
      markdownCode(name),
      ...titles.map((column) => {
        const markup = VERSIONS.includes(column) ? markdownCode : markdownText;
        return withAge(markup(cells[column] ?? "-"), ages[column]);
      }),
    ])
  );
  const notes = tables.flatMap(({ name, notes }) =>
    notes.map((note) => `- ${markdownCode(name)}: ${markdownText(note)}`)
  );
  return [
    ...markdownTable(["Dependency", ...titles], rows),
    "",
    ...notes.length > 0 ? [...notes, ""] : [],
  ];
}

function withAge(cell: string, age: string | undefined): string {
  return age ? `${cell} (${age})` : cell;
}

/** One row for each tier, value and locked version in use. */
function rowsOf({ pins }: Dependency<OutdatedStatus>, tiers: Tiers, now: Date): Row[] {
  const byTier = Map.groupBy(pins, ({ tier }) => tier);
  const lockedName = ({ locked }: OutdatedStatus) => locked && formatVersion(locked);
  const since = (date: Date | undefined) => date && roughAge(now.getTime() - date.getTime());
  const keyOf = (pin: OutdatedStatus): string =>
    [versionLabel(pin), lockedName(pin), pin.latest?.name, pin.lockLevel].join(" ");
  return tiers.flatMap((tier) =>
    [...Map.groupBy(byTier.get(tier) ?? [], keyOf).values()].map((alike) => {
      const pin = alike[0]!;
      const { wanted, latest, level, lockLevel, isUnsatisfied, dates } = pin;
      return {
        cells: {
          Tier: tierLabel(tier, tiers),
          Current: versionLabel(pin),
          Locked: lockedName(pin),
          Wanted: wanted?.name ?? (isUnsatisfied ? "none" : undefined),
          Latest: latest?.name,
          Behind: since(dates?.behindSince),
          Pins: formatNumber(alike.length),
          Newer: level ?? (lockLevel ? `${lockLevel} (lock)` : ""),
        },
        ages: { Wanted: since(dates?.wanted), Latest: since(dates?.latest) },
      };
    })
  );
}

/** What is held back. A note that does not hold for every tier names its tiers. */
function notesOf({ pins }: Dependency<OutdatedStatus>, tiers: Tiers, verbose: boolean): string[] {
  const tiersOf = new Map<string, Set<string | null>>();
  for (const [passedOver = [], [pin]] of Map.groupBy(pins, (one) => one.passedOver)) {
    const unknown = verbose && pin!.dates?.unknown ? [`no date: ${pin!.dates.unknown}`] : [];
    for (const note of [...passedOverSentences(passedOver, verbose), ...unknown]) {
      remember(tiersOf, note, () => new Set()).add(pin!.tier);
    }
  }
  const count = new Set(pins.map(({ tier }) => tier)).size;
  return [...tiersOf].map(([note, some]) => {
    const names = tiers.filter((tier) => some.has(tier)).map((tier) => tierLabel(tier, tiers));
    return some.size < count ? `in ${names.join(", ")}, ${note}` : note;
  });
}

/** `5h`, `12d`, `8mo`, `3y`. */
function roughAge(age: number): string {
  const days = Math.max(0, age) / DAY;
  if (days < 1) return `${Math.floor(days * 24)}h`;
  if (days < 90) return `${Math.floor(days)}d`;
  return days < 730 ? `${Math.floor(days / 30.4)}mo` : `${Math.floor(days / 365)}y`;
}
