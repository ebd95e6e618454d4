// The tiers of roots that are run in several environments, with no folder or var file for each.
import type { Warn } from "../base/diagnostic.ts";
import { folderOf, nameOf } from "../base/path.ts";
import { isExample } from "../config/root_roles.ts";
import type { Tree } from "../pins/tree.ts";
import { graphsOf } from "../pins/tree_graphs.ts";
import { atmosStackNames } from "./atmos_stacks.ts";
import { type DetectedTier, NOT_DEPLOYED } from "./detect_tiers.ts";
import { commonestSpelling, isUnambiguous, stageOf, tierWordsIn } from "./tier_words.ts";
import { workspaceNames } from "./workspace_names.ts";

/** Settings for `-backend-config` that are not named `.tfbackend`. */
const BACKEND_SETTINGS =
  /(^|[-_./])backends?([-_.][^/]*|(-configs?)?\/[^/]*)?\.(hcl|conf|config|cfg|tfvars)$/i;

/** Adds to `tiers` those that only names show. `paths` are all the files of the tree. */
export function withNamedTiers(
  tiers: readonly DetectedTier[],
  tree: Tree,
  paths: readonly string[],
  warn: Warn,
): DetectedTier[] {
  const deployed = paths.filter((path) => !NOT_DEPLOYED.test(path));
  const evidence = {
    "terraform.workspace": graphsOf(tree).filter((graph) => !isExample(graph))
      .flatMap(({ nodes }) => [...new Map(nodes.map((node) => [node.module, node])).values()])
      .flatMap(workspaceNames),
    "the stacks of Atmos": atmosStackNames(tree, deployed, warn),
    "backend files": deployed.filter((path) => BACKEND_SETTINGS.test(path)).flatMap((path) =>
      [nameOf(folderOf(path)), nameOf(path).replace(/\.\w+$/, "")]
        .map((name) => name.replace(/[-_.]?backends?/i, ""))
    ),
  };
  const byStage = new Map(tiers.map((tier) => [stageOf(tier.name)!, tier]));
  for (const [namedBy, names] of Object.entries(evidence)) {
    // A name may be a regular expression, such as `-(dev|prod)$`.
    const words = names.flatMap((name) => name.split(/[^\w.-]+/)).flatMap(tierWordsIn)
      .filter(({ isLast }) => isLast);
    const stems = new Set(words.filter(({ text }) => isUnambiguous(text)).map(({ stem }) => stem));
    // `load-test` is no tier, unless there is a `load-prod`.
    const credible = words.filter(({ stem, isAlone }) =>
      stems.has(stem) || isAlone && stems.size > 0
    );
    for (const [stage, same] of Map.groupBy(credible, ({ stage }) => stage)) {
      const tier = byStage.get(stage) ?? { name: commonestSpelling(same), globs: [] };
      byStage.set(stage, { namedBy, ...tier });
    }
  }
  return [...byStage].sort(([a], [b]) => a - b).map(([, tier]) => tier);
}
