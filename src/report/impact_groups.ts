// The shape that every report of `impact` has: by upgrade, then by cause.
import { type FileLine, formatPlace, type Severity } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ImpactResult } from "../commands/impact.ts";
import type { Upgrade } from "../impact/judge_upgrades.ts";
import {
  comparePlaces,
  countVerdicts,
  IMPACT_CODES,
  type ImpactCode,
  type ImpactFinding,
  VERDICTS,
} from "../impact/finding.ts";
import type { Pin } from "../pins/pin.ts";
import { dependencyOf, isArchive } from "../pins/dependency.ts";
import { parseTag } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { destroys } from "./impact_plan.ts";
import { counted, formatNumber } from "./layout.ts";
import { describeBase } from "./report.ts";

/** The calls that go to one version of one dependency. */
export interface UpgradeGroup {
  readonly dependency: string;
  /** The versions that they come from, ascending. */
  readonly from: readonly string[];
  readonly to: string;
  readonly upgrades: readonly Upgrade[];
  /** Destroys first, then errors. Within a code, the most calls first, and then by line. */
  readonly causes: readonly UpgradeCause[];
}

/** What a version does to some calls, or what could not be read for them. */
export interface UpgradeCause {
  readonly code: ImpactCode | "unknown";
  readonly severity: Severity;
  /** Several, if they have the same code and hit exactly the same calls. */
  readonly effects: readonly { readonly message: string; readonly renamedTo?: string }[];
  readonly upgrades: readonly Upgrade[];
  /** The places of the first effect, by file and line. */
  readonly places: readonly CausePlace[];
}

export interface CausePlace extends FileLine {
  readonly upgrade: Upgrade;
  readonly detail?: string;
  /** The `moved` blocks for all the effects. */
  readonly moved?: string;
}

/** Up to this many calls, all their places are shown. */
const FEW_CALLS = 3;

/**
 * Groups the upgrades: those with a destroy first, and then those with the worst verdict. With
 * `keepsPlaces`, effects are put together only if they are at the same places.
 */
