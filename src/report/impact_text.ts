import { formatPlace } from "../base/diagnostic.ts";
import type { ImpactResult } from "../commands/impact.ts";
import { countVerdicts, isUnsafe, VERDICTS, withSuccessor } from "../impact/finding.ts";
import {
  byTier,
  callLabel,
  type CausePlace,
  describeCalls,
  describeOrigins,
  describeVerdicts,
  groupUpgrades,
  impactSummary,
  placesOfCalls,
  providerAdvice,
  type UpgradeCause,
  type UpgradeGroup,
} from "./impact_groups.ts";
import { countPlans, describePlans, sharedPlanLines } from "./impact_plan.ts";
import {
  columns,
  counted,
  fold,
  formatNumber,
  keepEnd,
  paint,
  sanitizeForDisplay,
  type Style,
  widest,
  widthOf,
  wrap,
} from "./layout.ts";
import { isOnlyOfProviders } from "./provider_groups.ts";
import { fitted, providerSummaryText, providerText } from "./provider_text.ts";

const PLACES_SHOWN = 3;
const MAX_EFFECTS = 50;
const LEAST_NAME_WIDTH = 16;
const OVERVIEW_HEADINGS = {
  breaks: "BREAKS",
  unknown: "UNKNOWN",
  review: "REVIEW",
  compatible: "COMPATIBLE",
  destroy: "DESTROYS",
  empty: "EMPTY",
};
const VERDICT_COLOURS = {
  breaks: "red",
  unknown: "red",
  review: "yellow",
  compatible: "green",
} as const;

/** With `quiet`, only what fails the run. */
export function impactText(result: ImpactResult, style: Style, quiet: boolean): string[] {
  const { upgrades, tiers, passedOver } = result;
  const groups = groupUpgrades(upgrades, style.verbose).filter((group) =>
    !quiet || group.upgrades.some(isUnsafe)
  );
  const lines = groups.flatMap((group) => [...groupLines(group, tiers, style, quiet), ""]);
  lines.push(...providerText(result, style, quiet));
  if (quiet) return lines;
  const isFolded = !style.verbose &&
    groups.some(({ causes }) => causes.some(({ places }) => places.length > PLACES_SHOWN));
  const worst = VERDICTS.find((verdict) => upgrades.some((one) => one.verdict === verdict));
  const perTier = byTier(upgrades, tiers);
  const [plans, advice] = [describePlans(upgrades), providerAdvice(upgrades)];
  return [
    ...groups.length > 0 ? [...overview(groups, style), ""] : [],
    ...lines,
    ...passedOver.flatMap(({ dependency, reason }) =>
      fitted(`Passed over: ${dependency} ${reason}`, style, "  ")
    ),
    ...isFolded ? [paint(style, "dim", "-verbose lists every place.")] : [],
    ...isOnlyOfProviders(result) ? [] : fitted(impactSummary(result), style, "  ")
      .map((line) => paint(style, VERDICT_COLOURS[worst ?? "compatible"], line)),
    ...columns(
      perTier.length > 1
        ? perTier.map(([tier, some]) => [sanitizeForDisplay(tier), describeVerdicts(some)])
        : [],
      "  ",
    ),
    ...plans ? wrap(`${plans}.`, style.width, "  ") : [],
    ...advice
      ? [
        ...wrap(advice.text, style.width, ""),
        ...advice.policy.map((line) => `  ${sanitizeForDisplay(line)}`),
      ]
      : [],
    ...providerSummaryText(result, style),
  ];
}

/** One row for each module. A column that would be empty is left out. */
function overview(groups: readonly UpgradeGroup[], style: Style): string[] {
  const counts = groups.map(({ upgrades }) => ({
    ...countVerdicts(upgrades),
    ...countPlans(upgrades),
  }));
  const kinds = ([...VERDICTS, "destroy", "empty"] as const).filter((kind) =>
    counts.some((one) => one[kind] > 0)
  );
  const rest = [
    ["TO", ...kinds.map((kind) => OVERVIEW_HEADINGS[kind])],
    ...groups.map((
      { to },
      at,
    ) => [
      sanitizeForDisplay(to),
      ...kinds.map((kind) => counts[at]![kind] > 0 ? formatNumber(counts[at]![kind]) : "-"),
    ]),
  ];
  const room = Math.max(LEAST_NAME_WIDTH, style.width - widest(columns(rest)) - 2);
  const names = [
    "MODULE",
    ...groups.map(({ dependency }) => keepEnd(sanitizeForDisplay(dependency), room)),
  ];
  const [heading, ...rows] = columns(rest.map((cells, at) => [names[at]!, ...cells]));
  return [paint(style, "bold", heading!), ...rows];
}

