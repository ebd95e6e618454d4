// The modules of one root under one variant, and what they ask of providers and core.
import { remember } from "../base/remember.ts";
import { requiredVersions, toolsOf } from "../checks/tool_findings.ts";
import type { Loader } from "../config/loader.ts";
import type { ModuleCall } from "../config/module.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import type { DeclaredConstraint, ModuleInstance } from "../config/module_instance.ts";
import { placeOf } from "../config/parsed_file.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { graphIn, homeOf } from "../config/root_graphs.ts";
import { toolConstraint } from "../config/terragrunt/unit.ts";
import type { Variant } from "../config/variants.ts";
import { nearestToolVersions, type ToolVersion } from "../config/version_files.ts";
import { selectorConstraint } from "../version/tool_selector.ts";

/** What a root asks of one provider or tool. A tool has one for each version file that selects it. */
export interface RootRequirement {
  /** The provider's full address, or the tool's name. */
  readonly name: string;
  readonly constraints: readonly DeclaredConstraint[];
  /** What the version file selects. It is one of the constraints too. */
  readonly selected?: ToolVersion;
}

/** A root module and its local modules, under one variant. */
export class RootModules {
  readonly graph: ModuleGraph;
  readonly variant: Variant;
  /** The root module first. */
  readonly nodes: readonly ModuleNode[];
  readonly #requirements = new Map<Loader, RootRequirement[]>();

  constructor(graph: ModuleGraph, nodes: readonly ModuleNode[]) {
    this.graph = graph;
    this.nodes = nodes;
    this.variant = nodes[0]!.scope.run.variant;
  }

  get run(): string {
    return runOf(this.graph.root.path, this.variant);
  }

  /** The calls of modules that have to be fetched. */
  remoteCalls(): { node: ModuleNode; call: ModuleCall }[] {
    return this.nodes.flatMap((node) =>
      node.instance.calls.filter(({ source }) => source.type !== "local")
        .map((call) => ({ node, call }))
    );
  }

  /** What it asks in the view of the tree that `loader` shows. */
  requirements(loader: Loader): RootRequirement[] {
    return remember(this.#requirements, loader, () => {
      const graph = viewOf(this.graph, loader);
      const nodes = graph === this.graph
        ? this.nodes
        : graph.nodes.filter(({ scope }) => runOf(graph.root.path, scope.run.variant) === this.run);
      return rootRequirements(graph, this.variant, nodes.map(({ instance }) => instance));
    });
  }
}

/** The same root in the view of the tree that `loader` shows. */
export function viewOf(graph: ModuleGraph, loader: Loader): ModuleGraph {
  return loader === homeOf(graph).loader ? graph : graphIn(loader, graph) ?? graph;
}

/** A text that tells one run of a root from its other runs. */
export function runOf(path: string, { varFiles, workspace }: Variant): string {
  return JSON.stringify([path, varFiles.at(-1)?.path, workspace]);
}

/** What some modules of a root, its Terragrunt unit and its version files ask. */
export function rootRequirements(
  graph: ModuleGraph,
  variant: Variant,
  instances: readonly ModuleInstance[],
): RootRequirement[] {
  const { engine, unit } = graph;
  const setting = unit && toolConstraint(unit.config, "terraform");
  const ofUnit = setting ? [{ name: engine, ...setting }] : [];
  const declared = constraintsByName(instances);
  declared.set(engine, [...declared.get(engine) ?? [], ...ofUnit]);
  const ofVersionFiles = selectedVersions(graph, variant).map((selected): RootRequirement => {
    const { tool: name, text } = selected;
    const own = { name, constraint: selectorConstraint(text)!, place: placeOf(selected) };
    const constraints = [...requiredVersions(selected, instances, engine), ...ofUnit, own];
    return { name, constraints, selected };
  });
  for (const { name } of ofVersionFiles) declared.delete(name);
  return [
    ...[...declared].map(([name, constraints]) => ({ name, constraints })),
    ...ofVersionFiles,
  ];
}

/** The constraints of some modules, by the provider's full address or the engine's name. */
export function constraintsByName(
  instances: readonly ModuleInstance[],
): Map<string, DeclaredConstraint[]> {
  const found = new Map<string, DeclaredConstraint[]>();
  for (const { declaredProviders, coreConstraints } of new Set(instances)) {
    for (const { name, address, constraint, place } of declaredProviders) {
      if (!constraint) continue;
      remember(found, formatProviderAddress(address), () => []).push({ name, constraint, place });
    }
    for (const one of coreConstraints) remember(found, one.name, () => []).push(one);
  }
  return found;
}

/** The versions of Terraform or OpenTofu that run a variant. Those of other tiers do not count. */
function selectedVersions(graph: ModuleGraph, { tier }: Variant): ToolVersion[] {
  const all = toolsOf(graph).map(({ version }) => version)
    .filter(({ tool }) => tool !== "terragrunt");
  const ofTier = all.filter((one) =>
    tier === undefined || nearestToolVersions(homeOf(graph), one.tool, tier).includes(one)
  );
  return ofTier.length > 0 ? ofTier : all;
}
