import type { Diagnostic, Place } from "../base/diagnostic.ts";
import {
  fold,
  formatNumber,
  keepEnd,
  paint,
  sanitizeForDisplay,
  type Style,
  wrap,
} from "./layout.ts";

/** `file:line:column: cause`. */
export function diagnosticLine(diagnostic: Diagnostic): string {
  const place = placeText(diagnostic);
  return (place && `${place}: `) + sanitizeForDisplay(diagnostic.message);
}

/** Warnings and errors for standard error. Many warnings of one code are folded. */
export function diagnosticsText(diagnostics: readonly Diagnostic[], style: Style): string[] {
  return groupsOf(diagnostics).flatMap((group) => {
    const { severity, code } = group[0]!;
    const label = `${severity}:`;
    return groupLines(group, severity === "warning", style, (diagnostic) => {
      const [first, ...rest] = fitted(
        { ...diagnostic, message: `${diagnostic.message} [${code}]` },
        `${label} `,
        style,
      );
      return [painted(diagnostic, label, style) + first!.slice(label.length), ...rest];
    });
  });
}

/** The findings of `check`, under one heading for each code. */
export function findingsText(findings: readonly Diagnostic[], style: Style): string[] {
  return groupsOf(findings).flatMap((group) => {
    const { severity, code } = group[0]!;
    // A log keeps every error; a screen could not show them.
    const folds = severity === "warning" || style.width < Infinity;
    return [
      `${painted(group[0]!, `${severity} ${code}`, style)} (${formatNumber(group.length)})`,
      ...groupLines(group, folds, style, (finding) => fitted(finding, "  ", style)),
      "",
    ];
  });
}

/** Errors first, then by code in order of appearance. */
function groupsOf(diagnostics: readonly Diagnostic[]): Diagnostic[][] {
  return [...Map.groupBy(diagnostics, ({ severity, code }) => `${severity} ${code}`).values()]
    .sort((a, b) => Number(b[0]!.severity === "error") - Number(a[0]!.severity === "error"));
}

/** A fix that several in a row share is given once, after them. */
function groupLines(
  group: readonly Diagnostic[],
  mayFold: boolean,
  style: Style,
  linesOf: (diagnostic: Diagnostic) => string[],
): string[] {
  const { kept, note } = fold(group, mayFold, style);
  const dim = (line: string): string => paint(style, "dim", line);
  const lines: string[] = [];
  for (const [at, diagnostic] of kept.entries()) {
    const { fix } = diagnostic;
    for (const line of linesOf(diagnostic)) lines.push(line);
    if (note !== undefined && at === kept.length - 1) lines.push(dim(`  ${note}`));
    if (fix === undefined || fix === kept[at + 1]?.fix) continue;
    lines.push(...wrap(`  fix: ${sanitizeForDisplay(fix)}`, style.width, "       ").map(dim));
  }
  return lines;
}

/** One line if that fits; else the place, with the cause below it. */
function fitted(diagnostic: Diagnostic, lead: string, style: Style): string[] {
  const whole = lead + diagnosticLine(diagnostic);
  if (whole.length <= style.width || diagnostic.file === undefined) {
    return wrap(whole, style.width, "    ");
  }
  const place = keepEnd(
    placeText(diagnostic),
    style.verbose ? Infinity : style.width - lead.length,
  );
  return [
    lead + place,
    ...wrap(`    ${sanitizeForDisplay(diagnostic.message)}`, style.width, "    "),
  ];
}

function placeText({ file, line, column }: Place): string {
  if (file === undefined) return "";
  const numbers = line === undefined
    ? ""
    : column === undefined
    ? `:${line}`
    : `:${line}:${column}`;
  return sanitizeForDisplay(file) + numbers;
}

function painted({ severity }: Diagnostic, label: string, style: Style): string {
  return paint(style, severity === "error" ? "red" : "yellow", label);
}
