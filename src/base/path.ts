// Every path in the program uses "/", which Windows accepts too. `toSlashes` converts a path that
// comes from the user or from the system. node:path is not used: loading it slows every command.

const IS_WINDOWS = Deno.build.os === "windows";
const ROOT = IS_WINDOWS ? /^(?:[A-Za-z]:\/|\/\/(?=[^/])|\/)/ : /^\//;

export function toSlashes(path: string): string {
  return IS_WINDOWS ? path.replaceAll("\\", "/") : path;
}

export function isAbsolute(path: string): boolean {
  return IS_WINDOWS ? ROOT.test(toSlashes(path)) : path.startsWith("/");
}

/**
 * Joins paths and removes `.` and `..` where it can. The current folder is the empty text.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * assert.equal(join("live/dev", "../../modules//app/"), "modules/app");
 * assert.equal(join("", "../app"), "../app");
 * ```
 */
export function join(...parts: string[]): string {
  const whole = toSlashes(parts.filter((part) => part !== "").join("/"));
  const root = ROOT.exec(whole)?.[0] ?? "";
  const segments: string[] = [];
  for (const segment of whole.slice(root.length).split("/")) {
    if (segment === "" || segment === ".") continue;
    if (segment !== "..") segments.push(segment);
    else if (segments.length > 0 && segments.at(-1) !== "..") segments.pop();
    else if (root === "") segments.push(segment);
  }
  return root + segments.join("/");
}

/** Where `path` leads from `folder`. An absolute path ignores the folder. */
export function resolve(folder: string, path: string): string {
  return isAbsolute(path) ? join(path) : join(folder, path);
}

/** The folder that holds a path: the empty text for a bare name, and the root for the root. */
export function folderOf(path: string): string {
  const last = path.lastIndexOf("/");
  // No root is longer than `C:/`.
  return path.slice(0, last > 2 ? last : Math.max(ROOT.exec(path)?.[0].length ?? 0, last));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** A name within a folder. Unlike `join`, it does no parsing. */
export function childOf(folder: string, name: string): string {
  return folder === "" || folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}

/** Of two absolute paths, `inner` relative to `root`. Undefined if it is outside `root`. */
export function pathBelow(root: string, inner: string): string | undefined {
  if (inner === root) return "";
  const start = root === "" || root.endsWith("/") ? root.length : root.length + 1;
  const isBelow = inner.startsWith(root) && (start === root.length || inner[root.length] === "/");
  return isBelow ? inner.slice(start) : undefined;
}

/** Whether a path that is relative to some folder leads out of it. */
export function isOutside(path: string): boolean {
  return path === ".." || path.startsWith("../") || isAbsolute(path);
}

/** The way from one absolute path to another, with `..` if needed. */
export function relative(from: string, to: string): string {
  const below = pathBelow(from, to);
  if (below !== undefined) return below;
  return folderOf(from) === from ? to : join("..", relative(folderOf(from), to));
}
