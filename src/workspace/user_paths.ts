// Between the paths that a user types or reads, and those within the tree.
import { attempt } from "../base/attempt.ts";
import { causeOf, Failure, usage } from "../base/diagnostic.ts";
import { exists, statIfPresent } from "../base/disk.ts";
import { pathBelow, realPlace, splitPath, toSlashes } from "../base/real_path.ts";
import { didYouMean } from "../base/suggest.ts";
import { COMMANDS } from "../cli/command_table.ts";

/** The real path of `-dir`. */
export function treeRoot(folder: string): string {
  const info = attempt(() => Deno.statSync(folder));
  if (info instanceof Failure) throw usage(`-dir ${folder}: ${causeOf(info)}`);
  if (info.isDirectory) return Deno.realPathSync(folder);
  throw usage(
    `-dir ${folder} is not a folder`,
    "to narrow a run to a file, name it after the command",
  );
}

/** A PATH is taken from the current folder, and failing that from the tree. */
export function withinTree(path: string, root: string): string {
  const isAbsolute = /^([A-Za-z]:)?\//.test(toSlashes(path));
  const found = (isAbsolute ? [path] : [path, `${root}/${path}`]).filter(exists);
  for (const candidate of found) {
    // A link to a file keeps its own name, and with it its tier.
    const real = statIfPresent(candidate)?.isDirectory
      ? Deno.realPathSync(candidate)
      : realPlace(candidate);
    const below = pathBelow(real, root) === undefined ? pathBelow(root, real) : "";
    if (below !== undefined) return below;
  }
  if (found.length > 0) throw usage(`${path} is outside the tree`, "name the tree with -dir");
  throw usage(
    `"${path}" is neither a command nor a file or folder`,
    didYouMean(path, Object.keys(COMMANDS)),
  );
}

/** The names of `-dir` and of its parents below the policy's folder, innermost first. */
export function enclosingNames(folder: string, policyFile = ""): string[] {
  const policyFolder = attempt(() => Deno.realPathSync(splitPath(policyFile).folder || "."));
  const typed = toSlashes(folder).replace(/\/+$/, "");
  // A link named `prd` says more than the name of what it leads to.
  const path = /(^|[/:])\.{0,2}$/.test(typed) ? Deno.realPathSync(folder) : realPlace(typed);
  const below = policyFolder instanceof Failure ? undefined : pathBelow(policyFolder, path);
  return below ? below.split("/").reverse() : [splitPath(path).name];
}

/** What turns a path of the tree into one from the current folder, if the tree lies below that. */
export function prefixFromHere(root: string): string {
  const below = pathBelow(Deno.realPathSync("."), root);
  return below ? `${below}/` : "";
}

/** A file's path from the current folder, with `/`, if it lies below that. */
export function fromHere(file: string): string {
  const real = attempt(() => realPlace(file));
  return (real instanceof Failure ? undefined : pathBelow(Deno.realPathSync("."), real)) ??
    toSlashes(file);
}
