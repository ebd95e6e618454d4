// Likely mistakes in the policy, found by comparing it with the tree.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import type { ProviderAddress } from "../config/provider_address.ts";
import { varFilesMatching } from "../config/variants.ts";
import { type Address, addressOf, dependencyOf } from "../pins/dependency.ts";
import { definedAt, type Pin } from "../pins/pin.ts";
import { sampleProviderPins, type Tree } from "../pins/tree.ts";
import {
  entryFor,
  type Policy,
  type Rule,
  type Section,
  SECTION_KINDS,
  type Tier,
} from "../policy/policy.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { stemOf } from "../policy/tier_of.ts";
import { compareFloors } from "../version/range.ts";
import { floorOfTarget } from "../version/target.ts";

// Each hint searches the whole tree, and no one reads more than this many.
const MAX_HINTS = 20;
const MAX_NAMED = 3;

/** `locked` gives the providers in lock files, which a rule governs even if they have no pin. */
export function unusedRules(
  policy: Policy,
  rules: RuleIndex,
  tree: Tree,
  locked: () => readonly ProviderAddress[],
): Diagnostic[] {
  const distinct = new Map<readonly Rule[], Pin>();
  tree.pins.forEach((pin) => {
    if (pin.value.type !== "none") distinct.set(rules.matching(pin), pin);
  });
  const used = new Set([...distinct.keys()].flat());
  if (policy.rules.some((rule) => rule.section === "providers" && !used.has(rule))) {
    for (const rule of locked().flatMap((one) => rules.matchingProvider(one))) used.add(rule);
  }
  const unused = policy.rules.filter((rule) =>
    !used.has(rule) && (rule.pattern || rule.index === undefined)
  );
  if (unused.length === 0) return [];
  if (tree.passedOver) {
    const { pinsOfFoldersWith, wholeTree } = tree.passedOver;
    const isUsed = (rule: Rule): boolean =>
      pinsOfFoldersWith(rule.pattern?.literal?.split("/") ?? []).some((pin) =>
        rules.matching(pin).includes(rule)
      );
    return unused.every(isUsed) ? [] : unusedRules(policy, rules, wholeTree(), locked);
  }
  const addressesOf = (pins: readonly Pin[]): Address[] =>
    [...new Map(pins.map((pin) => [pin.resolvedSource, pin])).values()].map(addressOf);
  const addresses = {
    modules: addressesOf([...distinct.values()].filter(({ kind }) => kind === "module")),
    providers: addressesOf(sampleProviderPins(tree)),
  };
  return unused
    .map((rule, position) => ({
      severity: "warning",
      code: "unused-rule",
      message: `the rule for "${rule.source}" matches nothing`,
      ...rule.place,
      fix: position < MAX_HINTS ? hintForRule(rule, addresses, tree) : undefined,
    }));
}

/** Without its var files, a root would be read once, and outside every tier. */
export function unusedVarFiles({ varFiles }: Policy, { folders }: Tree): Diagnostic[] {
  const isUsed = varFiles.some((pattern) =>
    folders.some((folder) => varFilesMatching(folder, pattern).length > 0)
  );
  return isUsed || varFiles.length === 0 ? [] : [{
    severity: "warning",
    code: "unused-rule",
    message: "var_files matches no file",
    ...varFiles[0]!.place,
    fix: "write its globs relative to a root module, and not to -dir",
  }];
}

/**
 * One warning for each dependency and tier whose pins in `files` get no target. Such a pin would stay
 * behind unseen, while the code that it runs moves on.
 */
export function unreachedPins(pins: readonly Pin[], rules: RuleIndex): Diagnostic[] {
  const unreached = pins.filter((pin) =>
    pin.construct === "marker" && !pin.ignored && !rules.assign(pin, pin.tier)
  );
  return [...Map.groupBy(unreached, (pin) => `${dependencyOf(pin)} ${pin.tier}`).values()]
    .map((same) => {
      const pin = same[0]!;
      const places = [...new Set(same.map((one) => formatPlace(definedAt(one))))];
      const count = places.length === 1 ? "1 pin" : `${places.length} pins`;
      const more = places.length > MAX_NAMED ? ` and ${places.length - MAX_NAMED} more` : "";
      return {
        severity: "warning",
        code: "no-target",
        message:
          `no target reaches ${count} of ${dependencyOf(pin)} in ${pin.tier ?? "no tier"}: ` +
          places.slice(0, MAX_NAMED).join(", ") + more,
        ...definedAt(pin),
        fix: rules.matching(pin).length === 0
          ? 'add a rule for it, or mark it "# hclsemver:ignore"'
          : pin.tier === null
          ? 'give the rule a target for "*", or name a tier in a marker, as in "tier=prd"'
          : `give the rule a target for ${pin.tier}`,
      };
    });
}

