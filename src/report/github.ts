import type { Diagnostic } from "../base/diagnostic.ts";
import { sanitizeForDisplay } from "./layout.ts";

/** Workflow commands, which GitHub Actions shows on the lines of a pull request. */
export function githubAnnotations(findings: readonly Diagnostic[]): string[] {
  return findings.map(({ severity, code, message, file, line, column, fix }) => {
    const properties = Object.entries({ file, line, col: column, title: `hclsemver ${code}` })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}=${escapeData(String(value)).replace(/[:,]/g, percent)}`);
    return `::${severity} ${properties.join(",")}::${
      escapeData(fix ? `${message}\nFix: ${fix}` : message)
    }`;
  });
}

function escapeData(text: string): string {
  // The runner also takes `##[command]` from anywhere in a line.
  return sanitizeForDisplay(text.replace(/[%\r\n]/g, percent)).replaceAll("##[", "## [");
}

function percent(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
}
