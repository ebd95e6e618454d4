import type { Diagnostic } from "../base/diagnostic.ts";
import { sanitizeForDisplay } from "./layout.ts";

/** Text that renders as itself: no markup, HTML, link or mention comes of it. */
export function markdownText(text: string): string {
  return sanitizeForDisplay(text)
    .replace(/[\\`*_[\]|~#$!]/g, "\\$&")
    .replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")
    .replace(/@|(?<=:)(?=\/\/)|(?<=www)(?=\.)/gi, "$&&#8203;");
}

/** A code span, unless the text has something that could end it or its table cell. */
export function markdownCode(text: string): string {
  const safe = sanitizeForDisplay(text);
  return /^$|[`|\\[]|<[a-z/!?]/i.test(safe) ? markdownText(text) : `\`${safe}\``;
}

/** The cells are Markdown already. */
export function markdownTable(
  header: readonly string[],
  rows: readonly (readonly string[])[],
): string[] {
  return [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
}

export function findingsMarkdown(findings: readonly Diagnostic[]): string[] {
  if (findings.length === 0) return [];
  const rows = findings.map(({ severity, code, file, line, message, fix }) => [
    severity,
    markdownCode(code),
    markdownCode([file, line].filter((part) => part !== undefined).join(":")),
    markdownText(message),
    markdownText(fix ?? ""),
  ]);
  return [...markdownTable(["Level", "Code", "Where", "Finding", "Fix"], rows), ""];
}
