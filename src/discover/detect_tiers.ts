// Finds the tiers that the names of folders and files show, and the globs that say so.
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { ANY_FILE } from "../config/tiers.ts";
import { isEnvironmentFile } from "../config/variants.ts";
import type { DraftTier } from "../policy/draft.ts";
import { compileGlob, escapeGlob } from "../policy/glob.ts";
import { stemOf } from "../policy/tier_of.ts";
import {
  commonestSpelling,
  isUnambiguous,
  NON_PRODUCTION,
  PRODUCTION,
  stageOf,
  type TierWord,
  tierWordsIn,
} from "./tier_words.ts";

export interface DetectedTier extends DraftTier {
  /** What names the tier, other than the paths of configuration and var files. */
  readonly namedBy?: string;
}

export interface DetectedTiers {
  /** In the order of promotion. */
  readonly tiers: readonly DetectedTier[];
  /** The folders and var files that lie beside a tier, and have none. */
  readonly unplaced: readonly string[];
}

/** A folder or a file. */
interface Entry {
  readonly path: string;
  readonly isFile: boolean;
  /** The tier words in its name, the last one first. */
  readonly words: readonly TierWord[];
}

/** An entry whose name gives it a tier. */
interface Clue extends Entry {
  readonly word: TierWord;
}

const HOLDS_TIERS = /(^|\/)_?(envs?|environments?|tiers|workspaces|(tf)?vars)$/i;
export const NOT_DEPLOYED = /(^|\/)[._]?(examples?|tests|fixtures|templates?)\//i;
const IN_MODULES = /(^|\/)_?modules\//i;
const NO_ENVIRONMENT = /^[._]|^(modules?|examples?|tests?|fixtures|templates?)$/i;
const MIN_FOR_CONVENTION = 10;

/**
 * Finds the tiers of a tree. `paths` are the files that use pins, and var files. Of `others`, only
 * the folders count. `enclosing` names the tree's folder and its parents, innermost first.
 */
export function detectTiers(
  paths: readonly string[],
  enclosing: readonly string[],
  others: readonly string[] = [],
): DetectedTiers {
  const all = [...new Set([...paths, ...others.map((path) => childOf(folderOf(path), ANY_FILE))])];
  const byFolder = Map.groupBy(entriesOf(all), ({ path }) => folderOf(path));
  const clues = cluesAmong(byFolder, enclosing);
  const isOutranked = outrankedClues(clues, all);
  const placed = new Map(
    all.map((path) => [
      path,
      decidingClue(cluesAlong(path, clues).filter((clue) => !isOutranked(clue, path))),
    ]),
  );
  // `non-prod/` is no tier if it only groups others.
  const isGrouping = !paths.some((path) => placed.get(path)?.word.stage === NON_PRODUCTION) &&
    [...placed].some(([path, clue]) =>
      clue && cluesAlong(path, clues)[0]!.word.stage !== clue.word.stage
    );
  for (const [path, clue] of isGrouping ? placed : []) {
    if (clue?.word.stage === NON_PRODUCTION) placed.set(path, undefined);
  }
  const tiers = tiersFor(placed);
  const own = enclosing.map((name) => name.toLowerCase()).find((name, at) =>
    stageOf(name) !== undefined &&
    (isUnambiguous(name) || HOLDS_TIERS.test(enclosing[at + 1] ?? ""))
  );
  const stage = stageOf(own ?? "");
  if (own && stage !== undefined && !tiers.has(stage)) tiers.set(stage, { name: own, globs: [] });
  return {
    tiers: [...tiers].sort(([a], [b]) => a - b).map(([, tier]) => tier),
    unplaced: own ? [] : unplacedSiblings(paths, placed),
  };
}

function entriesOf(paths: readonly string[]): Entry[] {
  const entries = new Map<string, Entry>();
  for (const file of paths.filter((path) => !NOT_DEPLOYED.test(path))) {
    for (let path = file; path !== "" && !entries.has(path); path = folderOf(path)) {
      const isFile = path === file;
      const name = isFile ? stemOf(path) : nameOf(path);
      // `dns-dev-zone.tf` is more likely about dev than a part of it.
      const words = name.startsWith(".") ? [] : tierWordsIn(name)
        .filter(({ isLast }) => isLast || !isFile || isEnvironmentFile(path));
      entries.set(path, { path, isFile, words });
    }
  }
  return [...entries.values()];
}

