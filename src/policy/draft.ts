// Writes a new policy file.
import { escapeUnprintable } from "../base/printable.ts";
import type { Engine } from "../config/engine.ts";
import { TOOLS } from "../config/version_files.ts";
import { PolicyDocument } from "./document.ts";
import { type Policy, type Section, SECTION_KINDS } from "./policy.ts";
import { readPolicy } from "./read_policy.ts";

export interface Draft {
  readonly engine?: Engine;
  readonly tiers: readonly DraftTier[];
  readonly varFiles?: readonly string[];
  readonly files?: readonly string[];
  readonly rules: readonly DraftRule[];
}

export interface DraftTier {
  readonly name: string;
  readonly globs: readonly string[];
  /** Those of the globs that the user has to confirm. */
  readonly guesses?: readonly string[];
  /** Set if no file has the tier. */
  readonly emptyBecause?: string;
}

export interface DraftRule {
  readonly section: Section;
  readonly source: string;
  readonly versions: Map<string, string>;
  /** By tier: why its target is not simply the version that it has. */
  readonly notes?: Map<string, string>;
}

const HEADER = `# Which version of each dependency each tier gets. Raise a target, then run
# "hclsemver update"; no pin is ever lowered. The tier "*" covers every file
# whose tier has no entry of its own.
`;

const COMMENTS = {
  engine: "The program that runs this code.",
  files: "The versions of the tools in these files are pins too. A workflow's own\n" +
    "# token cannot push a change to .github/workflows.",
  tiers: "In order of promotion. A folder or file named after a tier needs no glob.",
  modules: 'A rule may also set "strategy" (dynamic, exact or range) and "force".',
  providers: "Matched by address, whatever their local names.",
  var_files: "Each root is read once with each of these files, under that file's tier.\n" +
    "# A version that is written in the root itself is shared by those tiers, and\n" +
    "# moves only when all of them ask for it.",
  terraform: "required_version in .tf files, and version files such as .terraform-version.",
  opentofu: "required_version in .tofu files, and version files such as .opentofu-version.",
  terragrunt: "terragrunt_version_constraint, and version files such as .terragrunt-version.",
  check: 'A lock file that is behind its target fails "hclsemver check".',
};

const NO_TIERS = `# No tiers were found. To move one environment at a time, name them:
# tiers: { dev: ["envs/blue/**"], prd: ["envs/green/**"] }
`;

export function draftText(draft: Draft, format: "yaml" | "json"): string {
  return format === "json" ? asJson(draft) : asYaml(draft);
}

/** The policy that a draft would be, once it is written and read back. */
export function policyFrom(draft: Draft, file = "draft.json"): Policy {
  const text = asJson(draft);
  return readPolicy(new PolicyDocument({ file, text, encoding: "utf-8", hasMark: false }));
}

function levelsFor(tiers: readonly DraftTier[]): Record<string, string> {
  const hasEmpty = tiers.some(({ emptyBecause }) => emptyBecause);
  return { "lock-below-target": "error", ...hasEmpty && { "empty-tier": "off" } };
}

function asJson({ engine, tiers, varFiles = [], files = [], rules }: Draft): string {
  const policy: Record<string, unknown> = { engine };
  if (tiers.length > 0) {
    policy.tiers = Object.fromEntries(tiers.map(({ name, globs }) => [name, globs]));
  }
  if (varFiles.length > 0) policy.var_files = varFiles;
  if (files.length > 0) policy.files = files;
  policy.modules = [];
  for (const { section, source, versions } of rules) {
    const rule = { versions: Object.fromEntries(versions) };
    if (SECTION_KINDS[section] === "core") policy[section] = rule;
    else ((policy[section] ??= []) as unknown[]).push({ source, ...rule });
  }
  policy.check = levelsFor(tiers);
  return `${escapeUnprintable(JSON.stringify(policy, null, 2))}\n`;
}

function asYaml({ engine, tiers, varFiles = [], files = [], rules }: Draft): string {
  const parts = tiers.length > 0 ? [HEADER] : [HEADER, NO_TIERS];
  const add = (key: keyof typeof COMMENTS, lines: string[]): void => {
    if (lines.length > 0) parts.push(`# ${COMMENTS[key]}\n${key}:\n${lines.join("\n")}\n`);
  };
  if (engine) parts.push(`# ${COMMENTS.engine}\nengine: ${engine}\n`);
  add("tiers", tiers.flatMap(tierLines));
  add("var_files", varFiles.map((pattern) => `  - ${quote(pattern)}`));
  add("files", files.map((glob) => `  - ${quote(glob)}`));
  const bySection = Map.groupBy(rules, ({ section }) => section);
  for (const section of ["modules", "providers"] as const) {
    add(section, bySection.get(section)?.flatMap(ruleLines) ?? []);
  }
  for (const section of TOOLS) {
    add(section, bySection.get(section)?.flatMap((rule) => versionLines(rule, "  ")) ?? []);
  }
  if (rules.length === 0) parts.push("# The tree has no pins yet.\nmodules: []\n");
  add("check", Object.entries(levelsFor(tiers)).map(([code, level]) => `  ${code}: ${level}`));
  return parts.join("\n");
}

function tierLines({ name, globs, guesses = [], emptyBecause }: DraftTier): string[] {
  const inline = `  ${name}: [${globs.map(quote).join(", ")}]`;
  if (emptyBecause) return [`${inline} # ${emptyBecause}`];
  if (inline.length <= 80 && guesses.length === 0) return [inline];
  const note = (glob: string) => guesses.includes(glob) ? ` # confirm that this is ${name}` : "";
  return [`  ${name}:`, ...globs.map((glob) => `    - ${quote(glob)}${note(glob)}`)];
}

function ruleLines(rule: DraftRule): string[] {
  return [`  - source: ${quote(rule.source)}`, ...versionLines(rule, "    ")];
}

function versionLines({ versions, notes }: DraftRule, indent: string): string[] {
  const entries = [...versions].map(([tier, version]) =>
    `${indent}  ${tier === "*" ? '"*"' : tier}: ${quote(version)}` +
    (notes?.has(tier) ? ` # ${escapeUnprintable(notes.get(tier)!)}` : "")
  );
  return [`${indent}versions:`, ...entries];
}

function quote(text: string): string {
  return escapeUnprintable(JSON.stringify(text));
}
