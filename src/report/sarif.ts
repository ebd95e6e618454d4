import { CHECK_CODES } from "../base/codes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { RELEASE } from "../base/release.ts";
import { jsonText } from "./report.ts";

/** A SARIF 2.1.0 log, for code scanning. */
export function sarifLog(findings: readonly Diagnostic[]): string {
  const codes = [...new Set(findings.map(({ code }) => code))];
  const descriptions: Record<string, string> = CHECK_CODES;
  const rules = codes.map((id) => ({ id, shortDescription: { text: descriptions[id] ?? id } }));
  const results = findings.map((finding) => ({
    ruleId: finding.code,
    ruleIndex: codes.indexOf(finding.code),
    level: finding.severity,
    message: {
      text: plainText(finding.fix ? `${finding.message}. Fix: ${finding.fix}` : finding.message),
    },
    locations: finding.file === undefined ? [] : [locationOf(finding.file, finding)],
  }));
  return jsonText({
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [{
      tool: { driver: { name: "hclsemver", version: RELEASE, rules } },
      columnKind: "unicodeCodePoints",
      results,
    }],
  });
}

function locationOf(file: string, { line, column }: Diagnostic): object {
  const uri = file.toWellFormed().split("/").map(encodeURIComponent).join("/");
  const region = line === undefined ? undefined : { startLine: line, startColumn: column };
  return { physicalLocation: { artifactLocation: { uri }, region } };
}

/** In a SARIF message, brackets make a link and braces a placeholder. */
function plainText(text: string): string {
  return text.replace(/[[\]]/g, "\\$&").replace(/[{}]/g, "$&$&");
}
