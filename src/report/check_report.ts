import type { Diagnostic } from "../base/diagnostic.ts";
import type { CheckResult } from "../commands/check.ts";
import { findingsText } from "./diagnostics_text.ts";
import { githubAnnotations } from "./github.ts";
import { counted, paint, sanitizeForDisplay } from "./layout.ts";
import { findingsMarkdown, markdownText } from "./markdown.ts";
import { describeBase, type Report, type ReportOptions } from "./report.ts";
import { sarifLog } from "./sarif.ts";

export function checkReport(
  { findings, pinCount, folder, policyFile, since, pathFromHere }: CheckResult,
  { strict, quiet }: ReportOptions & { strict: boolean },
): Report {
  const errors = findings.filter(({ severity }) => severity === "error");
  const counts = countsOf(findings);
  const fails = errors.length > 0 || (strict && findings.length > 0);
  const scope = `${counted(pinCount, "pin")} in ${folder}${policyFile ? "" : ", with no policy"}`;
  const summary = `Checked ${scope}: ${describeCounts(counts, since ? "new " : "")}`;
  const old = since && countsOf(since.old);
  const oldLines = old && since.old.length > 0
    ? [`Not listed, as ${describeBase(since)} has them too: ${describeCounts(old)}`]
    : [];

  const listed = quiet && !strict ? errors : findings;
  const closing = (...lines: string[]): string[] => quiet ? [] : lines;
  // GitHub and code scanning find a file by its path from the checkout, and not from -dir.
  const fromCheckout = (): Diagnostic[] =>
    listed.map(({ file, ...finding }) => ({ ...finding, file: file && pathFromHere(file) }));
  return {
    diagnostics: findings,
    fails,
    isResult: true,
    showsDiagnostics: true,
    json: () => ({
      dir: folder,
      summary: { pins: pinCount, ...counts },
      since: since && { ref: since.ref, commit: since.commit, old },
    }),
    render: {
      text: (style) => [
        ...findingsText(listed, style),
        ...closing(
          ...oldLines.map(sanitizeForDisplay),
          paint(style, fails ? "red" : "green", sanitizeForDisplay(summary)),
        ),
      ],
      markdown: () => [
        ...findingsMarkdown(listed),
        ...closing(
          ...oldLines.flatMap((line) => [markdownText(line), ""]),
          markdownText(summary),
        ),
      ],
      github: () => githubAnnotations(fromCheckout()),
      sarif: () => [sarifLog(fromCheckout(), policyFile && pathFromHere(policyFile))],
    },
  };
}

function countsOf(findings: readonly Diagnostic[]): { errors: number; warnings: number } {
  const errors = findings.filter(({ severity }) => severity === "error").length;
  return { errors, warnings: findings.length - errors };
}

function describeCounts({ errors, warnings }: ReturnType<typeof countsOf>, lead = ""): string {
  return `${counted(errors, `${lead}error`)}, ${counted(warnings, `${lead}warning`)}`;
}
