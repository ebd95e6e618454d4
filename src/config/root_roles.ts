// Tells the roots that are deployed from the modules that only look like roots, as nothing calls them.
import type { Engine } from "./engine.ts";
import { LOCK_FILE } from "./file_kind.ts";
import type { Folder } from "./loader.ts";
import type { Module } from "./module.ts";
import type { ModuleGraph } from "./module_graph.ts";
import { variantsOf } from "./variants.ts";

export const MODULES_FOLDER = /(^|\/)([^/]*[-_])?modules?(\/|$)/i;
const EXAMPLES_FOLDER = /(^|\/)[._]?(examples?|tests|fixtures|templates?)(\/|$)/i;

export const VAR_FILE = /\.tfvars(\.json)?$/;

type Root = Pick<ModuleGraph, "root" | "unit" | "engine">;

/**
 * Whether a root is a module for others to call, or an example or a test of one. Those rightly give
 * a provider only a lower bound, and have no lock file.
 */
export function isLibraryModule(graph: Root): boolean {
  const { root, unit, engine } = graph;
  if (unit || root.stack || hasState(root.module(engine))) return false;
  return MODULES_FOLDER.test(root.path) || isExample(graph) ||
    isReusable(root, engine) && variantsOf(root)[0]!.varFiles.length === 0;
}

/** `test` is also the name of a tier, except in the repository of one module. */
export function isExample({ root, engine }: Root): boolean {
  return EXAMPLES_FOLDER.test(root.path) ||
    /^test(\/|$)/.test(root.path) && isReusable(root.loader.at(""), engine);
}

/** True for a library: it has no backend, and needs a caller for its providers or variables. */
function isReusable(folder: Folder, engine: Engine): boolean {
  const module = folder.module(engine);
  const needsCaller = [...module.variables.values()]
    .some((variable) => module.providerBlocks.length === 0 || !variable.default);
  return needsCaller && !hasState(module) &&
    !folder.listing.fileNames.some((name) => name === LOCK_FILE || VAR_FILE.test(name));
}

/** Whether a module has a backend or a `cloud` block. */
export function hasState({ files }: Module): boolean {
  return files.some((file) =>
    file.readBlocks(
      "terraform",
      0,
      ({ body }) => [...body.blocks("backend", 1), ...body.blocks("cloud", 0)][0],
    ).length > 0
  );
}
