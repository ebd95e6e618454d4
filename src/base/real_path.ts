// Paths that the system has resolved need no parsing, so the offline commands load no node:path.

const IS_WINDOWS = Deno.build.os === "windows";
const SEPARATOR = IS_WINDOWS ? "\\" : "/";

/** The folder keeps its final separator, and is empty for a bare name. */
export function splitPath(path: string): { folder: string; name: string } {
  const at = toSlashes(path).lastIndexOf("/") + 1;
  return { folder: path.slice(0, at), name: path.slice(at) };
}

/** The real folder of a file with the file's own name: the file may be a link, or not exist yet. */
export function realPlace(path: string): string {
  const { folder, name } = splitPath(path);
  return withSeparator(Deno.realPathSync(folder || ".")) + name;
}

/** Of two resolved paths, `inner` relative to `root` with `/`, or undefined if it lies outside. */
export function pathBelow(root: string, inner: string): string | undefined {
  const prefix = withSeparator(root);
  if (withSeparator(inner) === prefix) return "";
  return inner.startsWith(prefix) ? toSlashes(inner.slice(prefix.length)) : undefined;
}

export function toSlashes(path: string): string {
  return IS_WINDOWS ? path.replaceAll(SEPARATOR, "/") : path;
}

function withSeparator(folder: string): string {
  return folder.endsWith(SEPARATOR) ? folder : folder + SEPARATOR;
}
