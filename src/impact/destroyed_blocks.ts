// The instances that an upgrade destroys, by block, with the moves that would keep them.
import { constantText, namedBlocks, nestedBlocks } from "../config/block_body.ts";
import {
  type Address,
  formatBlock,
  isModuleStep,
  isWithinBlock,
} from "../config/instances/address.ts";
import { blockAt } from "../config/instances/expansion.ts";
import { originsOf } from "../config/instances/origins.ts";
import type { Terms } from "../hcl/terms.ts";
import type { ExpandedSide, InstancePair } from "./pair_instances.ts";

/** A block that loses instances, or may. Its addresses are relative to the call. */
export interface DestroyedBlock {
  /** The resource, or the module that is gone with all that was in it. It has no keys. */
  readonly subject: string;
  readonly kind: "gone" | "switched off" | "rekeyed" | "fewer" | "possible";
  readonly addresses: readonly string[];
  /** Why it is not sure, if the kind is `possible`. */
  readonly reason?: string;
  /** The new variables that decide whether the resource exists. */
  readonly switches: readonly string[];
  /** The moves to the instances that are probably the same under another address. */
  readonly moves: readonly { readonly from: string; readonly to: string }[];
  readonly renamedTo?: string;
  /** `prevent_destroy` stops the plan. */
  readonly isPrevented: boolean;
}

const MAX_COMPARED = 10_000;

export function destroyedBlocks(
  pairs: readonly InstancePair[],
  [before, after]: readonly [ExpandedSide, ExpandedSide],
  relative: (address: Address) => string,
  terms: Terms,
): DestroyedBlock[] {
  const lost = pairs.filter(({ outcome }) =>
    outcome === "destroyed" || outcome === "may be destroyed"
  );
  if (lost.length === 0) return [];
  const successors = successorsAmong(pairs, terms);
  const left = Map.groupBy(pairs.filter((one) => one.after), ({ address }) => formatBlock(address));
  const inside = ({ address }: InstancePair) =>
    isWithinBlock(address, after.call) ? address.slice(after.call.length) : [];
  const subjectOf = (pair: InstancePair) => {
    const old = pair.before!.address.slice(before.call.length);
    const steps = inside(pair);
    const gone = steps.findIndex((step, at) =>
      isModuleStep(step) && !blockAt(after.tree, steps.slice(0, at + 1))
    );
    return formatBlock(gone < 0 ? old : old.slice(0, gone + 1));
  };
  return [...Map.groupBy(lost, (pair) => `${pair.outcome} ${subjectOf(pair)}`).values()].map(
    (same) => {
      const first = same[0]!;
      const block = blockAt(after.tree, inside(first));
      const others = left.get(formatBlock(first.address)) ?? [];
      const kind = first.outcome !== "destroyed"
        ? "possible"
        : !block
        ? "gone"
        : others.length === 0
        ? "switched off"
        : others.some(({ outcome }) => outcome === "added")
        ? "rekeyed"
        : "fewer";
      const saved = same.flatMap((one) =>
        successors.has(one) ? [[one, successors.get(one)!] as const] : []
      );
      const [renamedTo, other] = new Set(saved.map(([, to]) => formatBlock(inside(to))));
      const deciding = block && kind !== "rekeyed"
        ? [...originsOf(after.tree).ofKeys(inside(first)).variables]
        : [];
      return {
        subject: subjectOf(first),
        kind,
        addresses: [...new Set(same.map(({ address }) => relative(address)))],
        reason: first.reason,
        switches: newSwitchesAmong(deciding, before, after),
        moves: saved.map(([from, to]) => ({
          from: relative(from.address),
          to: relative(to.address),
        })),
        renamedTo: other || kind === "rekeyed" ? undefined : renamedTo,
        isPrevented: kind !== "possible" && block !== undefined &&
          constantText(nestedBlocks(block, "lifecycle")[0], "prevent_destroy") === "true",
      };
    },
  );
}

/** The variables that only the new version has. If some of them default to false, only those. */
function newSwitchesAmong(
  names: readonly string[],
  before: ExpandedSide,
  after: ExpandedSide,
): string[] {
  const [old, next] = [before, after].map(({ tree }) => namedBlocks(tree.module, "variable"));
  const added = names.filter((name) => !old!.has(name)).sort();
  const off = added.filter((name) => constantText(next!.get(name), "default") === "false");
  return off.length > 0 ? off : added;
}

/** Pairs a destroyed instance with the added one of its type that is clearly the most like it. */
function successorsAmong(
  pairs: readonly InstancePair[],
  terms: Terms,
): Map<InstancePair, InstancePair> {
  const successors = new Map<InstancePair, InstancePair>();
  const typeOf = ({ before, after }: InstancePair) => (before ?? after)!.block.labels[0];
  const added = Map.groupBy(pairs.filter(({ outcome }) => outcome === "added"), typeOf);
  for (
    const [type, gone] of Map.groupBy(
      pairs.filter(({ outcome }) => outcome === "destroyed"),
      typeOf,
    )
  ) {
    const candidates = added.get(type) ?? [];
    if (gone.length * candidates.length > MAX_COMPARED) continue;
    const scored = gone.flatMap((from) =>
      candidates.map((to) => ({ from, to, score: likeness(from, to, terms) }))
    )
      .filter(({ score }) => score >= 0.5);
    const [byOld, byNew] = [
      Map.groupBy(scored, ({ from }) => from),
      Map.groupBy(scored, ({ to }) => to),
    ];
    for (const pair of scored) {
      const rivals = [...byOld.get(pair.from)!, ...byNew.get(pair.to)!];
      if (rivals.every((one) => one === pair || one.score < pair.score)) {
        successors.set(
          pair.from,
          pair.to,
        );
      }
    }
  }
  return successors;
}

/** How alike two instances are: the share of equal arguments, and a bit for an equal name or key. */
function likeness({ before }: InstancePair, { after }: InstancePair, terms: Terms): number {
  const [old, next] = [before!, after!].map((one) => one.scope.valuesOf(one).entries);
  const names = [...new Set([...old!.keys(), ...next!.keys()])];
  const equal = names.filter((name) =>
    terms.areEqual(old!.get(name) ?? null, next!.get(name) ?? null)
  );
  const [from, to] = [before!.address.at(-1)!, after!.address.at(-1)!];
  return (names.length === 0 ? 1 : equal.length / names.length) +
    (from.name === to.name ? 0.02 : 0) + (from.key === to.key ? 0.01 : 0);
}
