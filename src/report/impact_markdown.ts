// The body of a pull request.
import { formatPlace } from "../base/diagnostic.ts";
import type { ImpactResult } from "../commands/impact.ts";
import type { Upgrade } from "../impact/judge_upgrades.ts";
import { countVerdicts, VERDICTS } from "../impact/finding.ts";
import { encodePath } from "../impact/guide_address.ts";
import { breakingChangesIn, type ChangelogSection } from "../impact/release_notes.ts";
import { diagnosticLine } from "./diagnostics_text.ts";
import {
  byTier,
  describeCalls,
  describeOrigins,
  groupUpgrades,
  impactSummary,
  placesOfCalls,
  providerAdvice,
  type UpgradeGroup,
} from "./impact_groups.ts";
import { countPlans, describePlans, sharedPlanLines } from "./impact_plan.ts";
import { counted, formatNumber, sanitizeForDisplay } from "./layout.ts";
import { markdownTable } from "./markdown.ts";
import { code, cut, leftOut, sentence, text } from "./markdown_cells.ts";
import { isOnlyOfProviders } from "./provider_groups.ts";
import { findingCell, providerMarkdown, withRest } from "./provider_markdown.ts";

/** GitHub takes 65,536 characters. The rest is left for a workflow's own words. */
const MAX_BYTES = 60_000;

/** How much is shown, from the most to the least. The first that fits is taken. */
const DETAIL = [
  { groups: Infinity, causes: Infinity, places: 3, notes: 30_000 },
  { groups: Infinity, causes: 60, places: 2, notes: 20_000 },
  { groups: Infinity, causes: 40, places: 1, notes: 15_000 },
  { groups: 100, causes: 15, places: 1, notes: 10_000 },
  { groups: 100, causes: 5, places: 1, notes: 5_000 },
  { groups: 100, causes: 0, places: 0, notes: 0 },
  { groups: 20, causes: 0, places: 0, notes: 0 },
  { groups: 0, causes: 0, places: 0, notes: 0 },
];
const MAX_PLAN_LINES = 20;
const MAX_OTHER_NOTES = 20;

type Detail = typeof DETAIL[number];

export function impactMarkdown(result: ImpactResult): string[] {
  const groups = groupUpgrades(result.upgrades);
  let lines: string[] = [];
  for (const detail of DETAIL) {
    lines = render(result, groups, detail);
    if (new TextEncoder().encode(lines.join("\n")).length <= MAX_BYTES) break;
  }
  return lines;
}

function render(result: ImpactResult, all: readonly UpgradeGroup[], detail: Detail): string[] {
  const { upgrades, tiers, passedOver, diagnostics } = result;
  const groups = all.slice(0, detail.groups);
  const counts = (some: readonly Upgrade[]) => {
    const [verdicts, { destroy, empty }] = [countVerdicts(some), countPlans(some)];
    return [...VERDICTS.map((verdict) => verdicts[verdict]), destroy, empty]
      .map((count) => count > 0 ? formatNumber(count) : "");
  };
  const heads = ["Breaks", "Unknown", "Review", "Compatible", "Destroys", "Empty plan"];
  const advice = detail.groups > 0 ? providerAdvice(upgrades) : undefined;
  const rows = groups.map((group) => [
    code(group.dependency),
    code(describeOrigins(group)),
    code(group.to),
    ...counts(group.upgrades),
  ]);
  const perTier = detail.groups > 0 ? byTier(upgrades, tiers).slice(0, detail.groups) : [];
  const share = detail.notes /
    Math.max(1, groups.filter((one) => sectionsOf(one).length > 0).length);
  const others = [
    ...diagnostics.toSorted((a, b) =>
      a.severity < b.severity ? -1 : Number(a.severity > b.severity)
    )
      .map((one) => `${one.severity}: ${diagnosticLine(one)}`),
    ...passedOver.map(({ dependency, reason }) => `passed over: ${dependency} ${reason}`),
  ];
  const notes = others.slice(0, Math.min(detail.groups, MAX_OTHER_NOTES));
  return [
    ...isOnlyOfProviders(result) ? [] : [
      "## Module upgrades",
      "",
      [impactSummary(result), describePlans(upgrades)].flatMap((one) => one ? `${text(one)}.` : [])
        .join(" "),
      "",
    ],
    ...rows.length > 0 ? [...markdownTable(["Module", "From", "To", ...heads], rows), ""] : [],
    ...leftOut(all.length - groups.length, "upgrade"),
    ...perTier.length > 1
      ? [
        ...markdownTable(
          ["Tier", ...heads],
          perTier.map(([tier, some]) => [text(tier), ...counts(some)]),
        ),
        "",
      ]
      : [],
    ...advice
      ? [
        advice.text,
        "",
        ...fenced(advice.policy.slice(0, MAX_OTHER_NOTES).map(sanitizeForDisplay), "yaml"),
      ]
      : [],
    ...detail.causes > 0 ? groups.flatMap((group) => groupLines(group, tiers, detail, share)) : [],
    ...detail.causes === 0 && all.length > 0
      ? ["The causes do not fit here. `hclsemver impact` lists them.", ""]
      : [],
    ...providerMarkdown(result, detail),
    ...others.length > 0 ? ["### Notes", "", ...notes.map((one) => `- ${text(one)}`), ""] : [],
    ...leftOut(others.length - notes.length, "note"),
  ];
}

