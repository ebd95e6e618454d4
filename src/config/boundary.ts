// The one rule for what may be read. A repository under check, or a module that it fetches, can name
// any file of this machine, and what is read can end up in a log or in a pull request.
import { attempt, Failure } from "../base/diagnostic.ts";
import { exists, realPath } from "../base/disk.ts";
import { childOf, folderOf, nameOf, pathBelow, resolve } from "../base/path.ts";
import { fileKind, LOCK_FILE } from "./file_kind.ts";

/** The folder whose files may be read. */
export interface Boundary {
  /** Absolute, with no links in it. */
  readonly top: string;
  /** A `folder` stands in for the checkout where there is no `.git`. */
  readonly kind: "package" | "checkout" | "folder";
}

const GIT_FOLDER = /(^|\/)\.git(\/|$)/i;

/** Says where a real path lies, if that is not within the boundary: "outside the checkout". */
export function beyond({ top, kind }: Boundary, path: string): string | undefined {
  const below = pathBelow(top, path);
  if (below === undefined) return `outside ${kind === "package" ? "its package" : "the checkout"}`;
  return GIT_FOLDER.test(below) ? "below .git" : undefined;
}

/**
 * Why the file at a real path is not read, if it is not. A local module may lie outside the
 * checkout, so Terraform's own files are read there, but only for what they declare.
 */
export function refusalToRead(
  boundary: Boundary,
  path: string,
  isLinked: boolean,
): Failure | undefined {
  const where = beyond(boundary, path);
  if (where === undefined) return undefined;
  const kind = fileKind(nameOf(path));
  const isModuleFile = (kind ? kind !== "terragrunt" : nameOf(path) === LOCK_FILE) &&
    !GIT_FOLDER.test(path);
  const mayLeave = boundary.kind === "folder" || boundary.kind === "checkout" && !isLinked;
  return isModuleFile && mayLeave ? undefined : refusal(boundary, where, isLinked);
}

function refusal({ kind }: Boundary, where: string, isLinked: boolean): Failure {
  const subject = isLinked ? "the link leads to a file" : "it is a file";
  const fix = {
    package: "ask the module's owner to put the file in the package",
    checkout: "keep the file in the checkout",
    folder: 'keep the file below the policy\'s folder, or run "git init" in a folder that holds it',
  }[kind];
  return new Failure(isLinked ? "link-outside" : "io", `${subject} ${where}, which is not read`, {
    fix,
  });
}

/**
 * Why a policy is not read, if it is not: a link leads out of the checkout that holds it. Outside
 * any checkout, a policy that the user has named may be anywhere.
 */
export function refusalOfPolicy(file: string, isNamed: boolean): Failure | undefined {
  const found = attempt(() => [realPath("."), realPath(file)] as const);
  if (found instanceof Failure) return undefined;
  const [here, target] = found;
  const named = resolve(here, file);
  if (named === target) return undefined;
  const checkout = checkoutAbove(folderOf(named));
  if (checkout === undefined && isNamed) return undefined;
  const boundary: Boundary = checkout === undefined
    ? { top: here, kind: "folder" }
    : { top: realPath(checkout), kind: "checkout" };
  const where = beyond(boundary, target);
  return where === undefined ? undefined : new Failure(
    "io",
    `the link leads to a file ${where}, which is not read`,
    { fix: "name the file itself with -config" },
  );
}

function checkoutAbove(path: string): string | undefined {
  for (let folder = path;; folder = folderOf(folder)) {
    try {
      if (exists(childOf(folder, ".git"))) return folder;
    } catch (error) {
      // Above the tree, the program may have no permission to look.
      if (error instanceof Failure || error instanceof Deno.errors.NotCapable) return undefined;
      throw error;
    }
    if (folder === folderOf(folder)) return undefined;
  }
}
