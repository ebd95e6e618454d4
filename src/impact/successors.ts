// Guesses which new name took the place of one that is gone. A wrong guess is worse than none.
import { nearest } from "../base/suggest.ts";
import type { VariableOrOutput } from "./module_interface.ts";

const LEAST_SCORE = 0.58;
/** How far a pair must be ahead of every rival for either of its names. */
const MARGIN = 0.04;
const MAX_PAIRS = 250_000;

/** From each name that only `before` has to its likely successor, if it has one. */
export function successorsOf(
  before: ReadonlyMap<string, VariableOrOutput>,
  after: ReadonlyMap<string, VariableOrOutput>,
): Map<string, string> {
  const gone = [...before.values()].filter(({ name }) => !after.has(name)).map(featuresOf);
  const added = [...after.values()].filter(({ name }) => !before.has(name)).map(featuresOf);
  const successors = new Map<string, string>();
  if (gone.length * added.length > MAX_PAIRS) return successors;
  let pairs = gone.flatMap((from) => added.map((to) => ({ from, to, score: likeness(from, to) })))
    .filter(({ score }) => score >= LEAST_SCORE - MARGIN).sort((a, b) => b.score - a.score);
  while (pairs[0] && pairs[0].score >= LEAST_SCORE) {
    const { from, to, score } = pairs[0];
    const shares = (pair: typeof pairs[0]) => pair.from === from || pair.to === to;
    const rival = pairs.slice(1).find(shares);
    if (!rival || score - rival.score >= MARGIN) successors.set(from.name, to.name);
    pairs = pairs.filter((pair) => !shares(pair));
  }
  return successors;
}

/** The likely successor of an attribute or a folder, of which only the name is known. */
export function successorByName(name: string, added: readonly string[]): string | undefined {
  const named = (names: readonly string[]) =>
    new Map(names.map((one) => [one, { name: one, description: "", form: "" }]));
  return successorsOf(named([name]), named(added)).get(name) ?? nearest(name, added);
}

interface Features {
  readonly name: string;
  readonly form: string;
  readonly isTyped: boolean;
  readonly nameWords: ReadonlySet<string>;
  readonly words: ReadonlySet<string>;
}

const COMMON_WORDS = new Set(
  "a an and are as be by for from if in is it of on or that the this to will with".split(" "),
);

function featuresOf(named: VariableOrOutput): Features {
  const { name, form, description } = named;
  const words = wordsIn(description).filter((word) => !COMMON_WORDS.has(word));
  return {
    name,
    form,
    isTyped: "type" in named,
    nameWords: new Set(wordsIn(name)),
    words: new Set(words),
  };
}

function wordsIn(text: string): string[] {
  return (text.replace(/(?<=[a-z])(?=[A-Z][a-z])/g, " ").toLowerCase().match(/[\p{L}\p{N}]+/gu) ??
    [])
    .map((word) => word.length > 3 ? word.replace(/s$/, "") : word);
}

/** How alike two declarations are, from 0 to 1. */
function likeness(a: Features, b: Features): number {
  const isWithin = a.nameWords.isSubsetOf(b.nameWords) || b.nameWords.isSubsetOf(a.nameWords);
  const shared = overlap(a.nameWords, b.nameWords);
  const name = isWithin ? (1 + shared) / 2 : shared;
  const form = a.form === b.form ? 1 : a.isTyped ? typeLikeness(a.form, b.form) : 0.5;
  // Without descriptions, one name must hold all the words of the other.
  if (a.words.size === 0 || b.words.size === 0) return (isWithin ? 0.6 : 0.4) * name + 0.15 * form;
  return 0.35 * name + 0.5 * overlap(a.words, b.words) + 0.15 * form;
}

/** How alike two types are that are written differently. */
function typeLikeness(a: string, b: string): number {
  const kindOf = (type: string) =>
    /^\w*/.exec(
      type.replace(/^(object|map\((any|map|object))/, "structure").replace(/^set/, "list"),
    )![0];
  const isOpen = [a, b].some((type) => type === "" || type === "any");
  return isOpen || kindOf(a) === kindOf(b) ? 0.5 : -1;
}

/** How much two sets share: from 0 for nothing, to 1 for all. */
export function overlap(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  return 2 * a.intersection(b).size / (a.size + b.size || 1);
}
