// Globs are tested on every path of a tree, so they use the runtime's regular expressions, and not
// the slower `base/regex.ts`. What they are translated to cannot backtrack much.
import type { Rejection } from "../version/constraint.ts";

/** Tests a path with `/` separators. */
export interface Glob {
  (path: string): boolean;
  /** It takes all the files of a folder, or none. */
  readonly isForFolders?: boolean;
}

const MAX_ALTERNATIVES = 256;
const MAX_LENGTH = 4096;

/**
 * `*`, `?`, `[a-z]` and `{a,b}` stay within a segment; `**` stands for any number of segments.
 * A glob whose last segment is plain names a folder too, and so all that is in it.
 *
 * ```ts
 * import assert from "node:assert/strict";
 *
 * const glob = compileGlob("envs/*-{dev,qa}/**") as Glob;
 * assert.ok(glob("envs/billing-dev/main.tf"));
 * assert.ok(!glob("envs/billing-dev.tf"));
 * ```
 */
export function compileGlob(pattern: string): Glob | Rejection {
  if (pattern.length > MAX_LENGTH) {
    return { rejected: `it is longer than ${MAX_LENGTH} characters` };
  }
  if (pattern.startsWith("!")) return { rejected: 'a glob cannot be negated with "!"' };
  const alternatives = expandBraces(pattern.replace(/^(\.?\/)+/, "").replace(/\/$/, "/**"));
  if (!alternatives) return { rejected: `it has more than ${MAX_ALTERNATIVES} alternatives` };
  try {
    const tests = alternatives.map((each): Glob => {
      const expression = new RegExp(new GlobTranslator().path(each), "s");
      // Most paths lack the glob's plain text, which is much quicker to look for.
      const plain = each.includes("[") ? "" : each.split(/[*?/]|\\./).reduce(longer);
      return (path) => path.includes(plain) && expression.test(`${path}/`);
    });
    const glob: Glob = tests.length === 1 ? tests[0]! : (path) => tests.some((test) => test(path));
    return Object.assign(glob, {
      isForFolders: alternatives.every((each) => each.endsWith("/**")),
    });
  } catch {
    return { rejected: "a range in brackets is out of order" };
  }
}

function longer(a: string, b: string): string {
  return b.length > a.length ? b : a;
}

export function escapeGlob(text: string): string {
  return text.replace(/[*?[\]{}\\!]/g, "\\$&");
}

function expandBraces(pattern: string): string[] | undefined {
  const pending = [pattern];
  const expanded: string[] = [];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const match = /(?<!\\)\{((?:[^{}\\]|\\.)*)\}/.exec(next);
    if (!match) expanded.push(next);
    else {
      const [before, after] = [
        next.slice(0, match.index),
        next.slice(match.index + match[0].length),
      ];
      pending.push(...match[1]!.split(",").map((choice) => before + choice + after));
    }
    if (pending.length + expanded.length > MAX_ALTERNATIVES) return undefined;
  }
  return expanded;
}

/** Builds an expression for a path in which every segment ends with `/`. */
class GlobTranslator {
  #groups = 0;

  path(pattern: string): string {
    const segments = pattern.split("/").filter((segment) => segment !== "");
    const runs = [""];
    for (const segment of segments) {
      if (segment === "**") runs.push("");
      else runs[runs.length - 1] += `${this.#segment(segment)}/`;
    }
    const last = segments.at(-1) ?? "";
    if (last === "**") runs[runs.length - 1] = "[^/]+/";
    else if (!/[*?[]/.test(last)) runs.push("");
    return `^${this.#join(runs, "(?:[^/]+/)")}$`;
  }

  #segment(segment: string): string {
    const runs = [""];
    for (const [token] of segment.matchAll(/\\.|\[[!^]?[^\]]+\]|./gs)) {
      if (token === "*") runs.push("");
      else runs[runs.length - 1] += translateToken(token);
    }
    return this.#join(runs, "[^/]");
  }

  /** Each inner run takes its first fit and keeps it, so that many stars cannot backtrack. */
  #join(runs: string[], any: string): string {
    return runs.map((run, index) => {
      if (index === 0) return run;
      if (index === runs.length - 1) return `${any}*${run}`;
      const name = `g${this.#groups++}`;
      return `(?=(?<${name}>${any}*?${run}))\\k<${name}>`;
    }).join("");
  }
}

function translateToken(token: string): string {
  if (token === "?") return "[^/]";
  if (token.length > 2) return `(?!/)${token.replace(/^\[!/, "[^").replaceAll("\\", "\\\\")}`;
  return token.at(-1)!.replace(/[^\w-]/, "\\$&");
}
