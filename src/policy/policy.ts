import { type Diagnostic, type Place, type Severity, withoutRepeats } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import type { VarFilePattern } from "../config/loader.ts";
import type { Kind } from "../version/constraint.ts";
import type { Strategy, Target } from "../version/target.ts";
import type { Glob } from "./glob.ts";
import type { SourcePattern } from "./source_pattern.ts";

export const ANY_TIER = "*";

export const SECTION_KINDS = {
  modules: "module",
  providers: "provider",
  terraform: "core",
  opentofu: "core",
} as const satisfies Record<string, Kind>;

export type Section = keyof typeof SECTION_KINDS;

export type FindingLevel = Severity | "off";

export interface Policy {
  /** As the user named it. Undefined when there is no policy file. */
  readonly file?: string;
  /** Those under `tiers` first, in their order. */
  readonly tiers: readonly Tier[];
  readonly ignore: readonly Glob[];
  readonly rules: readonly Rule[];
  readonly engine?: Engine;
  readonly lockPlatforms?: readonly string[];
  readonly ignoreGenerated: readonly string[];
  readonly varFiles: readonly VarFilePattern[];
  readonly levels: ReadonlyMap<string, FindingLevel>;
  /** Warnings, and errors that disable only an entry or a rule. */
  readonly diagnostics: readonly Diagnostic[];
}

export interface Tier {
  /** As first spelled. Everything else refers to the tier by this spelling. */
  readonly name: string;
  readonly globs: readonly Glob[];
  /** Listed under `tiers`, and so has a place in the order of promotion. */
  readonly isOrdered: boolean;
  readonly place: Place;
}

export interface Rule {
  readonly section: Section;
  /** The position in its list. The sections for core have no list. */
  readonly index?: number;
  readonly source: string;
  /** Undefined if the source is invalid. */
  readonly pattern?: SourcePattern;
  /** By tier name or `"*"`. */
  readonly entries: ReadonlyMap<string, Entry>;
  /** What an entry that gave only a version would inherit. */
  readonly inherited: Pick<Entry, "strategy" | "force">;
  readonly place: Place;
}

/** What a rule asks of one tier, after inheritance. */
export interface Entry {
  /** Undefined if the entry is invalid: its pins are skipped, and no other rule applies. */
  readonly target?: Target;
  /** It is invalid only because its key has no value, which `promote` may fill in. */
  readonly isEmpty?: boolean;
  readonly force: boolean;
  readonly strategy: Strategy;
  readonly place: Place;
}

export const NO_POLICY: Policy = {
  tiers: [],
  ignore: [],
  rules: [],
  ignoreGenerated: [],
  varFiles: [],
  levels: new Map(),
  diagnostics: [],
};

export function entryFor(rule: Rule, tier: string | null): Entry | undefined {
  return (tier === null ? undefined : rule.entries.get(tier)) ?? rule.entries.get(ANY_TIER);
}

/** Outside `check`, a policy's levels only turn warnings off. */
export function isSilenced({ levels }: Policy, { severity, code }: Diagnostic): boolean {
  return severity === "warning" && levels.get(code) === "off";
}

/** Gives findings the levels that the policy sets, and drops repeats. */
export function withLevels({ levels }: Policy, findings: readonly Diagnostic[]): Diagnostic[] {
  return withoutRepeats(findings).flatMap((finding) => {
    const severity = levels.get(finding.code) ?? finding.severity;
    return severity === "off" ? [] : { ...finding, severity };
  });
}
