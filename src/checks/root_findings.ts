// The findings about a root module together with the local modules that it calls.
import { type Diagnostic, type FileLine, formatPlace } from "../base/diagnostic.ts";
import { childOf, folderOf } from "../base/path.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import {
  type Conflict,
  findConflict,
  type ProviderRequirement,
  requirementsOf,
} from "../config/requirements.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import type { Tree } from "../pins/tree.ts";
import { graphsOf } from "../pins/tree_graphs.ts";
import { NO_POLICY, type Policy } from "../policy/policy.ts";
import { admitsNothing } from "../version/constraint.ts";
import { adviceFindings, wantsAdvice } from "./advice_findings.ts";
import { graphsToCheck } from "./checked_graphs.ts";

/** Conflicts, missing upper bounds, modules that could not be read, and the advice that is on. */
export function rootFindings(
  tree: Tree,
  selects: (path: string) => boolean,
  policy: Policy = NO_POLICY,
): Diagnostic[] {
  const ignored = new Set(tree.pins.filter((pin) => pin.ignored).map(formatPlace));
  const isWanted = (one: Diagnostic): boolean =>
    selects(one.file!) && !ignored.has(formatPlace(one as FileLine));
  const graphs = graphsToCheck(tree);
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
  const advice = adviceFindings(wantsAdvice(policy) ? graphsOf(tree) : [], policy)
    .filter((one) => isWanted(one) && !one.file!.startsWith("../") && !tree.isIgnored(one.file!));
  return [...findings, ...advice];
}

export type Constrained = Pick<ProviderRequirement, "name" | "declared">;

/** The constraints on core and on each provider. One that admits nothing has its own finding. */
export function constraintsIn(
  graph: ModuleGraph,
  nodes: readonly ModuleNode[] = graph.nodes,
): Constrained[] {
  const core = nodes.flatMap(({ instance }) => instance.coreConstraints);
  return [...requirementsOf(graph.declaredProviders(nodes)), { name: graph.engine, declared: core }]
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
