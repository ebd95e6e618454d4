// Where a tree keeps its environments, and which other files hold its versions.
import type { Diagnostic, Warn } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { isDependency } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { walkTree } from "../pins/walk.ts";
import { type Draft, policyFrom } from "../policy/draft.ts";
import { escapeGlob } from "../policy/glob.ts";
import { tierResolver } from "../policy/tier_of.ts";
import { ciFileGlobs, type CiFiles, findCiFiles, withCiFiles } from "./detect_ci_files.ts";
import { type DetectedTier, detectTiers } from "./detect_tiers.ts";
import { findVarFiles, varFilePatterns } from "./detect_var_files.ts";
import { withNamedTiers } from "./named_tiers.ts";
import { type PlainTwin, plainTwins } from "./plain_twins.ts";
import { PRODUCTION, stageOf } from "./tier_words.ts";

export interface Layout extends Pick<Draft, "varFiles" | "files"> {
  readonly tiers: readonly DetectedTier[];
  /** The folders and var files that lie beside a tier, and have none. */
  readonly unplaced: readonly string[];
  /** The folders that are taken for the last tier, though their names do not say so. */
  readonly twins: readonly PlainTwin[];
  readonly ci: CiFiles;
  /** One for each file that might have named a tier or held a version, and could not be read. */
  readonly warnings: readonly Diagnostic[];
}

/** Every file of a tree, of any kind. */
export function allFilesOf({ loader, isIgnored }: Tree): string[] {
  return walkTree(loader, { isIgnored, modulesOnly: true, marked: [() => true] }).markedFiles;
}

/** Works out the layout of a tree that was read with no policy. `paths` are all its files. */
export function detectLayout(
  tree: Tree,
  paths: readonly string[],
  enclosing: readonly string[],
): Layout {
  const resolverFor = (tiers: Draft["tiers"]) =>
    tierResolver(policyFrom({ tiers, rules: [] }).tiers, enclosing);
  const warnings = new Map<string | undefined, Diagnostic>();
  const warn: Warn = (warning) => remember(warnings, warning.file, () => warning);
  const uses = findVarFiles(tree, warn);
  const users = new Set([
    ...tree.pins.filter(isDependency).map(({ user }) => user),
    ...uses.map(({ path }) => path),
  ]);
  const others = tree.files.filter((path) => !users.has(path));
  const byPath = detectTiers([...users], enclosing, others);
  const named = withNamedTiers(byPath.tiers, tree, paths, warn);
  const twins = plainTwins(tree, byPath.unplaced, resolverFor(named));
  const tiers = withTwins(named, twins);
  const tierOf = resolverFor(tiers);
  const ci = findCiFiles(tree, paths, warn);
  const guessed = new Set(twins.map(({ path }) => path));
  return {
    tiers: withCiFiles(tiers, ci.paths, tierOf),
    unplaced: byPath.unplaced.filter((path) => !guessed.has(path) && tierOf(path) === null),
    twins,
    varFiles: varFilePatterns(uses, tierOf),
    files: ciFileGlobs(ci.paths),
    ci,
    warnings: [...warnings.values()],
  };
}

function withTwins(tiers: readonly DetectedTier[], twins: readonly PlainTwin[]): DetectedTier[] {
  if (twins.length === 0) return [...tiers];
  const last = tiers.find(({ name }) => stageOf(name) === PRODUCTION) ??
    { name: "prod", globs: [] };
  const guesses = twins.map(({ path }) => `${escapeGlob(path)}/**`);
  return [
    ...tiers.filter((tier) => tier !== last),
    { ...last, globs: [...last.globs, ...guesses], guesses },
  ];
}
