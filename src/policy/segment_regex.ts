// The regular expressions of rules: JavaScript's syntax, any letter case, and whole segments only.
import { compileRegex, regexTokens } from "../base/regex.ts";
import type { Rejection } from "../version/constraint.ts";

const MAX_LENGTH = 2000;
// Flags, and the syntax of other engines, which JavaScript would take for plain letters.
const FOREIGN = /\(\?[a-zA-Z-]+[:)]|\[:\^?[a-z]+:\]|\\[pP]\{\w+\}|\\[AzZQ]/;

/** Gives a test for whether the pattern matches a run of whole segments of a path. */
export function compileSegmentRegex(pattern: string): ((path: string) => boolean) | Rejection {
  if (pattern.length > MAX_LENGTH) {
    return { rejected: `it is longer than ${MAX_LENGTH} characters` };
  }
  const foreign = FOREIGN.exec(pattern.replaceAll("\\\\", "").replace(/\\[([]/g, ""))?.[0];
  if (foreign) return { rejected: `"${foreign}" is not supported` };
  try {
    // The runtime has the better messages for a mistake in the syntax.
    new RegExp(pattern.replaceAll("(?P<", "(?<"));
    const regex = compileRegex(regexTokens(pattern), "i");
    return (path) =>
      regex.find(path, 0, {
        mayStartAt: (at) => at === 0 || path[at - 1] === "/",
        mayEndAt: (at) => at === path.length || path[at] === "/",
      }) !== undefined;
  } catch (error) {
    return {
      rejected: (error as Error).message.replace(/^Invalid regular.*: /s, "").toLowerCase(),
    };
  }
}
