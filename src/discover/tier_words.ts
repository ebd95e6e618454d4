// The words that teams use for their tiers, and how they appear in names.
import { escapeGlob } from "../policy/glob.ts";

/** In the order of promotion, each with its usual spellings. A stage is a position in this list. */
const USUAL_TIERS = [
  ["sandbox", "sbox", "sbx"],
  ["dev", "development"],
  ["test", "tst", "testing", "devtest"],
  ["int", "intg", "integration"],
  ["qa"],
  ["uat"],
  ["perf"],
  ["demo"],
  productionAfter("non"),
  ["stg", "stage", "staging", "devstg"],
  productionAfter("pre"),
  ["prod", "prd", "production"],
];

function productionAfter(prefix: string): string[] {
  return ["prod", "prd", "production", "-prod", "_prod", "-production", "_production"]
    .map((rest) => prefix + rest);
}

/** These are as often the name of a test suite, a service or a resource. */
const AMBIGUOUS = new Set(["test", "testing", "int", "integration", "perf", "demo", "stage"]);

const STAGES = new Map(USUAL_TIERS.flatMap((words, stage) => words.map((word) => [word, stage])));

export const NON_PRODUCTION = STAGES.get("nonprod")!;
export const PRODUCTION = STAGES.get("prod")!;

const WORDS = [...STAGES.keys()].sort((a, b) => b.length - a.length).join("|");
const TIER_WORD = new RegExp(`(?<=^|[-_.])(${WORDS})\\d*(?=$|[-_.])`, "gi");
/** A number, a letter, or a part of the name of a region. */
const QUALIFIER = new RegExp(
  "^(\\d+|[a-z]\\d*|(us|eu|uk|ap|ca|sa|au|af|me|cn|jp|de|fr|weu|neu|emea|apac|asia|europe|global" +
    "|(us|eu|ap|uk)[nsewc]{1,2}|(north|south|east|west|central)+(us|europe|asia)?)\\d*)$",
);

/** A tier's word within the name of a folder or file. */
export interface TierWord {
  /** In lower case, without the number after it. */
  readonly text: string;
  readonly stage: number;
  /** The rest of the name, less numbers and regions. It is the same for `app-dev` and `app-prod-2`. */
  readonly stem: string;
  /** What comes before it, less the separator. */
  readonly prefix: string;
  /** Only numbers and regions follow it. */
  readonly isLast: boolean;
  /** Only numbers and regions are beside it, as in `prod`, `prod01`, `prod-eu` and `weu-uat`. */
  readonly isAlone: boolean;
  /** It matches the names that have the word in the same place. */
  readonly glob: string;
}

/** The tier words in a name, the last one first. */
export function tierWordsIn(name: string): TierWord[] {
  const meaningful = (text: string): string =>
    text.toLowerCase().split(/[-_.]/).filter((part) => part !== "" && !QUALIFIER.test(part))
      .join("-");
  return [...name.matchAll(TIER_WORD)].reverse().map(({ 0: whole, 1: word, index }) => {
    const [before, after] = [name.slice(0, index), name.slice(index + whole.length)];
    // `a-test` is not a way to write `test`.
    const head = /^[a-z][-_.]$/i.test(before) ? before.toLowerCase() : meaningful(before);
    const rest = meaningful(after);
    const text = word!.toLowerCase();
    return {
      text,
      stage: STAGES.get(text)!,
      stem: `${head}/${rest}`,
      prefix: before.slice(0, -1),
      isLast: rest === "",
      isAlone: head === "" && rest === "",
      glob: (before && `*${before.at(-1)}`) + word +
        (whole !== word ? "[0-9]*" : rest ? escapeGlob(after) : after && `${after[0]}*`),
    };
  });
}

/** A tier word's position in the order of promotion. */
export function stageOf(word: string): number | undefined {
  return STAGES.get(word);
}

/** Whether a tier's word hardly ever means anything else. */
export function isUnambiguous(word: string): boolean {
  return !AMBIGUOUS.has(word);
}

/** Of some words for one stage, the one that a tier is named after. */
export function commonestSpelling(words: Iterable<TierWord>): string {
  const spellings = Map.groupBy(words, ({ text }) => text);
  return [...spellings].sort(([, a], [, b]) => b.length - a.length)[0]![0];
}
