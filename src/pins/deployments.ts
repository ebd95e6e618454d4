// Who installs what. A pin belongs to the tiers of the roots that reach it, wherever it is written.
import { childOf, folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { LoadSettings } from "../config/loader.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import { hasState, isExample, MODULES_FOLDER } from "../config/root_roles.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import type { PinUser } from "./extractor.ts";

/** One root or unit, run with the var files of one tier or in one workspace. */
export class Deployment {
  readonly graph: ModuleGraph;
  /** The root module first. */
  readonly nodes: readonly ModuleNode[];
  #callers?: Map<ModuleNode, Map<string, PinUser>>;

  constructor(graph: ModuleGraph, nodes: readonly ModuleNode[]) {
    this.graph = graph;
    this.nodes = nodes;
  }

  /**
   * The users of a file of one of its modules: its stack, var file or unit, or else each file of the
   * root whose calls lead there. A root with no tier takes the first tier on the way to the file.
   */
  usersOf(node: ModuleNode, path: string): PinUser[] {
    if (node === this.nodes[0]) return [this.userFor(path)];
    const callers = (this.#callers ??= this.#findCallers()).get(node);
    // Only a test calls the module, so no tier installs it.
    if (!callers) return [];
    return [...callers.values()].map((one) => this.#orTierOf(one, path));
  }

  /** The user of a file of the root module. */
  userFor(path: string): PinUser {
    const { root, unit, stack } = this.graph;
    const { tierOf } = root.loader.settings;
    const { variant } = this.nodes[0]!.scope.run;
    if ((variant.base ?? variant).tier !== undefined) {
      return { user: variant.varFiles.at(-1)!.path, tier: variant.tier ?? null };
    }
    const user = stack
      ? childOf(stack.folder.path, STACK_FILE)
      : unit && folderOf(path) !== root.path
      ? unit.file.path
      : path;
    return this.#orTierOf({ user, tier: tierOf(user) ?? variant.tier ?? null }, path);
  }

  /** Whether a file is in a module that is called, or in the source of a unit. */
  isChild(node: ModuleNode, path: string): boolean {
    return node !== this.nodes[0] || folderOf(path) !== this.graph.root.path;
  }

  #orTierOf(one: PinUser, path: string): PinUser {
    const tier = one.tier ?? this.graph.root.loader.settings.tierOf(path);
    return tier === one.tier ? one : { user: one.user, tier };
  }

  #findCallers(): Map<ModuleNode, Map<string, PinUser>> {
    const callers = new Map<ModuleNode, Map<string, PinUser>>();
    const pending = this.nodes[0]!.edges
      .map(({ call, to }) => ({ node: to, user: this.userFor(call.place.file) }));
    for (const { node, user } of pending) {
      const known = remember(callers, node, () => new Map());
      if (known.has(userKey(user))) continue;
      known.set(userKey(user), user);
      for (const { call, to } of node.edges) {
        pending.push({ node: to, user: this.#orTierOf(user, call.place.file) });
      }
    }
    return callers;
  }
}

export function userKey({ user, tier }: PinUser): string {
  return `${user} ${tier}`;
}

/** One for each variant of a root. `nodes` may also be those of the variants that were replaced. */
export function deploymentsOf(graph: ModuleGraph, nodes = graph.nodes): Deployment[] {
  return [...Map.groupBy(nodes, ({ scope }) => scope.run).values()]
    .map((some) => new Deployment(graph, some));
}

/**
 * Leaves out what only looks like a root: an example, a module that nothing calls or that has a lock
 * file of its own, and the template of a stack's unit. With a tier or a backend, a root is deployed.
 */
export function deployedAmong(graphs: readonly ModuleGraph[]): ModuleGraph[] {
  const copied = new Set(graphs.flatMap(({ stack, root }) => stack ? root : []));
  const called = new Set(
    graphs.flatMap(({ root, nodes }) =>
      nodes.flatMap(({ folders }) => folders.filter((one) => one !== root))
    ),
  );
  return graphs.filter((graph) => {
    const { root, unit, stack, nodes } = graph;
    if (stack) return stack.isLocal && !(copied.has(stack.folder) && hasNoTier(graph));
    const isDoubtful = unit
      ? copied.has(root)
      : called.has(root) || MODULES_FOLDER.test(root.path) || isExample(graph);
    return !isDoubtful || !hasNoTier(graph) || !unit && hasState(nodes[0]!.module);
  });
}

/** Leaves out the templates of stacks' units, which get their values only where they are copied. */
export function withoutTemplates(graphs: readonly ModuleGraph[]): ModuleGraph[] {
  const deployed = new Set(deployedAmong(graphs));
  return graphs.filter((graph) =>
    deployed.has(graph) || !graph.unit || graph.stack?.isLocal === false
  );
}

function hasNoTier(graph: ModuleGraph): boolean {
  return usersOfRoot(graph).every(({ tier }) => tier === null);
}

/** The users of the pins in one file. */
export interface FileUsers {
  readonly users: Map<string, PinUser>;
  isChild: boolean;
}

/** For each file that some roots reach, by its path: who installs its pins. */
export function usersOfFiles(graphs: readonly ModuleGraph[]): Map<string, FileUsers> {
  const byFile = new Map<string, FileUsers>();
  for (const deployment of deployedAmong(graphs).flatMap((graph) => deploymentsOf(graph))) {
    for (const node of deployment.nodes) {
      for (const { path } of node.module.files) {
        for (const user of deployment.usersOf(node, path)) {
          const found = remember(byFile, path, () => ({ users: new Map(), isChild: false }));
          found.users.set(userKey(user), user);
          found.isChild ||= deployment.isChild(node, path);
        }
      }
    }
  }
  return byFile;
}

/** Whether a root is part of the run. With `-as`, one that serves only other tiers is not. */
export function countsInRun(graph: ModuleGraph): boolean {
  const { asTier } = graph.root.loader.settings;
  return asTier === undefined || usersOfRoot(graph).some(({ tier }) => (tier ?? asTier) === asTier);
}

/** With `-as`: that tier's pins, and those with no tier as its own. */
export function pinsThatCount<Item extends Pick<PinUser, "tier">>(
  pins: Item[],
  { asTier }: LoadSettings,
): Item[] {
  if (asTier === undefined) return pins;
  return pins.flatMap((pin) =>
    pin.tier === asTier ? pin : pin.tier === null ? { ...pin, tier: asTier } : []
  );
}

/** A root as a user of its lock file and its version file: once for each tier that it serves. */
export function usersOfRoot(graph: ModuleGraph): PinUser[] {
  const { root, stack } = graph;
  const names = root.listing.fileNames.filter(fileKind).concat(
    root.has(LOCK_FILE) ? LOCK_FILE : [],
  );
  const paths = (stack ? [""] : names).map((name) => childOf(root.path, name));
  const users = deploymentsOf(graph).flatMap((deployment) => {
    const all = paths.map((path) => deployment.userFor(path));
    const placed = all.filter(({ tier }) => tier !== null);
    return placed.length > 0 ? placed : all;
  });
  return [...Map.groupBy(users, ({ tier }) => tier).values()].map(([first]) => first!);
}
