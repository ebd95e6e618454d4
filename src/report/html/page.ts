// Writes the one file that `-format html` prints: markup, style, script and data.
import { escapeUnprintable } from "../../base/printable.ts";
import type { Diagnostic, Severity } from "../../base/diagnostic.ts";
import { RELEASE } from "../../base/release.ts";
import { remember } from "../../base/remember.ts";
import type { Pin } from "../../pins/pin.ts";
import { versionLabel } from "../../plan/inventory.ts";
import type { Kind } from "../../version/constraint.ts";
import {
  counted,
  formatNumber,
  sanitizeForDisplay,
  tierLabel,
  type Tiers,
  tiersInUse,
} from "../layout.ts";
import { pinNotes } from "../report.ts";
import style from "./browser/page.css" with { type: "text" };
import script from "./browser/page.js" with { type: "text" };
import type {
  PackedFinding,
  PackedPin,
  PackedPlace,
  PageData,
  PageStatus,
  PageWords,
} from "./page_data.ts";

/** Its `fix` is the line below the message. Findings with the same message have the same cause. */
export interface PageFinding extends Omit<Diagnostic, "severity" | "code"> {
  /** Empty for a note. */
  readonly code: Diagnostic["code"] | "";
  readonly severity: Severity | "note";
}

/** A pin or a module call, as the page shows it. */
export interface PageItem {
  readonly tier: string | null;
  readonly status: PageStatus;
  readonly version: string;
  /** What the version is compared with. */
  readonly target?: string;
  readonly name: string;
  readonly file: string;
  readonly line: number;
  /** The file that makes it count. The filter by folder goes by this. */
  readonly user: string;
  readonly notes: readonly string[];
  readonly findings?: readonly PageFinding[];
}

export interface PageRow {
  readonly kind: Kind;
  readonly name: string;
  /** Shown above the items of each of its cells. */
  readonly note?: string;
  /** The highest version first. */
  readonly items: readonly PageItem[];
}

export interface Page {
  readonly command: string;
  readonly folder: string;
  /** The answer, in one sentence. */
  readonly headline: string;
  /** Sentences that say what was compared with what, and what could not be. */
  readonly summary: readonly string[];
  readonly words: PageWords;
  /** The worst first. */
  readonly statuses: readonly PageStatus[];
  readonly tierOrder: readonly { name: string }[];
  readonly rows: readonly PageRow[];
  readonly diagnostics: readonly PageFinding[];
}

export const IGNORED: PageStatus = {
  label: "ignored",
  symbol: "–",
  tone: "none",
  meaning: "It is marked hclsemver:ignore.",
};

