// The shape that every report of `impact` has: by upgrade, then by cause.
import { type FileLine, formatPlace, type Severity } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ImpactResult } from "../commands/impact.ts";
import type { Upgrade } from "../impact/judge_upgrades.ts";
import {
  IMPACT_CODES,
  type ImpactCode,
  type ImpactFinding,
  type Verdict,
  VERDICTS,
} from "../impact/finding.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { parseTag } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { counted, formatNumber } from "./layout.ts";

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

/** What a version does to some calls, or what could not be read for them. */
export interface UpgradeCause {
  readonly code: ImpactCode | "unknown";
  readonly severity: Severity;
  /** Several, if they have the same code and hit exactly the same calls. */
  readonly effects: readonly { readonly message: string; readonly renamedTo?: string }[];
  readonly upgrades: readonly Upgrade[];
  /** Those of the first effect. */
  readonly places: readonly CausePlace[];
}

export interface CausePlace extends FileLine {
  readonly upgrade: Upgrade;
  readonly detail?: string;
}

/** So few calls can have all their places shown. */
const FEW_CALLS = 3;

/**
 * The groups with the worst verdict come first. With `keepsPlaces`, effects are put together only
 * if they are at the same places.
 */
export function groupUpgrades(all: readonly Upgrade[], keepsPlaces = false): UpgradeGroup[] {
  const names = new Map<string, string>();
  const nameOf = ({ pin }: Upgrade) =>
    pin.origin ? remember(names, pin.resolvedSource, () => dependencyOf(pin)) : dependencyOf(pin);
  const worst = ({ upgrades }: UpgradeGroup) =>
    VERDICTS.findIndex((verdict) => upgrades.some((one) => one.verdict === verdict));
  return [...Map.groupBy(all, (one) => `${nameOf(one)} ${one.to}`).values()].map((upgrades) => ({
    dependency: nameOf(upgrades[0]!),
    from: [...new Set(upgrades.map(({ from }) => from))].sort(compareNames),
    to: upgrades[0]!.to,
    upgrades,
    causes: causesIn(upgrades, keepsPlaces),
  })).sort((a, b) =>
    worst(a) - worst(b) || compareNames(a.dependency, b.dependency) || compareNames(a.to, b.to)
  );
}

/** One call may have many places, so a short list has the first place of each call. */
export function placesOfCalls({ upgrades, places }: UpgradeCause, most: number): CausePlace[] {
  return upgrades.slice(0, most).map((one) => places.find(({ upgrade }) => upgrade === one)!);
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

/** `4 calls: dev 3, prd 1`, or `4 calls in dev`. */
export function describeCalls(upgrades: readonly Upgrade[], order: readonly string[]): string {
  const tiers = byTier(upgrades, order);
  const calls = counted(upgrades.length, "call");
  if (tiers.length <= 1) return tiers[0] ? `${calls} in ${tiers[0][0]}` : calls;
  return `${calls}: ${
    tiers.map(([tier, some]) => `${tier} ${formatNumber(some.length)}`).join(", ")
  }`;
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
  ) => [tier ?? "no tier", groups.get(tier)!]);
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

function causesIn(upgrades: readonly Upgrade[], keepsPlaces: boolean): UpgradeCause[] {
  type Item = Pick<
    ImpactFinding,
    "severity" | "message" | "renamedTo" | "detail" | "file" | "line"
  >;
  const byEffect = new Map<
    string,
    { code: UpgradeCause["code"]; items: Item[]; calls: number[] }
  >();
  const add = (code: UpgradeCause["code"], item: Item, call: number) => {
    const effect = remember(
      byEffect,
      `${code} ${item.message}`,
      () => ({ code, items: [] as Item[], calls: [] as number[] }),
    );
    effect.items.push(item);
    effect.calls.push(call);
  };
  upgrades.forEach(({ findings, unread, pin: { file, line } }, call) => {
    for (const finding of findings) add(finding.code, finding, call);
    for (const message of unread) add("unknown", { severity: "error", message, file, line }, call);
  });
  const together = Map.groupBy(byEffect.values(), ({ code, items, calls }) => {
    const distinct = [...new Set(calls)];
    const isExact = keepsPlaces || distinct.length <= FEW_CALLS || items[0]!.detail;
    return `${code} ${distinct} ${
      isExact ? items.map((one) => formatPlace(one) + one.detail) : ""
    }`;
  });
  const order: readonly string[] = IMPACT_CODES;
  const rank = ({ code, severity }: UpgradeCause) =>
    code === "unknown"
      ? order.length
      : order.indexOf(code) + (severity === "error" ? 0 : order.length);
  return [...together.values()].map((effects): UpgradeCause => {
    const { code, items, calls } = effects[0]!;
    return {
      code,
      severity: items[0]!.severity,
      effects: effects.map(({ items }) => {
        // Calls that come from different versions may get different guesses.
        const [guess, other] = new Set(items.flatMap(({ renamedTo }) => renamedTo ?? []));
        return { message: items[0]!.message, renamedTo: other ? undefined : guess };
      }),
      upgrades: [...new Set(calls)].map((call) => upgrades[call]!),
      places: items.map(({ file, line, detail }, at) => ({
        file,
        line,
        detail,
        upgrade: upgrades[calls[at]!]!,
      })),
    };
  }).sort((a, b) => rank(a) - rank(b) || b.upgrades.length - a.upgrades.length);
}

function compareNames(a: string, b: string): number {
  const [one, other] = [parseTag(a), parseTag(b)];
  return (one && other && compareVersions(one.version, other.version)) ||
    (a < b ? -1 : Number(a > b));
}
