// The finding for a source whose `//subfolder` is gone from the new version.
import { Failure, type FileLine } from "../base/diagnostic.ts";
import { childOf, nameOf } from "../base/path.ts";
import { Folder } from "../config/loader.ts";
import type { ModuleVersion, ModuleVersions } from "../sources/declared/module_versions.ts";
import { type ImpactFinding, impactFinding } from "./finding.ts";
import { overlap, successorByName } from "./successors.ts";

const MAX_FOLDERS = 5_000;

export async function missingFolderFindings(
  [before, after]: readonly [ModuleVersion, ModuleVersion],
  place: FileLine,
  versions: ModuleVersions,
): Promise<ImpactFinding[]> {
  const { source } = after.call;
  const isMissing = after.folder instanceof Failure && after.folder.code === "module-missing";
  if (!isMissing || !(before.folder instanceof Folder) || source.type === "local") return [];
  const [oldTop, newTop] = await Promise.all(
    [before, after].map(({ call }) => versions.openPackage(call)),
  );
  const subdir = source.subdir.replace(/\/+$/, "");
  // A pattern or a link can fail for other reasons. The failure's message then gives the reason.
  if (!newTop || subdir.includes("*") || newTop.follow(subdir) instanceof Folder) return [];
  const old = oldTop?.once(moduleFolders) ?? new Map();
  const added = [...newTop.once(moduleFolders)].filter(([path]) => !old.has(path));
  const renamedTo = mostAlike(before.folder, added) ??
    added.find(([path]) =>
      nameOf(path) === successorByName(nameOf(subdir), added.map(([one]) => nameOf(one)))
    )?.[0];
  return [
    impactFinding("invalid-configuration", subdir, place, `has no folder "${subdir}"`, {
      renamedTo,
    }),
  ];
}

/** The folders of a package that hold a module, less its examples and tests, by their paths. */
function moduleFolders(top: Folder): Map<string, Folder> {
  const all = new Map([["", top]]);
  for (const [path, folder] of all) {
    for (const name of all.size < MAX_FOLDERS ? folder.listing.folderNames : []) {
      const inner = /^(\.|(examples?|tests?|wrappers)$)/.test(name)
        ? undefined
        : folder.follow(name);
      if (inner instanceof Folder) all.set(childOf(path, name), inner);
    }
  }
  return new Map(
    [...all].filter(([path, folder]) => path && folder.module("terraform").files.length > 0),
  );
}

/** The folder that clearly shares the most variables and resource types with a module. */
function mostAlike(module: Folder, candidates: readonly [string, Folder][]): string | undefined {
  const namesIn = (folder: Folder) => {
    const { variables, resources } = folder.module("terraform");
    return new Set([...variables.keys(), ...resources.map(({ key }) => key.split(".")[0]!)]);
  };
  const old = namesIn(module);
  const [best, second] = candidates
    .map(([path, folder]) => ({ path, score: overlap(namesIn(folder), old) }))
    .sort((a, b) => b.score - a.score);
  return best && best.score >= 0.5 && best.score - (second?.score ?? 0) >= 0.1
    ? best.path
    : undefined;
}
