// Finds where things end. One pass with a stack of its own, so depth costs no call stack.
import { MAX_NESTING, TOO_DEEP } from "../base/limits.ts";
import type { SourceFile } from "../base/source_file.ts";
import {
  BACKSLASH,
  byteSet,
  characterAt,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  CLOSE_PAREN,
  COMMA,
  CR,
  DOLLAR,
  HASH,
  identifierEnd,
  LESS,
  LF,
  MINUS,
  OPEN_BRACE,
  OPEN_BRACKET,
  OPEN_PAREN,
  PERCENT,
  QUOTE,
  SLASH,
  SPACE,
  STAR,
  TAB,
} from "./bytes.ts";

const MATTERS_IN_CODE = byteSet('"#/<{}[]()');
const MATTERS_IN_STRING = byteSet('"\\$%\n');
const MATTERS_IN_HEREDOC = byteSet("$%\n");
const LINE_FEED = byteSet("\n");

const CHARACTER_NAMES: Readonly<Record<string, string>> = {
  " ": "a space",
  "\t": "a tab",
  "\n": "the end of the line",
  "\r": "a carriage return",
  '"': "a quote",
  "'": "a quote",
};

/** The offsets of what is open. The byte at each says what it is. */
const opened = new Int32Array(MAX_NESTING);

/** The end of the bracket pair, string, heredoc or interpolation that opens at `start`. */
export function groupEnd(file: SourceFile, start: number): number {
  const { bytes } = file;
  const length = bytes.length;
  let depth = 0;
  let at = start;
  let opens = true;
  for (;;) {
    if (opens) {
      if (depth === MAX_NESTING) throw tooDeep(file, at);
      opened[depth++] = at;
      at = contentStart(bytes, at);
    }
    const openAt = opened[depth - 1]!;
    const opener = bytes[openAt]!;
    if (opener === QUOTE) at = stringStop(bytes, at);
    else if (opener === LESS) at = heredocStop(bytes, at, openAt);
    else at = codeStop(file, at);
    if (at >= length) throw unclosed(file, openAt);

    const byte = bytes[at]!;
    if (opener === LESS) {
      opens = byte === DOLLAR || byte === PERCENT;
      if (!opens) at = identifierEnd(bytes, at);
    } else if (opener === QUOTE) {
      if (byte === LF) throw unclosed(file, openAt);
      opens = byte !== QUOTE;
      if (!opens) at++;
    } else {
      opens = byte !== CLOSE_BRACE && byte !== CLOSE_BRACKET && byte !== CLOSE_PAREN;
      if (!opens && byte !== closerOf(opener)) throw mismatched(file, at, openAt);
      if (!opens) at++;
    }
    if (!opens && --depth === 0) return at;
  }
}

/** The end of the expression at `start`: it stops before a line end, comma or closing bracket. */
export function expressionEnd(file: SourceFile, start: number): number {
  const { bytes } = file;
  let end = start;
  let at = start;
  while (at < bytes.length) {
    const byte = bytes[at]!;
    if (byte === LF || byte === CR || byte === COMMA) break;
    if (byte === SPACE || byte === TAB) at++;
    else if (MATTERS_IN_CODE[byte] === 0) end = ++at;
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET || byte === CLOSE_PAREN) break;
    else if (startsComment(bytes, at)) at = commentEnd(file, at);
    else if (byte === SLASH || (byte === LESS && !opensHeredoc(file, at))) end = ++at;
    else end = at = groupEnd(file, at);
  }
  return end;
}

/** Passes spaces and comments. It stops before the line end unless `acrossLines`. */
export function blankEnd(file: SourceFile, start: number, acrossLines: boolean): number {
  const { bytes } = file;
  let at = start;
  while (at < bytes.length) {
    const byte = bytes[at];
    if (byte === SPACE || byte === TAB) at++;
    else if (acrossLines && isLineEnd(bytes, at)) at++;
    else if (startsComment(bytes, at)) at = commentEnd(file, at);
    else break;
  }
  return at;
}

export function isLineEnd(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] === LF);
}

export function startsComment(bytes: Uint8Array, at: number): boolean {
  const byte = bytes[at];
  return byte === HASH || (byte === SLASH && (bytes[at + 1] === SLASH || bytes[at + 1] === STAR));
}

/** The end of the comment at `start`. A line comment ends before its line end. */
export function commentEnd(file: SourceFile, start: number): number {
  const { bytes } = file;
  let at = start + 1;
  if (bytes[start] === HASH || bytes[at] === SLASH) {
    at = nextOf(LINE_FEED, bytes, at);
    return at < bytes.length && bytes[at - 1] === CR ? at - 1 : at;
  }
  for (at = start + 3; at < bytes.length; at++) {
    if (bytes[at] === SLASH && bytes[at - 1] === STAR) return at + 1;
  }
  throw file.failureAt(start, "this comment is never closed");
}

/** The offset of the next byte of a set. Most of a run is spent here, so it takes four at a time. */
function nextOf(set: Uint8Array, bytes: Uint8Array, start: number): number {
  const length = bytes.length;
  let at = start;
  while (
    at + 3 < length &&
    (set[bytes[at]!]! | set[bytes[at + 1]!]! | set[bytes[at + 2]!]! | set[bytes[at + 3]!]!) === 0
  ) at += 4;
  while (at < length && set[bytes[at]!] === 0) at++;
  return at;
}

