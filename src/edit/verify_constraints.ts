// Compares the constraints of a root before and after the edits. If `terraform init` could satisfy
// them before, it must still be able to.
import type { Code } from "../base/codes.ts";
import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { type Constrained, constraintsIn } from "../checks/root_findings.ts";
import { toolsOf, unmetConstraint } from "../checks/tool_findings.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { findConflict } from "../config/requirements.ts";
import { type Deployment, deploymentsOf } from "../pins/deployments.ts";
import { aboutPin, constraintOfPin, type Pin } from "../pins/pin.ts";
import { tightest } from "../version/constraint.ts";
import { intersect, isEmpty, type Range } from "../version/range.ts";
import type { EditGroup, Refusal } from "./edit_group.ts";

/** One root before and after the edits, with the groups that reach it. */
export interface RootChange {
  readonly before: ModuleGraph;
  readonly after: ModuleGraph;
  readonly groups: readonly EditGroup[];
}

/** One side of a conflict: a constraint or a version file, with the group that edits it. */
interface Party {
  readonly text: string;
  readonly place: FileLine;
  readonly group?: EditGroup;
}

/** The warnings so far, by their cause. The edits that one cause holds back share its warning. */
export type KnownCauses = Map<string, Diagnostic>;

/** Refusals for the edits after which no version could satisfy the root. */
export function conflictRefusals(root: RootChange, known: KnownCauses): Refusal[] {
  const { before, after, groups } = root;
  const conflictsIn = (graph: ModuleGraph) =>
    sharingVersions(graph).flatMap((some) => constraintsIn(graph, some.flatMap((one) => one.nodes)))
      .flatMap(({ name, declared }) => {
        const conflict = findConflict(name, declared);
        return conflict ? { name, between: conflict.between } : [];
      });
  const conflicts = conflictsIn(after);
  const old = new Set(conflicts.length > 0 ? conflictsIn(before).map(({ name }) => name) : []);
  const ofConstraints = conflicts.filter(({ name }) => !old.has(name)).flatMap(({ between }) => {
    // The one that asks for the newer versions comes first.
    const { floor, ceiling } = tightest(between);
    const parties = [...new Set([floor, ceiling, ...between])].map((one) => partyOf(one, groups));
    return blame(parties, "constraint-conflict", groups, known, floor.constraint.range);
  });
  const unmetBefore = () =>
    toolsOf(before).filter(unmetConstraint).map(({ version }) => version.file.path);
  const ofTools = toolsOf(after).flatMap((tool) => {
    const [unmet, { text, file, start, tool: name }] = [unmetConstraint(tool), tool.version];
    if (!unmet || unmetBefore().includes(file.path)) return [];
    const group = groups.find(({ pin }) =>
      pin.construct === "version_file" && pin.file === file.path && pin.name === name
    );
    const selected = { text, group, place: { file: file.path, line: file.source.lineAt(start) } };
    return blame([partyOf(unmet, groups), selected], "tool-version-conflict", groups, known);
  });
  return [...ofConstraints, ...ofTools];
}

/** A root's deployments, grouped by who must install one version: all, if it has a lock file. */
export function sharingVersions(graph: ModuleGraph): Deployment[][] {
  const all = deploymentsOf(graph);
  return graph.root.has(LOCK_FILE) ? [all] : all.map((one) => [one]);
}

type Declared = Pick<Constrained["declared"][number], "constraint" | "place"> & { name?: string };

function partyOf(declared: Declared, groups: readonly EditGroup[]): Party {
  const { constraint: { text }, place } = declared;
  return { text, place, group: groups.find((group) => pinAt(group, declared)) };
}

/** The group's pin that declares a constraint. Lines are not compared, as an edit can move them. */
export function pinAt(group: EditGroup, { constraint, place, name }: Declared): Pin | undefined {
  return group.places.find((pin) =>
    pin.file === place.file && pin.kind === constraint.kind &&
    (pin.kind === "core" || pin.name === name) &&
    group.versionAfter(pin)?.trim() === constraint.text.trim()
  );
}

/**
 * Chooses which of some conflicting edits to refuse: one that has another text to try, else one
 * whose old text would fit `wanted`, else the first.
 */
function blame(
  parties: readonly Party[],
  code: Code,
  groups: readonly EditGroup[],
  known: KnownCauses,
  wanted?: Range,
): Refusal[] {
  const edited = parties.filter(({ group }) => group?.change);
  const oldTextFits = ({ group }: Party) => {
    const old = group && constraintOfPin(group.pin);
    return wanted && old && "range" in old && !isEmpty(intersect([old.range, wanted]));
  };
  // No other text of a widened constraint admits more.
  const hasOtherText = ({ group }: Party, at: number) =>
    group?.change && group.hasFallback && (at === 0 || !group.option?.isWidened);
  const culprit = parties.find(hasOtherText) ??
    edited.find((one) => one !== parties[0] && oldTextFits(one)) ?? edited[0];
  const other = parties.find((one) => one !== culprit) ?? parties[0]!;
  // If no edit is among the parties, any edit of the root may be the cause.
  const culprits = culprit?.group ? [culprit.group] : groups.filter(({ change }) => change);
  return culprits.map((group) => {
    const { pin, to } = group.change!;
    const explain = () =>
      aboutPin(
        pin,
        "warning",
        code,
        `was not changed: "${to}" does not fit "${other.text}" at ${formatPlace(other.place)}`,
        code === "constraint-conflict"
          ? "make the ranges overlap; in a child module, a lower bound alone is enough"
          : "raise both, or give this tier a version file of its own",
      );
    const why = remember(known, `${formatPlace(other.place)} ${pin.resolvedSource} ${to}`, explain);
    return {
      group,
      why,
      blockedBy: other.group,
      dependsOn: parties.flatMap((one) => one.group ?? []),
    };
  });
}
