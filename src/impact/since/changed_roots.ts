// The roots that a branch can have changed, each beside what it was at the base.
import { folderOf, nameOf } from "../../base/path.ts";
import { fileKind } from "../../config/file_kind.ts";
import type { Folder } from "../../config/loader.ts";
import type { ModuleGraph } from "../../config/module_graph.ts";
import { homeOf } from "../../config/root_graphs.ts";
import { mayBeVersionFile } from "../../config/version_files.ts";
import type { Pin } from "../../pins/pin.ts";
import type { Tree } from "../../pins/tree.ts";
import type { RootPair } from "../providers/provider_upgrade.ts";
import { rootsIn } from "../providers/root_pairs.ts";
import { overlap } from "../successors.ts";

export interface Sides<Item> {
  readonly before: Item;
  readonly after: Item;
}

export interface ChangedRoots {
  readonly pairs: readonly RootPair[];
  /** The pins that the other tree lacks, in that file and with that value. */
  readonly pins: Sides<readonly Pin[]>;
  /** The paths of the folders that hold a change, or a module of a root that may have changed. */
  readonly folders: ReadonlySet<string>;
}

const PIN_FIELDS = ["kind", "file", "name", "user", "resolvedSource", "version"] as const;
/** How many roots with a similar path are compared, to find one that was renamed. */
const MAX_CANDIDATES = 5;

/** Finds the roots that may differ. `changedFiles` are relative to the tree. */
export function changedRoots(trees: Sides<Tree>, changedFiles: readonly string[]): ChangedRoots {
  const pins = differingPins(trees);
  // A version may be defined anywhere: the pins that differ lead to the roots that use it.
  const touched = new Set([
    ...changedFiles,
    ...[...pins.before, ...pins.after].flatMap(({ file, user }) => [file, user]),
  ].map(folderOf));
  const mayAllDiffer = changedFiles.some((path) => mayBeVersionFile(nameOf(path)));
  const isTouched = (graph: ModuleGraph) =>
    mayAllDiffer ||
    foldersOf(graph).some(({ path, listing }) => touched.has(path) || listing.irregular.length > 0);
  const pairs = pairRoots({ before: rootsIn(trees.before), after: rootsIn(trees.after) })
    .filter(({ before, after }) => isTouched(before) || isTouched(after));
  const reached = pairs.flatMap(({ before, after }) => [...foldersOf(before), ...foldersOf(after)]);
  return { pairs, pins, folders: touched.union(new Set(reached.map(({ path }) => path))) };
}

function differingPins({ before, after }: Sides<Tree>): Sides<Pin[]> {
  const keyOf = (pin: Pin) => PIN_FIELDS.map((field) => pin[field]).join("\0");
  // Both lists are in the order of the tree, and most branches change one stretch of it.
  const isSameAt = (at: number) => {
    const [old, next] = [before.pins.at(at)!, after.pins.at(at)!];
    return PIN_FIELDS.every((field) => old[field] === next[field]);
  };
  const most = Math.min(before.pins.length, after.pins.length);
  let [first, last] = [0, 0];
  while (first < most && isSameAt(first)) first++;
  while (first + last < most && isSameAt(-1 - last)) last++;
  const between = ({ pins }: Tree) => pins.slice(first, pins.length - last);
  const left = Map.groupBy(between(before), keyOf);
  const added = between(after).filter((pin) => !left.get(keyOf(pin))?.pop());
  return { before: [...left.values()].flat(), after: added };
}

function foldersOf(graph: ModuleGraph): Folder[] {
  return [homeOf(graph), ...graph.nodes.flatMap(({ folders }) => folders)];
}

/** Pairs the roots by folder, and a new folder with one that is gone and had similar text. */
function pairRoots({ before, after }: Sides<readonly ModuleGraph[]>): RootPair[] {
  const keyOf = ({ engine, root, stack }: ModuleGraph) =>
    `${engine} ${stack?.unit.config.dir ?? root.realPath}`;
  const left = new Map(before.map((graph) => [keyOf(graph), graph]));
  const pairs: RootPair[] = [];
  const added = after.filter((graph) => {
    const old = left.get(keyOf(graph));
    if (old) pairs.push({ before: old, after: graph });
    return !left.delete(keyOf(graph));
  });
  const wordsOf = (graph: ModuleGraph) => new Set(keyOf(graph).split(/[/_.-]/));
  const gone = new Map([...left.values()].map((graph) => [graph, wordsOf(graph)]));
  for (const graph of added) {
    const words = wordsOf(graph);
    const [best] = [...gone].filter(([{ engine }]) => engine === graph.engine)
      .map(([old, others]) => ({ old, score: overlap(words, others) }))
      .sort((a, b) => b.score - a.score).slice(0, MAX_CANDIDATES)
      .map(({ old }) => ({
        old,
        score: overlap(old.root.once(linesIn), graph.root.once(linesIn)),
      }))
      .sort((a, b) => b.score - a.score);
    // As for git, half of the text makes a rename.
    if (best && best.score >= 0.5 && gone.delete(best.old)) {
      pairs.push({ before: best.old, after: graph });
    }
  }
  return pairs;
}

function linesIn(folder: Folder): Set<string> {
  const lines = folder.listing.fileNames.filter(fileKind)
    .flatMap((name) => folder.file(name).source.byteText().split("\n"));
  return new Set(lines.filter((line) => /\w/.test(line)).map((line) => line.replace(/\s+/g, "")));
}
