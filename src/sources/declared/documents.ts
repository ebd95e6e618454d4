// Finds a module's changelog and upgrade guides.
import { Failure } from "../../base/diagnostic.ts";
import { childOf, pathBelow } from "../../base/path.ts";
import type { SourceFile } from "../../base/source_file.ts";
import type { Folder } from "../../config/loader.ts";

/** Paths are relative to the package. */
export interface ModuleDocuments {
  readonly changelog?: { readonly path: string; readonly source: SourceFile };
  readonly guides: readonly string[];
}

const CHANGELOG =
  /^(change_?-?log|changes|history|release[-_]?notes|releases)(\.(md|markdown|txt))?$/i;
const GUIDE = /(upgrad|migrat)[^/]*\.(md|markdown|txt|rst|adoc)$|^upgrad(e|ing)$/i;
const DOCS = /^docs?$/i;

/** Looks in the module's own folder, and then at the top of its package. */
export function documentsOf(module: Folder): ModuleDocuments {
  const root = module.package?.root ?? module.realPath;
  const open = (path: string) => module.loader.folder(path, module.package);
  const pathOf = (folder: Folder, name: string) => pathBelow(root, childOf(folder.realPath, name))!;
  const homes = pathBelow(root, module.realPath) === undefined
    ? []
    : [...new Set([module, open(root)])];
  const guides = homes.flatMap((home) => [
    home,
    ...home.listing.folderNames.filter((name) => DOCS.test(name))
      .map((name) => open(childOf(home.realPath, name))),
  ]).flatMap((folder) =>
    folder.listing.fileNames.filter((name) => GUIDE.test(name)).map((name) => pathOf(folder, name))
  );
  for (const home of homes) {
    // The text goes into a pull request, and a link could lead to any file of this machine.
    const { fileNames, irregular } = home.listing;
    const name = fileNames.find((one) => CHANGELOG.test(one) && !irregular.includes(one));
    const source = name === undefined ? undefined : home.file(name).content.source;
    if (source && !(source instanceof Failure)) {
      return { changelog: { path: pathOf(home, name!), source }, guides };
    }
  }
  return { guides };
}
