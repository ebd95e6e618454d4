import { Failure } from "../../base/diagnostic.ts";
import type { Folder } from "../loader.ts";
import type { Module } from "../module.ts";
import type { ModuleInstance } from "../module_instance.ts";

/** A module with every module below it. */
export interface ModuleTree {
  readonly folder: Folder;
  readonly module: Module;
  readonly instance: ModuleInstance;
  /** By the name of the call. A call whose source is not known is missing; `instance` says why. */
  readonly children: ReadonlyMap<string, ModuleTree | Failure>;
  /** All calls get this same tree, since no argument can change a source or a version in it. */
  readonly isShared: boolean;
}

/** Each module of a tree once, the top first. */
export function modulesIn(tree: ModuleTree): ModuleTree[] {
  const reached = new Set([tree]);
  for (const { children } of reached) {
    for (const child of children.values()) if (!(child instanceof Failure)) reached.add(child);
  }
  return [...reached];
}