function cluesAmong(
  byFolder: ReadonlyMap<string, readonly Entry[]>,
  enclosing: readonly string[],
): Map<string, Clue> {
  const found = [...byFolder].flatMap(([folder, entries]) =>
    [...Map.groupBy(entries, ({ isFile }) => isFile).values()].flatMap((siblings) =>
      cluesOfSiblings(siblings, HOLDS_TIERS.test(folder || (enclosing[0] ?? "")))
    )
  );
  const clues = new Map(found.map((clue) => [clue.path, clue]));
  if (!found.some(({ word }) => word.stage === PRODUCTION)) return clues;
  // To take a folder for production by mistake does no harm: it is the last to get a version.
  for (const entry of [...byFolder.values()].flat()) {
    const word = entry.words.find(({ stage, isLast }) => stage === PRODUCTION && isLast);
    if (word && !IN_MODULES.test(entry.path)) clues.set(entry.path, { ...entry, word });
  }
  return clues;
}

/** The entries of a folder that name a tier. That takes evidence: `load-test` may be no tier. */
function cluesOfSiblings(siblings: readonly Entry[], isListOfTiers: boolean): Clue[] {
  const words = siblings.flatMap(({ words }) => words);
  const stagesOf = (some: readonly TierWord[]) => new Set(some.map(({ stage }) => stage));
  // A family is a set of names that differ only in their tier. One of its words has to be
  // unambiguous: `api-test` and `api-integration` prove nothing.
  const families = new Set(
    [...Map.groupBy(words, ({ stem }) => stem)]
      .filter(([, same]) => stagesOf(same).size > 1 && same.some(({ text }) => isUnambiguous(text)))
      .map(([stem]) => stem),
  );
  const credible = stagesOf(
    words.filter(({ text, isLast, stem }) => families.has(stem) || isLast && isUnambiguous(text)),
  );
  const conventions = conventionsAmong(words, families);
  const names = new Set(siblings.map(({ path, isFile }) => isFile ? "" : nameOf(path)));
  return siblings.flatMap((entry) => {
    const standsAlone = (!entry.isFile || isEnvironmentFile(entry.path)) &&
      !IN_MODULES.test(entry.path);
    const word = entry.words.find(({ text, stage, stem, isAlone, isLast, prefix }) => {
      if (families.has(stem) || isLast && conventions.has(text)) return true;
      const hasOtherTier = credible.size > Number(credible.has(stage));
      if (!isUnambiguous(text)) return isAlone && (isListOfTiers && standsAlone || hasOtherTier);
      // `app-staging` beside `app`.
      const hasTwin = isLast && prefix !== "" && names.has(prefix);
      return standsAlone && (isAlone || isListOfTiers || hasTwin) || isLast && hasOtherTier;
    });
    return word ? { ...entry, word } : [];
  });
}

/** The suffixes that mean a tier in most names that end with them. They are then trusted in all. */
function conventionsAmong(words: readonly TierWord[], families: ReadonlySet<string>): Set<string> {
  const suffixes = Map.groupBy(words.filter(({ isLast }) => isLast), ({ text }) => text);
  return new Set(
    [...suffixes].filter(([, same]) => {
      const inFamilies = same.filter(({ stem }) => families.has(stem)).length;
      return inFamilies >= MIN_FOR_CONVENTION && inFamilies * 2 > same.length;
    }).map(([text]) => text),
  );
}

/**
 * A var file's own name outranks a folder's suffix: `tools-dev/env/prod.tfvars` is production's. The
 * suffix then says nothing of that var file's root, but still holds for the folder's other roots.
 */
function outrankedClues(
  clues: ReadonlyMap<string, Clue>,
  files: readonly string[],
): (clue: Clue, file: string) => boolean {
  const withCode = new Set(files.filter((path) => !isEnvironmentFile(path)).map(folderOf));
  const roots = new Map<Clue, Set<string>>();
  for (const { path, word, isFile } of clues.values()) {
    if (!isFile || !isEnvironmentFile(path)) continue;
    for (const outer of cluesAlong(folderOf(path), clues)) {
      // `app-prod/dns-dev.tfvars` may be about dev, and still be production's.
      const outranks = word.isAlone
        ? word.stage !== outer.word.stage
        : word.stage > outer.word.stage;
      if (!outranks || outer.word.isAlone) continue;
      let root = folderOf(path);
      while (root !== outer.path && !withCode.has(root)) root = folderOf(root);
      remember(roots, outer, () => new Set()).add(`${root}/`);
    }
  }
  return (clue, file) => roots.get(clue)?.values().some((root) => file.startsWith(root)) ?? false;
}

/** The clues on the way to a file, outermost first. */
function cluesAlong(file: string, clues: ReadonlyMap<string, Clue>): Clue[] {
  const along: Clue[] = [];
  for (let path = file; path !== ""; path = folderOf(path)) {
    const clue = clues.get(path);
    if (clue) along.unshift(clue);
  }
  return along;
}

