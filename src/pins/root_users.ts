import { childOf } from "../base/path.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import { variantsOf } from "../config/variants.ts";
import type { PinUser } from "./extractor.ts";

/** A root as a user of what it shares: once for each tier that its var files, or its files, are in. */
export function usersOfRoot(root: Folder): PinUser[] {
  const { tierOf } = root.loader.settings;
  const byVarFile = variantsOf(root).flatMap(({ tier, varFiles }) =>
    tier === undefined ? [] : { user: varFiles.at(-1)!.path, tier }
  );
  const files = root.listing.fileNames.filter(fileKind).concat(root.has(LOCK_FILE) ? LOCK_FILE : [])
    .map((name) => childOf(root.path, name)).map((user) => ({ user, tier: tierOf(user) }));
  const placed = byVarFile.length > 0 ? byVarFile : files.filter(({ tier }) => tier !== null);
  const users = placed.length > 0 ? placed : files;
  return [...Map.groupBy(users, ({ tier }) => tier).values()].map(([first]) => first!);
}
