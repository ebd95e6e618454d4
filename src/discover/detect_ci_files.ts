// Finds the files in which CI chooses the versions of the tools, and the tiers that their names show.
import type { Warn } from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf } from "../base/path.ts";
import type { TierOf } from "../config/tiers.ts";
import { ciPins } from "../pins/ci_pins.ts";
import type { Tree } from "../pins/tree.ts";
import { YAML_FILE } from "../pins/yaml_nodes.ts";
import { escapeGlob } from "../policy/glob.ts";
import { type DetectedTier, NOT_DEPLOYED } from "./detect_tiers.ts";
import { isUnambiguous, stageOf, tierWordsIn } from "./tier_words.ts";

export interface CiFiles {
  /** The files that hold a version. */
  readonly paths: readonly string[];
  /** The places that choose a version in a way that no rule can move. */
  readonly unpinned: readonly UnpinnedTool[];
}

export interface UnpinnedTool {
  readonly file: string;
  readonly line: number;
  readonly tool: string;
  readonly text: string;
}

export const WORKFLOW = /(^|\/)\.github\/workflows\/[^/]+$/;

/** Finds the CI files among `paths`, which are all the files of the tree. */
export function findCiFiles({ loader }: Tree, paths: readonly string[], warn: Warn): CiFiles {
  const found = paths.filter((path) => !NOT_DEPLOYED.test(path)).flatMap((path) => {
    const file = loader.at(folderOf(path)).file(nameOf(path));
    const { pins, unpinned, faults } = ciPins(file, loader.settings);
    for (const fault of faults) warn(fault);
    return pins.length + unpinned.length > 0 ? { file, pins, unpinned } : [];
  });
  return {
    paths: found.filter(({ pins }) => pins.length > 0).map(({ file }) => file.path),
    unpinned: found.flatMap(({ file: { path, source }, unpinned }) =>
      unpinned.map(({ tool, at, written: { text } }) => (
        { file: path, line: source.lineAt(at), tool, text }
      ))
    ),
  };
}

/** The globs for the policy's `files`. A wildcard covers the workflows that are added later. */
export function ciFileGlobs(paths: readonly string[]): string[] {
  const globs = paths.map((path) =>
    WORKFLOW.test(path) ? childOf(escapeGlob(folderOf(path)), "*.{yml,yaml}") : escapeGlob(path)
  );
  return [...new Set(globs)].sort();
}

/**
 * Gives `deploy-dev.yml` the tier that it names. `test.yml` needs a sibling that differs only in its
 * tier, and `dev-to-prod.yml` gets none. Each has a glob of its own, so that no later file is caught.
 */
export function withCiFiles(
  tiers: readonly DetectedTier[],
  paths: readonly string[],
  tierOf: TierOf,
): DetectedTier[] {
  const named = paths.filter((path) => tierOf(path) === null).flatMap((path) => {
    const [word, ...others] = tierWordsIn(nameOf(path).replace(YAML_FILE, ""));
    return word && others.length === 0 ? { path, word } : [];
  });
  const stems = new Set(
    named.flatMap(({ word }) => isUnambiguous(word.text) && !word.isAlone ? word.stem : []),
  );
  const placed = named.filter(({ word }) => isUnambiguous(word.text) || stems.has(word.stem));
  return tiers.map((tier) => {
    const own = placed.filter(({ word }) => word.stage === stageOf(tier.name));
    return { ...tier, globs: [...tier.globs, ...own.map(({ path }) => escapeGlob(path))] };
  });
}
