import type { Diagnostic, Place } from "../diagnostic.ts";
import { grouped, keepEnd, paint, shown, type Style, wrap } from "./layout.ts";

const FOLD_ABOVE = 10;
const KEPT_WHEN_FOLDED = 3;

export function placeText({ file, line, column }: Place): string {
  if (file === undefined) return "";
  return shown([file, line, line && column].filter((part) => part !== undefined).join(":"));
}

/** `file:line:column: cause`. */
export function diagnosticLine(diagnostic: Diagnostic): string {
  const place = placeText(diagnostic);
  return (place && `${place}: `) + shown(diagnostic.message);
}

/** Warnings and errors for standard error. Many warnings of one code are folded. */
export function diagnosticsText(diagnostics: readonly Diagnostic[], style: Style): string[] {
  return groupsOf(diagnostics).flatMap((group) => {
    const kept = group[0]!.severity === "warning" ? fold(group, style) : group;
    const lines = kept.flatMap((diagnostic, at) => [
      ...headed(
        diagnostic,
        `${diagnostic.severity}:`,
        `${diagnosticLine(diagnostic)} [${diagnostic.code}]`,
        style,
      ),
      ...diagnostic.fix === kept[at + 1]?.fix ? [] : fixLines(diagnostic, style),
    ]);
    return [...lines, ...foldedLine(group.length - kept.length, style)];
  });
}

/** The findings of `check`, under one heading for each code. */
export function findingsText(findings: readonly Diagnostic[], style: Style): string[] {
  return groupsOf(findings).flatMap((group) => {
    const { severity, code } = group[0]!;
    // A log keeps every error; a screen could not show them.
    const kept = severity === "warning" || style.width < Infinity
      ? fold(group, style, FOLD_ABOVE)
      : group;
    const lines = kept.flatMap((finding, at) => [
      ...findingLines(finding, style),
      ...finding.fix === kept[at + 1]?.fix ? [] : fixLines(finding, style),
    ]);
    const heading = headed(group[0]!, `${severity} ${code}`, `(${grouped(group.length)})`, style);
    return [...heading, ...lines, ...foldedLine(group.length - kept.length, style), ""];
  });
}

function findingLines(finding: Diagnostic, style: Style): string[] {
  const whole = `  ${diagnosticLine(finding)}`;
  if (whole.length <= style.width || finding.file === undefined) {
    return wrap(whole, style.width, "    ");
  }
  const place = style.verbose ? placeText(finding) : keepEnd(placeText(finding), style.width - 2);
  return [`  ${place}`, ...wrap(`    ${shown(finding.message)}`, style.width, "    ")];
}

/** Errors first, then by code in order of appearance. */
function groupsOf(diagnostics: readonly Diagnostic[]): Diagnostic[][] {
  return [...Map.groupBy(diagnostics, ({ severity, code }) => `${severity} ${code}`).values()]
    .sort((a, b) => Number(b[0]!.severity === "error") - Number(a[0]!.severity === "error"));
}

export function fold<Item>(
  items: readonly Item[],
  style: Style,
  kept = KEPT_WHEN_FOLDED,
): readonly Item[] {
  return style.verbose || items.length <= FOLD_ABOVE ? items : items.slice(0, kept);
}

export function foldedLine(hidden: number, style: Style): string[] {
  return hidden > 0
    ? [paint(style, "dim", `  … and ${grouped(hidden)} more; -verbose lists them`)]
    : [];
}

function headed({ severity }: Diagnostic, label: string, text: string, style: Style): string[] {
  const [first, ...rest] = wrap(`${label} ${text}`, style.width, "  ");
  return [
    paint(style, severity === "error" ? "red" : "yellow", label) + first!.slice(label.length),
    ...rest,
  ];
}

function fixLines({ fix }: Diagnostic, style: Style): string[] {
  if (fix === undefined) return [];
  return wrap(`  fix: ${shown(fix)}`, style.width, "       ").map((line) =>
    paint(style, "dim", line)
  );
}
