// Where the `moved` blocks of a configuration, and Terraform itself, put the instances of a state.
import type { FileLine } from "../../base/diagnostic.ts";
import { referenceText } from "../../hcl/references.ts";
import { type BlockBody, blocksInFile, constantText, nestedBlocks } from "../block_body.ts";
import type { Module } from "../module.ts";
import { placeOf } from "../parsed_file.ts";
import { type Address, formatAddress, formatBlock, isModuleStep, parseAddress } from "./address.ts";
import type { RepeatedBy } from "./repetition.ts";

/** A `moved` block, addressed from the root. The first `depth` steps are its module, with any key. */
export interface Move {
  readonly depth: number;
  readonly from: Address;
  readonly to: Address;
}

export interface Moves {
  readonly moved: readonly (Move & { readonly place: FileLine })[];
  /** The blocks that `removed` takes out of the state without destroying them. */
  readonly forgotten: readonly Address[];
}

const ENDS = ["from", "to"] as const;

type End = typeof ENDS[number];

export const NO_MOVES: Moves = { moved: [], forgotten: [] };

/** The `moved` and `removed` blocks of a module that is called at an address. */
export function movesOf(module: Module, at: Address): Moves {
  const { moved, forgotten } = module.once(readMoves);
  return {
    moved: moved.map(({ from, to, place }) => (
      { place, depth: at.length, from: [...at, ...from], to: [...at, ...to] }
    )),
    forgotten: forgotten.map((from) => [...at, ...from]),
  };
}

export function allMoves(some: readonly Moves[]): Moves {
  return {
    moved: some.flatMap(({ moved }) => moved),
    forgotten: some.flatMap(({ forgotten }) => forgotten),
  };
}

function readMoves({ files }: Module): Moves {
  const blocks = (type: "moved" | "removed") => files.flatMap((file) => blocksInFile(file, type));
  const addressIn = ({ file, start, args, type }: BlockBody, name: string) =>
    file.guard(() => {
      const value = args.get(name)?.attribute.value;
      const address = value && parseAddress(referenceText(file.source, value));
      if (address) return address;
      const message = `"${name}" of this ${type} block is not an address`;
      throw file.source.failureAt(start, message, "invalid-configuration");
    });
  return {
    moved: blocks("moved").flatMap((block) => {
      const [from, to] = [addressIn(block, "from"), addressIn(block, "to")];
      return from && to ? { depth: 0, from, to, place: placeOf(block) } : [];
    }),
    forgotten: blocks("removed").flatMap((block) => {
      const isKept = constantText(nestedBlocks(block, "lifecycle")[0], "destroy") === "false";
      const from = isKept && addressIn(block, "from");
      return from ? [from] : [];
    }),
  };
}

/** With no key at either end, a move takes every instance, and each keeps its key. */
function takesAllKeys({ from, to }: Move): boolean {
  return from.at(-1)!.key === "" && to.at(-1)!.key === "";
}

/** Whether an address is at or below one end of a move. */
export function isAt(address: Address, move: Move, end: End): boolean {
  const steps = move[end];
  return steps.every(({ name, key }, at) =>
    address[at]?.name === name &&
    (at < move.depth || address[at].key === key || at === steps.length - 1 && takesAllKeys(move))
  );
}

/**
 * The address that each instance of a state ends at. `repeatedBy` tells how the configuration
 * repeats a resource block, or gives null if it has no such block.
 */
