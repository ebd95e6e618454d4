// With a PATH, most of a large tree has no bearing on the run. Its text shows that without a parse.
import { childOf, folderOf } from "../base/path.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import type { LoadSettings } from "../config/loader.ts";
import { type FolderPins, type ReaderOptions, readPins } from "./pin_reader.ts";
import { mayReachOthers } from "./standalone.ts";
import type { WalkedFolder } from "./walk.ts";

/**
 * Reads the named folders, and those whose text could lead to them. Undefined if the named ones
 * share anything with others, since any other folder may then matter.
 */
export function readNamed(
  found: readonly WalkedFolder[],
  settings: LoadSettings,
  isNamed: (path: string) => boolean,
  options: ReaderOptions,
): FolderPins & { passedOver: WalkedFolder[] } | undefined {
  const named = new Set(
    found.filter(({ folder, names }) =>
      [...names, LOCK_FILE].some((name) => isNamed(childOf(folder.path, name)))
    ),
  );
  const isShared = settings.varFiles.length > 0 ||
    named.values().some(({ folder }) => folder.listing.irregular.length > 0) ||
    readPins([...named], settings, { ...options, keepsFiles: true }).connected.length > 0;
  if (isShared) return undefined;
  const { wanted = [], passedOver = [] } = Object.groupBy(
    found,
    (one) => named.has(one) || mayReachOthers(one) ? "wanted" : "passedOver",
  );
  const read = readPins(wanted, settings, options);
  const paths = new Set(named.values().map(({ folder }) => folder.path));
  const isNear = (path: string) => isNamed(path) || paths.has(folderOf(path));
  const isReached = read.pins.some(({ file, isDirect, isChild, definition: { file: { name } } }) =>
    (isNear(file) || isNear(name)) && (!isDirect || isChild || file !== name)
  );
  if (isReached) return undefined;
  const standalone = new Map(read.standalone);
  for (const { folder } of passedOver) standalone.set(folder, []);
  return { ...read, standalone, passedOver };
}

/** The folders in which one file has all the words. */
export function foldersWith(
  words: readonly string[],
  found: ReadonlySet<WalkedFolder>,
): IteratorObject<WalkedFolder> {
  return found.values().filter(({ folder, names }) =>
    names.some((name) => {
      const text = folder.file(name).source.wholeText();
      return words.every((word) => text.includes(word));
    })
  );
}
