// Thousands of units write the same search for a file above them. It is evaluated once for all the
// units whose search ends in the same folder.
import { type Folder, holds, nearestCheckout } from "../loader.ts";
import type { OpenedFile } from "../scope.ts";
import { UNIT_FILES } from "./blocks.ts";

/** Nothing but the result of the search decides such a path. */
const SEARCH_UPWARDS =
  /^(?:"\$\{(?:dirname\()?)?find_in_parent_folders\((?:"([^"$%\\]+)")?\)(?:\)?\}[^"$%]*")?$/;

/**
 * The files that units have included, by the text of the `path`, among the units whose search ends
 * where this one does. Undefined if `written` is not a plain search.
 */
export function searchesEndingAlike(
  unit: Folder,
  written: string,
): Map<string, OpenedFile> | undefined {
  const search = SEARCH_UPWARDS.exec(written);
  if (!search) return undefined;
  const names = search[1] === undefined ? UNIT_FILES : [search[1]];
  const top = nearestCheckout(unit.loader.at(""));
  for (let folder = unit; folder.realPath !== top && folder !== folder.parent;) {
    folder = folder.parent;
    if (names.some((name) => holds(folder, name))) return folder.once(includedByText);
  }
  return undefined;
}

function includedByText(): Map<string, OpenedFile> {
  return new Map();
}
