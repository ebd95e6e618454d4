// What the files of one root ask of providers and core, and which remote modules they call.
import { folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder, Loader } from "../config/loader.ts";
import type { ModuleCall } from "../config/module.ts";
import { ModuleGraph, type ModuleNode } from "../config/module_graph.ts";
import type { DeclaredConstraint, ModuleInstance } from "../config/module_instance.ts";
import { placeOf } from "../config/parsed_file.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { TerragruntConfig } from "../config/terragrunt/terragrunt_config.ts";
import { toolConstraint } from "../config/terragrunt/unit.ts";
import type { Variant } from "../config/variants.ts";
import { inForce, nearestToolVersions } from "../config/version_files.ts";
import { selectorConstraint } from "../version/tool_selector.ts";

/** By the provider's full address, or the engine's name. */
export type Constraints = ReadonlyMap<string, readonly DeclaredConstraint[]>;

/** A root module and its local modules, under one variant. */
export class RootModules {
  readonly folder: Folder;
  readonly engine: Engine;
  readonly variant: Variant;
  /** The root module first. */
  readonly nodes: readonly ModuleNode[];
  readonly #constraints = new WeakMap<Loader, Constraints>();

  constructor({ root, engine }: ModuleGraph, nodes: readonly ModuleNode[]) {
    this.folder = root;
    this.engine = engine;
    this.nodes = nodes;
    this.variant = nodes[0]!.scope.run.variant;
  }

  get run(): string {
    return runOf(this.folder.path, this.variant);
  }

  /** The calls of modules that have to be fetched. */
  remoteCalls(): { node: ModuleNode; call: ModuleCall }[] {
    return this.nodes.flatMap((node) =>
      node.instance.calls.filter(({ source }) => source.type !== "local").map((call) => ({
        node,
        call,
      }))
    );
  }

  /** As they are in one view of the tree. */
  constraints(loader: Loader): Constraints {
    return remember(this.#constraints, loader, () => {
      const graph = loader === this.folder.loader ? undefined : new ModuleGraph(
        loader.folder(this.folder.realPath),
        this.engine,
        undefined,
        [variantIn(loader, this.variant)],
      );
      const declared = constraintsOf(
        (graph ?? this).nodes.map(({ instance }) => instance),
        this.engine,
      );
      return withCore(
        declared,
        this.engine,
        selectedVersion(loader.folder(this.folder.realPath), this.engine),
      );
    });
  }
}

export function constraintsOf(instances: readonly ModuleInstance[], engine: Engine): Constraints {
  const found = new Map<string, DeclaredConstraint[]>();
  for (const { declaredProviders, coreConstraints } of new Set(instances)) {
    for (const { name, address, constraint, place } of declaredProviders) {
      if (!constraint) continue;
      remember(found, formatProviderAddress(address), () => []).push({ name, constraint, place });
    }
    for (const one of coreConstraints) remember(found, engine, () => []).push(one);
  }
  return found;
}

/** What tells one run of a root from the others. */
export function runOf(path: string, { varFiles, workspace }: Variant): string {
  return JSON.stringify([path, varFiles.at(-1)?.path, workspace]);
}

/** A unit's `terraform_version_constraint`, and the version that a version file selects for it. */
export function unitConstraints(config: TerragruntConfig, engine: Engine): Constraints {
  const found = toolConstraint(config, "terraform");
  const own = found ? [{ name: engine, ...found }] : [];
  return withCore(new Map(), engine, [...own, ...selectedVersion(config.own.folder, engine)]);
}

function withCore(
  all: Constraints,
  engine: Engine,
  more: readonly DeclaredConstraint[],
): Constraints {
  return more.length === 0 ? all : new Map(all).set(engine, [...all.get(engine) ?? [], ...more]);
}

/** The versions of the engine that the nearest version file may select. */
function selectedVersion(folder: Folder, engine: Engine): DeclaredConstraint[] {
  return inForce(nearestToolVersions(folder, engine)).flatMap(({ text, file, start }) => {
    const constraint = selectorConstraint(text);
    return constraint ? { name: engine, constraint, place: placeOf({ file, start }) } : [];
  });
}

/** The same variant, with its var files as another view of the tree shows them. */
export function variantIn(loader: Loader, variant: Variant): Variant {
  const varFiles = variant.varFiles.map(({ path }) => loader.at(folderOf(path)).file(nameOf(path)));
  return { ...variant, varFiles };
}
