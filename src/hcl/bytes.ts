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
export const TILDE = 126;

/** A look-up table that holds 1 for each of the given characters. */
export function byteSet(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (let index = 0; index < characters.length; index++) set[characters.charCodeAt(index)] = 1;
  return set;
}

const ASCII_IDENTIFIER = byteSet("_-0123456789").fill(1, 65, 91).fill(1, 97, 123);
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** The end of the identifier at `start`, which is `start` itself if there is none. */
export function identifierEnd(bytes: Uint8Array, start: number): number {
  const first = bytes[start];
  if (first === undefined || first === MINUS || (first >= 48 && first <= 57)) return start;
  let at = start;
  while (at < bytes.length) {
    const byte = bytes[at]!;
    if (ASCII_IDENTIFIER[byte] === 1) at++;
    // A pasted no-break space must not pass for part of a name.
    else if (byte > 127 && /\p{ID_Continue}/u.test(characterAt(bytes, at))) {
      at += byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4;
    } else break;
  }
  return at;
}

export function characterAt(bytes: Uint8Array, at: number): string {
  return String.fromCodePoint(decoder.decode(bytes.subarray(at, at + 4)).codePointAt(0)!);
}
