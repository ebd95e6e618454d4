// Teams often name only the earlier tiers: `app` beside `app-staging` is most likely production.
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { graphsOf, type Tree } from "../pins/tree.ts";
import type { TierOf } from "../policy/tier_of.ts";
import { PRODUCTION, stageOf, tierWordsIn } from "./tier_words.ts";

export interface PlainTwin {
  readonly path: string;
  /** The name of its sibling that has a tier. */
  readonly beside: string;
}

/** Those of `unplaced` that hold a root, and have a sibling with a suffix but none for production. */
export function plainTwins(tree: Tree, unplaced: readonly string[], tierOf: TierOf): PlainTwin[] {
  const roots = unplaced.length > 0
    ? graphsOf(tree).filter((graph) => !isLibraryModule(graph)).map(({ root }) => `${root.path}/`)
    : [];
  return unplaced.flatMap((path) => {
    const [folder, name] = [folderOf(path), nameOf(path)];
    const siblings = tree.loader.at(folder).listing.folderNames.flatMap((sibling) => {
      const isTwin = sibling.startsWith(name) &&
        tierWordsIn(sibling).some(({ prefix, isLast }) => isLast && prefix === name);
      const tier = isTwin ? tierOf(childOf(childOf(folder, sibling), "-")) : null;
      return tier === null ? [] : { sibling, stage: stageOf(tier) };
    });
    const isOffered = siblings.length > 0 && siblings.every(({ stage }) => stage !== PRODUCTION) &&
      roots.some((root) => root.startsWith(`${path}/`));
    return isOffered ? { path, beside: siblings[0]!.sibling } : [];
  });
}
