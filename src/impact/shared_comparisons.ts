// Expands a call in two versions and compares the two. Two short cuts make that fast for many calls:
// what the upgrade cannot change is skipped, and calls share a result if all that it read is equal.
import { remember } from "../base/remember.ts";
import { type Address, formatAddress, formatBlock } from "../config/instances/address.ts";
import { Expansion } from "../config/instances/expansion.ts";
import type { ModuleEntry } from "../config/instances/instance_scope.ts";
import type { ModuleTree } from "../config/instances/module_tree.ts";
import type { Moves } from "../config/instances/moves.ts";
import { type Part, UnchangedParts } from "../config/instances/unchanged_parts.ts";
import { Terms } from "../hcl/terms.ts";
import { textValue, type Value } from "../hcl/value.ts";
import type { CallInstance } from "./call_site.ts";
import { compareExpansions, type Comparison } from "./compare_expansions.ts";
import { collectionKinds } from "./compare_values.ts";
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

/** The comparisons of two versions that skip the same parts. */
interface Results {
  readonly skipped: ReadonlySet<Part>;
  /** The variables that any of them has read. */
  readonly variables: Set<string>;
  /** By the values of those variables, and all else of the call. */
  readonly byCall: Map<string, Comparison>;
}

const NO_PARTS: ReadonlySet<Part> = new Set();

export class SharedComparisons {
  readonly #terms = new Terms();
  readonly #unchanged = new UnchangedParts();
  readonly #results = new WeakMap<ModuleTree, WeakMap<ModuleTree, Map<string, Results>>>();

  /** `callerMoves` has the caller's own `moved` and `removed` blocks. */
  compare(before: CallInputs, after: CallInputs, callerMoves: Moves): Comparison {
    const ofVersions = remember(
      remember(this.#results, after.tree, () => new WeakMap()),
      before.tree,
      () => new Map<string, Results>(),
    );
    const resultsFor = (name: string, skipped: () => ReadonlySet<Part>) =>
      remember(ofVersions, name, () => (
        { skipped: skipped(), variables: new Set<string>(), byCall: new Map() }
      ));
    if (isSameCall(before, after) && !hasMoves(callerMoves)) {
      const variable = before.assumed?.name;
      const results = resultsFor(
        `changed ${variable ?? ""}`,
        () => this.#unchanged.of(before.tree, after.tree, variable),
      );
      const comparison = this.#shared(results, before, after, callerMoves);
      // A fault may be in a skipped part that only one version reads. The whole module tells.
      const hasFault = comparison.mayBeRejected || comparison.unread.length > 0;
      if (!hasFault || results.skipped.size === 0) return comparison;
    }
    return this.#shared(resultsFor("whole", () => NO_PARTS), before, after, callerMoves);
  }

  #shared(
    { skipped, variables, byCall }: Results,
    before: CallInputs,
    after: CallInputs,
    callerMoves: Moves,
  ): Comparison {
    // The name of a call counts only if it changes, or if the caller moves something.
    const isNamed = hasMoves(callerMoves) || formatBlock(before.call) !== formatBlock(after.call);
    const keyOfCall = () =>
      JSON.stringify([
        this.#keyOf(before, variables, isNamed),
        !isSameCall(before, after) && this.#keyOf(after, variables, isNamed),
        isNamed && callerMoves,
      ]);
    const key = keyOfCall();
    const known = byCall.get(key);
    if (known) return known;
    const count = variables.size;
    const comparison = compareCalls(before, after, callerMoves, skipped, variables);
    const hasReadMore = variables.size > count;
    if (hasReadMore) byCall.clear();
    byCall.set(hasReadMore ? keyOfCall() : key, comparison);
    return comparison;
  }

  #keyOf(
    { call, instances, providers, workspace, assumed }: CallInputs,
    variables: ReadonlySet<string>,
    isNamed: boolean,
  ): unknown {
    const id = (value: Value) => `${this.#terms.idOf(value)}${collectionKinds(value)}`;
    return [
      isNamed ? formatAddress(call) : call.length,
      [...providers],
      workspace,
      assumed && [assumed.name, id(assumed.value)],
      instances.map(({ address, conditions, arguments: { given, unknown } }) => [
        address.map(({ key }) => key),
        conditions.map(id),
        unknown && id(unknown),
        [...variables].map((name) => {
          const argument = given.get(name);
          return argument && `${id(argument.value())} ${argument.isText}`;
        }),
      ]),
    ];
  }
}

/** Compares one call, and shares nothing. It adds the variables that it reads to `variables`. */
export function compareCalls(
  before: CallInputs,
  after: CallInputs,
  callerMoves: Moves,
  skipped = NO_PARTS,
  variables = new Set<string>(),
): Comparison {
  const expand = (
    { tree, call, instances, providers, workspace, assumed }: CallInputs,
  ): ExpandedSide => {
    const entries = instances.map(({ address, conditions, arguments: args }): ModuleEntry => ({
      address,
      conditions,
      otherInputs: args.unknown,
      input(name) {
        variables.add(name);
        const argument = args.given.get(name);
        if (argument) return { value: argument.value(), isText: argument.isText };
        return name === assumed?.name ? assumed : undefined;
      },
      provider: (name) => textValue(providers.get(name) ?? name),
    }));
    return { tree, call, expansion: new Expansion(tree, entries, workspace, skipped) };
  };
  return compareExpansions(expand(before), expand(after), callerMoves);
}

/** Whether the two differ only in their module, and in a value that the first assumes. */
function isSameCall(before: CallInputs, after: CallInputs): boolean {
  return before.instances === after.instances && before.call === after.call &&
    before.providers === after.providers && before.workspace === after.workspace && !after.assumed;
}

function hasMoves({ moved, forgotten }: Moves): boolean {
  return moved.length + forgotten.length > 0;
}
