// Which instance of the new version each one of the old version becomes, once the moves are made.
import {
  type Address,
  ANY_KEY,
  formatAddress,
  formatBlock,
  isWithinBlock,
} from "../config/instances/address.ts";
import { blockAt, type Expansion } from "../config/instances/expansion.ts";
import type { BlockInstance } from "../config/instances/instance_scope.ts";
import type { ModuleTree } from "../config/instances/module_tree.ts";
import { applyMoves, isAt, type Moves } from "../config/instances/moves.ts";
import type { Terms } from "../hcl/terms.ts";
import type { Unknown } from "../hcl/value.ts";

/** One version, expanded for a call. */
export interface ExpandedSide {
  readonly tree: ModuleTree;
  readonly expansion: Expansion;
  /** The call's own address, without keys. It is empty if the module runs as the root. */
  readonly call: Address;
}

export interface InstancePair {
  /** Where the instance is after the moves. */
  readonly address: Address;
  readonly before?: BlockInstance;
  readonly after?: BlockInstance;
  /** What happens to the instance itself, whatever its arguments are. */
  readonly outcome: "stays" | "added" | "destroyed" | "may be destroyed" | "unsure";
  /** Why the outcome is not sure. */
  readonly reason?: string;
}

/** Pairs the old instances with the new. It also sets `moved` of the old expansion. */
export function pairInstances(
  before: ExpandedSide,
  after: ExpandedSide,
  moves: Moves,
  terms: Terms,
): InstancePair[] {
  const old = [...before.expansion.resources.values()];
  const next = after.expansion.resources;
  const places = applyMoves(old.map(({ address }) => address), moves.moved, (address) => {
    const block = isWithinBlock(address, after.call) &&
      blockAt(after.tree, address.slice(after.call.length));
    return block ? (["count", "for_each"] as const).find((name) => block.args.has(name)) : null;
  });
  const taken = new Set(places.map(formatAddress));
  before.expansion.moved = new Map(
    old.map(({ address }, at) => [formatAddress(address), formatAddress(places[at]!)]),
  );
  const oldAtPlaces = old.map((one, at) => ({ ...one, address: places[at]! }));
  const [findSimilarNew, findSimilarOld] = [[...next.values()], oldAtPlaces].map(similarAmong);
  const firstNotAmong = (some: readonly Unknown[], others: readonly Unknown[]) =>
    some.find((one) => !others.some((other) => terms.areEqual(one, other)));

  const outcomeOfOld = (
    one: BlockInstance,
    address: Address,
    kept?: BlockInstance,
  ): Pick<InstancePair, "outcome" | "reason"> => {
    if (kept) {
      const newer = firstNotAmong(kept.conditions, one.conditions);
      if (newer) return { outcome: "may be destroyed", reason: mayBe("destroyed", newer) };
      const older = firstNotAmong(one.conditions, kept.conditions);
      return older ? { outcome: "unsure", reason: mayBe("added", older) } : { outcome: "stays" };
    }
    if (!isWithinBlock(address, after.call) && !isWithinBlock(address, before.call)) {
      return unsure(`moves out of the call, to ${formatAddress(address)}`);
    }
    if (after.expansion.unreadCalls.some((call) => isWithinBlock(address, call))) {
      return unsure("is in a module that cannot be read");
    }
    if (moves.forgotten.some((block) => isWithinBlock(address, block))) {
      return unsure("is kept, but a removed block takes it out of the state");
    }
    const similar = findSimilarNew!({ ...one, address });
    const [condition] = [...similar?.conditions ?? [], ...one.conditions];
    return condition
      ? { outcome: "may be destroyed", reason: mayBe("destroyed", condition) }
      : { outcome: "destroyed" };
  };
  const fromOutside = moves.moved.filter(({ from, to }) =>
    to.length > after.call.length && !isWithinBlock(from, before.call) &&
    !isWithinBlock(from, after.call)
  );
  const outcomeOfNew = (one: BlockInstance): Pick<InstancePair, "outcome" | "reason"> => {
    const move = fromOutside.find((move) => isAt(one.address, move, "to"));
    if (move) return unsure(`is added, or moves into the call from ${formatAddress(move.from)}`);
    if (before.expansion.unreadCalls.length > 0) {
      return unsure("is added, unless it is in a module of the old version that cannot be read");
    }
    const [condition] = [...one.conditions, ...findSimilarOld!(one)?.conditions ?? []];
    return condition ? unsure(mayBe("added", condition)) : { outcome: "added" };
  };
  return [
    ...old.map((one, at) => {
      const address = places[at]!;
      const kept = next.get(formatAddress(address));
      return { address, before: one, after: kept, ...outcomeOfOld(one, address, kept) };
    }),
    ...[...next].filter(([address]) => !taken.has(address))
      .map(([, one]) => ({ address: one.address, after: one, ...outcomeOfNew(one) })),
  ];
}

function unsure(reason: string): Pick<InstancePair, "outcome" | "reason"> {
  return { outcome: "unsure", reason };
}

function mayBe(action: string, { reason }: Unknown): string {
  return `may be ${action}: ${reason}`;
}

/** Finds an instance that may be the same as another, since the keys of one of them are not known. */
function similarAmong(
  all: readonly BlockInstance[],
): (one: BlockInstance) => BlockInstance | undefined {
  const hasUnknownKey = ({ address }: BlockInstance) => address.some(({ key }) => key === ANY_KEY);
  const byBlock = (some: readonly BlockInstance[]) =>
    Map.groupBy(some, ({ address }) => formatBlock(address));
  let blocks: Map<string, BlockInstance[]> | undefined;
  const open = byBlock(all.filter(hasUnknownKey));
  return (one) =>
    (hasUnknownKey(one) ? blocks ??= byBlock(all) : open).get(formatBlock(one.address))?.find((
      other,
    ) =>
      one.address.every(({ key }, at) => {
        const keys = [key, other.address[at]!.key];
        if (keys[0] === keys[1]) return true;
        if (at < one.address.length - 1) return keys.includes(ANY_KEY) && !keys.includes("");
        // A resource without `count` can become `[0]`, but never a key of `for_each`.
        const [ours, theirs] = [one, other].map(({ round }, side) =>
          keys[side] === ANY_KEY ? round.bound!.name === "each" : keys[side]!.startsWith('["')
        );
        return keys.includes(ANY_KEY) && ours === theirs;
      })
    );
}
