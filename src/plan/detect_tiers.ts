import { remember } from "../base/remember.ts";
import { compileGlob, escapeGlob, type Glob } from "../policy/glob.ts";
import { stemOf } from "../policy/tier_of.ts";

export interface DetectedTier {
  readonly name: string;
  readonly globs: readonly string[];
}

/** In the order of promotion, each with its usual spellings. */
const USUAL_TIERS = [
  ["sandbox"],
  ["dev", "development"],
  ["test"],
  ["qa"],
  ["uat"],
  // These come before production so that `*-prod` does not take `non-prod` and `pre-prod`.
  ["nonprod", "non-prod", "non_prod", "non-production", "non_production"],
  ["stg", "staging"],
  ["preprod", "pre-prod", "pre_prod", "pre-production", "pre_production"],
  ["prod", "prd", "production"],
];
const STAGES = new Map(USUAL_TIERS.flatMap((words, stage) => words.map((word) => [word, stage])));
const WORDS = [...STAGES.keys()].sort((a, b) => b.length - a.length).join("|");
const TIER_ENDING = new RegExp(`(^|[-_.])(${WORDS})$`, "i");

/** A segment of a path that is, or ends with, the name of a tier. */
interface Sign {
  readonly path: string;
  readonly word: string;
  readonly isWhole: boolean;
  /** For all segments like this one, for those at its depth, and for this one alone. */
  readonly globs: readonly string[];
}

/** The tiers that the paths show. `enclosing` are the names of the tree's folder and its parents. */
export function detectTiers(
  paths: readonly string[],
  enclosing: readonly string[],
): DetectedTier[] {
  const signs = paths.flatMap((path) => signIn(path) ?? []);
  const byStage = Map.groupBy(signs, ({ word }) => STAGES.get(word)!);

  const tiers = new Map([...byStage].map(([stage, ofStage]) => [stage, tierFrom(ofStage, signs)]));
  const own = enclosing.map((name) => name.toLowerCase()).find((name) => STAGES.has(name));
  if (own && !tiers.has(STAGES.get(own)!)) tiers.set(STAGES.get(own)!, { name: own, globs: [] });
  return [...tiers].sort(([a], [b]) => a - b).map(([, tier]) => tier);
}

function tierFrom(signs: readonly Sign[], all: readonly Sign[]): DetectedTier {
  const [commonest] = [...Map.groupBy(signs, ({ word }) => word)].sort(([, a], [, b]) =>
    b.length - a.length
  );
  const name = commonest![0];
  // A glob outranks a folder's name and the globs of later tiers: `**/*-test/**` would take
  // `prd/smoke-test` and `app-prod/db-test` from production.
  const stage = STAGES.get(name)!;
  const atRisk = all.filter(({ word, isWhole }) =>
    isWhole ? STAGES.get(word) !== stage : STAGES.get(word)! > stage
  );
  const verdicts = new Map<string, boolean>();
  const isSafe = (text: string): boolean =>
    remember(verdicts, text, () => {
      const glob = compileGlob(text) as Glob;
      return !atRisk.some(({ path }) => glob(path));
    });
  const globs = signs.filter(({ isWhole, word }) => !isWhole || word !== name || /[-_]/.test(word))
    .map((sign) => sign.globs.slice(0, -1).find(isSafe) ?? sign.globs.at(-1)!);
  return { name, globs: [...new Set(globs)].sort() };
}

/** The outermost segment that is a tier's name, else the outermost that ends with one. */
function signIn(path: string): Sign | undefined {
  const segments = path.split("/");
  const signs = segments.flatMap((segment, index): Sign[] => {
    const isFile = index === segments.length - 1;
    const stem = isFile ? stemOf(segment) : segment;
    const match = TIER_ENDING.exec(stem);
    if (!match) return [];
    const isWhole = match[0] === stem && match[1] === "";
    const tail = isFile ? segment.slice(stem.length) : "/**";
    const alike = `${isWhole ? "" : "*"}${match[0]}${tail}`;
    const alone = escapeGlob([...segments.slice(0, index), stem].join("/")) + tail;
    const globs = [`**/${alike}`, "*/".repeat(index) + alike, alone];
    return [{ path, word: match[2]!.toLowerCase(), isWhole, globs }];
  });
  return signs.find(({ isWhole }) => isWhole) ?? signs[0];
}
