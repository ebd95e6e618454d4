// Which roots an edit reaches.
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { toolsOf } from "../checks/tool_findings.ts";
import { fileKind } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { graphsAmong, homeOf } from "../config/root_graphs.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { countsInRun } from "../pins/deployments.ts";
import type { Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { enginesOf } from "../pins/tree_graphs.ts";
import type { EditGroup } from "./edit_group.ts";

/** Pairs some groups with the roots and units that install their pins. */
export class AffectedRoots<Group extends EditGroup = EditGroup> {
  readonly #rootsOf = new Map<Group, Set<ModuleGraph>>();
  readonly #groupsIn = new Map<ModuleGraph, Set<Group>>();

  /** A folder for which `isWanted` is false is not taken as a root. */
  constructor(
    tree: Tree,
    groups: readonly Group[],
    isWanted: (folder: Folder) => boolean = () => true,
  ) {
    const pins = groups.flatMap(({ users }) => users.map(({ pin }) => pin));
    const hasTools = pins.some(({ construct }) => construct === "version_file");
    const homes = new Set(pins.map(({ file }) => folderOf(file)));
    const connected = new Set(tree.connectedFolders);
    // Only a connected folder calls another, so these are all the roots that could be reached.
    const folders = tree.folders.filter((one) =>
      (hasTools || connected.has(one) || homes.has(one.path)) && isWanted(one)
    );
    const byFile = new Map<string, ModuleGraph[]>();
    const byUser = new Map<string, ModuleGraph[]>();
    const all = enginesOf(tree).flatMap((engine) => graphsAmong(folders, engine));
    for (const graph of all.filter(countsInRun)) {
      for (const path of filesOf(graph, hasTools)) remember(byFile, path, () => []).push(graph);
      for (const path of usersIn(graph)) remember(byUser, path, () => []).push(graph);
    }
    const hasFile = new Map([...byFile].map(([path, graphs]) => [path, new Set(graphs)]));
    for (const group of groups) {
      const seen = new Set<string>();
      for (const { pin } of group.users) {
        if (!isForOneUser(pin) && seen.has(pin.file)) continue;
        seen.add(pin.file);
        const graphs = isForOneUser(pin)
          ? byUser.get(pin.user)?.filter((one) => isOfUnit(pin) || hasFile.get(pin.file)?.has(one))
          : byFile.get(pin.file);
        for (const graph of graphs ?? []) {
          remember(this.#rootsOf, group, () => new Set()).add(graph);
          remember(this.#groupsIn, graph, () => new Set()).add(group);
        }
      }
    }
  }

  get roots(): ModuleGraph[] {
    return [...this.#groupsIn.keys()];
  }

  rootsOf(groups: Iterable<Group>): Set<ModuleGraph> {
    return new Set([...groups].flatMap((group) => [...this.#rootsOf.get(group) ?? []]));
  }

  groupsIn(root: ModuleGraph): Group[] {
    return [...this.#groupsIn.get(root) ?? []];
  }
}

function isOfUnit({ file }: Pin): boolean {
  return fileKind(nameOf(file)) === "terragrunt";
}

/** Whether the pin's version comes from its user, so that another root may define it elsewhere. */
function isForOneUser(pin: Pin): boolean {
  return isOfUnit(pin) ||
    pin.user !== pin.file && pin.construct !== "version_file" && !pin.isLiteral &&
      folderOf(pin.definition.file.name) !== folderOf(pin.file);
}

function filesOf(graph: ModuleGraph, withTools: boolean): Set<string> {
  return new Set([
    ...graph.nodes.flatMap(({ module }) => module.files.map(({ path }) => path)),
    ...withTools ? toolsOf(graph).map(({ version }) => version.file.path) : [],
  ]);
}

/** The files that a pin of the root could name as its user. */
function usersIn(graph: ModuleGraph): Set<string> {
  const { nodes, unit, stack } = graph;
  if (stack) return new Set([childOf(homeOf(graph).path, STACK_FILE)]);
  const files = nodes.filter(({ caller }) => !caller)
    .flatMap(({ module, scope }) => [...module.files, ...scope.run.variant.varFiles]);
  return new Set([...files, ...unit ? [unit.file] : []].map(({ path }) => path));
}
