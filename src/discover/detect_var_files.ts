// Finds the var files and backend files that hold a root's environments, and the `var_files` patterns for them.
import type { Warn } from "../base/diagnostic.ts";
import { childOf, folderOf, join, nameOf, pathBelow, relative } from "../base/path.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import type { Module } from "../config/module.ts";
import { isExample, isLibraryModule } from "../config/root_roles.ts";
import { type TierOf, tierOfFolder } from "../config/tiers.ts";
import {
  ENVIRONMENT_FILE_SUFFIX,
  isAutomaticVarFile,
  isBackendFile,
  isEnvironmentFile,
} from "../config/variants.ts";
import type { Tree } from "../pins/tree.ts";
import { graphsOf } from "../pins/tree_graphs.ts";
import { escapeGlob } from "../policy/glob.ts";
import { stemOf } from "../policy/tier_of.ts";
import { tierWordsIn } from "./tier_words.ts";

/** A var file, and a root that seems to be run with it. */
export interface VarFileUse {
  readonly path: string;
  readonly root: Folder;
}

const SAMPLE = /(^|[-_.])(example|sample|template)(?=[-_.])/i;
/** Backend settings that are named like a var file. They must not be read as variables. */
const BACKEND_TFVARS = /(^|[-_.])backend([-_.].*)?\.tfvars/i;
const NOT_SEARCHED = /^node_modules$|^\.(?!(envs?|environments|(tf)?vars)$)/;
const FOR_ALL_ROOTS = /^(common|shared|globals?|terraform)\./i;

/**
 * Pairs var files with roots. A var file belongs to the root that it lies in or below. One that lies
 * apart, as in `environments/`, belongs to the roots nearby that declare a variable that it sets.
 */
export function findVarFiles(tree: Tree, warn: Warn): VarFileUse[] {
  const { engine } = tree;
  const found = varFilesIn(tree, engine);
  if (found.length === 0) return [];
  const graphs = graphsOf(tree).filter((graph) =>
    graph.engine === engine && !graph.unit && !isExample(graph)
  );
  const roots = new Set(graphs.map(({ root }) => root));
  const deployed = graphs.filter((graph) =>
    !isLibraryModule(graph) || graph.nodes[0]!.module.providerBlocks.length > 0
  ).map(({ root }) => root);
  const bases = new Set(
    found.map(({ folder, name }) => environmentsFolder(childOf(folder.path, name))),
  );
  const uses = found.flatMap(({ folder, name, owner }): VarFileUse | VarFileUse[] => {
    const path = childOf(folder.path, name);
    if (owner && roots.has(owner)) return { path, root: owner };
    // An environment may have a name of its own, beside those with the usual ones.
    const base = environmentsFolder(path) ??
      [folder.path, folderOf(folder.path)].find((one) => bases.has(one));
    if (owner || base === undefined || isBackendFile(name)) return [];
    const near = tree.loader.at(folderOf(base)).realPath;
    const file = folder.file(name);
    const names = [...file.argumentsIn(file.body).keys()];
    for (const fault of file.diagnostics.filter(({ severity }) => severity === "error")) {
      const message = `this var file was not read, so its tier may be missing: ${fault.message}`;
      warn({ ...fault, severity: "warning", message });
    }
    return deployed.filter((root) =>
      pathBelow(near, root.realPath) !== undefined &&
      names.some((one) => root.module(engine).variables.has(one))
    ).map((root) => ({ path, root }));
  });
  // Backend files add nothing to a root whose var files name its environments.
  const withVarFiles = new Set(
    uses.filter(({ path }) => !isBackendFile(path) && environmentsFolder(path) !== undefined)
      .map(({ root }) => root),
  );
  return uses.filter(({ path, root }) => !isBackendFile(path) || !withVarFiles.has(root));
}

/** The var files and backend files of a tree. `owner` is the nearest folder with configuration. */
function varFilesIn({ loader, isIgnored }: Tree, engine: Engine) {
  const found: { folder: Folder; name: string; owner?: Folder }[] = [];
  const pending: { folder: Folder; above?: Folder }[] = [{ folder: loader.at("") }];
  for (const { folder, above } of pending) {
    const { fileNames, folderNames } = folder.listing;
    const owner = isConfiguration(folder.module(engine)) ? folder : above;
    for (const name of fileNames) {
      const isAutomatic = folder === owner && isAutomaticVarFile(name);
      if (
        isEnvironmentFile(name) && !isAutomatic && !SAMPLE.test(name) && !BACKEND_TFVARS.test(name)
      ) {
        found.push({ folder, name, owner });
      }
    }
    for (const name of folderNames) {
      const path = childOf(folder.path, name);
      if (NOT_SEARCHED.test(name) || isIgnored(path)) continue;
      pending.push({ folder: loader.at(path), above: owner });
    }
  }
  return found;
}

/** False for variables alone: a folder of var files may hold a `variables.tf` that roots link to. */
function isConfiguration({ files, moduleBlocks }: Module): boolean {
  return moduleBlocks.length > 0 ||
    files.some((file) => file.terraform.length > 0 || file.resources.length > 0);
}

/** The folder that has one entry for each environment: `env` for `env/dev/app.tfvars`. */
function environmentsFolder(path: string): string | undefined {
  const folder = folderOf(path);
  if (tierWordsIn(nameOf(folder)).length > 0) return folderOf(folder);
  return tierWordsIn(stemOf(path)).length > 0 ? folder : undefined;
}

/** Patterns, relative to a root, for the var files that give an untiered root its tiers. */
export function varFilePatterns(uses: readonly VarFileUse[], tierOf: TierOf): string[] {
  const shapes = uses.flatMap(({ path, root }) => {
    if (tierOf(path) === null || tierOfFolder(tierOf, root.path) !== null) return [];
    const segments = relative(root.realPath, childOf(root.loader.root, path)).split("/");
    const name = segments.pop()!;
    const at = segments.findIndex((_, index) =>
      tierOfFolder(tierOf, join(root.path, ...segments.slice(0, index + 1))) !== null
    );
    const folder = segments.map((one, index) => at >= 0 && index >= at ? "*" : escapeGlob(one));
    return { folder: folder.join("/"), name, isNamedByFolder: at >= 0 };
  });
  return [...Map.groupBy(shapes, ({ folder }) => folder)].flatMap(([folder, same]) => {
    const names = [...new Set(same.map(({ name }) => name))];
    // Of a folder that serves many roots, only the file that all of them use is certain.
    const forAll = names.filter((name) => folder.startsWith("..") && FOR_ALL_ROOTS.test(name));
    const plain = forAll.length > 0 ? forAll : names.length === 1 ? names : [];
    const patterns = plain.length > 0 && same.every(({ isNamedByFolder }) => isNamedByFolder) &&
        tierWordsIn(stemOf(plain[0]!)).length === 0
      ? plain.map(escapeGlob)
      : new Set(names.map((name) => `*${ENVIRONMENT_FILE_SUFFIX.exec(name)![0]}`));
    return [...patterns].map((pattern) => childOf(folder, pattern));
  }).sort();
}
