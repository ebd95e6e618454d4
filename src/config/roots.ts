import { attempt } from "../base/attempt.ts";
import { Failure } from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { folderOf } from "./file_kind.ts";
import type { Tree } from "../pins/tree.ts";
import type { ConfigReader, Location } from "./config_reader.ts";
import type { ModuleCall } from "./module.ts";
import { readTests } from "./test_files.ts";
import { UNIT_FILE } from "./terragrunt/include_path.ts";
import { readUnit } from "./terragrunt/unit.ts";

const LOCAL_SOURCE = /\bsource"?[ \t]*[=:][ \t]*"(\.\.?\/[^"\n]*)"/g;

/**
 * The folders of a tree that are root modules: those that nothing calls, those with a lock file,
 * and Terragrunt's units. A folder that cannot be read is among them, and fails when it is gathered.
 */
export function findRoots(tree: Tree, reader: ConfigReader): string[] {
  const locked = new Set(tree.lockedFolders);
  const folders = [...new Set(tree.files.map(({ path }) => folderOf(path)))].sort();
  const pathOf = (folder: string): string => reader.at(folder).folder;
  const included = new Set(
    folders.flatMap((folder) => orNone(() => readUnit(reader, reader.at(folder))?.includes)),
  );
  const candidates = folders.filter((folder) =>
    isRunnable(reader, folder) &&
    (locked.has(folder) || !included.has(join(pathOf(folder), UNIT_FILE)))
  );

  const callers = callersOf(candidates.map(pathOf), reader);
  const isCertain = (folder: string): boolean =>
    locked.has(folder) || orNone(() => reader.fileNames(reader.at(folder))).includes(UNIT_FILE);
  const tops = topsOf(candidates.map(pathOf), callers);
  const roots = candidates.filter((folder) => isCertain(folder) || tops.has(pathOf(folder)));
  const tested = new Set(roots.flatMap((folder) => testedBy(reader, reader.at(folder))));
  return roots.filter((folder) => isCertain(folder) || !tested.has(pathOf(folder)));
}

/** Whether a folder holds configuration for the engine, or a unit that may have a source. */
function isRunnable(reader: ConfigReader, folder: string): boolean {
  const location = reader.at(folder);
  return attempt(() => {
    if (reader.configurationNames(location).length > 0) return true;
    const unit = readUnit(reader, location);
    return (unit?.call ?? unit?.obstacle) !== undefined;
  }) !== false;
}

/** One caller for each folder that is called. A chain may lead through folders outside the tree. */
function callersOf(folders: readonly string[], reader: ConfigReader): Map<string, string> {
  const callers = new Map<string, string>();
  const reached = new Set(folders);
  for (const folder of reached) {
    for (const callee of calleesOf(reader, { folder })) {
      if (!callers.has(callee)) callers.set(callee, folder);
      reached.add(callee);
    }
  }
  return callers;
}

/** The folders that nothing calls, and one of each cycle that would otherwise go unnoticed. */
function topsOf(folders: readonly string[], callers: ReadonlyMap<string, string>): Set<string> {
  const tops = new Set<string>();
  const inTree = new Set(folders);
  const climbed = new Set<string>();
  for (const start of folders) {
    const chain = new Set<string>();
    let folder: string | undefined = start;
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

function calleesOf(reader: ConfigReader, location: Location): string[] {
  const source = orNone(() => localPaths([readUnit(reader, location)?.call]));
  const called = attempt(() => localPaths(reader.module(location).calls));
  const paths = called instanceof Failure ? apparentPaths(reader, location) : called;
  return foldersAt(reader, location, [...source, ...paths]);
}

/** A fault in a root must not turn its modules into roots, and litter them with lock files. */
function apparentPaths(reader: ConfigReader, location: Location): string[] {
  return orNone(() => reader.configurationNames(location)).flatMap((name) =>
    orNone(() => {
      const file = reader.file(location, name);
      return [...file.text(0, file.bytes.length).matchAll(LOCAL_SOURCE)].map(([, path]) => path!);
    })
  );
}

function testedBy(reader: ConfigReader, root: Location): string[] {
  const paths = orNone(() => localPaths(readTests(reader, root, reader.module(root)).calls));
  return foldersAt(reader, root, paths).filter((folder) => folder !== root.folder);
}

function localPaths(calls: readonly (ModuleCall | undefined)[]): string[] {
  return calls.flatMap((call) => call?.source.type === "local" ? [call.source.path] : []);
}

function foldersAt(reader: ConfigReader, from: Location, paths: readonly string[]): string[] {
  return paths.flatMap((path) => orNone(() => [reader.follow(from, path).folder]));
}

/** What is wrong here is reported when the root that it belongs to is gathered. */
function orNone<Item>(list: () => readonly Item[] | undefined): readonly Item[] {
  const items = attempt(list);
  return items instanceof Failure ? [] : items ?? [];
}
