// Which folders call which as local modules, and which pins are in force in each.

import { remember } from "../base/remember.ts";
import type { Engine } from "./engine.ts";
import { engineOf, folderOf, isOverrideFile, readByEngine } from "./file_kind.ts";
import type { Pin } from "../pins/pin.ts";

export interface ModuleFolder {
  readonly path: string;
  readonly engine: Engine;
  /** The pins that the engine sees, after overrides. */
  readonly pins: readonly Pin[];
  readonly calls: { readonly pin: Pin; readonly child: ModuleFolder }[];
  isCalled: boolean;
}

/** Every folder that holds configuration, as one engine reads it. */
export function moduleFolders(
  files: readonly { path: string; pins: readonly Pin[] }[],
  engine: Engine,
): ModuleFolder[] {
  const byFolder = new Map<string, Map<string, readonly Pin[]>>();
  for (const { path, pins } of files) {
    remember(byFolder, folderOf(path), () => new Map()).set(path, pins);
  }
  const folders = new Map<string, ModuleFolder>();
  for (const [path, pinsByFile] of byFolder) {
    const read = readByEngine([...pinsByFile.keys()], engine);
    const pins = inForce(read.flatMap((file) => pinsByFile.get(file)!), engine);
    if (read.length > 0) folders.set(path, { path, engine, pins, calls: [], isCalled: false });
  }
  for (const folder of folders.values()) {
    for (const pin of folder.pins) {
      if (pin.origin?.type !== "local") continue;
      const child = folders.get(follow(folder.path, pin.origin.path));
      if (!child || child === folder) continue;
      child.isCalled = true;
      folder.calls.push({ pin, child });
    }
  }
  return [...folders.values()];
}

/** A folder and all that it calls, at any depth, each once. */
export function reachableFrom(root: ModuleFolder): ModuleFolder[] {
  const reached = new Set([root]);
  for (const folder of reached) for (const { child } of folder.calls) reached.add(child);
  return [...reached];
}

/** Where a local source leads. One that leaves the tree begins with `..`, and names no folder. */
function follow(folder: string, source: string): string {
  const segments: string[] = [];
  for (const segment of `${folder}/${source}`.split("/")) {
    if (segment === ".." && segments.length > 0 && segments.at(-1) !== "..") segments.pop();
    else if (segment !== "." && segment !== "") segments.push(segment);
  }
  return segments.join("/");
}

function inForce(all: readonly Pin[], engine: Engine): readonly Pin[] {
  // OpenTofu takes no notice of `required_version` in a .tf file.
  const pins = all.filter((pin) => pin.kind !== "core" || engineOf(pin.file) === engine);
  const keyOf = (pin: Pin): string => `${pin.construct} ${pin.name} ${pin.alias ?? ""}`;
  const overriding = new Map<string, string>();
  for (const pin of pins) if (isOverrideFile(pin.file)) overriding.set(keyOf(pin), pin.file);
  if (overriding.size === 0) return pins;
  return pins.filter((pin) => (overriding.get(keyOf(pin)) ?? pin.file) === pin.file);
}
