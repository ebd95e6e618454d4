import type { SourceFile, Span } from "../base/source_file.ts";
import { BACKSLASH } from "./bytes.ts";

const ESCAPE = /\\(?:u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)|\$\$\{|%%\{/gs;
const SINGLE_ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

/** The value of the text between a string's quotes, in either syntax. */
export function unescape(raw: string): string {
  if (!raw.includes("\\") && !raw.includes("{")) return raw;
  return raw.replace(ESCAPE, (escape) => {
    if (escape[0] !== "\\") return escape.slice(1);
    if (escape.length === 2) return SINGLE_ESCAPES[escape[1]!] ?? escape[1]!;
    const codePoint = parseInt(escape.slice(2), 16);
    return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : "\ufffd";
  });
}

/**
 * Where the last `count` characters of a string's value begin in the file. It counts from the
 * end, where a source keeps its query, so that what precedes may be in any encoding.
 */
export function offsetOfLast(file: SourceFile, content: Span, count: number): number {
  const { bytes } = file;
  let plain = true;
  for (let at = Math.max(content.start, content.end - count - 9); at < content.end; at++) {
    if (bytes[at] === BACKSLASH || bytes[at]! > 122) plain = false;
  }
  if (plain) return content.end - count;

  // One entry for each UTF-16 unit of the value, holding the offset that it comes from.
  const offsets: number[] = [];
  const escape = new RegExp(ESCAPE.source, "ys");
  for (let at = content.start; at < content.end;) {
    let size = 1;
    if (bytes[at]! > 127) { while (bytes[at + size]! > 127) size++; }
    else {
      escape.lastIndex = 0;
      size = escape.exec(file.text(at, Math.min(at + 10, content.end)))?.[0].length ?? 1;
    }
    const units = unescape(file.text(at, at + size)).length;
    for (let unit = 0; unit < units; unit++) offsets.push(at);
    at += size;
  }
  return offsets[offsets.length - count] ?? content.end;
}
