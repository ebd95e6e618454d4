// Text for people: colour, columns and widths.
import { printable } from "../base/printable.ts";
import { redact } from "../base/redact.ts";
import type { Kind } from "../version/constraint.ts";

export interface Style {
  /** Infinity when the reader is not a terminal. */
  readonly width: number;
  readonly colour: boolean;
  /** Nothing is folded or shortened. */
  readonly verbose: boolean;
}

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\u{1f300}-\u{1faff}]/u;

// Anything but plain ASCII, and the signs that come with a secret in a URL or a runner's command.
const NEEDS_CARE = /[^ -%'->A-~]|:\/\/|::|##/;

export type Colour = keyof typeof COLOURS;

/** Hides secrets and escapes control characters. All text from a file or a server needs this. */
export function sanitizeForDisplay(text: string): string {
  return NEEDS_CARE.test(text) ? printable(redact(text)) : text;
}

export function paint(style: Style, colour: Colour | undefined, text: string): string {
  return style.colour && colour ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

export function widthOf(text: string): number {
  if (!/[\u0300-\u2000\u2e80-\uffff]/.test(text)) return text.length;
  let width = 0;
  for (const character of text) {
    width += WIDE.test(character) ? 2 : /\p{M}/u.test(character) ? 0 : 1;
  }
  return width;
}

export function widest(texts: Iterable<string>): number {
  let width = 0;
  for (const text of texts) width = Math.max(width, widthOf(text));
  return width;
}

export function padEnd(text: string, width: number): string {
  return text.padEnd(width - widthOf(text) + text.length);
}

export function padStart(text: string, width: number): string {
  return " ".repeat(Math.max(0, width - widthOf(text))) + text;
}

/** Cuts the start of a path or an address, whose end says the most. */
export function keepEnd(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const characters = [...text].slice(-Math.max(1, width - 1));
  while (characters.length > 1 && widthOf(characters.join("")) >= width) characters.shift();
  const rest = characters.join("");
  const slash = rest.indexOf("/");
  // Whole segments read better, unless too little would be left.
  return `…${slash >= 0 && rest.split("/").length > 3 ? rest.slice(slash) : rest}`;
}

/** Breaks at spaces. Lines after the first get the indent. */
export function wrap(text: string, width: number, indent: string): string[] {
  if (text.length <= width) return [text];
  const [first, ...words] = text.split(/(?<=\S) (?=\S)/);
  const lines = [first!];
  for (const word of words) {
    if (widthOf(lines.at(-1)!) + 1 + widthOf(word) > width) lines.push(indent + word);
    else lines[lines.length - 1] += ` ${word}`;
  }
  return lines;
}

/** Rows in aligned columns, two spaces apart. */
export function columns(rows: readonly (readonly string[])[], indent = ""): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (let at = 0; at < row.length - 1; at++) {
      // One very long cell should not push all the others away.
      widths[at] = Math.max(widths[at] ?? 0, Math.min(widthOf(row[at]!), 120));
    }
  }
  return rows.map((row) => {
    let line = indent;
    for (let at = 0; at < row.length - 1; at++) line += `${padEnd(row[at]!, widths[at]!)}  `;
    return row.at(-1) ? line + row.at(-1) : line.trimEnd();
  });
}

/** `1 file`, `12,471 files`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatNumber(count)} ${count === 1 ? noun : plural}`;
}

export function formatNumber(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function dryRunNote(dryRun: boolean): string {
  return dryRun ? " (dry run: nothing was written)" : "";
}

/** The summary that ends a report, and the command to run next. */
export function closingLines(summary: string, next: string | undefined, style: Style): string[] {
  return [
    ...wrap(sanitizeForDisplay(summary), style.width, "  "),
    ...next ? [`Next: ${sanitizeForDisplay(next)}`] : [],
  ];
}

export const FOLD_ABOVE = 10;
const KEPT_WHEN_FOLDED = 5;

/** The start of a long list that may be folded, and the note that stands for the rest. */
export function fold<Item>(
  items: readonly Item[],
  mayFold: boolean,
  style: Style,
): { kept: readonly Item[]; note?: string } {
  if (!mayFold || style.verbose || items.length <= FOLD_ABOVE) return { kept: items };
  const note = `… and ${formatNumber(items.length - KEPT_WHEN_FOLDED)} more; -verbose lists them`;
  return { kept: items.slice(0, KEPT_WHEN_FOLDED), note };
}

/** The tiers of a report in order, with null last for files that have none. */
export type Tiers = readonly (string | null)[];

export const NO_TIER = "(no tier)";

export const KIND_HEADINGS: Record<Kind, string> = {
  module: "MODULES",
  provider: "PROVIDERS",
  core: "CORE",
};

export function tierLabel(tier: string | null, tiers: Tiers): string {
  if (tier !== null) return sanitizeForDisplay(tier);
  return tiers.length === 1 ? "all" : NO_TIER;
}

/** The tiers that hold any of the items, in the policy's order. */
export function tiersInUse(
  order: readonly { name: string }[],
  items: readonly { tier: string | null }[],
): Tiers {
  const used = new Set(items.map(({ tier }) => tier));
  return [...order.map(({ name }) => name), null].filter((tier) => used.has(tier));
}
