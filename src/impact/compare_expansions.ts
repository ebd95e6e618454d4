// Compares what two versions of a module make of a call. The result is plain data, which calls with
// equal arguments share.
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
import { type Loss, lossesIn } from "./losses.ts";
import { type ExpandedSide, type InstancePair, pairInstances } from "./pair_instances.ts";
import { EMPTY_PLAN, mergePlans, type Plan, type PlanChange, unknownPlan } from "./plan.ts";

export interface Comparison {
  /** Without the outputs, which count only where they are read. */
  readonly plan: Plan;
  readonly losses: readonly Loss[];
  /** What Terraform surely rejects in the new version, and did not in the old one. */
  readonly rejections:
    readonly (Omit<Rejection, "address" | "condition"> & { readonly module: string })[];
  /** Whether it has anything new that Terraform may reject, surely or not. */
  readonly mayBeRejected?: boolean;
  readonly unread: readonly string[];
  /** The variables that flow into something that differs. */
  readonly reaching: ReadonlySet<string>;
  /** Those that differ, by name. */
  readonly outputs: ReadonlyMap<string, OutputChange>;
}

export interface OutputChange {
  readonly plan: Plan;
  readonly reaching: ReadonlySet<string>;
  /** The keys and attributes that are gone from it in every instance of the call. */
  readonly lostPaths: readonly (readonly string[])[];
  readonly becomesSensitive?: "value" | "declared";
}

export function notCompared(unread: readonly string[]): Comparison {
  const plan = unknownPlan(unread);
  return { plan, losses: [], rejections: [], unread, reaching: new Set(), outputs: new Map() };
}

/** `callers` has the caller's own `moved` and `removed` blocks. */
export function compareExpansions(
  before: ExpandedSide,
  after: ExpandedSide,
  callers: Moves,
): Comparison {
  const sides = [before, after] as const;
  const unread = () => [...before.expansion.unread.union(after.expansion.unread)];
  if (sides.some(({ expansion }) => expansion.isPastLimit)) return notCompared(unread());
  const own = movesInTree(after.tree, after.call);
  if (!own) return notCompared(["it has more than the limit of 100,000 modules below it"]);
  const [terms, moves] = [new Terms(), allMoves([own, callers])];
  const pairs = pairInstances(before, after, moves, terms);
  const changes = new InstanceChanges(sides, pairs, terms);
  const inside = (address: Address) =>
    address.slice((isWithinBlock(address, after.call) ? after : before).call.length);
  const relative = (address: Address) => {
    const own = address.at(address.length - inside(address).length - 1);
    const key = own && inside(address).length < address.length ? own.key : "";
    return formatAddress([{ name: "", key }, ...inside(address)]);
  };
  const reaching = new Set<string>();
  const plans = pairs.map((pair) => {
    const isOutside = !sides.some(({ call }) => isWithinBlock(pair.address, call));
    const address = isOutside ? pair.before!.address : pair.address;
    const found = pair.fate === "stays" ? changes.of(pair) : [];
    const variables = pair.fate === "stays"
      ? variablesIn(found)
      : sides.flatMap(({ tree }) => [...originsOf(tree).ofKeys(inside(address)).variables]);
    for (const name of variables) reaching.add(name);
    return planOfPair(pair, relative(address), found);
  });
  const rejections = [...newRejections(before, after, terms), ...movesOfWhatStays(after, moves)];
  for (const { owner } of rejections) if (owner?.startsWith("var.")) reaching.add(owner.slice(4));
  const open = rejections.filter(({ isSure }) => !isSure).map((
    { address, owner, kind, message },
  ) => ({
    address: relative(owner ? [...address, { name: owner, key: "" }] : address) || "*",
    reason: `a new ${kind === "fault" ? "expression" : kind} may fail${message && `: ${message}`}`,
  }));
  const outputs = outputChanges(sides, changes, relative);
  const losses = lossesIn(pairs, sides, relative, terms);
  const reasons = [
    ...unread(),
    ...terms.isPastLimit ? ["a value is too large to be compared"] : [],
  ];
  return {
    plan: mergePlans([...plans, { ...EMPTY_PLAN, unsure: open }, unknownPlan(reasons)]),
    losses,
    rejections: rejections.filter(({ isSure }) => isSure).map((
      { address, condition: _, ...rest },
    ) => (
      { ...rest, module: formatBlock(inside(address)) }
    )),
    mayBeRejected: rejections.length > 0,
    unread: reasons,
    reaching,
    outputs,
  };
}

function planOfPair(
  { fate, reason, after }: InstancePair,
  address: string,
  changes: readonly ArgumentChange[],
): Plan {
  if (fate === "added") return { ...EMPTY_PLAN, add: [{ address }] };
  if (fate === "destroyed") return { ...EMPTY_PLAN, destroy: [{ address }] };
  if (reason) return { ...EMPTY_PLAN, unsure: [{ address, reason }] };
  return planOfChanges(address, changes, after!.conditions.length > 0);
}

/** Once one argument surely changes, those that may are listed with it. */
function planOfChanges(
  address: string,
  changes: readonly ArgumentChange[],
  isPossible: boolean,
): Plan {
  if (changes.length === 0) return EMPTY_PLAN;
  const sure = changes.filter(({ isSure }) => isSure);
  if (sure.length === 0 || isPossible) {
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

/** Whatever the caller could have a part in might be a secret. */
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

/** What the old version has too is not the upgrade's doing. */
function newRejections(before: ExpandedSide, after: ExpandedSide, terms: Terms): Rejection[] {
  const keyOf = ({ owner, kind, message, condition }: Rejection) =>
    condition === undefined ? `${kind} ${owner ?? message}` : String(terms.idOf(condition));
  const old = Map.groupBy(before.expansion.rejections, keyOf);
  // A fault in an instance that may not have existed is new once the instance surely exists.
  return after.expansion.rejections.filter((one) =>
    !old.get(keyOf(one))?.some(({ isSure }) => isSure || !one.isSure)
  );
}

/** Terraform refuses a move from an address that the configuration still has. */
function movesOfWhatStays({ expansion, call }: ExpandedSide, { moved }: Moves): Rejection[] {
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
  const oldTops = new Map(before.expansion.tops.map((one) => [relative(one.entry.address), one]));
  const tops = after.expansion.tops.flatMap((top, at) => {
    const same = before.expansion.tops[at];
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
    const found = tops.flatMap(([oldTop, top]) => {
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
      found.length === tops.length &&
      found.every(({ lost }) => lost.some((one) => String(one) === String(path)));
    return [
      [name, {
        plan: mergePlans(
          found.map(({ address, change }) => planOfChanges(address, [change], false)),
        ),
        reaching: new Set(variablesIn(found.map(({ change }) => change))),
        lostPaths: tops.length === 1 ? first.lost : first.lost.filter(isLostInAll),
        becomesSensitive: old.sensitive.size === 0
          ? originsOf(after.tree).sensitivityOf(name)
          : undefined,
      }] as const,
    ];
  }));
}
