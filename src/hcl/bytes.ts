export const TAB = 9;
export const LF = 10;
export const CR = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const HASH = 35;
export const DOLLAR = 36;
export const PERCENT = 37;
export const OPEN_PAREN = 40;
export const CLOSE_PAREN = 41;
export const STAR = 42;
export const COMMA = 44;
export const MINUS = 45;
export const SLASH = 47;
export const COLON = 58;
export const LESS = 60;
export const EQUALS = 61;
export const OPEN_BRACKET = 91;
export const BACKSLASH = 92;
export const CLOSE_BRACKET = 93;
export const OPEN_BRACE = 123;
export const CLOSE_BRACE = 125;

/** A look-up table that holds 1 for each of the given characters. */
export function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (let index = 0; index < characters.length; index++) set[characters.charCodeAt(index)] = 1;
  return set;
}

// Every byte of a multi-byte character counts as a letter: no HCL punctuation is outside ASCII.
const IDENTIFIER = byteSet("_-0123456789").fill(1, 65, 91).fill(1, 97, 123).fill(1, 128);

/** The end of the identifier at `start`, which is `start` itself if there is none. */
export function identifierEnd(bytes: Uint8Array, start: number): number {
  const first = bytes[start];
  if (first === undefined || first === MINUS || (first >= 48 && first <= 57)) return start;
  let at = start;
  while (at < bytes.length && IDENTIFIER[bytes[at]!] === 1) at++;
  return at;
}
