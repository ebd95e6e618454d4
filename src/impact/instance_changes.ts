// What changes in the instances that stay: their own arguments, and what they read from others.
import { remember } from "../base/remember.ts";
import { nestedBlocks } from "../config/block_body.ts";
import { formatAddress } from "../config/instances/address.ts";
import { ignoredPaths } from "../config/instances/argument_values.ts";
import type { BlockInstance } from "../config/instances/instance_scope.ts";
import { mergeOrigins, type Origin, originsOf } from "../config/instances/origins.ts";
import { type ResourceRead, resourceRead, type Terms } from "../hcl/terms.ts";
import { is, type Value } from "../hcl/value.ts";
import {
  type Difference,
  differenceOf,
  innerValues,
  withoutPart,
  worstOf,
} from "./compare_values.ts";
import type { ExpandedSide, InstancePair } from "./pair_instances.ts";

export interface ArgumentChange extends Difference {
  readonly name: string;
  /** Set if the value itself differs, and not only a resource that it reads. */
  readonly values?: { readonly from: Value; readonly to: Value; readonly origin: Origin };
}

const MAX_DEPTH = 500;
const BUILT_IN = "terraform_data";

export class InstanceChanges {
  readonly #sides: readonly [ExpandedSide, ExpandedSide];
  readonly #terms: Terms;
  readonly #pairs: ReadonlyMap<string, InstancePair>;
  readonly #known = new Map<InstancePair, readonly ArgumentChange[]>();
  #depth = 0;

  constructor(
    sides: readonly [ExpandedSide, ExpandedSide],
    pairs: readonly InstancePair[],
    terms: Terms,
  ) {
    this.#sides = sides;
    this.#terms = terms;
    this.#pairs = new Map(pairs.map((one) => [formatAddress(one.address), one]));
  }

  /** The arguments that change in an instance that both versions have. */
  of(pair: InstancePair): readonly ArgumentChange[] {
    return remember(this.#known, pair, () => {
      // This also ends a cycle.
      this.#known.set(pair, []);
      this.#depth++;
      const changes = this.#compare(pair.before!, pair.after!);
      this.#depth--;
      return changes;
    });
  }

  /** Compares the two values of an argument or an output. */
  ofValue(
    name: string,
    [from, to]: readonly [Value, Value],
    [old, next]: readonly [Origin, Origin],
    keepsTypes: boolean,
  ): ArgumentChange | undefined {
    const own = differenceOf(from, to, this.#terms, keepsTypes);
    const difference = worstOf([own, own?.isSure ? undefined : this.#changeThroughReads(to)]);
    if (difference) {
      return {
        ...difference,
        name,
        values: own && { from, to, origin: mergeOrigins([old, next]) },
      };
    }
    // Terraform plans an update to record that a value has become sensitive, or no longer is.
    const hasSameSensitivity = old.sensitive.size === next.sensitive.size &&
      old.sensitive.isSubsetOf(next.sensitive);
    return hasSameSensitivity || to === null
      ? undefined
      : { name, isSure: false, doubt: "may be sensitive in only one version" };
  }

  #compare(before: BlockInstance, after: BlockInstance): ArgumentChange[] {
    const ignored = ignoredPaths(after.block);
    const [old, next] = [
      this.#argumentsOf(before, 0, ignored),
      this.#argumentsOf(after, 1, ignored),
    ];
    const changes = [...new Set([...old.names, ...next.names])].sort().flatMap((name) =>
      this.ofValue(
        name,
        [old.valueOf(name), next.valueOf(name)],
        [old.originOf(name), next.originOf(name)],
        after.block.labels[0] === BUILT_IN,
      ) ?? []
    );
    const doubt = (name: string, text: string) =>
      changes.push({ name, isSure: false, doubt: text });
    for (const path of ignoredPaths(before.block)) {
      if (ignored.some((one) => one.every((step, at) => step === path[at]))) continue;
      doubt(path[0] ?? "lifecycle", "is no longer in ignore_changes, so what has drifted is reset");
    }
    const providerOf = ({ scope, block }: BlockInstance) => scope.providerOf(block);
    if (!this.#terms.areEqual(providerOf(before), providerOf(after))) {
      doubt("provider", "is another one, or is configured in another way");
    }
    if (before.block.labels[0] !== after.block.labels[0]) {
      doubt("type", "is another one, to which the provider converts the state");
    }
    const triggers = nestedBlocks(after.block, "lifecycle")[0]?.args.get("replace_triggered_by");
    const value = triggers && after.scope.evaluate(triggers, after.round.bound, true);
    const trigger = value && this.#changeThroughReads(value);
    if (trigger) changes.push({ ...trigger, name: "replace_triggered_by" });
    return changes;
  }

  /** The arguments of an instance, without the parts that `ignore_changes` names. */
  #argumentsOf(instance: BlockInstance, side: 0 | 1, ignored: readonly (readonly string[])[]) {
    const { tree, call } = this.#sides[side];
    const origins = originsOf(tree).ofModuleHolding(instance.address.slice(call.length))!;
    const all = ignored.reduce<Value>(withoutPart, instance.scope.valuesOf(instance));
    const entries = is(all, "object") ? all.entries : new Map<string, Value>();
    return {
      names: entries.keys(),
      valueOf: (name: string) => entries.get(name) ?? null,
      originOf: (name: string) => origins.ofArgument(instance.block, name),
    };
  }

  /** Whether a value changes because a resource that it reads does. */
  #changeThroughReads(value: Value): Difference | undefined {
    const effects = [...this.#terms.readsOf(value)].map((read) => this.#effectOf(read));
    const found = worstOf(effects);
    // An expression may throw away what it reads.
    const isSure = found?.isSure && directReads(value).some((read) => this.#effectOf(read)?.isSure);
    return found && { ...found, isSure: isSure === true };
  }

  #effectOf({ address, attribute }: ResourceRead): Difference | undefined {
    if (this.#sides[1].expansion.skippedResources.has(address)) return undefined;
    const pair = this.#pairs.get(address);
    const effect = (isSure: boolean, what: string) => (
      { isSure, doubt: `reads ${pair?.address.at(-1)?.name ?? "a resource"}, which ${what}` }
    );
    if (pair?.outcome === "added") return effect(true, "is added");
    if (pair?.outcome !== "stays" || this.#depth >= MAX_DEPTH) {
      return effect(false, "may be added or destroyed");
    }
    const changes = this.of(pair);
    const changed = (...names: string[]) => changes.filter(({ name }) => names.includes(name));
    const replacing = ["triggers_replace", "replace_triggered_by"];
    // Only of the built-in resource is it known which argument changes which attribute.
    const causes = pair.after!.block.labels[0] !== BUILT_IN
      ? undefined
      : attribute === "id"
      ? changed(...replacing)
      : attribute === "input" || attribute === "triggers_replace"
      ? changed(attribute)
      : changed("input", ...replacing);
    if ((causes ?? changes).length === 0) return undefined;
    const isSure = (causes ?? changed(attribute ?? "")).some((one) => one.isSure);
    return effect(isSure, changes.some((one) => one.isSure) ? "changes" : "may change");
  }
}

/** The attributes of resources that a value holds unchanged, and not through a function. */
function directReads(value: Value): ResourceRead[] {
  const parts = new Set([value]);
  for (const part of parts) for (const one of innerValues(part)) parts.add(one);
  return [...parts].flatMap((one) => is(one, "unknown") && resourceRead(one) || []);
}