/** The outermost clue decides, except in `non-prod/qa` and in `team-dev/prod`. */
function decidingClue([outer, ...inner]: readonly Clue[]): Clue | undefined {
  if (!outer) return undefined;
  const { stage, isAlone } = outer.word;
  return inner.find(({ word, isFile }) =>
    word.isAlone && !isFile &&
    (stage === NON_PRODUCTION
      ? word.stage !== stage && word.stage !== PRODUCTION
      : !isAlone && word.stage > stage)
  ) ?? outer;
}

/** Each tier, by its stage, with the widest globs that take no file of another tier or of none. */
function tiersFor(placed: ReadonlyMap<string, Clue | undefined>): Map<number, DetectedTier> {
  const withClue = [...placed].flatMap(([path, clue]) => clue ? [{ path, clue }] : []);
  const byStage = [...Map.groupBy(withClue, ({ clue }) => clue.word.stage)].sort(([a], [b]) =>
    a - b
  );
  const names = new Map(
    byStage.map(([stage, files]) => [
      stage,
      commonestSpelling(new Set(files.map(({ clue }) => clue.word))),
    ]),
  );
  const known = new Set(names.values());
  const byName = (path: string): string | undefined =>
    [...folderOf(path).split("/"), stemOf(path)].map((one) => one.toLowerCase())
      .find((one) => known.has(one));
  const hasSuffixes = withClue.some(({ clue }) => !clue.word.isAlone);
  // The first tier with a glob that matches wins, so what it has taken is safe from later globs.
  const untaken = new Map(placed);
  return new Map(byStage.map(([stage, files]) => {
    const name = names.get(stage)!;
    const ofOtherTiers = [...untaken].filter(([, clue]) => clue?.word.stage !== stage);
    const verdicts = new Map<string, boolean>();
    const isSafe = (text: string): boolean =>
      remember(verdicts, text, () => {
        const glob = compileGlob(text);
        return !("rejected" in glob) && !ofOtherTiers.some(([path]) => glob(path));
      });
    // With a glob of its own, `non-prod` does not stand in the way of `*-prod`.
    const needingGlob = files.filter(({ path }) =>
      byName(path) !== name || hasSuffixes && /[-_]/.test(name)
    );
    for (const { path } of needingGlob) untaken.delete(path);
    const globs = [...Map.groupBy(needingGlob, ({ clue }) => clue)].flatMap(([clue, inside]) =>
      globsFor(clue).find(isSafe) ?? inside.map(({ path }) => globBelow(clue, path, isSafe))
    );
    return [stage, { name, globs: [...new Set(globs)].sort() }];
  }));
}

/** The globs that could stand for a clue, from the widest to the one that matches it alone. */
function globsFor({ path, isFile, word }: Clue): string[] {
  const folder = folderOf(path);
  const tail = isFile ? nameOf(path).slice(stemOf(path).length) : "/**";
  const alike = word.glob + tail;
  const isCode = isFile && !isEnvironmentFile(path);
  const depth = path.split("/").length - 1;
  return [
    // A later `smoke-test/` or `access-dev.tf` in production must not fall into the tier.
    ...isUnambiguous(word.text) && !isCode ? [`**/${alike}`] : [],
    ...isCode ? [] : ["*/".repeat(depth) + alike],
    childOf(escapeGlob(folder), alike),
    escapeGlob(path) + (isFile ? "" : tail),
  ];
}

/** A glob for a file whose folder also holds another tier, as `team-dev/` may hold `prod/`. */
function globBelow(clue: Clue, file: string, isSafe: (glob: string) => boolean): string {
  const segments = folderOf(file).split("/").map(escapeGlob);
  const folders = segments.map((_, at) => `${segments.slice(0, at + 1).join("/")}/**`);
  return folders.slice(clue.path.split("/").length).find(isSafe) ?? `${segments.join("/")}/*`;
}

function unplacedSiblings(
  paths: readonly string[],
  placed: ReadonlyMap<string, Clue | undefined>,
): string[] {
  const clues = [...new Set(placed.values())].filter((clue) => clue !== undefined);
  const parentsOf = (some: readonly Clue[]) => new Set(some.map(({ path }) => folderOf(path)));
  const withFolders = parentsOf(clues.filter(({ isFile }) => !isFile));
  const withVarFiles = parentsOf(clues.filter(({ path }) => isEnvironmentFile(path)));
  const holdsTier = new Set<string>();
  for (const clue of clues) {
    for (let path = clue.path; path !== ""; path = folderOf(path)) holdsTier.add(path);
  }
  const unplaced = new Set<string>();
  for (const file of paths.filter((path) => !placed.get(path))) {
    if (isEnvironmentFile(file) && withVarFiles.has(folderOf(file))) unplaced.add(file);
    for (let path = folderOf(file); path !== "" && !holdsTier.has(path); path = folderOf(path)) {
      if (withFolders.has(folderOf(path)) && !NO_ENVIRONMENT.test(nameOf(path))) {
        unplaced.add(path);
      }
    }
  }
  return [...unplaced].sort();
}
