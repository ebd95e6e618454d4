// Controls, line separators, and the marks that reorder text or hide in it.
const BEYOND_C0 = "\\x7f-\\x9f\\u061c\\u200b\\u200e\\u200f\\u2028-\\u202e\\u2066-\\u2069\\ufeff";
const UNPRINTABLE = new RegExp(`[\\x00-\\x1f${BEYOND_C0}]`, "g");
const UNPRINTABLE_IN_JSON = new RegExp(`[${BEYOND_C0}]`, "g");

/** One line that cannot steer a terminal: each control character is spelled out. */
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
