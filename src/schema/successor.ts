// Guesses which name took the place of one that is gone. A wrong guess is worse than none.
import type { Field } from "./field.ts";

const LEAST_SCORE = 0.64;
/** For a name that the old version had too, which is less likely to be the successor. */
const LEAST_SCORE_IF_OLD = 0.78;
/** How far the best must be ahead of the next. */
const MARGIN = 0.03;
/** Providers often move, add or drop these words, as in `enable_rbac` and `rbac_enabled`. */
const SWITCHES = new Set(["enable", "enabled", "is", "allow", "allowed", "use"]);

/** The candidate that is clearly most like a name. `isOld` tells if one was there before. */
export function likelySuccessor(
  gone: string,
  candidates: readonly string[],
  isOld: (name: string) => boolean,
): string | undefined {
  const words = wordsIn(gone);
  const [best, next] = candidates.map((name) => ({ name, score: likeness(words, wordsIn(name)) }))
    .filter(({ name, score }) => score >= (isOld(name) ? LEAST_SCORE_IF_OLD : LEAST_SCORE))
    .map(({ name, score }) => ({ name, score: isOld(name) ? score : score + 2 * MARGIN }))
    .sort((a, b) => b.score - a.score);
  return next && best!.score - next.score < MARGIN ? undefined : best?.name;
}

/** The successor of an argument or attribute, among the fields beside it that `isFit` takes. */
export function successorAmong(
  gone: string,
  fields: ReadonlyMap<string, Field>,
  before: ReadonlyMap<string, Field> | undefined,
  isFit: (field: Field) => boolean = () => true,
): string | undefined {
  const names = [...fields.values()]
    .filter((one) => one.name !== gone && one.deprecation === undefined && isFit(one))
    .map(({ name }) => name);
  // A name is often deprecated in the release that adds its successor, which is then not new.
  const wasDeprecated = before?.get(gone)?.deprecation !== undefined;
  // `description` takes the place of `group_description` if it becomes required as that goes.
  const required = names.filter((name) =>
    fields.get(name)!.isRequired && !before?.get(name)?.isRequired &&
    (gone.endsWith(`_${name}`) || name.endsWith(`_${gone}`))
  );
  return required.length === 1
    ? required[0]
    : likelySuccessor(gone, names, (name) => !wasDeprecated && before?.has(name) === true);
}

function wordsIn(name: string): string[] {
  const words = name.split("_");
  const rest = words.filter((word) => !SWITCHES.has(word));
  return rest.length > 0 ? rest : words;
}

/** How alike two names are, from 0 to 1. `buffer` is almost `buffering`, and `sql` almost `mssql`. */
function likeness(a: readonly string[], b: readonly string[]): number {
  const isNear = (one: string, other: string) =>
    one.length >= 3 && (other.startsWith(one) || other.endsWith(one));
  const shared = (from: readonly string[], to: readonly string[]) =>
    from.reduce(
      (sum, word) =>
        sum +
        (to.includes(word)
          ? 1
          : to.some((one) => isNear(word, one) || isNear(one, word))
          ? 0.9
          : 0),
      0,
    );
  return 2 * Math.min(shared(a, b), shared(b, a)) / (a.length + b.length);
}
