// Which resources of one version have no place in the next, so that Terraform would destroy them.
import { Failure } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Module } from "../config/module.ts";
import type { ModuleScope } from "../config/module_scope.ts";
import type { Argument } from "../config/parsed_file.ts";
import { is, knownText } from "../hcl/value.ts";
import type { ModuleTree } from "../sources/declared/module_tree.ts";
import { mergedBlocks, referenceText } from "./module_interface.ts";

/** Addresses have no instance keys: `module.a[0].aws_vpc.b["x"]` is `module.a.aws_vpc.b`. */
export interface Moves {
  readonly moved: readonly { readonly from: string; readonly to: string }[];
  readonly removed: readonly string[];
}

export const NO_MOVES: Moves = { moved: [], removed: [] };

export interface LostAddress {
  readonly address: string;
  /** The block is still there, but `for_each` has come or gone, which changes every instance's key. */
  readonly isRekeyed: boolean;
  /** The old version's resources at or below the address. */
  readonly resources: readonly string[];
}

interface Declared {
  /** The `count` and `for_each` of each managed resource and module call, by its address. */
  readonly blocks: ReadonlyMap<string, ReadonlyMap<string, Argument>>;
  readonly moves: Moves;
}

interface Flattened {
  /** Whether each resource and module has `for_each`. */
  readonly addresses: Map<string, boolean>;
  readonly resources: string[];
  /** The modules that could not be read. */
  readonly unread: string[];
  readonly moved: Moves["moved"][number][];
  readonly removed: string[];
}

const MOST_ADDRESSES = 100_000;
const MOST_MOVES_IN_A_CHAIN = 1000;
const declared = new WeakMap<Module, Declared>();
const moves = new WeakMap<Module, Moves>();
const flattened = new WeakMap<ModuleTree, Flattened>();

export function movesOf(module: Module): Moves {
  return remember(moves, module, () => {
    const read = (type: string) =>
      module.files.flatMap((file) =>
        file.readBlocks(type, 0, ({ body }) => {
          const [from, to] = ["from", "to"].map((name) => {
            const value = body.attribute(name)?.value;
            return value
              ? referenceText(file.source, value).replace(/\[("(\\.|[^"\\])*"|\d+)\]/g, "")
              : "";
          });
          return from ? { from, to: to! } : undefined;
        })
      );
    return { moved: read("moved"), removed: read("removed").map(({ from }) => from) };
  });
}

/** The moves of a caller as the module at `prefix`, such as `module.db.`, sees them. */
export function movesBelow({ moved, removed }: Moves, prefix: string): Moves {
  const inside = (address: string) => address.startsWith(prefix);
  const cut = (address: string) => address.slice(prefix.length);
  const leaving = moved.filter(({ from, to }) => inside(from) && !inside(to));
  return {
    moved: moved.filter(({ from, to }) => inside(from) && inside(to))
      .map(({ from, to }) => ({ from: cut(from), to: cut(to) })),
    removed: [...removed.filter(inside), ...leaving.map(({ from }) => from)].map(cut),
  };
}

export function lostAddresses(
  before: ModuleTree,
  after: ModuleTree,
  callers: Moves,
): LostAddress[] {
  const [old, next] = [flatten(before), flatten(after)];
  const moved = [...next.moved, ...callers.moved];
  const excused = [...next.removed, ...callers.removed, ...next.unread];
  const survives = (start: string): boolean => {
    const places = new Set([start]);
    for (const place of places) {
      if (next.addresses.has(place) || excused.some((one) => isWithin(place, one))) return true;
      for (const { from, to } of places.size < MOST_MOVES_IN_A_CHAIN ? moved : []) {
        if (isWithin(place, from)) places.add(to + place.slice(from.length));
      }
    }
    return false;
  };
  const isRekeyed = (address: string) =>
    next.addresses.get(address) === !old.addresses.get(address) &&
    !moved.some(({ from }) => isWithin(from, address));
  const lost = new Map<string, LostAddress & { resources: string[] }>();
  for (const resource of old.resources) {
    const isGone = !survives(resource);
    // A module that is gone stands for all that was in it.
    const address = stepsTo(resource).find((step) => isGone ? !survives(step) : isRekeyed(step));
    if (address === undefined) continue;
    remember(lost, address, () => ({ address, isRekeyed: !isGone, resources: [] as string[] }))
      .resources.push(resource);
  }
  return [...lost.values()];
}

/** False if a `count` or `for_each` on the way to a resource surely gives this call no instance. */
export function mayExist(resource: string, tree: ModuleTree, scope: ModuleScope): boolean {
  const [, call, name] = /^(module\.([^.]+))\./.exec(resource) ?? [];
  const args = declaredIn(tree.module).blocks.get(call ?? resource);
  const [count, each] = ["count", "for_each"].map((one) =>
    args?.has(one) ? scope.evaluate(args.get(one)!) : undefined
  );
  const isEmpty = knownText(count) === "0" || is(each, "tuple") && each.items.length === 0 ||
    is(each, "object") && [...each.entries.keys()].length === 0;
  if (isEmpty || !call) return !isEmpty;
  const child = tree.children.get(name!) as ModuleTree;
  const block = tree.module.moduleBlocks.find((one) => one.name === name);
  return mayExist(
    resource.slice(call.length + 1),
    child,
    scope.child(child.module, child.folder, block),
  );
}

function declaredIn(module: Module): Declared {
  return remember(declared, module, () => ({
    blocks: new Map([
      ...mergedBlocks(module, "resource", 2),
      ...[...mergedBlocks(module, "module", 1)].map(([name, args]) =>
        [`module.${name}`, args] as const
      ),
    ]),
    moves: movesOf(module),
  }));
}

function flatten(top: ModuleTree): Flattened {
  return remember(flattened, top, () => {
    const all: Flattened = {
      addresses: new Map(),
      resources: [],
      unread: [],
      moved: [],
      removed: [],
    };
    const pending = [{ tree: top, prefix: "" }];
    for (const { tree, prefix } of pending) {
      const { blocks, moves } = declaredIn(tree.module);
      if (!tree.module.isIntact || all.addresses.size > MOST_ADDRESSES) {
        all.unread.push(prefix.slice(0, -1));
        continue;
      }
      for (const { from, to } of moves.moved) {
        all.moved.push({ from: prefix + from, to: prefix + to });
      }
      for (const from of moves.removed) all.removed.push(prefix + from);
      for (const [name, args] of blocks) {
        const address = prefix + name;
        all.addresses.set(address, args.has("for_each"));
        const child = tree.children.get(name.slice("module.".length));
        if (!name.startsWith("module.")) all.resources.push(address);
        else if (!child || child instanceof Failure) all.unread.push(address);
        else pending.push({ tree: child, prefix: `${address}.` });
      }
    }
    return all;
  });
}

/** `module.a`, `module.a.aws_vpc.b`. */
function stepsTo(address: string): string[] {
  const parts = address.split(".");
  return parts.flatMap((_, at) => at % 2 === 1 ? parts.slice(0, at + 1).join(".") : []);
}

function isWithin(address: string, outer: string): boolean {
  return outer === "" || address === outer || address.startsWith(`${outer}.`);
}
