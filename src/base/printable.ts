// Controls, line separators, and the marks that reorder text or hide in it.
const BEYOND_C0 = "\\x7f-\\x9f\\u061c\\u200b\\u200e\\u200f\\u2028-\\u202e\\u2066-\\u2069\\ufeff";
// A CI runner obeys `##[error]` anywhere in a line of its log, and `::error::` at the start of one,
// where wrapping can put any word. One character of each is enough to spell out.
const IN_LINE_COMMAND = "(?<=##)\\[|(?<=##vso)\\[";
const LEADING_COMMAND = "(?<!\\S):(?=:[A-Za-z])";
const UNPRINTABLE = new RegExp(
  `[\\x00-\\x1f${BEYOND_C0}]|${IN_LINE_COMMAND}|${LEADING_COMMAND}`,
  "g",
);
const UNPRINTABLE_IN_JSON = new RegExp(`[${BEYOND_C0}]|${IN_LINE_COMMAND}`, "g");

/** One line that cannot steer a terminal or a CI runner: each control character is spelled out. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, spellOut);
}

/** For JSON text: escapes the characters that `JSON.stringify` lets through. */
export function escapeUnprintable(json: string): string {
  return json.replace(UNPRINTABLE_IN_JSON, spellOut);
}

function spellOut(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
