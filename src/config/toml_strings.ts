// Reads just enough TOML to know the key of each string.

export interface TomlString {
  /** From the table's first key to the string's own. A list adds none. */
  readonly path: readonly string[];
  /** Without the quotes. Escapes stay as they are written. */
  readonly text: string;
  readonly start: number;
}

// A string that is never closed ends with its line, so that no part of the text is searched twice.
const TOKEN =
  /"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)|"[^"\\\n]*(?:\\.[^"\\\n]*){0,1000}"?|'[^'\n]*'?|#.*|[\w-]+|\n|\S/g;
/** No key that is looked for is deeper. */
const MAX_PATH_LENGTH = 8;

export function tomlStrings(text: string): TomlString[] {
  const found: TomlString[] = [];
  /** The keys of the open lists and inline tables, the table's first. */
  const open: { key: string[]; closer?: string }[] = [{ key: [] }];
  let key: string[] = [];
  let state: "key" | "header" | "value" = "key";
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const inner = open.at(-1)!;
    const isString = token.length > 1 && /^["']/.test(token) && token.endsWith(token[0]!);
    if (token.startsWith("#") || token === "\n" && open.length > 1) continue;
    if (token === "\n" || token === ",") {
      [key, state] = [[], inner.closer === "]" ? "value" : "key"];
    } else if (token === inner.closer) {
      open.pop();
      state = "value";
    } else if (state === "value") {
      const path = [...inner.key, ...key].slice(0, MAX_PATH_LENGTH);
      if (token === "[" || token === "{") {
        open.push({ key: path, closer: token === "[" ? "]" : "}" });
        [key, state] = [[], token === "[" ? "value" : "key"];
      }
      const quotes = /^("""|''')/.test(token) ? 3 : 1;
      if (isString) found.push({ path, start: index + quotes, text: token.slice(quotes, -quotes) });
    } else if (token === "[") [inner.key, state] = [[], "header"];
    else if (token === "=") state = "value";
    else if (isString || /^[\w-]/.test(token)) {
      const keys = state === "header" ? inner.key : key;
      if (keys.length < MAX_PATH_LENGTH) keys.push(isString ? token.slice(1, -1) : token);
    }
  }
  return found;
}
