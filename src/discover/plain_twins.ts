// Teams often name only the earlier tiers: `app` beside `app-staging` is most likely production.
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { type TierOf, tierOfFolder } from "../config/tiers.ts";
import type { Tree } from "../pins/tree.ts";
import { graphsOf } from "../pins/tree_graphs.ts";
import { PRODUCTION, stageOf, tierWordsIn } from "./tier_words.ts";

export interface PlainTwin {
  readonly path: string;
  /** The name of its sibling that has a tier. */
  readonly beside: string;
}

/** Those of `unplaced` that hold a root, and have a twin in some tier, but none for production. */
export function plainTwins(tree: Tree, unplaced: readonly string[], tierOf: TierOf): PlainTwin[] {
  const roots = unplaced.length > 0
    ? graphsOf(tree).filter((graph) => !isLibraryModule(graph)).map(({ root }) => `${root.path}/`)
    : [];
  return unplaced.flatMap((path) => {
    const [folder, name] = [folderOf(path), nameOf(path)];
    const siblings = tree.loader.at(folder).listing.folderNames.flatMap((sibling) => {
      const tier = isTwin(name, sibling) ? tierOfFolder(tierOf, childOf(folder, sibling)) : null;
      return tier === null ? [] : { sibling, stage: stageOf(tier) };
    });
    const [first] = siblings;
    const isOffered = first && siblings.every(({ stage }) => stage !== PRODUCTION) &&
      roots.some((root) => root.startsWith(`${path}/`));
    return isOffered ? { path, beside: first.sibling } : [];
  });
}

/** `app-staging` and `staging.app` are twins of `app`. */
function isTwin(plain: string, name: string): boolean {
  if (name.startsWith(plain)) {
    return tierWordsIn(name).some(({ prefix, isLast }) => isLast && prefix === plain);
  }
  const lead = name.endsWith(plain) ? name.slice(0, -plain.length) : "";
  return /[-_.]$/.test(lead) && stageOf(lead.slice(0, -1).toLowerCase()) !== undefined;
}