export function applyMoves(
  state: readonly Address[],
  moves: readonly Move[],
  repeatedBy: (address: Address) => RepeatedBy | undefined | null,
): Address[] {
  const places = [...state];
  // By the first steps of their addresses, so that a move looks only at what it could take.
  const below = new Map<string, Set<number>>();
  const updateIndex = (at: number, action: "add" | "delete") => {
    let block = "";
    for (const { name } of places[at]!) {
      block += block ? `.${name}` : name;
      if (!below.has(block)) below.set(block, new Set());
      below.get(block)![action](at);
    }
  };
  const found = (move: Move, end: End) =>
    [...below.get(formatBlock(move[end])) ?? []].filter((at) => isAt(places[at]!, move, end));
  const all = [...moves, ...impliedMoves(state, moves, repeatedBy)];
  if (all.length > 0) places.forEach((_, at) => updateIndex(at, "add"));
  for (const move of inTerraformOrder(all)) {
    const { depth, from, to } = move;
    const target = (address: Address) => {
      const steps = address.slice(0, to.length);
      return formatAddress(
        takesAllKeys(move) ? steps.with(-1, { ...steps.at(-1)!, key: "" }) : steps,
      );
    };
    const taken = new Set(found(move, "to").map((at) => target(places[at]!)));
    for (const at of found(move, "from")) {
      const old = places[at]!;
      const key = takesAllKeys(move) ? old[from.length - 1]!.key : to.at(-1)!.key;
      const own = to.slice(depth).with(-1, { name: to.at(-1)!.name, key });
      const next = [...old.slice(0, depth), ...own, ...old.slice(from.length)];
      // Terraform moves nothing onto what the state already has.
      if (taken.has(target(next))) continue;
      updateIndex(at, "delete");
      places[at] = next;
      updateIndex(at, "add");
    }
  }
  return places;
}

/** A resource that gains or loses `count` is moved to or from `[0]`, unless a move names it. */
function impliedMoves(
  state: readonly Address[],
  moves: readonly Move[],
  repeatedBy: (address: Address) => RepeatedBy | undefined | null,
): Move[] {
  const named = Map.groupBy(
    moves.flatMap((move) => ENDS.map((end) => ({ move, end })))
      .filter(({ move, end }) => !isModuleStep(move[end].at(-1)!)),
    ({ move, end }) => formatBlock(move[end]),
  );
  return state.flatMap((from) => {
    const { name, key } = from.at(-1)!;
    const by = key === "" || key === "[0]" ? repeatedBy(from) : null;
    if (by !== (key === "" ? "count" : undefined)) return [];
    const isNamed = named.get(formatBlock(from))?.some(({ move, end }) =>
      move[end].slice(move.depth, -1).every((step, at) => step.key === from[move.depth + at]!.key)
    );
    return isNamed ? [] : { depth: 0, from, to: from.with(-1, { name, key: key ? "" : "[0]" }) };
  });
}

/**
 * Sorts moves as Terraform does. A move comes after the moves to its `from` address, after the moves
 * to a module that holds its `from` or `to`, and after the moves inside the module that it moves.
 */
function inTerraformOrder(moves: readonly Move[]): Move[] {
  const outerBlocks = (address: Address) =>
    address.slice(1).map((_, at) => formatBlock(address.slice(0, at + 1)));
  const byTarget = Map.groupBy(moves, ({ to }) => formatBlock(to));
  const inside = Map.groupBy(
    moves.flatMap((move) =>
      ENDS.flatMap((end) => outerBlocks(move[end]).map((block) => ({ block, move, end })))
    ),
    ({ block }) => block,
  );
  const meets = (outer: Move, outerEnd: End, inner: Move, innerEnd: End) =>
    outer[outerEnd].every(({ key }, at) =>
      at < Math.max(outer.depth, inner.depth) || key === inner[innerEnd][at]!.key ||
      [[outer, outerEnd] as const, [inner, innerEnd] as const]
        .some(([move, end]) => at === move[end].length - 1 && takesAllKeys(move))
    );
  const earlier = (move: Move) => {
    const leadingTo = (blocks: readonly string[], end: End) =>
      blocks.flatMap((block) => byTarget.get(block) ?? []).filter((one) =>
        meets(one, "to", move, end)
      );
    const from = formatBlock(move.from);
    const within = from === formatBlock(move.to) ? [] : inside.get(from) ?? [];
    return [
      ...leadingTo([from], "from"),
      ...ENDS.flatMap((end) => leadingTo(outerBlocks(move[end]), end)),
      ...within.filter((one) => meets(move, "from", one.move, one.end)).map((one) => one.move),
    ];
  };
  const [ordered, seen] = [[] as Move[], new Set<Move>()];
  for (const start of moves) {
    const path = seen.has(start) ? [] : [{ move: start, waiting: earlier(start) }];
    seen.add(start);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const next = step.waiting.pop();
      if (!next) ordered.push(path.pop()!.move);
      else if (!seen.has(next)) {
        seen.add(next);
        path.push({ move: next, waiting: earlier(next) });
      }
    }
  }
  return ordered;
}
