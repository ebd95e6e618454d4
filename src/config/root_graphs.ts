// The graphs of root modules, of units, and of the units that stacks generate. Each is built once.
import { remember } from "../base/remember.ts";
import type { Engine } from "./engine.ts";
import type { Folder } from "./loader.ts";
import { ModuleGraph } from "./module_graph.ts";
import { findRoots } from "./roots.ts";
import { STACK_FILE } from "./terragrunt/blocks.ts";
import { componentsIn } from "./terragrunt/stack.ts";
import { Unit } from "./terragrunt/unit.ts";
import { PLAIN_VARIANT } from "./variants.ts";

/** The modules of a folder when it is run as a root, under all its variants. */
export function graphOf(root: Folder, engine: Engine): ModuleGraph {
  return remember(root.once(rootGraphCache), engine, () => new ModuleGraph(root, engine));
}

/** The units that the Terragrunt stack in a folder generates, as far as their files are at hand. */
export function stackGraphs(folder: Folder, engine: Engine): ModuleGraph[] {
  if (!folder.has(STACK_FILE)) return [];
  const build = () =>
    componentsIn(folder).flatMap(({ config, isLocal }) =>
      !config || config.isStack ? [] : new ModuleGraph(config.own.folder, engine, undefined, [
        PLAIN_VARIANT,
      ], { folder, isLocal, unit: new Unit(config) })
    );
  return remember(folder.once(stackGraphCache), engine, build);
}

/**
 * The graph of each root and unit among some folders, and of each unit of their stacks. `includers`
 * is as for `findRoots`.
 */
export function graphsAmong(
  folders: readonly Folder[],
  engine: Engine,
  includers: readonly Folder[] = folders,
): ModuleGraph[] {
  return [
    ...findRoots(folders, engine, includers).map((root) => graphOf(root, engine)),
    ...folders.flatMap((folder) => stackGraphs(folder, engine)),
  ];
}

/** The folder in which a root is run: its own, or that of the stack that generates it. */
export function homeOf({ root, stack }: ModuleGraph): Folder {
  return stack?.folder ?? root;
}

/** The same root in another view of the tree. Undefined if a stack no longer generates it. */
export function graphIn(loader: Folder["loader"], graph: ModuleGraph): ModuleGraph | undefined {
  const home = loader.folder(homeOf(graph).realPath);
  if (!graph.stack) return graphOf(home, graph.engine);
  const position = stackGraphs(graph.stack.folder, graph.engine).indexOf(graph);
  return stackGraphs(home, graph.engine)[position];
}

function rootGraphCache(): Map<Engine, ModuleGraph> {
  return new Map();
}

function stackGraphCache(): Map<Engine, ModuleGraph[]> {
  return new Map();
}
