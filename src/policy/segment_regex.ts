// Matches a regular expression against runs of whole segments. The runtime's own engine backtracks,
// and a pattern such as `(a+)+b` would hang it; this one follows all paths at once.
import type { Rejection } from "../version/constraint.ts";

type State =
  | { type: "accept" }
  | { type: "character"; test: RegExp; next: State }
  | { type: "assert"; holds: (text: string, at: number) => boolean; next: State }
  | { type: "fork"; branches: State[] };

/** Builds the states of a piece of the pattern, given what follows it. */
type Piece = (next: State) => State;

const ACCEPT: State = { type: "accept" };
const MAX_STATES = 10_000;
const LONGEST = 2000;
const TOKEN =
  /\(\?(?:[:=!]|<[=!]|P?<\w+>)|\[(?:[^\]\\]|\\.)*\]|\\(?:x[\da-f]{2}|u[\da-f]{4}|.)|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gis;

// Flags, and the syntax of other engines, which this one would take for plain letters.
const FOREIGN = /\(\?[a-zA-Z-]+[:)]|\[:\^?[a-z]+:\]|\\[pP]\{\w+\}|\\[AzZQ]/;

export function compileSegmentRegex(pattern: string): ((path: string) => boolean) | Rejection {
  if (pattern.length > LONGEST) return { rejected: `it is longer than ${LONGEST} characters` };
  const foreign = FOREIGN.exec(pattern.replaceAll("\\\\", "").replace(/\\[([]/g, ""))?.[0];
  if (foreign) return { rejected: `"${foreign}" is not supported` };
  try {
    new RegExp(pattern.replaceAll("(?P<", "(?<"));
    const start = new PatternReader(pattern).alternatives()(ACCEPT);
    return (path) =>
      run(start, path, 0, {
        mayStart: (at) => at === 0 || path[at - 1] === "/",
        mayEnd: (at) => at === path.length || path[at] === "/",
      });
  } catch (error) {
    return {
      rejected: (error as Error).message.replace(/^Invalid regular.*: /s, "").toLowerCase(),
    };
  }
}

class PatternReader {
  readonly #tokens: string[];
  #at = 0;
  #states = 0;

  constructor(pattern: string) {
    this.#tokens = pattern.match(TOKEN) ?? [];
  }

  /** Reads up to and including the next `)` of this level. */
  alternatives(): Piece {
    const sides: Piece[][] = [[]];
    for (let token; (token = this.#tokens[this.#at++]) !== undefined && token !== ")";) {
      if (token === "|") sides.push([]);
      else sides.at(-1)!.push(this.#repeated(this.#atom(token)));
    }
    return (next) => ({
      type: "fork",
      branches: sides.map((side) => side.reduceRight((after, piece) => piece(after), next)),
    });
  }

  #atom(token: string): Piece {
    if (token === "(?=" || token === "(?!") {
      if (
        this.#tokens.slice(0, this.#at - 1).filter((each) => /^\(\?[=!]/.test(each)).length >= 3
      ) {
        throw new Error("more than three look-aheads are not supported");
      }
      const ahead = this.alternatives()(ACCEPT);
      const holds = (text: string, from: number): boolean =>
        run(ahead, text, from, { mayStart: (at) => at === from, mayEnd: () => true }) ===
          (token === "(?=");
      return (next) => ({ type: "assert", holds, next });
    }
    if (/^(\(\?<[=!]|\\[1-9k])$/.test(token)) {
      throw new Error("look-behind and back-references are not supported");
    }
    if (token.startsWith("(")) return this.alternatives();
    const test = new RegExp(token, "iy");
    if (!/^([$^]|\\[bB])$/.test(token)) return (next) => ({ type: "character", test, next });
    return (next) => ({ type: "assert", holds: (text, at) => matchesAt(test, text, at), next });
  }

  #repeated(atom: Piece): Piece {
    const counted: Piece = (next) => {
      if (++this.#states > MAX_STATES) throw new Error("it repeats too much");
      return atom(next);
    };
    const match = /^(?:([*+?])|\{(\d+)(,)?(\d+)?\})/.exec(this.#tokens[this.#at] ?? "");
    if (!match) return counted;
    this.#at++;
    const [, sign, from, comma, to] = match;
    const least = sign ? Number(sign === "+") : Number(from);
    const most = sign ? (sign === "?" ? 1 : Infinity) : comma ? Number(to ?? Infinity) : least;
    return (next) => {
      let state = next;
      if (most === Infinity) {
        state = { type: "fork", branches: [next] };
        state.branches.push(counted(state));
      } else {
        for (let n = least; n < most; n++) {
          state = { type: "fork", branches: [counted(state), next] };
        }
      }
      for (let n = 0; n < least; n++) state = counted(state);
      return state;
    };
  }
}

interface Edges {
  mayStart(at: number): boolean;
  mayEnd(at: number): boolean;
}

function run(start: State, text: string, from: number, edges: Edges): boolean {
  let states = new Set<State>();
  for (let at = from; at <= text.length; at++) {
    if (edges.mayStart(at)) states.add(start);
    const advanced = new Set<State>();
    for (const state of states) {
      if (state.type === "fork") { for (const branch of state.branches) states.add(branch); }
      else if (state.type === "assert") state.holds(text, at) && states.add(state.next);
      else if (state.type === "character") {
        matchesAt(state.test, text, at) && advanced.add(state.next);
      } else if (edges.mayEnd(at)) return true;
    }
    states = advanced;
  }
  return false;
}

function matchesAt(expression: RegExp, text: string, at: number): boolean {
  expression.lastIndex = at;
  return expression.test(text);
}
