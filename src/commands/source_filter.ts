import { type Diagnostic, usage } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { type Address, addressOf } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import type { Policy, Rule } from "../policy/policy.ts";
import {
  addressNamedBy,
  globWarning,
  parseSourcePattern,
  type SourcePattern,
} from "../policy/source_pattern.ts";
import type { Kind } from "../version/constraint.ts";

export interface FilterOptions {
  /** Patterns, written as in a rule. */
  readonly source: readonly string[];
  readonly kind: readonly Kind[];
}

/** `-source` and `-kind`. Unlike in a rule, a bare `github` finds `integrations/github` too. */
export class SourceFilter {
  /** For the patterns that look like globs. */
  readonly warnings: readonly Diagnostic[];
  readonly #options: FilterOptions;
  readonly #patterns: SourcePattern[];

  constructor(options: FilterOptions) {
    this.#options = options;
    this.warnings = options.source.flatMap((text) => globWarning("-source", text) ?? []);
    this.#patterns = options.source.map((text) => {
      const pattern = parseSourcePattern(text, "module");
      if ("rejected" in pattern) throw usage(`-source "${text}" is invalid: ${pattern.rejected}`);
      return pattern;
    });
  }

  takesPin(pin: Pin): boolean {
    const { kind } = this.#options;
    return (kind.length === 0 || kind.includes(pin.kind)) && this.#takes(() => addressOf(pin));
  }

  /** For a provider or a tool that a root needs, which it may do without any pin. */
  takesSource(source: string): boolean {
    const path = withoutPublicHost(source);
    return this.#takes(() => ({ path, isPublic: path.split("/").length === 2 }));
  }

  /**
   * The rules to edit: those that a pattern names, or whose pins it all matches. Throws if -source
   * matches no rule, which is probably a typo.
   */
  rulesOf({ rules }: Policy, pinsOf?: ReadonlyMap<Rule | undefined, readonly Pin[]>): Rule[] {
    const taken = rules.filter((rule) =>
      this.#takesRule(rule) || pinsOf?.get(rule)?.every((pin) => this.takesPin(pin))
    );
    const [first] = this.#options.source;
    if (taken.length > 0 || first === undefined) return taken;
    throw usage(
      `-source "${first}" matches no rule`,
      didYouMean(first, rules.map(({ source }) => source)),
    );
  }

  /** A rule is taken by its own `source`: to the letter, or as if that were an address. */
  #takesRule(rule: Rule): boolean {
    return this.#options.source.includes(rule.source) || this.#takes(() => addressNamedBy(rule));
  }

  #takes(address: () => Address): boolean {
    return this.#patterns.length === 0 ||
      this.#patterns.some((pattern) => pattern.matches(address()));
  }
}
