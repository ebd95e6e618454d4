import type { Diagnostic } from "../base/diagnostic.ts";
import type { CheckResult } from "../commands/check.ts";
import { findingsText } from "./diagnostics_text.ts";
import { githubAnnotations } from "./github.ts";
import { counted, paint, sanitizeForDisplay } from "./layout.ts";
import { findingsMarkdown, markdownText } from "./markdown.ts";
import type { Report, ReportOptions } from "./report.ts";
import { sarifLog } from "./sarif.ts";

export function checkReport(
  { findings, pinCount, folder, policyFile, pathFromHere }: CheckResult,
  { strict, quiet }: ReportOptions & { strict: boolean },
): Report {
  const errors = findings.filter(({ severity }) => severity === "error");
  const counts = {
    pins: pinCount,
    errors: errors.length,
    warnings: findings.length - errors.length,
  };
  const fails = errors.length > 0 || (strict && findings.length > 0);
  const scope = `${counted(pinCount, "pin")} in ${folder}${policyFile ? "" : ", with no policy"}`;
  const summary = `Checked ${scope}: ${counted(counts.errors, "error")}, ${
    counted(counts.warnings, "warning")
  }`;

  const listed = quiet && !strict ? errors : findings;
  const closing = (line: string): string[] => quiet ? [] : [line];
  // GitHub and code scanning find a file by its path from the checkout, and not from -dir.
  const fromCheckout = (): Diagnostic[] =>
    listed.map(({ file, ...finding }) => ({ ...finding, file: file && pathFromHere(file) }));
  return {
    diagnostics: findings,
    fails,
    isResult: true,
    showsDiagnostics: true,
    json: () => ({ dir: folder, summary: counts }),
    render: {
      text: (style) => [
        ...findingsText(listed, style),
        ...closing(paint(style, fails ? "red" : "green", sanitizeForDisplay(summary))),
      ],
      markdown: () => [...findingsMarkdown(listed), ...closing(markdownText(summary))],
      github: () => githubAnnotations(fromCheckout()),
      sarif: () => [sarifLog(fromCheckout(), policyFile && pathFromHere(policyFile))],
    },
  };
}
