// The graphs of a tree's root modules.
import { type Engine, ENGINES } from "../config/engine.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import { type Folder } from "../config/loader.ts";
import { ModuleGraph } from "../config/module_graph.ts";
import { graphOf } from "../config/root_graphs.ts";
import { findRoots } from "../config/roots.ts";
import { variantsOf } from "../config/variants.ts";
import { countsInRun } from "./deployments.ts";
import type { Pin } from "./pin.ts";
import type { Tree } from "./tree.ts";

/** The engines that the tree's files are written for. */
export function enginesOf({ engine, hasTofuFiles }: Tree): readonly Engine[] {
  return engine === "opentofu" || hasTofuFiles ? ENGINES : [engine];
}

/** The graph of each root module under each engine. */
export function graphsOf(tree: Tree): ModuleGraph[] {
  return graphsOfRootsIn(tree, tree.folders);
}

/** As `graphsOf`, less the standalone folders for which `isNeeded` is false. */
export function neededGraphs(
  tree: Tree,
  isNeeded: (pins: readonly Pin[], folder: Folder) => boolean,
): ModuleGraph[] {
  const { folders, standaloneFolders } = tree;
  const needed = folders.filter((folder) => {
    const pins = standaloneFolders.get(folder);
    return !pins || isNeeded(pins, folder);
  });
  return graphsOfRootsIn(tree, needed);
}

function graphsOfRootsIn(tree: Tree, folders: readonly Folder[]): ModuleGraph[] {
  const build = (root: Folder, engine: Engine): ModuleGraph[] => {
    const variants = variantsOf(root);
    // One lock file has to serve every variant. Without one, each variant stands alone.
    return root.has(LOCK_FILE) || variants.length === 1
      ? [graphOf(root, engine)]
      : variants.map((variant) => new ModuleGraph(root, engine, undefined, [variant]));
  };
  return enginesOf(tree)
    .flatMap((engine) =>
      findRoots(folders, engine, tree.folders).flatMap((root) => build(root, engine))
    )
    .filter(countsInRun);
}
