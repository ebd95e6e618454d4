// Compares the instances and outputs that two versions of a module give one call. The result is plain
// data, so that several calls can share it.
import { namedBlocks } from "../config/block_body.ts";
import {
  type Address,
  formatAddress,
  formatBlock,
  isWithinBlock,
} from "../config/instances/address.ts";
import { movesInTree, type Rejection } from "../config/instances/expansion.ts";
import { allMoves, isAt, type Moves } from "../config/instances/moves.ts";
import { originsOf } from "../config/instances/origins.ts";
import { Terms } from "../hcl/terms.ts";
import { lostPaths, shortValues } from "./compare_values.ts";
import { type ArgumentChange, InstanceChanges } from "./instance_changes.ts";
import { type DestroyedBlock, destroyedBlocks } from "./destroyed_blocks.ts";
import { type ExpandedSide, type InstancePair, pairInstances } from "./pair_instances.ts";
import { EMPTY_PLAN, mergePlans, type Plan, type PlanChange, unknownPlan } from "./plan.ts";

export interface Comparison {
  /** Without the outputs, which count only where they are read. */
  readonly plan: Plan;
  readonly destroyed: readonly DestroyedBlock[];
  /** What Terraform surely rejects in the new version, and did not in the old one. */
  readonly rejections:
    readonly (Omit<Rejection, "address" | "condition"> & { readonly module: string })[];
  /** Whether it has anything new that Terraform may reject, surely or not. */
  readonly mayBeRejected?: boolean;
  readonly unread: readonly string[];
  /** The variables that flow into something that differs. */
  readonly variablesInvolved: ReadonlySet<string>;
  /** The outputs that differ, by name. */
  readonly outputs: ReadonlyMap<string, OutputChange>;
}

export interface OutputChange {
  readonly plan: Plan;
  readonly variablesInvolved: ReadonlySet<string>;
  /** The keys and attributes that are gone from it in every instance of the call. */
  readonly lostPaths: readonly (readonly string[])[];
  readonly becomesSensitive?: "value" | "declared";
}

export function notCompared(unread: readonly string[]): Comparison {
  const plan = unknownPlan(unread);
  return {
    plan,
    destroyed: [],
    rejections: [],
    unread,
    variablesInvolved: new Set(),
    outputs: new Map(),
  };
}

/** Predicts the plan. `callerMoves` has the caller's own `moved` and `removed` blocks. */
export function compareExpansions(
  before: ExpandedSide,
  after: ExpandedSide,
  callerMoves: Moves,
): Comparison {
  const sides = [before, after] as const;
  const unread = () => [...before.expansion.unread.union(after.expansion.unread)];
  if (sides.some(({ expansion }) => expansion.isPastLimit)) return notCompared(unread());
  const own = movesInTree(after.tree, after.call);
  if (!own) return notCompared(["it has more than the limit of 100,000 modules below it"]);
  const [terms, moves] = [new Terms(), allMoves([own, callerMoves])];
  const pairs = pairInstances(before, after, moves, terms);
  const changes = new InstanceChanges(sides, pairs, terms);
  const inside = (address: Address) =>
    address.slice((isWithinBlock(address, after.call) ? after : before).call.length);
  const relative = (address: Address) => {
    const own = address.at(address.length - inside(address).length - 1);
    const key = own && inside(address).length < address.length ? own.key : "";
    return formatAddress([{ name: "", key }, ...inside(address)]);
  };
  const variablesInvolved = new Set<string>();
  const plans = pairs.map((pair) => {
    const isOutside = !sides.some(({ call }) => isWithinBlock(pair.address, call));
    const address = isOutside ? pair.before!.address : pair.address;
    const found = pair.outcome === "stays" ? changes.of(pair) : [];
    const variables = pair.outcome === "stays"
      ? variablesIn(found)
      : sides.flatMap(({ tree }) => [...originsOf(tree).ofKeys(inside(address)).variables]);
    for (const name of variables) variablesInvolved.add(name);
    return planOfPair(pair, relative(address), found);
  });
  const rejections = [...newRejections(before, after, terms), ...movesFromDeclared(after, moves)];
  for (const { owner } of rejections) {
    if (owner?.startsWith("var.")) variablesInvolved.add(owner.slice(4));
  }
  const open = rejections.filter(({ isSure }) => !isSure).map((
    { address, owner, kind, message },
  ) => ({
    address: relative(owner ? [...address, { name: owner, key: "" }] : address) || "*",
    reason: `a new ${kind === "fault" ? "expression" : kind} may fail${message && `: ${message}`}`,
  }));
  const outputs = outputChanges(sides, changes, relative);
  const destroyed = destroyedBlocks(pairs, sides, relative, terms);
  const reasons = [
    ...unread(),
    ...terms.isPastLimit ? ["a value is too large to be compared"] : [],
  ];
  return {
    plan: mergePlans([...plans, { ...EMPTY_PLAN, unsure: open }, unknownPlan(reasons)]),
    destroyed,
    rejections: rejections.filter(({ isSure }) => isSure).map((
      { address, condition: _, ...rest },
    ) => (
      { ...rest, module: formatBlock(inside(address)) }
    )),
    mayBeRejected: rejections.length > 0,
    unread: reasons,
    variablesInvolved,
    outputs,
  };
}

function planOfPair(
  { outcome, reason, after }: InstancePair,
  address: string,
  changes: readonly ArgumentChange[],
): Plan {
  if (outcome === "added") return { ...EMPTY_PLAN, add: [{ address }] };
  if (outcome === "destroyed") return { ...EMPTY_PLAN, destroy: [{ address }] };
  if (reason) return { ...EMPTY_PLAN, unsure: [{ address, reason }] };
  return planOfChanges(address, changes, after!.conditions.length > 0);
}

