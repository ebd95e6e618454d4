import { attempt, type Diagnostic } from "../base/diagnostic.ts";
import { realPath } from "../base/disk.ts";
import { pathBelow } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { counted, sanitizeForDisplay } from "./layout.ts";

// Of each severity, in one step. The rest stay in the step's log.
const MAX_ANNOTATIONS = 10;

/** Workflow commands, which GitHub Actions shows on the lines of a pull request. */
export function githubAnnotations(findings: readonly Diagnostic[]): string[] {
  const annotations = withoutLinks(findings).map(
    ({ severity, code, message, file, line, column, fix }) => {
      const properties = Object.entries({ file, line, col: column, title: `hclsemver ${code}` })
        .filter(([, value]) => value !== undefined)
        .map(([name, value]) => `${name}=${escapeData(String(value)).replace(/[:,]/g, percent)}`);
      return `::${severity} ${properties.join(",")}::${
        escapeData(fix ? `${message}\nFix: ${fix}` : message)
      }`;
    },
  );
  const hidden = (["error", "warning"] as const).flatMap((severity) => {
    const count = findings.filter((one) => one.severity === severity).length - MAX_ANNOTATIONS;
    return count > 0 ? counted(count, `more ${severity}`) : [];
  });
  if (hidden.length === 0) return annotations;
  const notice = `GitHub shows only ${MAX_ANNOTATIONS} errors and ${MAX_ANNOTATIONS} warnings. ` +
    `See this step's log for ${hidden.join(" and ")}.`;
  return [...annotations, `::notice title=hclsemver::${notice}`];
}

/** Gives each finding the real path of its file. GitHub cannot show a path that goes through a link. */
export function withoutLinks(findings: readonly Diagnostic[]): Diagnostic[] {
  const paths = new Map<string, string>();
  const inCheckout = (file: string) => {
    const path = attempt(() => pathBelow(realPath("."), realPath(file)));
    return typeof path === "string" && path !== "" ? path : file;
  };
  return findings.map(({ file, ...finding }) => ({
    ...finding,
    file: file && remember(paths, file, () => inCheckout(file)),
  }));
}

function escapeData(text: string): string {
  // The runner also takes `##[command]` from anywhere in a line.
  return sanitizeForDisplay(text.replace(/[%\r\n]/g, percent).replaceAll("##[", "## ["));
}

function percent(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
}
