// `fileset`, in a Terragrunt file.
import { childOf, resolve } from "../../base/path.ts";
import type { Site } from "../../hcl/site.ts";
import { setOf } from "../../hcl/types.ts";
import { textValue, type Value } from "../../hcl/value.ts";
import { findMatches } from "../functions/regex.ts";
import type { FileScope } from "../scope.ts";

const WILDCARDS: Readonly<Record<string, string>> = {
  "**/": "(?:[^/]+/)*",
  "*": "[^/]*",
  "?": "[^/]",
  "{": "(?:",
  ",": "|",
  "}": ")",
};
// Classes, escapes and `..` are left out, as is a comma outside braces.
const SUPPORTED = /^(?!.*(?:^|\/)\.\.?(?:\/|$))(?:[^[\]\\{},]|\{[^[\]\\{}]*\})+$/;

export function fileSet(scope: FileScope, [path, glob]: readonly Value[], site: Site): Value {
  const start = resolve(scope.baseFolder, site.requireString(path));
  const pattern = site.requireString(glob).replace(/(^|\/)\*\*$/, "$1**/*");
  if (pattern.length > 200 || !SUPPORTED.test(pattern)) {
    return site.unknown("has a pattern that is not supported");
  }
  const regex = pattern.replace(
    /(?<=^|[/{,])\*\*\/|[^\w/]/g,
    (token) => WILDCARDS[token] ?? `\\${token}`,
  );
  const deepest = pattern.includes("**") ? Infinity : pattern.split("/").length;
  const found: Value[] = [];
  const pending = [{ below: "", depth: 1 }];
  for (const { below, depth } of pending) {
    const absolute = resolve(start, below);
    const target = scope.find(absolute, site);
    if (!target?.isDirectory) continue;
    const { home } = scope.locate(absolute);
    const { fileNames, folderNames, irregular, fault } =
      home.loader.folder(target.path, home.package).listing;
    if (fault) return site.unknown(`meets a folder that cannot be read: ${fault.message}`);
    site.spend(fileNames.length + folderNames.length);
    const links = new Set(irregular);
    const isFolder = (name: string) =>
      links.has(name) && scope.find(childOf(absolute, name), site)?.isDirectory;
    for (const name of fileNames.filter((one) => !isFolder(one))) {
      const file = childOf(below, name);
      const { matches } = findMatches(`^${regex}$`, file, { site, limit: 1 });
      if (matches.length > 0) found.push(textValue(file));
    }
    for (const name of depth < deepest ? [...folderNames, ...irregular.filter(isFolder)] : []) {
      pending.push({ below: childOf(below, name), depth: depth + 1 });
    }
  }
  return setOf(found, site);
}