export function groupUpgrades(all: readonly Upgrade[], keepsPlaces = false): UpgradeGroup[] {
  const names = new Map<string, string>();
  const nameOf = ({ pin }: Upgrade) =>
    pin.origin ? remember(names, pin.resolvedSource, () => moduleOf(pin)) : dependencyOf(pin);
  const worst = ({ upgrades }: UpgradeGroup) =>
    VERDICTS.findIndex((verdict) => upgrades.some((one) => one.verdict === verdict)) +
    (upgrades.some(destroys) ? 0 : VERDICTS.length);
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

/** The dependency, with the folder that tells one module of a package from the others. */
export function moduleOf(pin: Pin): string {
  const { origin } = pin;
  const subdir = origin && origin.type !== "local" && !isArchive(pin)
    ? origin.subdir.replace(/\/+$/, "")
    : "";
  const name = dependencyOf(pin);
  return subdir === "" || name.endsWith(`/${subdir}`) ? name : `${name}//${subdir}`;
}

/** The first place of each call, for at most `most` calls. */
export function placesOfCalls({ places }: UpgradeCause, most: number): CausePlace[] {
  const seen = new Set<Upgrade>();
  return places.values().filter(({ upgrade }) => !seen.has(upgrade) && seen.add(upgrade)).take(most)
    .toArray();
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
  const waiting = upgrades.filter(onlyNeedsProvider).length;
  const apart = waiting > 0
    ? ` (${formatNumber(waiting)} only ${waiting === 1 ? "needs" : "need"} a newer provider)`
    : "";
  return VERDICTS.filter((verdict) => counts[verdict] > 0).map((verdict) =>
    `${formatNumber(counts[verdict])} ${words[verdict]}${verdict === "breaks" ? apart : ""}`
  ).join(", ");
}

export function onlyNeedsProvider({ verdict, findings, unread }: Upgrade): boolean {
  return verdict === "breaks" && unread.length === 0 &&
    findings.every(({ severity, needs }) => severity !== "error" || needs);
}

/** For each provider that is all that some calls need: a version that suits them all. */
export function neededProviders(
  upgrades: readonly Upgrade[],
): { provider: string; version: string; calls: number }[] {
  const needs = upgrades.filter(onlyNeedsProvider).flatMap((upgrade) =>
    upgrade.findings.flatMap(({ needs }) => needs ? { ...needs, upgrade } : [])
  );
  return [...Map.groupBy(needs, ({ provider }) => provider)].map(([provider, same]) => ({
    provider,
    version: same.map(({ version }) => version).sort(compareNames).at(-1)!,
    calls: new Set(same.map(({ upgrade }) => upgrade)).size,
  }));
}

/** How to judge the calls as if their providers had been raised: a sentence, and lines of YAML. */
export function providerAdvice(
  upgrades: readonly Upgrade[],
): { text: string; policy: string[] } | undefined {
  const needed = neededProviders(upgrades);
  if (needed.length === 0) return undefined;
  const rules = needed.map(({ provider, version }) =>
    `  - { source: ${JSON.stringify(provider)}, versions: { "*": "${version}" } }`
  );
  const text =
    "To judge the calls that only need a newer provider as if it were raised, give it a target in the policy:";
  return { text, policy: ["providers:", ...rules] };
}

/** The findings, less a variable that is missing only because the call still uses its old name. */
export function shownFindings({ findings }: Upgrade): ImpactFinding[] {
  const renamed = findings.flatMap(({ code, renamedTo }) =>
    code === "unknown-argument" && renamedTo || []
  );
  return findings.filter(({ code, subject }) =>
    code !== "missing-argument" || !renamed.includes(subject)
  );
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

/** The upgrades of each tier, in the policy's order. Empty if no call has a tier. */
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

export function impactSummary({ upgrades, basis, since, folder }: ImpactResult): string {
  if (upgrades.length > 0) {
    return `Judged ${counted(upgrades.length, "call")} in ${folder}: ${describeVerdicts(upgrades)}`;
  }
  const why = {
    policy: "update would change no module",
    latest: "no module has a newer release to go to",
    to: "no call is below that version",
    since: `found no version that differs from ${since && describeBase(since)}`,
  };
  return `Nothing to judge in ${folder}: ${why[basis]}`;
}

/** A finding of one call, or a reason why the call could not be judged. */
interface Hit extends Pick<ImpactFinding, "severity" | "message" | "renamedTo">, CausePlace {
  readonly code: UpgradeCause["code"];
  /** The position of the call in its group. */
  readonly call: number;
}

/** The hits that have one code and message. */
type Effect = [Hit, ...Hit[]];

function causesIn(upgrades: readonly Upgrade[], keepsPlaces: boolean): UpgradeCause[] {
  const hits = upgrades.flatMap((upgrade, call): Hit[] => {
    const { unread, pin: { file, line } } = upgrade;
    const unknown = { code: "unknown", severity: "error", file, line } as const;
    return [...shownFindings(upgrade), ...unread.map((message) => ({ ...unknown, message }))]
      .map((one) => ({ ...one, upgrade, call }));
  });
  const effects = Map.groupBy(hits, ({ code, message }) => `${code} ${message}`);
  const together = Map.groupBy([...effects.values()] as Effect[], (effect) => {
    const [{ code, detail }] = effect;
    const calls = [...new Set(effect.map(({ call }) => call))];
    // All that a call destroys is at one place, so it is always put together.
    const byPlace = code !== "resource-removed" &&
      (keepsPlaces || calls.length <= FEW_CALLS || detail);
    return `${code} ${calls} ${byPlace ? effect.map((one) => formatPlace(one) + one.detail) : ""}`;
  });
  return [...together.values()].map((same) => causeOf(same, keepsPlaces)).sort((a, b) =>
    rankOf(a) - rankOf(b) || b.upgrades.length - a.upgrades.length ||
    comparePlaces(a.places[0]!, b.places[0]!)
  );
}

/** One cause for some effects that have the same code and hit the same calls. */
function causeOf(effects: Effect[], keepsPlaces: boolean): UpgradeCause {
  const first = effects.sort(([a], [b]) => comparePlaces(a, b))[0]!;
  const [{ code, severity }] = first;
  const byCall = Map.groupBy(code === "resource-removed" ? effects.flat() : [], ({ call }) => call);
  const most = keepsPlaces ? Infinity : FEW_CALLS;
  const joined = (hit: Hit, field: "detail" | "moved", separator: string, more: string) => {
    const all = (byCall.get(hit.call) ?? [hit]).flatMap((one) => one[field] ?? []);
    return [...all.slice(0, most), ...all.length > most ? [more] : []].join(separator) || undefined;
  };
  return {
    code,
    severity,
    effects: effects.map((effect) => {
      // Calls that come from different versions may get different guesses.
      const [guess, other] = new Set(effect.flatMap(({ renamedTo }) => renamedTo ?? []));
      return { message: effect[0].message, renamedTo: other ? undefined : guess };
    }),
    upgrades: [...new Set(first.map(({ upgrade }) => upgrade))],
    places: first.map((hit) => ({
      ...hit,
      detail: joined(hit, "detail", "; ", "and more"),
      moved: joined(hit, "moved", "\n", "# and more"),
    })).sort(comparePlaces),
  };
}

/** Destroys first, then errors, then what is unknown, and last the warnings. */
function rankOf({ code, severity }: UpgradeCause): number {
  if (code === "resource-removed") return -1;
  if (code === "unknown") return IMPACT_CODES.length;
  return IMPACT_CODES.indexOf(code) + (severity === "error" ? 0 : IMPACT_CODES.length);
}

function compareNames(a: string, b: string): number {
  const [one, other] = [parseTag(a), parseTag(b)];
  return (one && other && compareVersions(one.version, other.version)) ||
    (a < b ? -1 : Number(a > b));
}
