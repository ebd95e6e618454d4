import { type Code, CODES } from "../base/codes.ts";
import type { Diagnostic } from "../base/diagnostic.ts";
import { RELEASE } from "../base/release.ts";
import { withoutLinks } from "./github.ts";
import { counted } from "./layout.ts";
import { jsonText } from "./report.ts";

// Code scanning rejects a whole log that has more.
const MAX_RESULTS = 25_000;

/**
 * A SARIF 2.1.0 log that GitHub's code scanning accepts, errors first. Every result needs a
 * location, so a finding about no file is put on `fallbackFile`.
 */
export function sarifLog(findings: readonly Diagnostic[], fallbackFile = "."): string {
  const isError = ({ severity }: Diagnostic) => severity === "error";
  const ordered = [...findings.filter(isError), ...findings.filter((one) => !isError(one))];
  const kept = withoutLinks(ordered.slice(0, MAX_RESULTS));
  const codes = [...new Set(kept.map(({ code }) => code))];
  const results = kept.map((finding) => ({
    ruleId: finding.code,
    ruleIndex: codes.indexOf(finding.code),
    level: finding.severity,
    message: {
      text: plainText(finding.fix ? `${finding.message}. Fix: ${finding.fix}` : finding.message),
    },
    locations: [locationOf(finding.file ?? fallbackFile, finding)],
  }));
  const cut = ordered.slice(MAX_RESULTS);
  const errorsCut = cut.filter(isError).length;
  const text = `Code scanning accepts ${counted(MAX_RESULTS, "result")}, so this log leaves out ` +
    `${counted(errorsCut, "error")} and ${counted(cut.length - errorsCut, "warning")}. ` +
    'Use "-format text" to see them all.';
  const invocation = {
    executionSuccessful: true,
    toolExecutionNotifications: [{ level: "warning", message: { text } }],
  };
  return jsonText({
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [{
      tool: { driver: { name: "hclsemver", version: RELEASE, rules: codes.map(ruleOf) } },
      invocations: cut.length > 0 ? [invocation] : undefined,
      columnKind: "unicodeCodePoints",
      results,
    }],
  });
}

function ruleOf(id: Code): object {
  const text = CODES[id].description;
  const help = `${text} The result's message gives the cause, and the fix where one is known.`;
  return { id, shortDescription: { text }, fullDescription: { text }, help: { text: help } };
}

function locationOf(file: string, { line = 1, column }: Diagnostic): object {
  const uri = file.toWellFormed().split("/").map(encodeURIComponent).join("/");
  const region = { startLine: line, startColumn: column };
  return { physicalLocation: { artifactLocation: { uri }, region } };
}

/** In a SARIF message, brackets make a link and braces a placeholder. */
function plainText(text: string): string {
  return text.replace(/[[\]]/g, "\\$&").replace(/[{}]/g, "$&$&");
}
