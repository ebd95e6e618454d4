// Pins and a policy give outcomes. `update`, `check`, `-dry-run` and `-diff` all start here.

import type { RuleIndex } from "../policy/rule_index.ts";
import type { Tree, TreeFile } from "../pins/tree.ts";
import { decidePin, type Outcome } from "./outcome.ts";
import { settleSharedFile } from "./shared_files.ts";

/** One outcome for each governed pin of the selected files, in the order of the tree. */
export function planTree(
  tree: Tree,
  rules: RuleIndex,
  selects: (file: TreeFile) => boolean,
): Outcome[] {
  const outcomesOf = (file: TreeFile): Outcome[] => {
    const outcomes: Outcome[] = [];
    for (const pin of file.pins) {
      const assignment = rules.assign(pin, file.tier);
      if (assignment) outcomes.push(decidePin(pin, file, assignment));
    }
    return outcomes;
  };

  // Every path to a linked file has a say, whether or not the run was narrowed to it.
  const linked = new Set(
    tree.files.filter((file) => file.realPath !== file.path).map(physicalPath),
  );
  const isLinked = (file: TreeFile): boolean => linked.size > 0 && linked.has(physicalPath(file));
  const groups = Map.groupBy(tree.files.filter(isLinked), physicalPath);

  const outcomes: Outcome[] = [];
  for (const file of tree.files) {
    if (file.pins.length === 0 || !selects(file)) continue;
    let found: Outcome[] = [];
    if (!isLinked(file)) found = outcomesOf(file);
    else if (groups.has(physicalPath(file))) {
      const paths = groups.get(physicalPath(file))!;
      groups.delete(physicalPath(file));
      found = settleSharedFile(new Map(paths.map((path) => [path, outcomesOf(path)])), selects);
    }
    for (const outcome of found) outcomes.push(outcome);
  }
  return outcomes;
}

function physicalPath(file: TreeFile): string {
  return file.realPath ?? file.path;
}
