import type { Engine } from "./engine.ts";
import { LOCK_FILE } from "./file_kind.ts";
import { Folder } from "./loader.ts";
import type { Module, ModuleCall } from "./module.ts";
import { instanceOf } from "./module_instance.ts";
import { ModuleScope } from "./module_scope.ts";
import { rootScopes } from "./root_scope.ts";
import { pathsIncludedBy, unitOf } from "./terragrunt/unit.ts";
import { readTests } from "./test_files.ts";

const LOCAL_SOURCE = /\bsource"?[ \t]*[=:][ \t]*"(\.\.?\/[^"\n]*)"/g;

/**
 * The root modules among some folders: those that nothing calls, those whose lock file has entries,
 * and Terragrunt's units. A folder that cannot be read counts, so that its fault is reported.
 * A `terragrunt.hcl` that a unit in `includers` includes is not a unit.
 */
export function findRoots(
  folders: readonly Folder[],
  engine: Engine,
  includers: readonly Folder[] = folders,
): Folder[] {
  const included = includedPaths(includers);
  const isIncluded = (folder: Folder): boolean => {
    const unit = unitOf(folder);
    return unit !== undefined && included.has(unit.file.path);
  };
  const candidates = folders.filter((folder) =>
    isRunnable(folder, engine) && (folder.has(LOCK_FILE) || !isIncluded(folder))
  );
  const isCertain = (folder: Folder): boolean =>
    unitOf(folder) !== undefined || hasLockEntries(folder);
  const tops = topsOf(candidates, callersOf(candidates, engine));
  const roots = candidates.filter((folder) => tops.has(folder) || isCertain(folder));
  const tested = new Set(
    roots.flatMap((root) =>
      localFolders(
        root,
        localPaths(readTests(root, new ModuleScope(root.module(engine), root)).calls),
      )
        .filter((folder) => folder !== root)
    ),
  );
  return roots.filter((folder) => !tested.has(folder) || isCertain(folder));
}

/** The files that the units in some folders include. Such a `terragrunt.hcl` is not a unit. */
export function includedPaths(folders: readonly Folder[]): Set<string> {
  const paths = new Set<string>();
  const add = (path: string) => paths.add(path);
  folders.forEach((folder) => pathsIncludedBy(folder).forEach(add));
  return paths;
}

/** Whether a folder holds configuration for the engine, or a unit that may have a source. */
export function isRunnable(folder: Folder, engine: Engine): boolean {
  if (folder.configurationNames(engine).length > 0 || folder.stack) return true;
  const unit = unitOf(folder);
  return (unit?.call ?? unit?.unknown ?? unit?.diagnostics[0]) !== undefined;
}

/** A lock file with no entry is often left in a child module, where Terraform ignores it. */
function hasLockEntries(folder: Folder): boolean {
  if (!folder.has(LOCK_FILE)) return false;
  const file = folder.file(LOCK_FILE);
  return file.isDamaged || file.body!.names().length > 0;
}

/** One caller for each folder that is called. A chain may lead through folders outside the tree. */
function callersOf(folders: readonly Folder[], engine: Engine): Map<Folder, Folder> {
  const callers = new Map<Folder, Folder>();
  const reached = new Set(folders);
  for (const folder of reached) {
    const paths = [folder.stack ?? [], folder.module(engine)].flat().flatMap((module) => [
      ...localPaths(instanceOf(rootScopes(folder, module)[0]!).calls),
      ...damagedCalls(module),
    ]);
    const callees = localFolders(folder, [...localPaths([unitOf(folder)?.call]), ...paths]);
    for (const callee of callees) {
      if (!callers.has(callee)) callers.set(callee, folder);
      reached.add(callee);
    }
  }
  return callers;
}

/** The folders that nothing calls, and one of each cycle that would otherwise go unnoticed. */
function topsOf(folders: readonly Folder[], callers: ReadonlyMap<Folder, Folder>): Set<Folder> {
  const tops = new Set<Folder>();
  const inTree = new Set(folders);
  const climbed = new Set<Folder>();
  for (const start of folders) {
    const chain = new Set<Folder>();
    let folder: Folder | undefined = start;
    for (; folder !== undefined && !climbed.has(folder); folder = callers.get(folder)) {
      climbed.add(folder);
      chain.add(folder);
      if (!callers.has(folder)) tops.add(folder);
    }
    if (folder === undefined || !chain.has(folder)) continue;
    const links = [...chain];
    tops.add(links.slice(links.indexOf(folder)).find((link) => inTree.has(link)) ?? folder);
  }
  return tops;
}

/** A fault in a root must not turn its modules into roots, which would get lock files. */
function damagedCalls({ files }: Module): string[] {
  return files.filter(({ diagnostics }) => diagnostics.length > 0).flatMap(({ source }) =>
    [...source.text(0, source.bytes.length).matchAll(LOCAL_SOURCE)].map(([, path]) => path!)
  );
}

function localPaths(calls: readonly (ModuleCall | undefined)[]): string[] {
  return calls.flatMap((call) => call?.source.type === "local" ? [call.source.path] : []);
}

/** A path that leads nowhere is reported by the graph of the root that it belongs to. */
function localFolders(from: Folder, paths: readonly string[]): Folder[] {
  return paths.map((path) => from.follow(path)).filter((one) => one instanceof Folder);
}
