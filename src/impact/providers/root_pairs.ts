// The roots of a tree, each beside itself in another view.
import type { Loader } from "../../config/loader.ts";
import type { ModuleGraph } from "../../config/module_graph.ts";
import { graphIn, graphsAmong } from "../../config/root_graphs.ts";
import { countsInRun, withoutTemplates } from "../../pins/deployments.ts";
import type { Tree } from "../../pins/tree.ts";
import { enginesOf } from "../../pins/tree_graphs.ts";
import type { RootPair } from "./provider_upgrade.ts";

/** Each root and unit once, with all its variants. */
export function rootsIn(tree: Tree): ModuleGraph[] {
  return enginesOf(tree)
    .flatMap((engine) => withoutTemplates(graphsAmong(tree.folders, engine))).filter(countsInRun);
}

/** Pairs each root with itself in `after`, which shows the same tree with some edits. */
export function pairsWith(roots: readonly ModuleGraph[], after: Loader): RootPair[] {
  return roots.flatMap((before) => {
    const edited = graphIn(after, before);
    return edited ? { before, after: edited } : [];
  });
}
