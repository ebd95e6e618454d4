// Matches the module calls of a branch with those of its base, by root and address.
import { folderOf } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { formatBlock, isWithinBlock } from "../../config/instances/address.ts";
import { homeOf } from "../../config/root_graphs.ts";
import { dependencyOf } from "../../pins/dependency.ts";
import type { Pin } from "../../pins/pin.ts";
import type { Tree } from "../../pins/tree.ts";
import { CallIndex } from "../call_index.ts";
import type { CallSite } from "../call_site.ts";
import type { PinChange } from "../judge_upgrades.ts";
import { overlap } from "../successors.ts";
import type { ChangedRoots, Sides } from "./changed_roots.ts";

export interface ChangedCalls {
  /** The calls whose source or version differs, in the order of the tree. */
  readonly changes: readonly PinChange[];
  /** In the roots that have such a call: the calls of remote modules that only one side has. */
  readonly unmatched: Sides<readonly Pin[]>;
  /** In the roots that may have changed: the calls whose version is known on neither side. */
  readonly unknown: readonly Pin[];
}

interface Call {
  readonly pin: Pin;
  /** The call, or why the pin makes none that could be judged. */
  readonly site: CallSite | string;
  /** The root's folder, by its name in the branch. */
  readonly root: string;
  /** Its var file and workspace, with the root's name on its own side. */
  readonly run: string;
  readonly address: string;
}

export function changedCalls(trees: Sides<Tree>, { pairs, folders }: ChangedRoots): ChangedCalls {
  const renamed = new Map(
    pairs.map(({ before, after }) => [homeOf(before).path, homeOf(after).path]),
  );
  const old = new Set(callsIn(trees.before, folders, renamed));
  const all = callsIn(trees.after, folders, new Map());
  const matches = new Map<Call, Call>();
  const match = (
    keyOf: (call: Call) => string,
    choose: (call: Call, candidates: Call[]) => Call | undefined = (_, [first]) => first,
  ) => {
    const groups = Map.groupBy(old, keyOf);
    for (const call of all) {
      const candidates = matches.has(call) ? [] : groups.get(keyOf(call)) ?? [];
      const found = choose(call, candidates.filter((one) => old.has(one)));
      if (found && old.delete(found)) matches.set(call, found);
    }
  };
  match(({ run, address, pin }) => `${run} ${address} ${versionOf(pin)}`);
  match(({ run, address }) => `${run} ${address}`);
  // The root's folder or its var file has a new name.
  match(({ root, address, pin }) => `${root} ${address} ${pin.tier}`, closest);
  match(({ root, address }) => `${root} ${address}`, closest);
  match(
    ({ root }) => root,
    (call, some) => closest(call, some.filter((one) => isMoved(one, call))),
  );
  // With no `moved` block, the plan shows what the new name destroys.
  match(({ root, pin }) => `${root} ${dependencyOf(pin)}`, closest);

  const changed = all.filter((call) =>
    matches.has(call) && versionOf(call.pin) !== versionOf(matches.get(call)!.pin)
  );
  const roots = new Set(changed.map(({ root }) => root));
  const pinsOf = (calls: readonly Call[]) => [...new Set(calls.map(({ pin }) => pin))];
  const isBeside = ({ root, pin }: Call) => roots.has(root) && !isLocal(pin);
  const isUnknown = (call: Call) =>
    call.pin.value.type === "expression" && matches.has(call) && !changed.includes(call);
  return {
    changes: [...Map.groupBy(changed, ({ pin }) => pin).values()].flatMap((calls) =>
      [...Map.groupBy(calls, (call) => matches.get(call)!.pin)].map(([before, some]) => (
        { before, after: some[0]!.pin, sites: sitesOf(some.map((one) => [matches.get(one)!, one])) }
      ))
    ),
    unmatched: {
      before: pinsOf([...old].filter(isBeside)),
      after: pinsOf(all.filter((call) => !matches.has(call) && isBeside(call))),
    },
    unknown: pinsOf(all.filter(isUnknown)),
  };
}

function callsIn(
  tree: Tree,
  folders: ReadonlySet<string>,
  renamed: ReadonlyMap<string, string>,
): Call[] {
  const index = new CallIndex(tree, tree.engine);
  const calls = new Map<string, Call>();
  for (const pin of tree.pins) {
    if (pin.kind !== "module" || pin.construct === "marker") continue;
    if (!folders.has(folderOf(pin.file)) && !folders.has(folderOf(pin.user))) continue;
    for (const site of [index.callsOf(pin)].flat()) {
      const known = typeof site === "string" ? undefined : site;
      const home = known?.root?.graph.root.path ?? folderOf(pin.user);
      const run = known?.run ?? pin.user;
      const address = known?.address.length ? formatBlock(known.address) : pin.name;
      // The pins of several users can lead to one call.
      remember(calls, `${run} ${address} ${versionOf(pin)}`, () => (
        { pin, site, root: renamed.get(home) ?? home, run, address }
      ));
    }
  }
  return [...calls.values()];
}

function isLocal({ origin }: Pin): boolean {
  return origin?.type === "local";
}

/** A local module has no version. What its own calls get is compared under their addresses. */
function versionOf(pin: Pin): string {
  return isLocal(pin) ? "" : `${pin.resolvedSource} ${pin.version}`;
}

/** The candidate whose run, address and source share the most words with a call's. */
function closest(call: Call, candidates: readonly Call[]): Call | undefined {
  const wordsOf = ({ run, address, pin }: Call) =>
    new Set(`${run} ${address} ${versionOf(pin)}`.split(/[\W_]+/));
  const words = wordsOf(call);
  return candidates.map((one) => ({ one, score: overlap(words, wordsOf(one)) }))
    .sort((a, b) => b.score - a.score)[0]?.one;
}

/** Whether the new caller's `moved` blocks lead from the old call's address to the new one's. */
function isMoved({ site: before }: Call, { site: after }: Call): boolean {
  if (typeof before === "string" || typeof after === "string") return false;
  const waiting = new Set(after.moves(before.address).moved);
  const reached = [before.address];
  for (const address of reached) {
    for (const move of waiting) {
      if (!isWithinBlock(address, move.from)) continue;
      waiting.delete(move);
      reached.push([...move.to, ...address.slice(move.from.length)]);
    }
  }
  return reached.slice(1).some((one) => formatBlock(one) === formatBlock(after.address));
}

function sitesOf(pairs: readonly (readonly [Call, Call])[]): PinChange["sites"] {
  return pairs.flat().map(({ site }) => site).find((site) => typeof site === "string") ??
    pairs.map(([before, after]) => [before.site as CallSite, after.site as CallSite]);
}
