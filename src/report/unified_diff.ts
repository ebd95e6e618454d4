import { byteString } from "../base/bytes.ts";
import type { FileChange } from "../base/edit.ts";
import { printable } from "../base/printable.ts";

const CONTEXT = 3;
// How far to look for the place where two files agree again. It keeps the time linear.
const WINDOW = 64;

interface Line {
  readonly sign: " " | "-" | "+";
  readonly text: string;
}

/**
 * A diff that `git apply` and `patch -p1` take. The result is a
 * byte string, one character for each byte, so that any encoding survives.
 */
export function unifiedDiff({ path, before, after }: FileChange): string {
  const lines = compare(linesOf(before ?? new Uint8Array()), linesOf(after));
  const output = [
    `--- ${before ? quotePath(`a/${path}`) : "/dev/null"}\n+++ ${quotePath(`b/${path}`)}\n`,
  ];
  const position = { old: 0, new: 0 };
  let done = 0;
  const advance = (part: readonly Line[]): { old: number; new: number } => {
    const counts = {
      old: part.filter(({ sign }) => sign !== "+").length,
      new: part.filter(({ sign }) => sign !== "-").length,
    };
    position.old += counts.old;
    position.new += counts.new;
    return counts;
  };
  for (const [start, end] of hunksOf(lines)) {
    advance(lines.slice(done, start));
    const from = { ...position };
    const hunk = lines.slice(start, end);
    const size = advance(hunk);
    output.push(
      `@@ -${from.old + Math.sign(size.old)},${size.old} +${
        from.new + Math.sign(size.new)
      },${size.new} @@\n`,
    );
    for (const { sign, text } of hunk) {
      output.push(sign + text + (text.endsWith("\n") ? "" : "\n\\ No newline at end of file\n"));
    }
    done = end;
  }
  return output.length > 1 ? output.join("") : "";
}

function compare(a: readonly string[], b: readonly string[]): Line[] {
  const lines: Line[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    if (a[i] === b[j]) {
      lines.push({ sign: " ", text: a[i++]! });
      j++;
      continue;
    }
    const [removed, added] = nextAgreement(a, b, i, j);
    for (const text of a.slice(i, i += removed)) lines.push({ sign: "-", text });
    for (const text of b.slice(j, j += added)) lines.push({ sign: "+", text });
  }
  return lines;
}

function nextAgreement(
  a: readonly string[],
  b: readonly string[],
  i: number,
  j: number,
): [number, number] {
  for (let distance = 1; distance <= WINDOW; distance++) {
    for (let removed = 0; removed <= distance; removed++) {
      const [x, y] = [i + removed, j + distance - removed];
      if (x <= a.length && y <= b.length && a[x] === b[y]) return [removed, distance - removed];
    }
  }
  return [Math.min(WINDOW / 2, a.length - i), Math.min(WINDOW / 2, b.length - j)];
}

function hunksOf(lines: readonly Line[]): [number, number][] {
  const hunks: [number, number][] = [];
  lines.forEach(({ sign }, at) => {
    if (sign === " ") return;
    const last = hunks.at(-1);
    if (last && at - CONTEXT <= last[1]) last[1] = at + CONTEXT + 1;
    else hunks.push([Math.max(0, at - CONTEXT), at + CONTEXT + 1]);
  });
  return hunks;
}

function linesOf(bytes: Uint8Array): string[] {
  return byteString(bytes).match(/[^\n]*\n|[^\n]+/g) ?? [];
}

/** As git spells a path: with a tab after one that has spaces, and C escapes for what is unusual. */
function quotePath(path: string): string {
  const binary = byteString(new TextEncoder().encode(path));
  if (printable(path) === path && !/["\\]/.test(path)) {
    return path.includes(" ") ? `${binary}\t` : binary;
  }
  const octal = (byte: string): string => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return `"${binary.replace(/[^ -~]|["\\#]/g, octal)}"`;
}
