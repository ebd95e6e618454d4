import { isAbsolute, join } from "../../base/path.ts";

/** Where this user's cache belongs, or undefined if the environment names no home. */
export function cacheFolder(
  env: (name: string) => string | undefined,
  os: string = Deno.build.os,
): string | undefined {
  const below = (variable: string, ...path: string[]) => {
    const base = env(variable);
    // A relative one would put the cache in whatever repository is being worked on.
    return base && isAbsolute(base) ? join(base, ...path, "hclsemver") : undefined;
  };
  const chosen = env("HCLSEMVER_CACHE_DIR");
  if (chosen) return chosen;
  if (os === "windows") return below("LOCALAPPDATA") ?? below("USERPROFILE", "AppData", "Local");
  if (os === "darwin") return below("HOME", "Library", "Caches");
  return below("XDG_CACHE_HOME") ?? below("HOME", ".cache");
}
