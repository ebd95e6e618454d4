import type { Edit } from "../base/edit.ts";
import type { SourceFile } from "../base/source_file.ts";
import { COMMA, QUOTE } from "./bytes.ts";
import { isJson } from "./parse.ts";
import { blankEnd, isLineEnd } from "./scanner.ts";
import type { Attribute } from "./syntax.ts";

/** Where an attribute goes: within which braces, and after which neighbour if not first. */
export interface Insertion {
  readonly container: "block" | "object";
  /** The offset of `{`, and the one after `}`. */
  readonly open: number;
  readonly end: number;
  readonly after?: Attribute;
}

/** Adds `name = "value"` in the manner of what is around it. */
export function insertAttribute(
  file: SourceFile,
  insertion: Insertion,
  name: string,
  value: string,
): Edit[] {
  const { after, container, open, end } = insertion;
  const json = isJson(file);
  const key = json || (after && file.bytes[after.start] === QUOTE) ? `"${name}"` : name;
  const separator = after ? separatorLike(file, after, key) : json ? ": " : " = ";
  const text = `${key}${separator}"${value}"`;
  if (json) return [insertInJson(file, insertion, text)];

  const point = after?.end ?? open + 1;
  let lineEnd = blankEnd(file, point, false);
  const hasComma = file.bytes[lineEnd] === COMMA;
  if (hasComma) lineEnd = blankEnd(file, lineEnd + 1, false);
  const newline = file.newlineAt(lineEnd);
  const outer = file.indentAt(open);
  const model = after?.start ?? blankEnd(file, point, true);
  const hasOwnLine = model < end - 1 && file.lineAt(model) > file.lineAt(open);
  const indent = hasOwnLine ? file.indentAt(model) : outer + (outer.includes("\t") ? "\t" : "  ");
  if (isLineEnd(file.bytes, lineEnd)) {
    return [insert(lineEnd, newline + indent + text + (hasComma ? "," : ""))];
  }
  if (container === "object") {
    return [insert(point, after ? `, ${text}` : ` ${text}${file.bytes[point] === 32 ? "" : " "}`)];
  }

  // A block on one line can hold only one attribute, so it has to be opened up.
  const first = blankEnd(file, open + 1, false);
  const last = beforeSpaces(file, end - 1);
  const closing = { start: last, end: end - 1, text: newline + indent + text + newline + outer };
  if (first === end - 1 || hasOwnLine) return [closing];
  return [{ start: beforeSpaces(file, first), end: first, text: newline + indent }, closing];
}

function insertInJson(file: SourceFile, { after, open, end }: Insertion, text: string): Edit {
  let first = open + 1;
  while (file.bytes[first]! <= 32) first++;
  const lead = file.text(open + 1, first);
  if (after) return insert(after.end, `,${lead}${text}`);
  return insert(open + 1, first === end - 1 ? text : `${lead}${text},`);
}

/** The neighbour's `=` or `:`, in the same column if the new name leaves room for that. */
function separatorLike(file: SourceFile, neighbour: Attribute, key: string): string {
  const between = file.text(neighbour.nameEnd, neighbour.value.start);
  const [, padding = " ", sign = "=", trail = " "] = /^( *)([=:])( *)$/.exec(between) ?? [];
  if (padding === "") return sign + trail;
  const column = neighbour.nameEnd - neighbour.start + padding.length;
  return " ".repeat(Math.max(1, column - key.length)) + sign + trail;
}

function beforeSpaces(file: SourceFile, offset: number): number {
  let at = offset;
  while (file.bytes[at - 1] === 32 || file.bytes[at - 1] === 9) at--;
  return at;
}

function insert(at: number, text: string): Edit {
  return { start: at, end: at, text };
}
