import type { Diagnostic } from "../base/diagnostic.ts";
import { inventory } from "../plan/inventory.ts";
import { type Standing, standingOf, unsatisfiedPin, unsatisfiedTarget } from "../plan/outdated.ts";
import type { Entry } from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import type { Found } from "../sources/find_releases.ts";
import { remember } from "../base/remember.ts";
import { pinFields } from "../report/json.ts";
import { tiersInUse } from "../report/labels.ts";
import { counted, grouped, shown, wrap } from "../report/layout.ts";
import { markdownText } from "../report/markdown.ts";
import { outdatedMarkdown, outdatedText } from "../report/outdated_report.ts";
import type { Report } from "../report/report.ts";
import type { Invocation } from "../cli/invocation.ts";
import { lookUp } from "../cli/look_up.ts";
import { optionalPolicyFile } from "../workspace/policy_file.ts";
import { SourceFilter } from "./source_filter.ts";
import { openWorkspace, selectedPins } from "../workspace/workspace.ts";

export async function run(invocation: Invocation): Promise<Report> {
  const { flags, operands } = invocation;
  const filter = new SourceFilter(flags);
  const workspace = openWorkspace(flags, (await optionalPolicyFile(flags))?.policy, operands);
  const { policy, folder, engine, rules } = workspace;
  const pins = selectedPins(workspace).filter(({ pin }) => filter.takesPin(pin));
  const found = await lookUp(invocation, engine, pins.map(({ pin }) => pin));
  const standings = pins.map((placed): Standing => {
    const releases = found.releases.get(placed.pin);
    return releases ? standingOf(placed, releases, flags.pre) : placed;
  });

  const behind = standings.filter(({ level, pin }) => level && !pin.ignored);
  const unknown = pins.length - found.releases.size;
  const summary =
    `${grouped(behind.length)} of ${
      counted(pins.length, "pin")
    } in ${folder} can move to a newer release` +
    (unknown > 0 ? `; ${grouped(unknown)} could not be looked up.` : ".");
  // A dependency that is current in every tier is left out, unless everything was asked for.
  const listed = inventory(standings)
    .filter((dependency) =>
      flags.verbose || dependency.pins.some(({ level, isUnsatisfied }) => level || isUnsatisfied)
    );
  const tiers = tiersInUse(policy.tiers, pins);
  return {
    diagnostics: [
      ...workspace.diagnostics,
      ...found.diagnostics,
      ...unsatisfiedTargets(standings, rules, found),
      ...standings.flatMap(unsatisfiedPin),
    ],
    fails: flags["exit-code"] && behind.length > 0,
    isResult: true,
    json: () => ({ dir: folder, dependencies: standings.map(standingFields) }),
    render: {
      text: (
        style,
      ) => [
        ...outdatedText(listed, tiers, style),
        ...flags.quiet ? [] : wrap(shown(summary), style.width, ""),
      ],
      markdown: () => [...outdatedMarkdown(listed, tiers), markdownText(summary)],
    },
  };
}

/** Each entry is judged once for each list of releases that it governs. */
function unsatisfiedTargets(
  standings: readonly Standing[],
  rules: RuleIndex,
  found: Found,
): Diagnostic[] {
  const judged = new Map<Entry, Set<unknown>>();
  return standings.flatMap(({ pin, tier }) => {
    const assignment = rules.assign(pin, tier);
    const releases = found.releases.get(pin);
    if (!assignment || !releases || !("write" in pin.slot)) return [];
    const lists = remember(judged, assignment.entry, () => new Set());
    if (lists.has(releases)) return [];
    lists.add(releases);
    return unsatisfiedTarget(pin, assignment, releases);
  });
}

function standingFields({ pin, tier, wanted, latest, level }: Standing): object {
  return {
    ...pinFields(pin, tier),
    wanted: wanted?.name ?? null,
    latest: latest?.name ?? null,
    level: level ?? null,
  };
}
