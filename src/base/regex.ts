// The engine for the regular expressions that users write: in rules, and in Terraform's functions.
// The runtime's own engine backtracks, and a pattern such as `(a+)+b` would hang it. This one
// follows all paths at once, and gives the runtime only single characters and classes to test.

export interface Regex {
  /** One for each group that captures. It is empty for a group that has no name. */
  readonly groupNames: readonly string[];
  /** It repeats something that may be empty, as `(a*)*` does. Engines differ on what that captures. */
  readonly repeatsEmpty: boolean;
  /** The first match from `from` on. Of several that start together, the one that Go would take. */
  find(text: string, from: number, options?: SearchOptions): RegexMatch | undefined;
}

export interface SearchOptions {
  mayStartAt?(offset: number): boolean;
  mayEndAt?(offset: number): boolean;
  /** Is told of the work as it is done, and may throw to stop it. */
  spend?(steps: number): void;
}

export interface RegexMatch {
  readonly start: number;
  readonly end: number;
  /** Null for a group that took no part. */
  readonly groups: readonly (string | null)[];
}

type State =
  | { type: "accept" }
  | { type: "character" | "assertion"; holds(text: string, at: number): boolean; next: State }
  | { type: "groupEdge"; slot: number; next: State }
  /** The preferred branch comes first. */
  | { type: "fork"; branches: State[] };

/** A part of the pattern. `build` makes its states, given what follows it. */
interface Piece {
  readonly mayBeEmpty: boolean;
  build(next: State): State;
}

/** One way through the pattern. `edges` has the start and the end of each group so far. */
interface Path {
  readonly state: State;
  readonly start: number;
  readonly edges: readonly (number | undefined)[];
}

const ACCEPT: State = { type: "accept" };
const MAX_STATES = 10_000;
const MAX_LOOK_AHEADS = 3;
const TOKEN =
  /\(\?(?:[:=!]|<[=!]|P?<\w+>)|\[(?:[^\]\\]|\\.)*\]|\\(?:x[\da-f]{2}|u[\da-f]{4}|.)|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gis;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,)?(\d+)?\})(\?)?$/;

/** Splits a pattern into characters, escapes, classes, quantifiers, `|` and the brackets of groups. */
export function regexTokens(pattern: string): string[] {
  return pattern.match(TOKEN) ?? [];
}

/** Compiles tokens in JavaScript's syntax. Throws a `SyntaxError` that says what is wrong. */
export function compileRegex(tokens: readonly string[], flags: "" | "i" = ""): Regex {
  const reader = new PatternReader(tokens, flags);
  const first = reader.alternatives(undefined).build(ACCEPT);
  const { groupNames, repeatsEmpty } = reader;
  const find: Regex["find"] = (text, from, options = {}) => {
    const found = search(first, text, from, options);
    return found && {
      start: found.start,
      end: found.end,
      groups: groupNames.map((_, group) => {
        const [start, end] = found.edges.slice(2 * group);
        return end === undefined ? null : text.slice(start, end);
      }),
    };
  };
  return { groupNames, repeatsEmpty, find };
}

class PatternReader {
  readonly groupNames: string[] = [];
  repeatsEmpty = false;
  /** The next token is the last. */
  readonly #tokens: string[];
  readonly #flags: string;
  #states = 0;
  #lookAheads = 0;

  constructor(tokens: readonly string[], flags: string) {
    this.#tokens = tokens.toReversed();
    this.#flags = flags;
  }

