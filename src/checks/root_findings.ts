// What shows only when a root module is taken together with the local modules that it calls.
import { type Diagnostic, type FileLine, formatPlace, withoutRepeats } from "../base/diagnostic.ts";
import { childOf, folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import {
  type Conflict,
  findConflict,
  type ProviderRequirement,
  requirementsOf,
} from "../config/requirements.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { aboutPin } from "../pins/pin.ts";
import { graphsOf, rootGraphs, type Tree } from "../pins/tree.ts";
import { loaderAfter, type Outcome } from "../plan/outcome.ts";
import { NO_POLICY, type Policy } from "../policy/policy.ts";
import { admitsNothing } from "../version/constraint.ts";
import { adviceFindings } from "./advice_findings.ts";

/** Conflicts, missing upper bounds, modules that could not be read, and the advice that is on. */
export function rootFindings(
  tree: Tree,
  engine: Engine,
  selects: (path: string) => boolean,
  policy: Policy = NO_POLICY,
): Diagnostic[] {
  const ignored = new Set(tree.pins.filter((pin) => pin.ignored).map(formatPlace));
  const isWanted = (one: Diagnostic): boolean =>
    selects(one.file!) && !ignored.has(formatPlace(one as FileLine));
  const graphs = graphsOf(tree, engine);
  const called = new Set(
    graphs.flatMap(({ nodes }) => nodes.filter(({ caller }) => caller).map(({ module }) => module)),
  );
  const findings = graphs.flatMap((graph) => {
    const isSelected = graph.root.listing.fileNames
      .some((name) => fileKind(name) && selects(childOf(graph.root.path, name)));
    const constrained = constraintsIn(graph);
    const conflicts = conflictsIn(constrained)
      .filter(({ between }) => isSelected || between.some(({ place }) => selects(place.file)));
    // A lock file bounds every provider.
    const unbounded = called.has(graph.nodes[0]!.module) || graph.root.has(LOCK_FILE)
      ? []
      : unboundedProviders(graph, constrained).filter(isWanted);
    // For a root with a lock file, `lock-unchecked` gives the same reason.
    const isPartial = isSelected && constrained.length > 0 && !graph.root.has(LOCK_FILE);
    return [
      ...conflicts.map(({ diagnostic }) => diagnostic),
      ...unbounded.length > 0 && isLibraryModule(graph) ? [] : unbounded,
      ...isPartial ? graph.missing.map(uncheckedModule) : [],
    ];
  });
  // A module outside the tree, or one that the policy ignores, is not for this run to advise on.
  const advice = adviceFindings(graphs, policy)
    .filter((one) => isWanted(one) && !one.file!.startsWith("../") && !tree.isIgnored(one.file!));
  return [...findings, ...advice];
}

/** Warnings for what changes to provider and core constraints do to the roots. */
export function editFindings(
  tree: Tree,
  engine: Engine,
  changes: readonly Outcome[],
): Diagnostic[] {
  const before = graphsOf(tree, engine);
  const conflictsBySubject = (graphs: readonly ModuleGraph[]) =>
    new Map(
      graphs.flatMap((graph) =>
        constraintsIn(graph).flatMap((one) =>
          conflictsIn([one]).map(({ diagnostic }) =>
            [`${graph.engine} ${graph.root.path} ${one.name}`, diagnostic] as const
          )
        )
      ),
    );
  const known = conflictsBySubject(before);
  const after = conflictsBySubject(rootGraphs(tree, engine, loaderAfter(tree.loader, changes)));
  const created = [...after].filter(([key]) => !known.has(key)).map(([, one]): Diagnostic => (
    { ...one, severity: "warning", message: `after this update, ${one.message}` }
  ));
  return [...withoutRepeats(created), ...sharedModules(tree, before, changes)];
}

type Constrained = Pick<ProviderRequirement, "name" | "declared">;

/** The constraints on core and on each provider. One that admits nothing has its own finding. */
function constraintsIn(graph: ModuleGraph): Constrained[] {
  const core = graph.nodes.flatMap(({ instance }) => instance.coreConstraints);
  return [...requirementsOf(graph.declaredProviders()), { name: graph.engine, declared: core }]
    .map(({ name, declared }) => (
      { name, declared: declared.filter(({ constraint }) => !admitsNothing(constraint)) }
    ))
    .filter(({ declared }) => declared.length > 0);
}

function conflictsIn(constrained: readonly Constrained[]): Conflict[] {
  return constrained.flatMap(({ name, declared }) => findConflict(name, declared) ?? []);
}

function unboundedProviders({ root }: ModuleGraph, all: readonly Constrained[]): Diagnostic[] {
  return all.flatMap(({ declared }) => {
    const { name, constraint, place } = declared[0]!;
    if (constraint.kind !== "provider" || folderOf(place.file) !== root.path) return [];
    return declared.some((one) => one.constraint.range.ceiling) ? [] : {
      severity: "warning",
      code: "unbounded-provider",
      message: `provider "${name}" has "${constraint.text}", with no upper bound in a root module`,
      ...place,
      fix: 'use "~>", or add a "<" condition',
    };
  });
}

function uncheckedModule(missing: Diagnostic): Diagnostic {
  const message = `${missing.message}, so its constraints were not checked`;
  return { ...missing, severity: "warning", message };
}

function sharedModules(
  { tierOf }: Tree,
  graphs: readonly ModuleGraph[],
  changes: readonly Outcome[],
): Diagnostic[] {
  const tiersOfFolder = new Map<string, Set<string>>();
  const share = (start: ModuleNode, caller: string): void => {
    const tier = tierOf(caller);
    if (tier === null) return;
    const reached = new Set([start]);
    for (const { folders, edges } of reached) {
      remember(tiersOfFolder, folders[0]!.path, () => new Set()).add(tier);
      for (const { to } of edges) reached.add(to);
    }
  };
  for (const { nodes, unit } of graphs) {
    if (unit?.call) share(nodes[0]!, unit.file.path);
    for (const { call, to } of nodes.flatMap(({ edges }) => edges)) share(to, call.place.file);
  }
  return changes.flatMap(({ pin, to }) => {
    const tiers = [...tiersOfFolder.get(folderOf(pin.file)) ?? []];
    if (pin.kind !== "provider" || tiers.length < 2) return [];
    const predicate = `goes to "${to}" in a module shared by ${tiers.join(", ")}`;
    const fix = "to move one tier at a time, give shared modules only a low minimum version, " +
      'and mark it "# hclsemver:ignore"';
    return aboutPin(pin, "warning", "shared-module", predicate, fix);
  });
}
