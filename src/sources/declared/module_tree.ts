// A module with every module below it. Calls that get the same modules share one tree.
import { attempt, Failure } from "../../base/diagnostic.ts";
import { MAX_MODULES_IN_A_ROOT } from "../../base/limits.ts";
import type { ModuleTree } from "../../config/instances/module_tree.ts";
import { Folder } from "../../config/loader.ts";
import type { Module, ModuleCall } from "../../config/module.ts";
import { instanceOf } from "../../config/module_instance.ts";
import type { ModuleScope } from "../../config/module_scope.ts";
import { installedModule } from "../installed_module.ts";
import { type ModuleVersions, OUT_OF_REACH } from "./module_versions.ts";

/** A module at the top of a tree, and its place in a root. */
export interface TreeTop {
  readonly scope: ModuleScope;
  /** The names of the calls from the root down, joined by dots. */
  readonly key: string;
  readonly root: Folder;
  /** For a Terragrunt unit: its own folder, which lies over the module's. */
  readonly overlay?: Folder;
}

const MAX_DEPTH = 100;

export class ModuleTrees {
  readonly #versions: ModuleVersions;
  readonly #shared = new WeakMap<Module, ModuleTree>();
  readonly #started = new WeakMap<Module, Promise<ModuleTree>>();

  constructor(versions: ModuleVersions) {
    this.#versions = versions;
  }

  async load(top: TreeTop): Promise<ModuleTree> {
    const { module } = top.scope;
    const earlier = top.overlay ? undefined : this.#started.get(module);
    const tree = earlier && await earlier;
    if (tree?.isShared) return tree;
    const loading = this.#expand(top, [], { left: MAX_MODULES_IN_A_ROOT });
    if (!earlier && !top.overlay) this.#started.set(module, loading);
    return await loading;
  }

  async #expand(
    top: TreeTop,
    above: readonly Module[],
    budget: { left: number },
  ): Promise<ModuleTree> {
    const { scope, root, overlay } = top;
    const { module, folder } = scope;
    const known = overlay ? undefined : this.#shared.get(module);
    if (known) return known;
    const instance = instanceOf(scope);
    const children = new Map<string, ModuleTree | Failure>();
    let isShared = module.isLiteral && !overlay;
    const targets = await Promise.all(instance.calls.map((call) => this.#reach(call, top)));
    // In turn, so that a module which is called twice is read once.
    for (const [at, call] of instance.calls.entries()) {
      const key = top.key === "" ? call.name : `${top.key}.${call.name}`;
      let target = targets[at]!;
      if (target instanceof Failure && target.code === OUT_OF_REACH) {
        target = attempt(() => installedModule(root, { call, key, id: key }));
        isShared = false;
      }
      if (target instanceof Failure) {
        children.set(call.name, target);
        continue;
      }
      const inner = moduleCalledBy(call.block?.key, target, module);
      const callers = [...above, module];
      const refusal = callers.includes(inner)
        ? new Failure("module-cycle", `${target.path} calls itself`)
        : (callers.length > MAX_DEPTH || --budget.left < 0) &&
          new Failure("limit", "it has too many modules below it");
      const child = refusal ||
        await this.#expand(
          { scope: scope.child(inner, target, call.block), key, root },
          callers,
          budget,
        );
      children.set(call.name, child);
      isShared &&= !(child instanceof Failure) && child.isShared;
    }
    const tree = { folder, module, instance, children, isShared };
    if (isShared) this.#shared.set(module, tree);
    return tree;
  }

  async #reach(call: ModuleCall, { scope, overlay }: TreeTop): Promise<Folder | Failure> {
    const { source } = call;
    if (source.type !== "local") return (await this.#versions.open(call)).folder;
    const own = source.path.startsWith("..") ? undefined : overlay?.follow(source.path);
    return own instanceof Folder && own.configurationNames(scope.module.engine).length > 0
      ? own
      : scope.folder.follow(source.path);
  }
}

/** What a block with this key finds in a folder: a `stack` block calls a stack. */
export function moduleCalledBy(
  key: string | undefined,
  folder: Folder,
  { engine }: Module,
): Module {
  return (key?.startsWith("stack ") ? folder.stack : undefined) ?? folder.module(engine);
}
