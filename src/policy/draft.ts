// Writes a new policy file.
import { escapeUnprintable } from "../base/printable.ts";
import { ENGINES } from "../config/engine.ts";
import type { Section } from "./policy.ts";

export interface Draft {
  readonly tiers: readonly { name: string; globs: readonly string[] }[];
  readonly rules: readonly DraftRule[];
}

export interface DraftRule {
  readonly section: Section;
  readonly source: string;
  readonly versions: Map<string, string>;
}

const HEADER = `# Which version of each dependency each tier gets. Raise a target, then run
# "hclsemver update"; no pin is ever lowered. The tier "*" covers every file
# whose tier has no entry of its own.
`;

const COMMENTS = {
  tiers: "In order of promotion. A folder or file named after a tier needs no glob.",
  modules: 'A rule may also set "strategy" (dynamic, exact or range) and "force".',
  providers: "Matched by address, whatever their local names.",
  terraform: "required_version in .tf files.",
  opentofu: "required_version in .tofu files.",
};

export function draftText(draft: Draft, format: "yaml" | "json"): string {
  return format === "json" ? asJson(draft) : asYaml(draft);
}

function asJson({ tiers, rules }: Draft): string {
  const policy: Record<string, unknown> = {};
  if (tiers.length > 0) {
    policy.tiers = Object.fromEntries(tiers.map(({ name, globs }) => [name, globs]));
  }
  policy.modules = [];
  for (const { section, source, versions } of rules) {
    const rule = { versions: Object.fromEntries(versions) };
    if (section === "terraform" || section === "opentofu") policy[section] = rule;
    else ((policy[section] ??= []) as unknown[]).push({ source, ...rule });
  }
  return `${escapeUnprintable(JSON.stringify(policy, null, 2))}\n`;
}

function asYaml({ tiers, rules }: Draft): string {
  const parts = [HEADER];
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
  const bySection = Map.groupBy(rules, ({ section }) => section);
  for (const section of ["modules", "providers"] as const) {
    add(
      section,
      (bySection.get(section) ?? []).flatMap((
        rule,
      ) => [`  - source: ${quote(rule.source)}`, ...versionLines(rule, "    ")]),
    );
  }
  for (const section of ENGINES) {
    add(
      section,
      (bySection.get(section) ?? []).flatMap((rule) => versionLines(rule, "  ")),
    );
  }
  if (rules.length === 0) parts.push("# The tree has no pins yet.\nmodules: []\n");
  return parts.join("\n");
}

function versionLines({ versions }: DraftRule, indent: string): string[] {
  const entries = [...versions].map(([tier, version]) =>
    `${indent}  ${tier === "*" ? '"*"' : tier}: ${quote(version)}`
  );
  return [`${indent}versions:`, ...entries];
}

function quote(text: string): string {
  return escapeUnprintable(JSON.stringify(text));
}
