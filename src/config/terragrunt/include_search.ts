// Thousands of units write the same search for a file above them. It is evaluated once for all the
// units whose search ends in the same folder.
import { remember } from "../../base/remember.ts";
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
  return searchEnd(unit, search[1] ?? "")?.once(includedByText);
}

/** The nearest folder above `start` that has the name. The empty name stands for a unit's file. */
function searchEnd(start: Folder, name: string): Folder | undefined {
  const { parent } = start;
  if (parent === start || start.realPath === nearestCheckout(start.loader.at(""))) return undefined;
  return remember(parent.once(endsByName), name, () => {
    const isHere = (name === "" ? UNIT_FILES : [name]).some((one) => holds(parent, one));
    return isHere ? parent : searchEnd(parent, name);
  });
}

function endsByName(): Map<string, Folder | undefined> {
  return new Map();
}

function includedByText(): Map<string, OpenedFile> {
  return new Map();
}
