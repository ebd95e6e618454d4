// The shape that every report of `impact` has: by upgrade, then by cause.
import type { FileLine, Severity } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ImpactResult } from "../commands/impact.ts";
import type { Upgrade } from "../commands/judge_upgrades.ts";
import { IMPACT_CODES, type ImpactCode, type Verdict, VERDICTS } from "../impact/finding.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { parseTag } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { counted, formatNumber, NO_TIER } from "./layout.ts";

/** The calls that go to one version of one dependency. */
export interface UpgradeGroup {
  readonly dependency: string;
  /** The versions that they come from, ascending. */
  readonly from: readonly string[];
  readonly to: string;
  readonly upgrades: readonly Upgrade[];
  /** Errors first, and then the most calls first. */
  readonly causes: readonly UpgradeCause[];
}

/** One thing that a version does, or one thing that could not be read. */
export interface UpgradeCause {
  readonly code: ImpactCode | "unknown";
  readonly severity: Severity;
  readonly message: string;
  readonly renamedTo?: string;
  readonly upgrades: readonly Upgrade[];
  readonly places: readonly CausePlace[];
}

export interface CausePlace extends FileLine {
  readonly upgrade: Upgrade;
  readonly detail?: string;
}

/** The groups with the worst verdict come first. */
export function groupUpgrades(all: readonly Upgrade[]): UpgradeGroup[] {
  const names = new Map<string, string>();
  const nameOf = ({ pin }: Upgrade) =>
    remember(names, `${pin.user} ${pin.resolvedSource}`, () => dependencyOf(pin));
  const worst = ({ upgrades }: UpgradeGroup) =>
    VERDICTS.findIndex((verdict) => upgrades.some((one) => one.verdict === verdict));
  return [...Map.groupBy(all, (one) => `${nameOf(one)} ${one.to}`).values()].map((upgrades) => ({
    dependency: nameOf(upgrades[0]!),
    from: [...new Set(upgrades.map(({ from }) => from))].sort(compareNames),
    to: upgrades[0]!.to,
    upgrades,
    causes: causesIn(upgrades),
  })).sort((a, b) =>
    worst(a) - worst(b) || compareNames(a.dependency, b.dependency) || compareNames(a.to, b.to)
  );
}

export function countVerdicts(upgrades: readonly Upgrade[]): Record<Verdict, number> {
  const counts = { breaks: 0, review: 0, compatible: 0, unknown: 0 };
  for (const { verdict } of upgrades) counts[verdict]++;
  return counts;
}

/** `12 break, 3 to review, 40 compatible`. */
export function describeVerdicts(upgrades: readonly Upgrade[]): string {
  const counts = countVerdicts(upgrades);
  const words = {
    breaks: counts.breaks === 1 ? "breaks" : "break",
    unknown: "unknown",
    review: "to review",
    compatible: "compatible",
  };
  return VERDICTS.filter((verdict) => counts[verdict] > 0)
    .map((verdict) => `${formatNumber(counts[verdict])} ${words[verdict]}`).join(", ");
}

/** `dev 3, prd 1`. Empty if no call has a tier. */
export function describeTiers(upgrades: readonly Upgrade[], order: readonly string[]): string {
  return byTier(upgrades, order).map(([tier, some]) => `${tier} ${formatNumber(some.length)}`).join(
    ", ",
  );
}

/** In the policy's order. Empty if no call has a tier. */
export function byTier(
  upgrades: readonly Upgrade[],
  order: readonly string[],
): [string, Upgrade[]][] {
  const groups = Map.groupBy(upgrades, ({ pin }) => pin.tier);
  if (groups.size === 1 && groups.has(null)) return [];
  return [...order, null].filter((tier) => groups.has(tier)).map((
    tier,
  ) => [tier ?? NO_TIER, groups.get(tier)!]);
}

/** `1.0.0, 1.2.0`, or `1.0.0 … 4.1.0 (9 versions)`. */
export function describeOrigins({ from }: UpgradeGroup): string {
  return from.length <= 3
    ? from.join(", ")
    : `${from[0]} … ${from.at(-1)} (${from.length} versions)`;
}

/** What tells a call from the others: its label, or the folder of its Terragrunt unit. */
export function callLabel({ pin }: Upgrade): string {
  if (pin.construct === "terragrunt") return `unit ${folderOf(pin.user) || "."}`;
  return `module.${pin.name}${pin.user === pin.file ? "" : ` (for ${pin.user})`}`;
}

export function impactSummary({ upgrades, basis, folder }: ImpactResult): string {
  if (upgrades.length > 0) {
    return `Judged ${counted(upgrades.length, "call")} in ${folder}: ${describeVerdicts(upgrades)}`;
  }
  const why = {
    policy: "update would change no module",
    latest: "no module has a newer release to go to",
    to: "no call is below that version",
  };
  return `Nothing to judge in ${folder}: ${why[basis]}`;
}

function causesIn(upgrades: readonly Upgrade[]): UpgradeCause[] {
  const items = upgrades.flatMap((upgrade) => [
    ...upgrade.findings.map((finding) => ({ ...finding, upgrade })),
    ...upgrade.unread.map((message) => {
      const { file, line } = upgrade.pin;
      return { code: "unknown", severity: "error", message, file, line, upgrade } as const;
    }),
  ]) as (Omit<UpgradeCause, "upgrades" | "places"> & CausePlace)[];
  const order = Object.keys(IMPACT_CODES);
  const rank = ({ code, severity }: UpgradeCause) =>
    code === "unknown"
      ? order.length
      : order.indexOf(code) + (severity === "error" ? 0 : order.length);
  return [...Map.groupBy(items, ({ code, message }) => `${code} ${message}`).values()].map(
    (places) => {
      const { code, severity, message } = places[0]!;
      // Calls that come from different versions may get different guesses.
      const guesses = new Set(places.flatMap(({ renamedTo }) => renamedTo ?? []));
      const renamedTo = guesses.size === 1 ? [...guesses][0] : undefined;
      const calls = [...new Set(places.map(({ upgrade }) => upgrade))];
      return { code, severity, message, renamedTo, upgrades: calls, places };
    },
  ).sort((a, b) => rank(a) - rank(b) || b.upgrades.length - a.upgrades.length);
}

function compareNames(a: string, b: string): number {
  const [one, other] = [parseTag(a), parseTag(b)];
  return (one && other && compareVersions(one.version, other.version)) ||
    (a < b ? -1 : Number(a > b));
}
