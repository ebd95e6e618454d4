// The chains of calls that lead from a root to one of its modules. The graph has a module once, but
// each chain, and each instance of a call on it, can give its variables other values.
import { MAX_MODULES_IN_A_ROOT } from "../base/limits.ts";
import { remember } from "../base/remember.ts";
import type { Bound } from "../hcl/evaluate.ts";
import type { Unknown } from "../hcl/value.ts";
import type { ModuleBlock } from "./declarations.ts";
import type { Address } from "./instances/address.ts";
import { repetitionOf } from "./instances/repetition.ts";
import type { ModuleNode } from "./module_graph.ts";
import type { ModuleScope } from "./module_scope.ts";

/** A call, with the scope of the module that makes it. */
export interface Link {
  readonly scope: ModuleScope;
  readonly block: ModuleBlock;
}

export interface CallChain {
  /** From the root module down. */
  readonly links: readonly Link[];
  /** That of the module at the end. */
  readonly scope: ModuleScope;
}

export interface CallChains {
  readonly chains: readonly CallChain[];
  /** Their number can double with each level, so some may be left out. */
  readonly isComplete: boolean;
}

/** One instance of the last call of a chain. */
export interface LinkInstance {
  readonly address: Address;
  readonly conditions: readonly Unknown[];
  readonly scope: ModuleScope;
  /** `each` or `count`. */
  readonly bound?: Bound;
}

// Without it, the work doubles with each level of modules.
const known = new WeakMap<ModuleNode, CallChains>();

/** `nodes` are those of the node's root under its variant. */
export function chainsTo(node: ModuleNode, nodes: readonly ModuleNode[]): CallChains {
  return remember(known, node, () => {
    const alone = { chains: [{ links: [], scope: node.scope }], isComplete: true };
    // This also ends a cycle.
    known.set(node, alone);
    const chains: CallChain[] = [];
    let isComplete = true;
    for (const from of node.caller ? nodes : []) {
      for (const { call: { block } } of from.edges.filter(({ to }) => to === node)) {
        const above = chainsTo(from, nodes);
        const room = MAX_MODULES_IN_A_ROOT - chains.length;
        isComplete &&= above.isComplete && above.chains.length <= room;
        for (const { links, scope } of above.chains.slice(0, room)) {
          chains.push({
            links: [...links, { scope, block: block! }],
            scope: scope.child(node.module, node.folders[0]!, block),
          });
        }
      }
    }
    return chains.length > 0 ? { chains, isComplete } : alone;
  });
}

/** Through every `count` and `for_each` of the links. Undefined if there are too many. */
export function instancesAlong(links: readonly Link[]): LinkInstance[] | undefined {
  let instances: LinkInstance[] = [{ address: [], conditions: [], scope: links[0]!.scope }];
  for (const [at, { scope: plain, block }] of links.entries()) {
    const args = plain.argumentsOf(block);
    const next: LinkInstance[] = [];
    for (const outer of instances) {
      const isPlain = at === 0 || !outer.bound && outer.scope === links[at - 1]!.scope;
      const scope = isPlain
        ? plain
        : outer.scope.child(plain.module, plain.folder, links[at - 1]!.block, outer.bound);
      const { rounds, isPastLimit } = repetitionOf(args, (one) => scope.evaluate(one), at);
      if (isPastLimit || next.length + rounds.length > MAX_MODULES_IN_A_ROOT) return undefined;
      for (const { key, bound, conditions } of rounds) {
        next.push({
          address: [...outer.address, { name: `module.${block.name}`, key }],
          conditions: [...outer.conditions, ...conditions],
          scope,
          bound,
        });
      }
    }
    instances = next;
  }
  return instances;
}
