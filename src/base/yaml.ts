// The one import of the stand-in for @std/yaml. The specifier is written out, and not in deno.json,
// so that the source also runs from a URL.
// deno-lint-ignore no-import-prefix
import { Composer, type CST, type Document, Lexer, Parser, type Scalar } from "npm:yaml@2.9.1";
import { MAX_NESTING } from "./limits.ts";

export { isAlias, isMap, isScalar, isSeq, type ParsedNode } from "npm:yaml@2.9.1";

export type ParsedScalar = Scalar.Parsed;

const MAX_COMPOSED_DEPTH = 300;

/** Every scalar stays text. Nesting past the limit gives the offset at which it was met. */
export function parseYaml(text: string): Document.Parsed[] | { tooDeepAt: number } {
  return withoutEnvironment(() => {
    const parser = new Parser();
    const tokens: CST.Token[] = [];
    for (const lexeme of new Lexer().lex(text)) {
      for (const token of parser.next(lexeme)) tokens.push(token);
      // The stack also holds the document and the scalar in hand.
      if (parser.stack.length > MAX_NESTING + 2) return { tooDeepAt: parser.offset };
    }
    for (const token of parser.end()) tokens.push(token);
    for (const token of tokens) if (token.type === "document") prune(token.value, 0);
    // The library's own search for repeated keys is quadratic.
    const composer = new Composer({ schema: "failsafe", uniqueKeys: false, logLevel: "silent" });
    return [...composer.compose(tokens, true, text.length)];
  });
}

/**
 * The library's Node build reads LOG_TOKENS for every token: that needs a permission, is slow, and
 * prints to standard output if the variable is set. The bundle holds a build that does not.
 */
function withoutEnvironment<Result>(run: () => Result): Result {
  if (!Parser.prototype.next.toString().includes("LOG_TOKENS")) return run();
  const { process } = globalThis;
  const { env } = process;
  process.env = {};
  try {
    return run();
  } finally {
    process.env = env;
  }
}

/** The library overflows the stack short of our limit, and only an `x-` key can go that deep. */
function prune(token: CST.Token | null | undefined, depth: number): void {
  if (!token || !("items" in token)) return;
  if (depth === MAX_COMPOSED_DEPTH) token.items = [];
  for (const { key, value } of token.items) {
    prune(key, depth + 1);
    prune(value, depth + 1);
  }
}
