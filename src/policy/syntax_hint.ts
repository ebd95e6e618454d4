const SLIPS_OF_A_LINE: [RegExp, string][] = [
  [/\u00a0/, "this line has a no-break space (U+00A0): type a plain one"],
  [/^\s*```/, "remove the Markdown fence"],
  [/^\s*\/[/*]/, 'a comment begins with "#"'],
  [/(^\s*|: +|[{,] *)[*>]/, 'put quotes around a key or value that begins with "*" or ">"'],
];

/** The likely slip behind a syntax error, which the YAML library words for its own grammar. */
export function syntaxHint(text: string, offset: number): string | undefined {
  const before = text.slice(Math.max(0, offset - 200), offset).split("\n").at(-1);
  const line = before + text.slice(offset, offset + 200).split("\n")[0]!;
  return SLIPS_OF_A_LINE.find(([sign]) => sign.test(line))?.[1];
}
