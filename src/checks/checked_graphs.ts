// The roots whose graphs `check` has to build.
import { remember } from "../base/remember.ts";
import type { Folder } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { mayConstrainTwice } from "../pins/standalone.ts";
import { constraintOfPin, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { neededGraphs } from "../pins/tree_graphs.ts";
import { satisfies, toolVersionsNear } from "./tool_findings.ts";

// Three kinds of finding ask for them. Without this, 2,000 roots take a tenth more.
const checked = new WeakMap<Tree, ModuleGraph[]>();

/** The graphs in which there could be a conflict, an unbounded provider or a missing version. */
export function graphsToCheck(tree: Tree): ModuleGraph[] {
  return remember(checked, tree, () => neededGraphs(tree, allowsFinding));
}

function allowsFinding(pins: readonly Pin[], folder: Folder): boolean {
  return mayConstrainTwice(pins) || pins.some((pin) => {
    if (pin.kind === "module" || pin.value.type === "none") return false;
    const constraint = constraintOfPin(pin);
    if (!constraint || "rejected" in constraint) return true;
    return pin.kind === "provider"
      ? !constraint.range.ceiling
      : toolVersionsNear(folder).some((version) =>
        (version.tool === "terragrunt") === (pin.resolvedSource === "terragrunt") &&
        !satisfies(version, constraint)
      );
  });
}
