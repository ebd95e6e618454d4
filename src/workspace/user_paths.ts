// Between the paths that a user types or reads, and those within the tree.
import { attempt, causeOf, Failure, usage, UsageFailure } from "../base/diagnostic.ts";
import { exists, realPath, realPlace, statIfPresent } from "../base/disk.ts";
import { folderOf, isAbsolute, nameOf, pathBelow, toSlashes } from "../base/path.ts";

/** A PATH that does not exist. On a command line it may be a mistyped command. */
export class UnknownPath extends UsageFailure {
  readonly path: string;

  constructor(path: string, fix?: string) {
    super("usage", `"${path}" is neither a command nor a file or folder`, { fix });
    this.path = path;
  }
}

/** The real path of `-dir`. */
export function treeRoot(folder: string): string {
  const info = attempt(() => Deno.statSync(folder));
  if (info instanceof Failure) throw usage(`-dir ${folder}: ${causeOf(info)}`);
  if (info.isDirectory) return realPath(folder);
  throw usage(
    `-dir ${folder} is not a folder`,
    "to narrow a run to a file, name it after the command",
  );
}

/** A PATH is taken from the current folder, and failing that from the tree. */
export function withinTree(path: string, root: string): string {
  const found = (isAbsolute(path) ? [path] : [path, `${root}/${path}`]).filter(exists);
  for (const candidate of found) {
    // A link to a file keeps its own name, and with it its tier.
    const real = statIfPresent(candidate)?.isDirectory ? realPath(candidate) : realPlace(candidate);
    const below = pathBelow(real, root) === undefined ? pathBelow(root, real) : "";
    if (below !== undefined) return below;
  }
  if (found.length > 0) throw usage(`${path} is outside the tree`, "name the tree with -dir");
  throw new UnknownPath(path);
}

/** The names of `-dir` and of its parents below the policy's folder, innermost first. */
export function enclosingNames(folder: string, policyFile = ""): string[] {
  const policyFolder = attempt(() => realPath(folderOf(toSlashes(policyFile))));
  const typed = toSlashes(folder).replace(/\/+$/, "");
  // A link named `prd` says more than the name of what it leads to.
  const path = /(^|[/:])\.{0,2}$/.test(typed) ? realPath(folder) : realPlace(typed);
  const below = policyFolder instanceof Failure ? undefined : pathBelow(policyFolder, path);
  return below ? below.split("/").reverse() : [nameOf(path)];
}

/** The policy's folder and the current one, which may hold a tree that has no `.git`. */
export function projectFolders(policyFile = ""): string[] {
  return [folderOf(toSlashes(policyFile)), "."].flatMap((folder) => {
    const real = attempt(() => realPath(folder));
    return real instanceof Failure ? [] : real;
  });
}

/** What turns a path of the tree into one from the current folder, if the tree lies below that. */
export function prefixFromHere(root: string): string {
  const below = pathBelow(realPath("."), root);
  return below ? `${below}/` : "";
}

/** A file's path from the current folder, with `/`, if it lies below that. */
export function fromHere(file: string): string {
  const real = attempt(() => realPlace(file));
  return (real instanceof Failure ? undefined : pathBelow(realPath("."), real)) ??
    toSlashes(file);
}
