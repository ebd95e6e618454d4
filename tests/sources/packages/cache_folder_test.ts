import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { cacheFolder } from "../../../src/sources/packages/hash_cache.ts";

const HOME = resolve("/home/me");
const OTHER = resolve("/other");

Deno.test("the cache folder follows each system's custom", () => {
  const cases: [string, Record<string, string>, string | undefined][] = [
    ["linux", { HOME }, join(HOME, ".cache/hclsemver")],
    ["linux", { HOME, XDG_CACHE_HOME: OTHER }, join(OTHER, "hclsemver")],
    ["linux", { HOME, XDG_CACHE_HOME: "relative" }, join(HOME, ".cache/hclsemver")],
    ["linux", { HOME, HCLSEMVER_CACHE_DIR: "mine" }, "mine"],
    ["linux", { HOME: "", HCLSEMVER_CACHE_DIR: "" }, undefined],
    ["darwin", { HOME }, join(HOME, "Library/Caches/hclsemver")],
    ["windows", { LOCALAPPDATA: OTHER, USERPROFILE: HOME }, join(OTHER, "hclsemver")],
    ["windows", { USERPROFILE: HOME }, join(HOME, "AppData/Local/hclsemver")],
  ];
  for (const [os, env, folder] of cases) assert.equal(cacheFolder((name) => env[name], os), folder);
});