  /** Reads up to and including `closer`, or to the end of the pattern. */
  alternatives(closer: ")" | undefined): Piece {
    let side: Piece[] = [];
    const sides = [side];
    for (let token; (token = this.#tokens.pop()) !== closer;) {
      if (token === undefined || token === ")") throw new SyntaxError("a bracket has no partner");
      if (token === "|") sides.push(side = []);
      else side.push(this.#repeated(this.#atom(token)));
    }
    return {
      mayBeEmpty: sides.some((pieces) => pieces.every(({ mayBeEmpty }) => mayBeEmpty)),
      build: (next) => ({
        type: "fork",
        branches: sides.map((pieces) => pieces.reduceRight((after, one) => one.build(after), next)),
      }),
    };
  }

  #atom(token: string): Piece {
    if (token === "(?=" || token === "(?!") return this.#lookAhead(token === "(?=");
    if (/^(\(\?<[=!]|\\[1-9k])$/.test(token)) {
      throw new SyntaxError("look-behind and back-references are not supported");
    }
    if (token === "(?:") return this.alternatives(")");
    if (token.startsWith("(")) return this.#group(/<(\w+)>/.exec(token)?.[1] ?? "");
    const expression = new RegExp(token, `${this.#flags}y`);
    return testPiece(/^([$^]|\\[bB])$/.test(token) ? "assertion" : "character", (text, at) => {
      expression.lastIndex = at;
      return expression.test(text);
    });
  }

  #group(name: string): Piece {
    const slot = 2 * (this.groupNames.push(name) - 1);
    const { mayBeEmpty, build } = this.alternatives(")");
    const edge = (slot: number, next: State): State => ({ type: "groupEdge", slot, next });
    return { mayBeEmpty, build: (next) => edge(slot, build(edge(slot + 1, next))) };
  }

  #lookAhead(mustMatch: boolean): Piece {
    if (++this.#lookAheads > MAX_LOOK_AHEADS) {
      throw new SyntaxError("more than three look-aheads are not supported");
    }
    const ahead = this.alternatives(")").build(ACCEPT);
    return testPiece("assertion", (text, from) => {
      const found = search(ahead, text, from, { mayStartAt: (at) => at === from });
      return (found !== undefined) === mustMatch;
    });
  }

  /** The atom, as often as the quantifier after it says, if there is one. */
  #repeated(atom: Piece): Piece {
    const once = (next: State): State => {
      if (++this.#states > MAX_STATES) throw new SyntaxError("it repeats too much");
      return atom.build(next);
    };
    const match = QUANTIFIER.exec(this.#tokens.at(-1) ?? "");
    if (!match) return { ...atom, build: once };
    this.#tokens.pop();
    const [, sign, from, comma, to, isLazy] = match;
    const least = sign ? Number(sign === "+") : Number(from);
    const most = sign ? (sign === "?" ? 1 : Infinity) : comma ? Number(to ?? Infinity) : least;
    if (least > most) throw new SyntaxError("the numbers of a quantifier are out of order");
    this.repeatsEmpty ||= atom.mayBeEmpty && most === Infinity;
    const build = (next: State): State => {
      const choice = (more: State) => isLazy ? [next, more] : [more, next];
      let state = next;
      if (most === Infinity) {
        state = { type: "fork", branches: [] };
        state.branches = choice(once(state));
      } else {
        for (let n = least; n < most; n++) state = { type: "fork", branches: choice(once(state)) };
      }
      for (let n = 0; n < least; n++) state = once(state);
      return state;
    };
    return { mayBeEmpty: atom.mayBeEmpty || least === 0, build };
  }
}

function testPiece(
  type: "character" | "assertion",
  holds: (text: string, at: number) => boolean,
): Piece {
  return { mayBeEmpty: type === "assertion", build: (next) => ({ type, holds, next }) };
}

/** Moves all paths on by one character at a time. Of two that reach one state, the preferred stays. */
function search(
  first: State,
  text: string,
  from: number,
  { mayStartAt = () => true, mayEndAt = () => true, spend }: SearchOptions,
): (Path & { end: number }) | undefined {
  let found: (Path & { end: number }) | undefined;
  let paths: Path[] = [];
  for (let at = from; at <= text.length && (!found || paths.length > 0); at++) {
    if (!found && mayStartAt(at)) paths.push({ state: first, start: at, edges: [] });
    if (paths.length === 0) continue;
    const pending = paths.reverse();
    const seen = new Set<State>();
    paths = [];
    for (let path; (path = pending.pop());) {
      const { state, start, edges } = path;
      if (seen.has(state)) continue;
      seen.add(state);
      if (state.type === "fork") {
        for (const next of state.branches.toReversed()) pending.push({ state: next, start, edges });
      } else if (state.type === "groupEdge") {
        const changed = [...edges];
        changed[state.slot] = at;
        pending.push({ state: state.next, start, edges: changed });
      } else if (state.type !== "accept") {
        const list = state.type === "character" ? paths : pending;
        if (state.holds(text, at)) list.push({ state: state.next, start, edges });
      } else if (mayEndAt(at)) {
        // The paths that are still pending are less preferred than this one.
        found = { ...path, end: at };
        break;
      }
    }
    // About four states go with the test of one character.
    spend?.(Math.ceil(seen.size / 4));
  }
  return found;
}