/** The next closing quote, line end or interpolation in a quoted string. */
export function stringStop(bytes: Uint8Array, start: number): number {
  const length = bytes.length;
  for (let at = start; (at = nextOf(MATTERS_IN_STRING, bytes, at)) < length; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE || byte === LF) return at;
    if (byte === BACKSLASH) at += bytes[at + 1] === LF ? 0 : 1;
    else if (bytes[at + 1] === OPEN_BRACE) return at;
    else if (bytes[at + 1] === byte && bytes[at + 2] === OPEN_BRACE) at += 2;
  }
  return length;
}

/** The next bracket, quote or heredoc that is not in a comment. */
function codeStop(file: SourceFile, start: number): number {
  const { bytes } = file;
  const length = bytes.length;
  for (let at = start; (at = nextOf(MATTERS_IN_CODE, bytes, at)) < length; at++) {
    const byte = bytes[at]!;
    if (byte === HASH || byte === SLASH) {
      if (startsComment(bytes, at)) at = commentEnd(file, at) - 1;
    } else if (byte !== LESS || opensHeredoc(file, at)) return at;
  }
  return length;
}

/** The next interpolation, or the closing marker, of the heredoc that opens at `openAt`. */
function heredocStop(bytes: Uint8Array, start: number, openAt: number): number {
  const length = bytes.length;
  const marker = markerStart(bytes, openAt);
  for (let at = start; (at = nextOf(MATTERS_IN_HEREDOC, bytes, at)) < length; at++) {
    const byte = bytes[at]!;
    if (byte === LF) {
      const word = spacesEnd(bytes, at + 1);
      if (isMarkerLine(bytes, word, marker)) return word;
    } else if (bytes[at + 1] === OPEN_BRACE) return at;
    else if (bytes[at + 1] === byte && bytes[at + 2] === OPEN_BRACE) at += 2;
  }
  return length;
}

function isMarkerLine(bytes: Uint8Array, word: number, marker: number): boolean {
  let size = 0;
  for (; !isLineEnd(bytes, marker + size); size++) {
    if (bytes[word + size] !== bytes[marker + size]) return false;
  }
  const end = spacesEnd(bytes, word + size);
  return end >= bytes.length || isLineEnd(bytes, end);
}

function spacesEnd(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at] === SPACE || bytes[at] === TAB) at++;
  return at;
}

function markerStart(bytes: Uint8Array, openAt: number): number {
  return openAt + (bytes[openAt + 2] === MINUS ? 3 : 2);
}

export function startsHeredoc(bytes: Uint8Array, at: number): boolean {
  if (bytes[at + 1] !== LESS) return false;
  const marker = markerStart(bytes, at);
  const end = identifierEnd(bytes, marker);
  return end > marker && isLineEnd(bytes, end);
}

/** As `startsHeredoc`. No operator is written `<<`, so any other use of it is a fault. */
function opensHeredoc(file: SourceFile, at: number): boolean {
  if (file.bytes[at + 1] !== LESS) return false;
  if (startsHeredoc(file.bytes, at)) return true;
  throw badHeredoc(file, at);
}

/** Names the character that spoils a heredoc's first line. It is often one that cannot be seen. */
function badHeredoc(file: SourceFile, openAt: number): Error {
  const { bytes } = file;
  const at = contentStart(bytes, openAt);
  const opener = openerText(file, openAt);
  if (at >= bytes.length) return unclosed(file, openAt);
  const character = characterAt(bytes, at);
  const hex = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
  const found = startsComment(bytes, spacesEnd(bytes, at))
    ? "a comment"
    : CHARACTER_NAMES[character] ??
      (/[!-~]/.test(character) ? `"${character}"` : `the character U+${hex}`);
  const rule = at === markerStart(bytes, openAt)
    ? `a heredoc's marker must follow at once, as in ${opener}EOT`
    : "a heredoc's marker must end its line";
  return file.failureAt(at, `"${opener}" is followed by ${found}, but ${rule}`);
}

function contentStart(bytes: Uint8Array, openAt: number): number {
  const opener = bytes[openAt];
  if (opener === LESS) return identifierEnd(bytes, markerStart(bytes, openAt));
  return openAt + (opener === DOLLAR || opener === PERCENT ? 2 : 1);
}

function closerOf(opener: number): number {
  if (opener === OPEN_PAREN) return CLOSE_PAREN;
  return opener === OPEN_BRACKET ? CLOSE_BRACKET : CLOSE_BRACE;
}

function openerText(file: SourceFile, openAt: number): string {
  return file.text(openAt, contentStart(file.bytes, openAt));
}

function unclosed(file: SourceFile, openAt: number): Error {
  if (file.bytes[openAt] === QUOTE) {
    return file.failureAt(openAt, "this string is not closed before the end of its line");
  }
  return file.failureAt(openAt, `this "${openerText(file, openAt)}" is never closed`);
}

function mismatched(file: SourceFile, at: number, openAt: number): Error {
  const open = `"${openerText(file, openAt)}" on line ${file.lineAt(openAt)}`;
  return file.failureAt(at, `"${file.text(at, at + 1)}" does not close the ${open}`);
}

export function tooDeep(file: SourceFile, at: number): Error {
  return file.failureAt(at, TOO_DEEP, "limit");
}
