// Go's regular expressions. The runtime's own engine cannot be stopped once it starts to backtrack,
// so this one counts its steps.
import type { Site } from "../../hcl/site.ts";

type Matcher = (at: number, next: (at: number) => boolean) => boolean;

export interface RegexMatch {
  readonly start: number;
  readonly end: number;
  /** Null for a group that took no part. */
  readonly groups: readonly (string | null)[];
}

const TOKEN =
  /\(\?(?:P?<\w+>|:)?|\[\^?\]?(?:[^\]\\[]|\\.)*\]|\\.|(?:[*+?]|\{\d{1,3}(?:,\d{0,3})?\})\??|./gs;
// What Go and JavaScript read differently, or only one of them reads.
const UNSUPPORTED = /^(\(\?|\[|\[\^?\].*|[*+?].*|\{\d.*)$|\\[^dDwWsSbBnrt\W_]|[^\0-\x7f]/s;
const LONGEST = 1000;

/** The names of the groups, empty for one without a name, and the first `limit` matches. */
export function findMatches(
  pattern: string,
  text: string,
  { site, limit }: { site: Site; limit: number },
): { names: string[]; matches: RegexMatch[] } {
  const refuse = () => site.unknown("has a regular expression or a text that is not supported");
  // To Go, a vertical tab is not a space.
  if (pattern.length + text.length > LONGEST || /[^\0-\x7f]|\v/.test(text)) throw refuse();
  const tokens = (pattern.match(TOKEN) ?? []).reverse();
  const names: string[] = [];
  let groups: (string | null)[] = [];

  const alternatives = (isInner: boolean): Matcher => {
    const sides: Matcher[][] = [[]];
    for (let token = tokens.pop(); token !== (isInner ? ")" : undefined); token = tokens.pop()) {
      if (token === undefined || token === ")") throw refuse();
      if (token === "|") sides.push([]);
      else sides.at(-1)!.push(repeated(atom(token)));
    }
    const run = (side: Matcher[], index: number): Matcher => (at, next) =>
      index === side.length ? next(at) : side[index]!(at, (end) => run(side, index + 1)(end, next));
    return (at, next) => sides.some((side) => run(side, 0)(at, next));
  };

  const atom = (token: string): Matcher => {
    if (UNSUPPORTED.test(token)) throw refuse();
    if (token === "(?:") return alternatives(true);
    if (token.startsWith("(")) {
      const index = names.push(/<(\w+)>/.exec(token)?.[1] ?? "") - 1;
      const inner = alternatives(true);
      return (at, next) =>
        inner(at, (end) => {
          const before = groups[index]!;
          groups[index] = text.slice(at, end);
          if (next(end)) return true;
          groups[index] = before;
          return false;
        });
    }
    const test = compileToken(token === "." ? "[^\\n]" : token);
    if (!test) throw refuse();
    return (at, next) => {
      site.spend(1);
      test.lastIndex = at;
      return test.test(text) && next(test.lastIndex);
    };
  };

  const repeated = (one: Matcher): Matcher => {
    const match = /^(?:([*+?])|\{(\d+)(,)?(\d+)?\})(\?)?$/.exec(tokens.at(-1) ?? "");
    if (!match) return one;
    tokens.pop();
    const [, sign, from, comma, to, isLazy] = match;
    const least = sign ? Number(sign === "+") : Number(from);
    const most = sign ? (sign === "?" ? 1 : Infinity) : comma ? Number(to ?? Infinity) : least;
    const after = (count: number): Matcher => (at, next) => {
      const more = () =>
        count < most && one(at, (end) => {
          // Engines disagree on what a group holds after it has repeated on nothing.
          if (end === at) throw refuse();
          return after(count + 1)(end, next);
        });
      return count < least ? more() : isLazy ? next(at) || more() : more() || next(at);
    };
    return after(0);
  };

  const matches: RegexMatch[] = [];
  try {
    const whole = alternatives(false);
    for (let start = 0; start <= text.length && matches.length < limit;) {
      let end = start;
      groups = names.map(() => null);
      const isFound = whole(start, (at) => (end = at) >= 0);
      // An empty match straight after another does not count.
      if (isFound && (end > start || matches.at(-1)?.end !== start)) {
        matches.push({ start, end, groups });
      }
      start = isFound && end > start ? end : start + 1;
    }
  } catch (error) {
    // Each matched character costs call stack.
    throw error instanceof RangeError ? refuse() : error;
  }
  return { names, matches };
}

function compileToken(token: string): RegExp | undefined {
  try {
    return new RegExp(token, "y");
  } catch {
    return undefined;
  }
}
