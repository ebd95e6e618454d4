// The one import of the stand-in for @std/path.
import { isAbsolute, posix, relative, sep } from "node:path";

export { basename, dirname, isAbsolute, join, posix, relative, resolve, sep } from "node:path";

/** `path` relative to `root` with `/` separators, or undefined if it lies outside. */
export function pathBelow(root: string, path: string): string | undefined {
  const below = relative(root, path);
  if (below === ".." || below.startsWith(`..${sep}`) || isAbsolute(below)) return undefined;
  return toSlashes(below);
}

export function toSlashes(path: string): string {
  return sep === "/" ? path : path.replaceAll(sep, posix.sep);
}
