import { remember } from "../base/remember.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { formatProviderAddress, type ProviderAddress } from "../config/provider_address.ts";
import { type Address, addressOf, normalizeSource } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import { type Entry, entryFor, type Rule, type Section } from "./policy.ts";
import type { Denial } from "./release_limits.ts";
import { addressNamedBy, patternFor, spellings } from "./source_pattern.ts";

export interface Assignment {
  readonly rule: Rule;
  readonly entry: Entry;
  /** What all the rules that match the pin deny, and not only the one that governs it. */
  readonly deny: readonly Denial[];
}

const NO_RULES: readonly Rule[] = [];

/** Finds the rules for a pin. Literals are looked up, and each distinct source is matched once. */
export class RuleIndex {
  readonly #literals = new Map<string, Rule[]>();
  /** Regular expressions, and the rules for core. */
  readonly #others: Rule[] = [];
  readonly #known = {
    module: new Map<string, Rule[]>(),
    provider: new Map<string, Rule[]>(),
    core: new Map<string, Rule[]>(),
  };
  readonly #forWritten = new Map<string, Rule[]>();
  #longestLiteral = 0;

  constructor(rules: readonly Rule[]) {
    for (const rule of rules) {
      const literal = rule.pattern?.literal;
      if (literal === undefined) this.#others.push(rule);
      else {
        remember(this.#literals, `${rule.section} ${literal}`, () => []).push(rule);
        this.#longestLiteral = Math.max(this.#longestLiteral, rule.pattern!.segments + 1);
      }
    }
  }

  /** The rule that governs a pin in a tier, with its entry for that tier. */
  assign(pin: Pin, tier: string | null): Assignment | undefined {
    const rules = this.matching(pin);
    for (const rule of rules) {
      const entry = entryFor(rule, tier);
      if (entry) return { rule, entry, deny: denialsIn(rules) };
    }
    return undefined;
  }

  /** Every rule whose source matches, best first. */
  matching(pin: Pin): readonly Rule[] {
    if (pin.value.type === "none") return [];
    const rules = this.#known[pin.kind].get(pin.resolvedSource) ?? this.#matchAndRemember(pin);
    const written = this.forWrittenText(pin);
    return written.length === 0 ? rules : [...written, ...rules];
  }

  /** The rules for a provider that a root needs, which it may do without any pin. */
  matchingProvider(address: ProviderAddress): readonly Rule[] {
    const full = formatProviderAddress(address);
    const path = withoutPublicHost(full);
    return remember(
      this.#known.provider,
      full,
      () => this.#match("providers", { path, isPublic: path !== full }),
    );
  }

  /** The rules for a module's source as it is written, which earlier releases had `init` write. */
  forWrittenText({ kind, source, resolvedSource }: Pin): readonly Rule[] {
    if (kind !== "module" || source === resolvedSource) return NO_RULES;
    return remember(this.#forWritten, source, () => {
      const path = normalizeSource(source);
      return this.#match("modules", { path, isPublic: false })
        .filter((rule) =>
          rule.source.includes("\\$\\{") ||
          /^[a-z_]\w*(\.|\\[.(])/.test(rule.source) && rule.source === patternFor(path) &&
            !source.includes("${")
        );
    });
  }

  #matchAndRemember(pin: Pin): Rule[] {
    const { kind, source, resolvedSource } = pin;
    const rules = kind === "core"
      ? this.#others.filter(({ section }) => section === source)
      : this.#match(kind === "module" ? "modules" : "providers", addressOf(pin));
    this.#known[kind].set(resolvedSource, rules);
    return rules;
  }

  #match(section: Section, address: Address): Rule[] {
    const literals = new Set<Rule>();
    for (const segments of spellings(address).map((path) => path.split("/"))) {
      for (let start = 0; start < segments.length; start++) {
        const last = Math.min(segments.length, start + this.#longestLiteral);
        for (let end = start + 1; end <= last; end++) {
          const run = segments.slice(start, end).join("/");
          for (const rule of this.#literals.get(`${section} ${run}`) ?? []) literals.add(rule);
        }
      }
    }
    const expressions = this.#others
      .filter((rule) => rule.section === section && rule.pattern?.matches(address));
    return [...[...literals].sort(bySpecificity), ...expressions.sort(bySpecificity)];
  }
}

export function denialsIn(rules: readonly Rule[]): readonly Denial[] {
  return rules.length === 1 ? rules[0]!.deny : rules.flatMap(({ deny }) => deny);
}

/** Whether one rule matches the source that another names, so that it is the wider of the two. */
export function coversRule(wide: Rule, narrow: Rule): boolean {
  if (wide.section !== narrow.section) return false;
  return wide.source === narrow.source || wide.pattern?.matches(addressNamedBy(narrow)) === true;
}

/** What a rule denies, and what the rules that cover it do. */
export function denialsOver(rule: Rule, rules: readonly Rule[]): readonly Denial[] {
  return denialsIn(rules.filter((other) => other.deny.length > 0 && coversRule(other, rule)));
}

function bySpecificity(a: Rule, b: Rule): number {
  return b.pattern!.segments - a.pattern!.segments || a.index! - b.index!;
}