/** What the calls' plans hold. The destroys have been shown as causes. */
function planSection({ upgrades, causes }: UpgradeGroup, style: Style): string[] {
  const all = sharedPlanLines(upgrades).filter(({ action, address }) =>
    style.verbose ||
    action !== "destroy" &&
      (address !== "*" || !causes.some(({ severity }) => severity === "error"))
  );
  const { kept, note } = fold(all, true, style);
  return all.length === 0 ? [] : [
    "  plan",
    ...kept.flatMap(({ action, address, note, calls }) => {
      const count = upgrades.length > 1 ? ` (${counted(calls, "call")})` : "";
      return fitted(`    ${action} ${address}${count}${note && `: ${note}`}`, style, "        ");
    }),
    ...note ? [paint(style, "dim", `    ${note}`)] : [],
  ];
}

function groupLines(
  group: UpgradeGroup,
  tiers: readonly string[],
  style: Style,
  quiet: boolean,
): string[] {
  const { dependency, to, upgrades, causes } = group;
  const origins = style.verbose ? group.from.join(", ") : describeOrigins(group);
  const guides = [...new Set(upgrades.flatMap(({ notes }) => notes?.guides ?? []))];
  const compatible = upgrades.filter(({ verdict }) => verdict === "compatible");
  const heading = `${dependency}  ${origins} → ${to}`;
  return [
    ...(widthOf(heading) <= style.width
      ? [heading]
      : [keepEnd(dependency, style.width), `  ${origins} → ${to}`])
      .map((line) => paint(style, "bold", sanitizeForDisplay(line))),
    ...fitted(
      `  ${counted(upgrades.length, "call")}: ${describeVerdicts(upgrades)}`,
      style,
      "    ",
    ),
    ...guides.length > 0 ? fitted(`  upgrade guide: ${guides.join(", ")}`, style, "    ") : [],
    ...causes.flatMap((cause, at) => {
      if (quiet && cause.severity === "warning") return [];
      const heading = headingOf(cause, tiers, style);
      const isRepeated = at > 0 &&
        String(heading) === String(headingOf(causes[at - 1]!, tiers, style));
      return [...isRepeated ? [] : heading, ...causeLines(cause, style)];
    }),
    ...quiet ? [] : planSection(group, style),
    ...style.verbose && !quiet && compatible.length > 0
      ? [
        `  ${paint(style, "green", "compatible")}`,
        ...placeLines(
          compatible.map((upgrade) => ({
            file: upgrade.pin.file,
            line: upgrade.pin.line,
            upgrade,
          })),
          style,
        ),
      ]
      : [],
  ];
}

function headingOf(
  { code, severity, upgrades }: UpgradeCause,
  tiers: readonly string[],
  style: Style,
): string[] {
  const label = code === "unknown" ? code : `${severity} ${code}`;
  const text = sanitizeForDisplay(`  ${label} (${describeCalls(upgrades, tiers)})`);
  const colour = severity === "error" ? "red" : "yellow";
  return wrap(text, style.width, "      ").map((line) =>
    line.replace(label, paint(style, colour, label))
  );
}

function causeLines(cause: UpgradeCause, style: Style): string[] {
  const { effects, places, upgrades } = cause;
  const isDestroy = cause.code === "resource-removed";
  const { kept, note } = fold(
    effects,
    isDestroy || effects.length > MAX_EFFECTS,
    style,
  );
  const shown = style.verbose || places.length <= PLACES_SHOWN
    ? places
    : placesOfCalls(cause, PLACES_SHOWN);
  const left = upgrades.length - shown.length;
  const rest = left > 0
    ? counted(left, "more call")
    : places.length > shown.length && counted(places.length - shown.length, "more place");
  return [
    ...kept.flatMap((effect) => {
      const text = withSuccessor(effect);
      // What a destroy comes from gets a line of its own.
      return (isDestroy ? text.split("; ") : [text]).flatMap((part, at) =>
        fitted(`    ${at === 0 ? part : `(${part})`}`, style, "        ")
      );
    }),
    ...note ? [paint(style, "dim", `    ${note}`)] : [],
    // The moved blocks of other calls differ only in the call's name.
    ...placeLines(
      style.verbose ? shown : shown.map((one, at) => at === 0 ? one : { ...one, moved: undefined }),
      style,
    ),
    ...rest ? [paint(style, "dim", `      … and ${rest}`)] : [],
  ];
}

function placeLines(places: readonly CausePlace[], style: Style): string[] {
  const indent = "      ";
  return places.flatMap((place) => {
    const label = sanitizeForDisplay(callLabel(place.upgrade));
    const where = sanitizeForDisplay(formatPlace(place));
    const room = style.verbose ? Infinity : style.width - indent.length;
    // The place matters more than the label, since it is what an editor opens.
    const line = widthOf(where) + 2 + widthOf(label) <= room
      ? `${where}  ${paint(style, "dim", label)}`
      : keepEnd(where, room);
    const detail = place.detail
      ? wrap(`${indent}  ${sanitizeForDisplay(place.detail)}`, style.width, `${indent}  `)
      : [];
    const moved = place.moved
      ? ["To keep it, add this beside the call:", ...place.moved.split("\n")]
      : [];
    return [
      indent + line,
      ...detail,
      ...moved.map((one) => `${indent}  ${sanitizeForDisplay(one)}`),
    ];
  });
}
