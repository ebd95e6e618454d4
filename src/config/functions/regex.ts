// The regular expressions of Terraform's functions, as far as Go and JavaScript read them alike.
import { compileRegex, type Regex, type RegexMatch, regexTokens } from "../../base/regex.ts";
import type { Site } from "../../hcl/site.ts";

// A look-ahead, a class that is empty or has a bracket in it, a number with a leading zero or past
// Go's limit, an escape that is not common to both, and anything that is not ASCII.
const UNSUPPORTED_TOKEN =
  /^\(\?[=!]|^\[\^?\]|^\[(?:[^\\[]|\\.)*\[|^\{(?:\d+,)?(?:0\d|\d{4})|\\[^dDwWsSbBnrt\W_]|[^\0-\x7f]/s;
const MAX_LENGTH = 1000;

/** The names of the groups, empty for one without a name, and the first `limit` matches. */
export function findMatches(
  pattern: string,
  text: string,
  { site, limit }: { site: Site; limit: number },
): { names: readonly string[]; matches: RegexMatch[] } {
  // To Go, a vertical tab is not a space.
  const isPlain = pattern.length + text.length <= MAX_LENGTH && !/[^\0-\x7f]|\v/.test(text);
  const regex = isPlain ? compileGoRegex(pattern) : undefined;
  if (!regex) throw site.unknown("has a regular expression or a text that is not supported");
  const matches: RegexMatch[] = [];
  for (let from = 0; matches.length < limit;) {
    const match = regex.find(text, from, { spend: (steps) => site.spend(steps) });
    if (!match) break;
    const isEmpty = match.end === match.start;
    // An empty match straight after another does not count.
    if (!isEmpty || matches.at(-1)?.end !== match.start) matches.push(match);
    from = match.end + Number(isEmpty);
  }
  return { names: regex.groupNames, matches };
}

function compileGoRegex(pattern: string): Regex | undefined {
  const tokens = regexTokens(pattern);
  if (tokens.some((token) => UNSUPPORTED_TOKEN.test(token))) return undefined;
  try {
    const regex = compileRegex(tokens.map((token) => token === "." ? "[^\\n]" : token));
    return regex.repeatsEmpty ? undefined : regex;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
