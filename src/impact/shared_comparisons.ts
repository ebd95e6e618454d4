// Expands a call in two versions and compares the two, once for all calls with equal arguments.
import { remember } from "../base/remember.ts";
import { namedBlocks } from "../config/block_body.ts";
import { type Address, formatAddress, formatBlock } from "../config/instances/address.ts";
import { Expansion } from "../config/instances/expansion.ts";
import type { ModuleEntry } from "../config/instances/instance_scope.ts";
import type { ModuleTree } from "../config/instances/module_tree.ts";
import type { Moves } from "../config/instances/moves.ts";
import { Terms } from "../hcl/terms.ts";
import { textValue, type Value } from "../hcl/value.ts";
import type { CallInstance } from "./call_site.ts";
import { compareExpansions, type Comparison } from "./compare_expansions.ts";
import { typeOutline } from "./compare_values.ts";
import type { ExpandedSide } from "./pair_instances.ts";

/** All that an expansion depends on. */
export interface CallInputs {
  readonly tree: ModuleTree;
  /** The call's address, without keys. */
  readonly call: Address;
  readonly instances: readonly CallInstance[];
  /** From each provider configuration that is passed to its name in the caller. */
  readonly providers: ReadonlyMap<string, string>;
  readonly workspace?: string;
  /** A value for a variable that the call does not set. */
  readonly assumed?: { readonly name: string; readonly value: Value };
}

export class SharedComparisons {
  readonly #terms = new Terms();
  readonly #known = new WeakMap<ModuleTree, WeakMap<ModuleTree, Map<string, Comparison>>>();

  compare(before: CallInputs, after: CallInputs, callers: Moves): Comparison {
    const known = remember(
      remember(this.#known, after.tree, () => new WeakMap()),
      before.tree,
      () => new Map(),
    );
    // The name of a call counts only if it changes, or if the caller moves something.
    const isNamed = callers.moved.length + callers.forgotten.length > 0 ||
      formatBlock(before.call) !== formatBlock(after.call);
    const key = JSON.stringify([
      [before, after].map((one) => this.#keyOf(one, isNamed)),
      isNamed && callers,
    ]);
    return remember(known, key, () => compareExpansions(expand(before), expand(after), callers));
  }

  #keyOf(
    { tree, call, instances, providers, workspace, assumed }: CallInputs,
    isNamed: boolean,
  ): unknown {
    const id = (value: Value) => `${this.#terms.idOf(value)}${typeOutline(value)}`;
    const variables = namedBlocks(tree.module, "variable");
    return [
      isNamed ? formatAddress(call) : call.length,
      [...providers],
      workspace,
      assumed && [assumed.name, id(assumed.value)],
      instances.map(({ address, conditions, arguments: { given, unknown } }) => [
        address.map(({ key }) => key),
        conditions.map(id),
        unknown && id(unknown),
        [...given].filter(([name]) => variables.has(name))
          .map(([name, one]) => `${name} ${id(one.value())} ${one.isText}`).sort(),
      ]),
    ];
  }
}

function expand(
  { tree, call, instances, providers, workspace, assumed }: CallInputs,
): ExpandedSide {
  const entries = instances.map((
    { address, conditions, arguments: { given, unknown } },
  ): ModuleEntry => ({
    address,
    conditions,
    otherInputs: unknown,
    input(name) {
      const argument = given.get(name);
      if (argument) return { value: argument.value(), isText: argument.isText };
      return name === assumed?.name ? assumed : undefined;
    },
    provider: (name) => textValue(providers.get(name) ?? name),
  }));
  return { tree, call, expansion: new Expansion(tree, entries, workspace) };
}
