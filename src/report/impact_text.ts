import { formatPlace } from "../base/diagnostic.ts";
import type { ImpactResult } from "../commands/impact.ts";
import { isUnsafe, VERDICTS } from "../impact/finding.ts";
import {
  byTier,
  callLabel,
  type CausePlace,
  describeOrigins,
  describeTiers,
  describeVerdicts,
  groupUpgrades,
  impactSummary,
  type UpgradeCause,
  type UpgradeGroup,
} from "./impact_groups.ts";
import {
  columns,
  counted,
  formatNumber,
  keepEnd,
  paint,
  sanitizeForDisplay,
  type Style,
  widthOf,
  wrap,
} from "./layout.ts";

const PLACES_SHOWN = 3;
/** A version that renames everything would fill the screen with one call's causes. */
const CAUSES_WITH_PLACES = 12;
const VERDICT_COLOURS = {
  breaks: "red",
  unknown: "red",
  review: "yellow",
  compatible: "green",
} as const;

/** With `quiet`, only what fails the run. */
export function impactText(result: ImpactResult, style: Style, quiet: boolean): string[] {
  const { upgrades, tiers, passedOver } = result;
  const groups = groupUpgrades(upgrades).filter((group) => !quiet || group.upgrades.some(isUnsafe));
  const lines = groups.flatMap((group) => [...groupLines(group, tiers, style, quiet), ""]);
  if (quiet) return lines;
  const isFolded = !style.verbose &&
    groups.some(({ causes }) =>
      causes.some((one, at) => one.places.length > placesShown(at, causes, style))
    );
  const worst = VERDICTS.find((verdict) => upgrades.some((one) => one.verdict === verdict));
  const perTier = byTier(upgrades, tiers);
  return [
    ...lines,
    ...passedOver.flatMap(({ dependency, reason }) =>
      wrap(sanitizeForDisplay(`Passed over: ${dependency} ${reason}`), style.width, "  ")
    ),
    ...isFolded ? [paint(style, "dim", "-verbose lists every place.")] : [],
    ...wrap(sanitizeForDisplay(impactSummary(result)), style.width, "  ")
      .map((line) => paint(style, VERDICT_COLOURS[worst ?? "compatible"], line)),
    ...columns(
      perTier.length > 1
        ? perTier.map(([tier, some]) => [sanitizeForDisplay(tier), describeVerdicts(some)])
        : [],
      "  ",
    ),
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
  const fit = (text: string, indent: string) => wrap(sanitizeForDisplay(text), style.width, indent);
  const heading = `${dependency}  ${origins} → ${to}`;
  return [
    ...(widthOf(heading) <= style.width
      ? [heading]
      : [keepEnd(dependency, style.width), `  ${origins} → ${to}`])
      .map((line) => paint(style, "bold", sanitizeForDisplay(line))),
    ...fit(`  ${counted(upgrades.length, "call")}: ${describeVerdicts(upgrades)}`, "    "),
    ...guides.length > 0 ? fit(`  upgrade guide: ${guides.join(", ")}`, "    ") : [],
    ...causes.flatMap((cause, at) =>
      quiet && cause.severity === "warning"
        ? []
        : causeLines(cause, tiers, placesShown(at, causes, style), style)
    ),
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

function placesShown(at: number, causes: readonly UpgradeCause[], { verbose }: Style): number {
  if (verbose) return Infinity;
  return causes.length <= CAUSES_WITH_PLACES || at < CAUSES_WITH_PLACES / 4 ? PLACES_SHOWN : 1;
}

function causeLines(
  cause: UpgradeCause,
  tiers: readonly string[],
  most: number,
  style: Style,
): string[] {
  const { code, severity, message, renamedTo, upgrades, places } = cause;
  const label = code === "unknown" ? "unknown" : severity;
  const perTier = describeTiers(upgrades, tiers);
  const count = upgrades.length === 1 && perTier === ""
    ? ""
    : ` (${perTier || counted(upgrades.length, "call")})`;
  const text = `  ${label}: ${message}${renamedTo ? `; probably renamed to "${renamedTo}"` : ""}` +
    `${code === "unknown" ? "" : ` [${code}]`}${count}`;
  const [first, ...rest] = wrap(sanitizeForDisplay(text), style.width, "    ");
  const left = places.length - most;
  return [
    `  ${paint(style, severity === "error" ? "red" : "yellow", label)}${
      first!.slice(label.length + 2)
    }`,
    ...rest,
    ...placeLines(places.slice(0, most), style),
    ...left > 0 && most > 1 ? [paint(style, "dim", `      … and ${formatNumber(left)} more`)] : [],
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
    return [indent + line, ...detail];
  });
}
