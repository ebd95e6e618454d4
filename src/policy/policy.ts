import { type Code, CODES, type FindingLevel } from "../base/codes.ts";
import { type Diagnostic, type Place, withoutRepeats } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import type { VarFilePattern } from "../config/loader.ts";
import type { Kind } from "../version/constraint.ts";
import type { Tag } from "../version/tag.ts";
import type { Strategy, Target } from "../version/target.ts";
import type { Glob } from "./glob.ts";
import type { Denial } from "./release_limits.ts";
import type { SourcePattern } from "./source_pattern.ts";

export const ANY_TIER = "*";

export const SECTION_KINDS = {
  modules: "module",
  providers: "provider",
  terraform: "core",
  opentofu: "core",
  terragrunt: "core",
} as const satisfies Record<string, Kind>;

export type Section = keyof typeof SECTION_KINDS;

export interface Policy {
  /** As the user named it. Undefined when there is no policy file. */
  readonly file?: string;
  /** Those under `tiers` first, in their order. */
  readonly tiers: readonly Tier[];
  readonly ignore: readonly Glob[];
  readonly rules: readonly Rule[];
  readonly engine?: Engine;
  readonly lockPlatforms?: readonly string[];
  /** For a provider's source as the policy writes it, the platforms that it was never built for. */
  readonly lockExcept: ReadonlyMap<string, readonly string[]>;
  /** In milliseconds. */
  readonly minAge?: number;
  /** The other files in which `hclsemver:pin` marks a version. */
  readonly files: readonly Glob[];
  readonly ignoreGenerated: readonly string[];
  readonly varFiles: readonly VarFilePattern[];
  /** `impact.providers`: judge resources against schemas, as `-providers` does. */
  readonly judgesProviders?: boolean;
  readonly levels: ReadonlyMap<Code, FindingLevel>;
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
  readonly inherited: Pick<Entry, "strategy" | "force" | "minAge">;
  readonly deny: readonly Denial[];
  readonly place: Place;
}

/** What a rule asks of one tier, after inheritance. */
export interface Entry {
  /** Undefined if the entry is invalid: its pins are skipped, and no other rule applies. */
  readonly target?: Target;
  /** How the target's version is spelled as a tag. Undefined if `tagText` names another version. */
  readonly tag?: Tag;
  /** The value of `tag`, as written. */
  readonly tagText?: string;
  /** It is invalid only because its key has no value, which `promote` may fill in. */
  readonly isEmpty?: boolean;
  /** In milliseconds. Undefined if neither the entry nor its rule sets it. */
  readonly minAge?: number;
  readonly force: boolean;
  readonly strategy: Strategy;
  readonly place: Place;
}

export const NO_POLICY: Policy = {
  tiers: [],
  ignore: [],
  rules: [],
  lockExcept: new Map(),
  files: [],
  ignoreGenerated: [],
  varFiles: [],
  levels: new Map(),
  diagnostics: [],
};

export function entryFor(rule: Rule, tier: string | null): Entry | undefined {
  return (tier === null ? undefined : rule.entries.get(tier)) ?? rule.entries.get(ANY_TIER);
}

/** The level that the policy sets for a code, or else `off` for a code that is only advice. */
export function levelOfCode({ levels }: Policy, code: Code): FindingLevel | undefined {
  return levels.get(code) ?? (CODES[code].level === "off" ? "off" : undefined);
}

/** Whether the policy turns a warning off. Outside `check`, its levels do no more than that. */
export function isSilenced(policy: Policy, { severity, code }: Diagnostic): boolean {
  return severity === "warning" && levelOfCode(policy, code) === "off";
}

/** Gives findings the levels that the policy sets, and drops repeats. */
export function withLevels(policy: Policy, findings: readonly Diagnostic[]): Diagnostic[] {
  return withoutRepeats(findings.flatMap((finding) => {
    const severity = levelOfCode(policy, finding.code) ?? finding.severity;
    if (severity === "off") return [];
    return severity === finding.severity ? finding : { ...finding, severity };
  }));
}