/** The lines of a page that loads nothing, and runs nothing but its own script. */
export async function htmlPage(page: Page): Promise<string[]> {
  const tiers = tiersInUse(page.tierOrder, page.rows.flatMap(({ items }) => items));
  // A browser turns CRLF into LF before it checks a hash.
  const [css, js] = [style, script].map((text) => `\n${text.replaceAll("\r\n", "\n")}`);
  const policy = [
    "default-src 'none'",
    `style-src '${await hashOf(css!)}'`,
    `script-src '${await hashOf(js!)}'`,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  const data = escapeUnprintable(JSON.stringify(packPage(page, tiers))).replaceAll("<", "\\u003c");
  return [
    "<!DOCTYPE html>",
    '<html lang="en">',
    "<head>",
    '<meta charset="utf-8">',
    `<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">`,
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<title>hclsemver ${page.command}: ${htmlText(page.folder)}</title>`,
    `<style>${css}</style>`,
    "</head>",
    "<body>",
    "<header>",
    `<p class="command"><b>hclsemver ${page.command}</b> <code>${htmlText(page.folder)}</code></p>`,
    `<h1>${htmlText(page.headline)}</h1>`,
    `<p class="summary">${page.summary.map(htmlText).join(" ")}</p>`,
    "</header>",
    "<main>",
    ...withoutScript(page, tiers),
    "</main>",
    `<footer>Written by hclsemver ${RELEASE}. This file makes no network request.</footer>`,
    `<script type="application/json" id="data">${data}</script>`,
    `<script type="module">${js}</script>`,
    "</body>",
    "</html>",
  ];
}

export function pinItem(pin: Pin, status: PageStatus, notes: readonly string[]): PageItem {
  const { tier, name, file, line, user } = pin;
  const version = versionLabel(pin);
  return { tier, name, file, line, user, version, status, notes: [...notes, ...pinNotes(pin)] };
}

export function countOf(
  rows: readonly PageRow[],
  test: (status: PageStatus) => boolean | undefined,
): number {
  return rows.reduce(
    (sum, { items }) => sum + items.filter(({ status }) => test(status)).length,
    0,
  );
}

/** `3 of 14 pins are`, or `1 of 14 pins is`. */
export function shareOf(count: number, total: number, noun: string, verbs = ["is", "are"]): string {
  return `${formatNumber(count)} of ${counted(total, noun)} ${verbs[count === 1 ? 0 : 1]}`;
}

/** A mail program or a CI server may run no script. The script replaces what it shows then. */
function withoutScript({ rows, words, statuses, diagnostics }: Page, tiers: Tiers): string[] {
  const cell = (items: readonly PageItem[]): string => {
    const targets = [...new Set(items.flatMap(({ target }) => target ?? []))];
    const alike = Map.groupBy(items, ({ version, status }) => `${status.symbol} ${version}`);
    return [
      ...targets.length > 0 ? [`${words.target} ${targets.join(" / ")}`] : [],
      ...[...alike].map(([text, same]) => `${text} ×${formatNumber(same.length)}`),
    ].map(htmlText).join("<br>");
  };
  const row = ({ name, items }: PageRow): string => {
    const byTier = Map.groupBy(items, ({ tier }) => tier);
    const cells = tiers.map((tier) => `<td>${cell(byTier.get(tier) ?? [])}</td>`);
    return `<tr><th scope="row">${htmlText(name)}</th>${cells.join("")}</tr>`;
  };
  const titles = ["Dependency", ...tiers.map((tier) => tierLabel(tier, tiers))];
  const problems = (one: PageRow) => countOf([one], ({ isProblem }) => isProblem);
  const legend = statuses.map(({ symbol, label }) => `${symbol} ${label}`).join(" · ");
  const unseen = diagnostics.length > 0
    ? `, and to read ${counted(diagnostics.length, "message")}`
    : "";
  return [
    `<p>Open this file in a browser with scripts on to search it and see each ${words.item}${unseen}.</p>`,
    `<p>${htmlText(legend)}</p>`,
    '<table class="plain">',
    `<thead><tr>${
      titles.map((title) => `<th scope="col">${htmlText(title)}</th>`).join("")
    }</tr></thead>`,
    ...rows.toSorted((a, b) => problems(b) - problems(a)).map(row),
    "</table>",
  ];
}

function packPage({ words, statuses, rows, diagnostics }: Page, tiers: Tiers): PageData {
  const ids = new Map<string, number>();
  const id = (text = ""): number => remember(ids, text, () => ids.size);
  const place = (file = "", line = 0): PackedPlace => {
    // Whole, since a secret may span a "/".
    const path = sanitizeForDisplay(file);
    const cut = path.lastIndexOf("/") + 1;
    return [id(path.slice(0, cut)), id(path.slice(cut)), line];
  };
  const finding = ({ severity, code, message, fix, file, line }: PageFinding): PackedFinding => [
    id(severity),
    id(code),
    id(message),
    id(fix),
    ...place(file, line),
  ];
  const pins = rows.flatMap(({ items }, row) =>
    items.map((item): PackedPin => {
      const fields = [
        row,
        tiers.indexOf(item.tier),
        statuses.indexOf(item.status),
        id(topFolder(item.user)),
        id(item.version),
        id(item.target),
        id(item.name),
        id(item.notes.join("; ")),
        ...place(item.file, item.line),
      ] as const;
      return item.findings?.length ? [...fields, item.findings.map(finding)] : fields;
    })
  );
  return {
    words,
    statuses,
    tiers: tiers.map((tier) => tierLabel(tier, tiers)),
    dependencies: rows.map(({ kind, name, note = "" }) => ({
      kind,
      name: sanitizeForDisplay(name),
      note: sanitizeForDisplay(note),
    })),
    pins,
    diagnostics: diagnostics.map(finding),
    texts: [...ids.keys()].map(sanitizeForDisplay),
  };
}

function topFolder(file: string): string {
  return /^\/?[^/]+(?=\/)/.exec(file)?.[0] ?? ".";
}

function htmlText(text: string): string {
  return sanitizeForDisplay(text).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

async function hashOf(text: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return `sha256-${new Uint8Array(digest).toBase64()}`;
}