/** A change if any argument surely changes, with those that only may. Otherwise an unsure item. */
function planOfChanges(
  address: string,
  changes: readonly ArgumentChange[],
  mayNotExist: boolean,
): Plan {
  if (changes.length === 0) return EMPTY_PLAN;
  const sure = changes.filter(({ isSure }) => isSure);
  if (sure.length === 0 || mayNotExist) {
    const reasons = changes.map(({ name, isSure, doubt }) =>
      `${name} ${isSure ? "changes, if the instance exists" : doubt}`
    );
    return { ...EMPTY_PLAN, unsure: [{ address, reason: reasons.join("; ") }] };
  }
  const shown = sure.flatMap((one) => {
    const values = shownValues(one);
    return values ? [[one.name, values] as const] : [];
  });
  const change: PlanChange = {
    address,
    arguments: changes.filter(({ isOnlyEmpty }) => !isOnlyEmpty).map(({ name }) => name),
    ...shown.length > 0 ? { values: Object.fromEntries(shown) } : {},
  };
  return { ...EMPTY_PLAN, change: [change] };
}

/** The old and new value, if the module alone defines them. The caller's might be secrets. */
function shownValues({ values }: ArgumentChange): { from: string; to: string } | undefined {
  if (!values) return undefined;
  const { variables, sensitive, isFromUnit } = values.origin;
  if (variables.size > 0 || sensitive.size > 0 || isFromUnit) return undefined;
  const shown = shortValues(values.from, values.to);
  return shown?.from === shown?.to ? undefined : shown;
}

function variablesIn(changes: readonly ArgumentChange[]): string[] {
  return changes.flatMap(({ values, isOnlyEmpty }) =>
    values && !isOnlyEmpty ? [...values.origin.variables] : []
  );
}

/** The rejections of the new version that the old one does not have too. */
function newRejections(before: ExpandedSide, after: ExpandedSide, terms: Terms): Rejection[] {
  const keyOf = ({ owner, kind, message, condition }: Rejection) =>
    condition === undefined ? `${kind} ${owner ?? message}` : String(terms.idOf(condition));
  const old = Map.groupBy(before.expansion.rejections, keyOf);
  // A fault in an instance that may not have existed is new once the instance surely exists.
  return after.expansion.rejections.filter((one) =>
    !old.get(keyOf(one))?.some(({ isSure }) => isSure || !one.isSure)
  );
}

/** The `moved` blocks whose `from` address is still declared, which Terraform rejects. */
function movesFromDeclared({ expansion, call }: ExpandedSide, { moved }: Moves): Rejection[] {
  if (moved.length === 0) return [];
  const byBlock = Map.groupBy(
    [...expansion.resources.values()].flatMap((one) =>
      one.address.map((_, at) => ({ one, block: formatBlock(one.address.slice(0, at + 1)) }))
    ),
    ({ block }) => block,
  );
  return moved.flatMap((move) => {
    const kept = move.depth >= call.length &&
      byBlock.get(formatBlock(move.from))?.find(({ one }) => isAt(one.address, move, "from"))?.one;
    if (!kept) return [];
    const from = formatAddress(move.from.slice(move.depth));
    return {
      address: kept.address.slice(0, move.depth),
      kind: "fault",
      message: `a moved block takes ${from}, which is still declared`,
      place: move.place,
      isSure: kept.conditions.length === 0,
    };
  });
}

function outputChanges(
  sides: readonly [ExpandedSide, ExpandedSide],
  changes: InstanceChanges,
  relative: (address: Address) => string,
): Map<string, OutputChange> {
  const [before, after] = sides;
  const oldTops = new Map(
    before.expansion.outermost.map((one) => [relative(one.entry.address), one]),
  );
  const outermost = after.expansion.outermost.flatMap((top, at) => {
    const same = before.expansion.outermost[at];
    const key = relative(top.entry.address);
    const old = same && relative(same.entry.address) === key ? same : oldTops.get(key);
    return old ? [[old, top] as const] : [];
  });
  const names = new Set(
    sides.flatMap(({ tree, expansion }) =>
      [...namedBlocks(tree.module, "output")]
        .flatMap(([name, block]) => expansion.skipped.has(block) ? [] : name)
    ),
  );
  return new Map([...names].flatMap((name) => {
    const [old, next] = [
      originsOf(before.tree).ofOutput(name),
      originsOf(after.tree).ofOutput(name),
    ];
    const found = outermost.flatMap(([oldTop, top]) => {
      const values = [oldTop.outputs.entries.get(name), top.outputs.entries.get(name)];
      const [from = null, to = null] = values;
      const change = values.includes(undefined)
        ? { name: "value", isSure: true }
        : changes.ofValue("value", [from, to], [old, next], true);
      const address = () => relative([...top.entry.address, { name: `output.${name}`, key: "" }]);
      return change
        ? [{ change, address: address(), lost: values[1] === undefined ? [] : lostPaths(from, to) }]
        : [];
    });
    const [first] = found;
    if (!first) return [];
    const isLostInAll = (path: readonly string[]) =>
      found.length === outermost.length &&
      found.every(({ lost }) => lost.some((one) => String(one) === String(path)));
    return [
      [name, {
        plan: mergePlans(
          found.map(({ address, change }) => planOfChanges(address, [change], false)),
        ),
        variablesInvolved: new Set(variablesIn(found.map(({ change }) => change))),
        lostPaths: outermost.length === 1 ? first.lost : first.lost.filter(isLostInAll),
        becomesSensitive: old.sensitive.size === 0
          ? originsOf(after.tree).sensitivityOf(name)
          : undefined,
      }] as const,
    ];
  }));
}
