// Finds the tiers that the names of folders and files show, and the globs that say so.
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { isEnvironmentFile } from "../config/variants.ts";
import type { DraftTier } from "../policy/draft.ts";
import { compileGlob, escapeGlob } from "../policy/glob.ts";
import { stemOf } from "../policy/tier_of.ts";
import {
  commonestSpelling,
  isPlainWord,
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
  /** The last in its name comes first. */
  readonly words: readonly TierWord[];
}

/** An entry whose name gives it a tier. */
interface Sign extends Entry {
  readonly word: TierWord;
}

const HOLDS_TIERS = /(^|\/)_?(envs?|environments?|tiers|workspaces|(tf)?vars)$/i;
export const NOT_DEPLOYED = /(^|\/)[._]?(examples?|tests|fixtures|templates?)\//i;
const IN_MODULES = /(^|\/)_?modules\//i;
const NO_ENVIRONMENT = /^[._]|^(modules?|examples?|tests?|fixtures|templates?)$/i;
const MIN_FOR_CONVENTION = 10;

/**
 * `paths` are the files that use pins, and var files. `others` are the other files, whose own names
 * say nothing. `enclosing` are the names of the tree's folder and its parents, innermost first.
 */
export function detectTiers(
  paths: readonly string[],
  enclosing: readonly string[],
  others: readonly string[] = [],
): DetectedTiers {
  const all = [...new Set([...paths, ...others.map((path) => childOf(folderOf(path), "-"))])];
  const byFolder = Map.groupBy(entriesOf(all), ({ path }) => folderOf(path));
  const signs = signsAmong(byFolder, enclosing);
  const isOutranked = outrankedSigns(signs, all);
  const placed = new Map(
    all.map((path) => [
      path,
      signFor(signsAlong(path, signs).filter((sign) => !isOutranked(sign, path))),
    ]),
  );
  // `non-prod/` is no tier if it only groups others.
  const isGrouping = !paths.some((path) => placed.get(path)?.word.stage === NON_PRODUCTION) &&
    [...placed].some(([path, sign]) =>
      sign && signsAlong(path, signs)[0]!.word.stage !== sign.word.stage
    );
  for (const [path, sign] of isGrouping ? placed : []) {
    if (sign?.word.stage === NON_PRODUCTION) placed.set(path, undefined);
  }
  const tiers = tiersFor(placed);
  const own = enclosing.map((name) => name.toLowerCase()).find((name, at) =>
    stageOf(name) !== undefined && (isPlainWord(name) || HOLDS_TIERS.test(enclosing[at + 1] ?? ""))
  );
  if (own && !tiers.has(stageOf(own)!)) tiers.set(stageOf(own)!, { name: own, globs: [] });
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

function signsAmong(
  byFolder: ReadonlyMap<string, readonly Entry[]>,
  enclosing: readonly string[],
): Map<string, Sign> {
  const found = [...byFolder].flatMap(([folder, entries]) =>
    [...Map.groupBy(entries, ({ isFile }) => isFile).values()].flatMap((siblings) =>
      signsOfSiblings(siblings, HOLDS_TIERS.test(folder || (enclosing[0] ?? "")))
    )
  );
  const signs = new Map(found.map((sign) => [sign.path, sign]));
  if (!found.some(({ word }) => word.stage === PRODUCTION)) return signs;
  // To take a folder for production by mistake does no harm: it is the last to get a version.
  for (const entry of [...byFolder.values()].flat()) {
    const word = entry.words.find(({ stage, isLast }) => stage === PRODUCTION && isLast);
    if (word && !IN_MODULES.test(entry.path)) signs.set(entry.path, { ...entry, word });
  }
  return signs;
}

/** A word in a name makes a tier only on evidence: `load-test` may hold production's code. */
function signsOfSiblings(siblings: readonly Entry[], isListOfTiers: boolean): Sign[] {
  const words = siblings.flatMap(({ words }) => words);
  const stagesOf = (some: readonly TierWord[]) => new Set(some.map(({ stage }) => stage));
  // Names that differ only in their tier. `api-test` and `api-integration` alone prove nothing.
  const families = new Set(
    [...Map.groupBy(words, ({ stem }) => stem)]
      .filter(([, same]) => stagesOf(same).size > 1 && same.some(({ text }) => isPlainWord(text)))
      .map(([stem]) => stem),
  );
  const credible = stagesOf(
    words.filter(({ text, isLast, stem }) => families.has(stem) || isLast && isPlainWord(text)),
  );
  const conventions = conventionsAmong(words, families);
  const names = new Set(siblings.map(({ path, isFile }) => isFile ? "" : nameOf(path)));
  return siblings.flatMap((entry) => {
    const standsAlone = (!entry.isFile || isEnvironmentFile(entry.path)) &&
      !IN_MODULES.test(entry.path);
    const word = entry.words.find(({ text, stage, stem, isAlone, isLast, prefix }) => {
      if (families.has(stem) || isLast && conventions.has(text)) return true;
      const hasOtherTier = credible.size > Number(credible.has(stage));
      if (!isPlainWord(text)) return isAlone && (isListOfTiers && standsAlone || hasOtherTier);
      // `app-staging` beside `app`.
      const hasTwin = isLast && prefix !== "" && names.has(prefix);
      return standsAlone && (isAlone || isListOfTiers || hasTwin) || isLast && hasOtherTier;
    });
    return word ? { ...entry, word } : [];
  });
}

/** The suffixes that are a tier in so many of the names that end with them that all are taken so. */
function conventionsAmong(words: readonly TierWord[], families: ReadonlySet<string>): Set<string> {
  const suffixes = Map.groupBy(words.filter(({ isLast }) => isLast), ({ text }) => text);
  return new Set(
    [...suffixes].filter(([, same]) => {
      const proved = same.filter(({ stem }) => families.has(stem)).length;
      return proved >= MIN_FOR_CONVENTION && proved * 2 > same.length;
    }).map(([text]) => text),
  );
}

/**
 * A var file's own name outranks a folder's suffix: `tools-dev/env/prod.tfvars` is production's. The
 * suffix then says nothing of that var file's root, but still holds for the folder's other roots.
 */
function outrankedSigns(
  signs: ReadonlyMap<string, Sign>,
  files: readonly string[],
): (sign: Sign, file: string) => boolean {
  const withCode = new Set(files.filter((path) => !isEnvironmentFile(path)).map(folderOf));
  const roots = new Map<Sign, Set<string>>();
  for (const { path, word, isFile } of signs.values()) {
    if (!isFile || !isEnvironmentFile(path)) continue;
    for (const outer of signsAlong(folderOf(path), signs)) {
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
  return (sign, file) => roots.get(sign)?.values().some((root) => file.startsWith(root)) ?? false;
}

/** The signs on the way to a file, outermost first. */
function signsAlong(file: string, signs: ReadonlyMap<string, Sign>): Sign[] {
  const along: Sign[] = [];
  for (let path = file; path !== ""; path = folderOf(path)) {
    if (signs.has(path)) along.unshift(signs.get(path)!);
  }
  return along;
}

/** The outermost sign decides, except in `non-prod/qa` and in `team-dev/prod`. */
function signFor([outer, ...inner]: readonly Sign[]): Sign | undefined {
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
function tiersFor(placed: ReadonlyMap<string, Sign | undefined>): Map<number, DetectedTier> {
  const signed = [...placed].flatMap(([path, sign]) => sign ? [{ path, sign }] : []);
  const byStage = [...Map.groupBy(signed, ({ sign }) => sign.word.stage)].sort(([a], [b]) => a - b);
  const names = new Map(
    byStage.map(([stage, files]) => [
      stage,
      commonestSpelling(new Set(files.map(({ sign }) => sign.word))),
    ]),
  );
  const known = new Set(names.values());
  const byName = (path: string): string | undefined =>
    [...folderOf(path).split("/"), stemOf(path)].map((one) => one.toLowerCase())
      .find((one) => known.has(one));
  const hasSuffixes = signed.some(({ sign }) => !sign.word.isAlone);
  // The first tier with a glob that matches wins, so what it has taken is safe from later globs.
  const free = new Map(placed);
  return new Map(byStage.map(([stage, files]) => {
    const name = names.get(stage)!;
    const foreign = [...free].filter(([, sign]) => sign?.word.stage !== stage);
    const verdicts = new Map<string, boolean>();
    const isSafe = (text: string): boolean =>
      remember(verdicts, text, () => {
        const glob = compileGlob(text);
        return !("rejected" in glob) && !foreign.some(([path]) => glob(path));
      });
    // With a glob of its own, `non-prod` does not stand in the way of `*-prod`.
    const needy = files.filter(({ path }) =>
      byName(path) !== name || hasSuffixes && /[-_]/.test(name)
    );
    for (const { path } of needy) free.delete(path);
    const globs = [...Map.groupBy(needy, ({ sign }) => sign)].flatMap(([sign, inside]) =>
      globsFor(sign).find(isSafe) ?? inside.map(({ path }) => globBelow(sign, path, isSafe))
    );
    return [stage, { name, globs: [...new Set(globs)].sort() }];
  }));
}

/** For all names like this one, for those at its depth, for those beside it, and for it alone. */
function globsFor({ path, isFile, word }: Sign): string[] {
  const folder = folderOf(path);
  const tail = isFile ? nameOf(path).slice(stemOf(path).length) : "/**";
  const alike = word.glob + tail;
  const isCode = isFile && !isEnvironmentFile(path);
  const depth = path.split("/").length - 1;
  return [
    // A later `smoke-test/` or `access-dev.tf` in production must not fall into the tier.
    ...isPlainWord(word.text) && !isCode ? [`**/${alike}`] : [],
    ...isCode ? [] : ["*/".repeat(depth) + alike],
    childOf(escapeGlob(folder), alike),
    escapeGlob(path) + (isFile ? "" : tail),
  ];
}

/** For a file in a folder that also holds another tier, as `team-dev/` may hold `prod/`. */
function globBelow(sign: Sign, file: string, isSafe: (glob: string) => boolean): string {
  const segments = folderOf(file).split("/").map(escapeGlob);
  const folders = segments.map((_, at) => `${segments.slice(0, at + 1).join("/")}/**`);
  return folders.slice(sign.path.split("/").length).find(isSafe) ?? `${segments.join("/")}/*`;
}

function unplacedSiblings(
  paths: readonly string[],
  placed: ReadonlyMap<string, Sign | undefined>,
): string[] {
  const signs = [...new Set(placed.values())].filter((sign) => sign !== undefined);
  const [withFolders, withVarFiles] = [
    signs.filter(({ isFile }) => !isFile),
    signs.filter(({ path }) => isEnvironmentFile(path)),
  ].map((some) => new Set(some.map(({ path }) => folderOf(path))));
  const holdsTier = new Set<string>();
  for (const sign of signs) {
    for (let path = sign.path; path !== ""; path = folderOf(path)) holdsTier.add(path);
  }
  const unplaced = new Set<string>();
  for (const file of paths.filter((path) => !placed.get(path))) {
    if (isEnvironmentFile(file) && withVarFiles!.has(folderOf(file))) unplaced.add(file);
    for (let path = folderOf(file); path !== "" && !holdsTier.has(path); path = folderOf(path)) {
      if (withFolders!.has(folderOf(path)) && !NO_ENVIRONMENT.test(nameOf(path))) {
        unplaced.add(path);
      }
    }
  }
  return [...unplaced].sort();
}
