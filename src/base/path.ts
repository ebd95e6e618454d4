// The one import of the stand-in for @std/path. A static import would be hoisted to the top of the
// bundle, and any `node:` module adds half of an empty run to start-up: see real_path.ts.
export const { basename, dirname, isAbsolute, join, posix, relative, resolve, sep } = await import(
  "node:path"
);