function hintForRule(
  { section, pattern }: Rule,
  addresses: Record<"modules" | "providers", Address[]>,
  tree: Tree,
): string | undefined {
  if (!pattern) return hintForTool(section, tree);
  const [own, other] = section === "modules"
    ? ["modules", "providers"] as const
    : ["providers", "modules"] as const;
  if (addresses[other].some(pattern.matches)) {
    return `it names a ${SECTION_KINDS[other]}: move the rule to "${other}"`;
  }
  const { literal } = pattern;
  if (literal === undefined) {
    return 'a regular expression must match whole segments; "hclsemver list" shows the sources';
  }
  const width = literal.split("/").length;
  const paths = addresses[own].map(({ path }) => path);
  const runs = paths.flatMap((path) =>
    path.split("/").map((_, start, all) => all.slice(start, start + width).join("/"))
  );
  const holding = paths.find((path) =>
    path.includes(literal) || path.endsWith(literal.replace(/^hashicorp\//, "/"))
  );
  return didYouMean(literal, new Set(runs)) ??
    (holding ? `did you mean "${holding}"?` : '"hclsemver list" shows the sources');
}

function hintForTool(section: Section, { pins }: Tree): string {
  if (section === "terragrunt") {
    return "no terragrunt_version_constraint and no version file gives Terragrunt a version";
  }
  const [own, other, theirs] = section === "opentofu"
    ? [".tofu", "terraform", ".tf"]
    : [".tf", "opentofu", ".tofu"];
  const missing = `no ${own} file has a terraform block`;
  return pins.some(({ construct, source }) => construct === "terraform" && source === other)
    ? `${missing}; required_version in ${theirs} files follows the "${other}" rule`
    : missing;
}

export function emptyTiers(policy: Policy, tree: Tree): Diagnostic[] {
  const isEmpty = ({ name }: Tier) =>
    !tree.pins.some(({ tier }) => tier === name) &&
    !tree.files.some((path) => tree.tierOf(path) === name);
  return policy.tiers.filter(isEmpty).map((tier, position) => ({
    severity: "warning",
    code: "empty-tier",
    message: `the tier "${tier.name}" holds no file`,
    ...tier.place,
    fix: position < MAX_HINTS ? hintForTier(tier, tree) : undefined,
  }));
}

function hintForTier({ name }: Tier, tree: Tree): string {
  const lower = name.toLowerCase();
  const folders = new Set<string>();
  const suggest = (example: string, glob: string): string =>
    `for names such as ${example}, add tiers: { ${name}: ["${glob}"] }`;
  for (const path of tree.files) {
    for (const folder of path.split("/").slice(0, -1)) folders.add(folder);
  }
  for (const folder of folders) {
    const glob = affixGlob(folder, lower);
    if (glob) return suggest(folder, `**/${glob}/**`);
  }
  for (const path of tree.files) {
    const glob = affixGlob(stemOf(path), lower);
    if (glob) {
      return suggest(
        path,
        `**/${glob}${path.slice(path.lastIndexOf(stemOf(path)) + stemOf(path).length)}`,
      );
    }
  }
  if (folders.has(name)) {
    return `a glob or an outer folder gives the files under ${name}/ another tier`;
  }
  return didYouMean(name, folders) ??
    'name a folder or file after it, or give it a glob under "tiers"';
}

/** `*-dev` for `billing-dev`, `dev-*` for `dev-portal`. */
function affixGlob(segment: string, tier: string): string | undefined {
  const lower = segment.toLowerCase();
  const size = tier.length + 1;
  if (lower.endsWith(tier) && /^[-_.]/.test(lower.slice(-size))) return `*${segment.slice(-size)}`;
  if (lower.startsWith(tier) && /[-_.]$/.test(lower.slice(0, size))) {
    return `${segment.slice(0, size)}*`;
  }
  return undefined;
}

/** Tiers that are asked for more than one that comes before them. */
export function tierOrder(policy: Policy): Diagnostic[] {
  const ordered = policy.tiers.filter(({ isOrdered }) => isOrdered);
  return policy.rules.flatMap((rule) => {
    const targets = ordered.flatMap(({ name }) => {
      const { target, place } = entryFor(rule, name) ?? {};
      return target && !target.takesAny
        ? [{ name, place, text: target.text, floor: floorOfTarget(target) }]
        : [];
    });
    let lowest = targets[0];
    return targets.flatMap((tier): Diagnostic[] => {
      const earlier = lowest!;
      if (compareFloors(tier.floor, earlier.floor) <= 0) {
        lowest = tier;
        return [];
      }
      return [{
        severity: "warning",
        code: "tier-order",
        message:
          `"${rule.source}" is at ${tier.text} in ${tier.name}, ahead of ${earlier.text} in ${earlier.name}`,
        ...tier.place,
        fix: "raise the earlier tier",
      }];
    });
  });
}
