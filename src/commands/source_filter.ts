import { usage } from "../base/diagnostic.ts";
import type { PlacedPin } from "../plan/inventory.ts";
import type { Policy, Rule } from "../policy/policy.ts";
import {
  addressNamedBy,
  parseSourcePattern,
  type SourcePattern,
} from "../policy/source_pattern.ts";
import { didYouMean } from "../base/suggest.ts";
import { type Address, addressOf } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import type { Flags } from "../cli/flag_table.ts";

/** `-source` and `-kind`. A filter is no rule: a bare `github` finds `integrations/github` too. */
export class SourceFilter {
  readonly #flags: Flags;
  readonly #patterns: SourcePattern[];

  constructor(flags: Flags) {
    this.#flags = flags;
    this.#patterns = flags.source.map((text) => {
      const pattern = parseSourcePattern(text, "module");
      if ("rejected" in pattern) throw usage(`-source "${text}" is invalid: ${pattern.rejected}`);
      return pattern;
    });
  }

  takesPin(pin: Pin): boolean {
    const { kind } = this.#flags;
    return (kind.length === 0 || kind.includes(pin.kind)) && this.#takes(() => addressOf(pin));
  }

  /**
   * The rules to edit: those that a pattern names, or whose pins it all matches. To name none is
   * more likely a slip than a wish.
   */
  rulesOf({ rules }: Policy, pinsOf?: ReadonlyMap<Rule | undefined, readonly PlacedPin[]>): Rule[] {
    const taken = rules.filter((rule) =>
      this.#takesRule(rule) || pinsOf?.get(rule)?.every(({ pin }) => this.takesPin(pin))
    );
    const [first] = this.#flags.source;
    if (taken.length > 0 || first === undefined) return taken;
    throw usage(
      `-source "${first}" matches no rule`,
      didYouMean(first, rules.map(({ source }) => source)),
    );
  }

  /** A rule is taken by its own `source`: to the letter, or as if that were an address. */
  #takesRule(rule: Rule): boolean {
    return this.#flags.source.includes(rule.source) || this.#takes(() => addressNamedBy(rule));
  }

  #takes(address: () => Address): boolean {
    return this.#patterns.length === 0 ||
      this.#patterns.some((pattern) => pattern.matches(address()));
  }
}
