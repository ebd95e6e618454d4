import { folderOf, nameOf } from "../base/path.ts";
import { ANY_FILE, type TierOf } from "../config/tiers.ts";
import { ENVIRONMENT_FILE_SUFFIX } from "../config/variants.ts";
import type { Tier } from "./policy.ts";

/**
 * Gives a file its tier: by a glob, else by the outermost segment that is a tier's name, else by
 * one of `enclosing`, the names of the tree's own folder and of its parents, innermost first.
 * Last, a glob may match through those, so that `-dir live/app-prod` does not lose its tier.
 */
export function tierResolver(tiers: readonly Tier[], enclosing: readonly string[]): TierOf {
  if (tiers.length === 0) return () => null;
  const names = new Map(tiers.map(({ name }) => [name.toLowerCase(), name]));
  const named = (segments: readonly string[]): string | undefined => {
    for (const segment of segments) {
      const name = names.get(segment.toLowerCase());
      if (name !== undefined) return name;
    }
    return undefined;
  };
  const withGlobs = tiers.filter(({ globs }) => globs.length > 0);
  const byGlob = (path: string): string | undefined =>
    withGlobs.find(({ globs }) => globs.some((glob) => glob(path)))?.name;
  const ofTree = named(enclosing);
  const prefix = enclosing.toReversed().join("/");
  const byPath = (path: string) => byGlob(path) ?? named(folderOf(path).split("/"));
  const goesByFolder = withGlobs.every(({ globs }) => globs.every((glob) => glob.isForFolders));
  const ofFile = goesByFolder ? oncePerFolder(byPath) : byPath;
  let ofParent: TierOf | undefined;
  return (path) => {
    // A file beside the tree is not in the tree's folder, and does not get that folder's tier.
    if (path.startsWith("../") && enclosing.length > 0) {
      return byGlob(path) ?? (ofParent ??= tierResolver(tiers, enclosing.slice(1)))(path.slice(3));
    }
    return ofFile(path) ?? names.get(stemOf(path).toLowerCase()) ?? ofTree ??
      (prefix && byGlob(`${prefix}/${path}`) || null);
  };
}

/** The files of a folder come one after another, so only the first is looked at. */
function oncePerFolder<Result>(find: (path: string) => Result): (path: string) => Result {
  let last: { folder: string; result: Result } | undefined;
  return (path) => {
    const folder = path.slice(0, path.lastIndexOf("/") + 1);
    if (folder === path) return find(path);
    if (folder !== last?.folder) last = { folder, result: find(path) };
    return last.result;
  };
}

/** Whether the tree lies within one tier, as with `-dir infra/prd`. */
export function isWithinOneTier(tiers: readonly Tier[], enclosing: readonly string[]): boolean {
  // A glob such as `**` gives every path a tier, wherever the tree is.
  const specific = tiers.map((tier) => ({
    ...tier,
    globs: tier.globs.filter((glob) => !glob(ANY_FILE)),
  }));
  return tierResolver(specific, enclosing)(ANY_FILE) !== null;
}

/** A file's name less its extension. */
export function stemOf(path: string): string {
  const name = nameOf(path);
  const suffix = /\.(tf|tofu|hcl)(\.json)?$/.exec(name) ?? ENVIRONMENT_FILE_SUFFIX.exec(name);
  return name.slice(0, suffix?.index);
}