function groupLines(
  group: UpgradeGroup,
  tiers: readonly string[],
  detail: Detail,
  room: number,
): string[] {
  const guides = [
    ...new Set(
      group.upgrades.flatMap(({ notes }) =>
        notes?.guides.map((path) =>
          notes.address ? `[${code(path)}](${notes.address}${encodePath(path)})` : code(path)
        ) ?? []
      ),
    ),
  ].slice(0, MAX_OTHER_NOTES);
  const causes = group.causes.slice(0, detail.causes);
  const rows = causes.map((cause) => {
    const { effects, upgrades } = cause;
    const shown = placesOfCalls(cause, detail.places)
      .map((place) =>
        code(formatPlace(place)) + (place.detail ? `: ${sentence(place.detail)}` : "")
      );
    return [
      findingCell(cause),
      withRest(
        effects.slice(0, detail.causes).map(({ message, renamedTo }) =>
          sentence(message) + (renamedTo ? `; probably renamed to ${code(renamedTo)}` : "")
        ),
        effects.length,
      ),
      text(describeCalls(upgrades, tiers)),
      withRest(shown, upgrades.length),
    ];
  });
  const moved = causes.flatMap(({ places }) => places.find((one) => one.moved) ?? []).slice(
    0,
    detail.places,
  );
  const body = [
    ...guides.length > 0 ? [`Upgrade guide: ${guides.join(", ")}`, ""] : [],
    ...rows.length > 0
      ? [...markdownTable(["Finding", "The new version…", "Calls", "Where"], rows), ""]
      : [],
    ...leftOut(group.causes.length - causes.length, "cause"),
    ...moved.flatMap((place) => [
      `To keep what is renamed, add this beside ${code(formatPlace(place))}:`,
      "",
      ...fenced(place.moved!.split("\n").map(cut).map(sanitizeForDisplay), "hcl"),
    ]),
    ...planTable(group, detail.causes),
    ...changelogLines(sectionsOf(group), room),
  ];
  return body.length === 0
    ? []
    : [`### ${code(group.dependency)} → ${code(group.to)}`, "", ...body];
}

function planTable({ upgrades }: UpgradeGroup, most: number): string[] {
  const all = sharedPlanLines(upgrades);
  if (all.length === 0) return [];
  const rows = all.slice(0, Math.min(most, MAX_PLAN_LINES)).map((
    { action, address, note, calls },
  ) => [
    action === "destroy" ? "**destroy**" : action,
    code(address),
    formatNumber(calls),
    text(note),
  ]);
  return [
    ...markdownTable(["Plan", "Address", "Calls", "What differs"], rows),
    "",
    ...leftOut(all.length - rows.length, "line"),
  ];
}

/** The changelog of the call that skips the most releases. */
function sectionsOf({ upgrades }: UpgradeGroup): readonly ChangelogSection[] {
  return upgrades.map(({ notes }) => notes?.sections ?? [])
    .reduce((most, some) => some.length > most.length ? some : most);
}

/** The changelog, in at most `room` characters. The breaking changes come first. */
function changelogLines(sections: readonly ChangelogSection[], room: number): string[] {
  if (sections.length === 0) return [];
  const fitting = (lines: readonly string[]) => {
    const kept = lines.filter((line) => (room -= line.length + 1) >= 0);
    return [
      ...fenced(kept, "text"),
      ...kept.length < lines.length ? ["The rest does not fit here.", ""] : [],
    ];
  };
  const breaking = sections.flatMap((section) => {
    const lines = breakingChangesIn(section);
    return lines.length > 0 ? [section.version, ...lines] : [];
  });
  const all = sections.flatMap(({ text }) => [...text.split(/\n/), ""]).map(plainLine)
    .filter((line, at, lines) => line !== "" || lines[at - 1] !== "").slice(0, -1);
  return [
    ...breaking.length > 0
      ? ["Breaking changes, from the changelog:", "", ...fitting(breaking.map(plainLine))]
      : [],
    `<details><summary>Changelog: ${counted(sections.length, "release")}</summary>`,
    "",
    ...fitting(all),
    "</details>",
    "",
  ];
}

/** A code block of printable lines. In it, a module's text makes no markup, link or mention. */
function fenced(lines: readonly string[], language: string): string[] {
  if (lines.length === 0) return [];
  const longest =
    lines.join("\n").match(/`+/g)?.reduce((most, run) => Math.max(most, run.length), 2) ?? 2;
  const fence = "`".repeat(longest + 1);
  return [fence + language, ...lines, fence, ""];
}

/** A line without links, and without a mention or an issue's number that a bot could act on. */
function plainLine(line: string): string {
  const short = line.length > 2_000 ? `${line.slice(0, 2_000)}…` : line;
  const words = short.replace(/\[([^[\]]*)\]\([^()\s]*\)/g, "$1").replaceAll("\t", "  ").trimEnd();
  return sanitizeForDisplay(words).replace(/@(?=\w)|#(?=\d)|<(?=[a-z/!?])/gi, "$&\u200b");
}
