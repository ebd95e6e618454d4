// Most roots of a large tree call no local module and compute no version. Their pins say all that
// their graph would, so they need not be kept in memory, and seldom need a graph.
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import { unitOf } from "../config/terragrunt/unit.ts";
import type { Pin } from "./pin.ts";
import type { WalkedFolder } from "./walk.ts";

/** The folders that depend on no other, each with all its pins. Another folder may still call one. */
export type LoneFolders = ReadonlyMap<Folder, readonly Pin[]>;

/** True if every file that an engine would read in the folder was read, whole and as it stands. */
export function isPlainFolder({ folder, names }: WalkedFolder): boolean {
  const { fileNames, hasOverrides, irregular } = folder.listing;
  return !hasOverrides && irregular.length === 0 && !folder.has(LOCK_FILE) &&
    fileNames.filter(fileKind).length === names.length &&
    names.every((name) =>
      fileKind(name) === "configuration" && folder.file(name).diagnostics.length === 0
    );
}

/** The Terragrunt units that hold no other file and run a remote module, each with its pins. */
export function loneUnits(
  found: readonly WalkedFolder[],
  pins: readonly Pin[],
): [Folder, Pin[]][] {
  const units = found.filter(({ folder, names }) => {
    const unit = names.length === 1 && !folder.has(LOCK_FILE) ? unitOf(folder) : undefined;
    return unit?.call && unit.call.source.type !== "local" && !unit.unknown &&
      folder.listing.fileNames.filter(fileKind).length === 1;
  });
  const byUser = Map.groupBy(units.length > 0 ? pins : [], ({ user }) => user);
  return units.flatMap(({ folder }) => {
    const own = byUser.get(unitOf(folder)!.file.path);
    return own && own.every(({ isUnused }) => !isUnused) ? [[folder, own]] : [];
  });
}

/** False if no provider, and not the engine, is constrained twice. Only then can two conflict. */
export function mayConstrainTwice(pins: readonly Pin[]): boolean {
  const seen = new Set<string>();
  for (const { kind, resolvedSource, value } of pins) {
    if (kind === "module" || value.type === "none") continue;
    // An address has several spellings, but they all end in the provider's type.
    const type = resolvedSource.slice(resolvedSource.lastIndexOf("/") + 1).toLowerCase();
    const key = kind === "core" && type !== "terragrunt" ? "" : type;
    if (seen.has(key)) return true;
    seen.add(key);
  }
  return false;
}
