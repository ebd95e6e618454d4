// Verifies the roots whose provider or core versions an edit changes.
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { constraintsIn } from "../checks/root_findings.ts";
import { toolsOf, toolVersionsNear } from "../checks/tool_findings.ts";
import type { Loader } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { graphIn } from "../config/root_graphs.ts";
import { unitOf } from "../config/terragrunt/unit.ts";
import { deployedAmong } from "../pins/deployments.ts";
import { mayConstrainTwice } from "../pins/standalone.ts";
import { constraintAfter, constraintOfPin, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { admitsNothing } from "../version/constraint.ts";
import { compareCeilings } from "../version/range.ts";
import { AffectedRoots } from "./affected_roots.ts";
import type { EditGroup, Refusal } from "./edit_group.ts";
import { conflictRefusals, type KnownCauses, type RootChange } from "./verify_constraints.ts";
import { judgeWidening } from "./verify_widening.ts";

/** Refuses the edits that make constraints conflict, or that widen one too far or to no purpose. */
export class RootVerifier {
  readonly #tree: Tree;
  readonly #groups: readonly EditGroup[];
  readonly #causes: KnownCauses = new Map();
  /** For each widened constraint, the roots in which it lets a tier reach its target. */
  readonly #usefulIn = new Map<EditGroup, Set<ModuleGraph>>();
  #affected?: { roots: AffectedRoots; deployed: ReadonlySet<ModuleGraph> };

  constructor(tree: Tree, groups: readonly EditGroup[]) {
    this.#tree = tree;
    this.#groups = groups.filter(({ places }) =>
      places.some(({ kind, construct }) => kind !== "module" && construct !== "marker")
    );
  }

  /** Looks at the roots that one of `changed` reaches. `after` gives the tree with all the edits. */
  refusals(changed: ReadonlySet<EditGroup>, after: () => Loader): Refusal[] {
    const own = this.#groups.filter((group) => changed.has(group));
    if (own.length === 0 || !this.#groups.some(({ change }) => change)) return [];
    const { roots, deployed } = this.#affected ??= this.#findAffected();
    const refusals = [...roots.rootsOf(own)].flatMap((before) => {
      const groups = roots.groupsIn(before);
      const widened = groups.filter(raisesCeiling);
      const graph = (widened.length > 0 || mayConflict(before, groups)) && graphIn(after(), before);
      if (!graph) return [];
      const root = { before, after: graph, groups };
      const conflicts = conflictRefusals(root, this.#causes);
      return [
        ...deployed.has(before) ? widened.flatMap((group) => this.#judge(group, root)) : [],
        ...conflicts,
      ];
    });
    if (refusals.length > 0) return refusals;
    return this.#groups.filter((group) =>
      raisesCeiling(group) && !group.option?.isAdopted && !this.#usefulIn.get(group)?.size
    )
      .map((group) => ({
        group,
        dependsOn: [...roots.rootsOf([group])].flatMap((root) => roots.groupsIn(root)),
      }));
  }

  #judge(group: EditGroup, root: RootChange): Refusal[] {
    const { refusal, isUseful } = judgeWidening(group, root);
    const useful = remember(this.#usefulIn, group, () => new Set());
    if (isUseful) useful.add(root.before);
    else useful.delete(root.before);
    return refusal ? [refusal] : [];
  }

  /** Leaves out the standalone roots in which an edit meets no other constraint. */
  #findAffected() {
    const pins = this.#groups.flatMap(({ users }) => users.map(({ pin }) => pin));
    const hasCore = pins.some(({ kind }) => kind === "core");
    const shared = new Set(
      pins.filter(({ isChild, isDirect }) => isChild || !isDirect).map(({ file }) =>
        folderOf(file)
      ),
    );
    const roots = new AffectedRoots(this.#tree, this.#groups, (folder) => {
      const own = this.#tree.standaloneFolders.get(folder);
      return !own || unitOf(folder) !== undefined || shared.has(folder.path) ||
        mayConstrainTwice(own) ||
        hasCore && toolVersionsNear(folder).length > 0;
    });
    return { roots, deployed: new Set(deployedAmong(roots.roots)) };
  }
}

function raisesCeiling({ option, change }: EditGroup): boolean {
  if (!option?.isWidened || !change) return false;
  const [old, now] = [constraintOfPin(change.pin), constraintAfter(change.pin, change.to)];
  if (!old || !now || "rejected" in old) return false;
  return compareCeilings(now.range.ceiling, old.range.ceiling) > 0;
}

/** The edit of such a pin adds a constraint to those that the root has. */
function hasNoUsableConstraint(pin: Pin): boolean {
  const constraint = constraintOfPin(pin);
  if (!constraint) return pin.value.type === "absent";
  return "rejected" in constraint || admitsNothing(constraint);
}

/** A conflict needs two constraints, and most roots have only one for each provider. */
function mayConflict(root: ModuleGraph, groups: readonly EditGroup[]): boolean {
  const changes = groups.filter(({ change }) => change).flatMap(({ places }) => places);
  if (changes.length === 0) return false;
  return changes.some(hasNoUsableConstraint) ||
    changes.some(({ kind }) => kind === "core") && toolsOf(root).length > 0 ||
    constraintsIn(root).some(({ declared }) => declared.length > 1);
}
