// Writes a new policy file.
import { escapeUnprintable } from "../base/printable.ts";
import { TOOLS } from "../config/version_files.ts";
import { type Section, SECTION_KINDS } from "./policy.ts";

export interface Draft {
  readonly tiers: readonly { name: string; globs: readonly string[] }[];
  readonly varFiles?: readonly string[];
  readonly rules: readonly DraftRule[];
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

function asJson({ tiers, varFiles = [], rules }: Draft): string {
  const policy: Record<string, unknown> = {};
  if (tiers.length > 0) {
    policy.tiers = Object.fromEntries(tiers.map(({ name, globs }) => [name, globs]));
  }
  if (varFiles.length > 0) policy.var_files = varFiles;
  policy.modules = [];
  for (const { section, source, versions } of rules) {
    const rule = { versions: Object.fromEntries(versions) };
    if (SECTION_KINDS[section] === "core") policy[section] = rule;
    else ((policy[section] ??= []) as unknown[]).push({ source, ...rule });
  }
  policy.check = { "lock-below-target": "error" };
  return `${escapeUnprintable(JSON.stringify(policy, null, 2))}\n`;
}

function asYaml({ tiers, varFiles = [], rules }: Draft): string {
  const parts = tiers.length > 0 ? [HEADER] : [HEADER, NO_TIERS];
  const add = (key: keyof typeof COMMENTS, lines: string[]): void => {
    if (lines.length > 0) parts.push(`# ${COMMENTS[key]}\n${key}:\n${lines.join("\n")}\n`);
  };
  add(
    "tiers",
    tiers.flatMap(({ name, globs }) => {
      const inline = `  ${name}: [${globs.map(quote).join(", ")}]`;
      return inline.length <= 80
        ? [inline]
        : [`  ${name}:`, ...globs.map((glob) => `    - ${quote(glob)}`)];
    }),
  );
  add("var_files", varFiles.map((pattern) => `  - ${quote(pattern)}`));
  const bySection = Map.groupBy(rules, ({ section }) => section);
  for (const section of ["modules", "providers"] as const) {
    add(
      section,
      (bySection.get(section) ?? []).flatMap((
        rule,
      ) => [`  - source: ${quote(rule.source)}`, ...versionLines(rule, "    ")]),
    );
  }
  for (const section of TOOLS) {
    add(
      section,
      (bySection.get(section) ?? []).flatMap((rule) => versionLines(rule, "  ")),
    );
  }
  if (rules.length === 0) parts.push("# The tree has no pins yet.\nmodules: []\n");
  add("check", ["  lock-below-target: error"]);
  return parts.join("\n");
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
