import type { Diagnostic } from "../base/diagnostic.ts";
import type { Level } from "../policy/policy.ts";
import { changesIn, type Outcome } from "../plan/outcome.ts";
import { aboutPin } from "./pin_findings.ts";

/** One error for each pin that `update` would change. */
export function driftFindings(outcomes: readonly Outcome[]): Diagnostic[] {
  return changesIn(outcomes).map(({ pin, file, to }) => {
    const now = pin.version === null ? "has no version" : `is at "${pin.version}"`;
    const predicate = `${now}, but ${file.tier ?? "the policy"} wants "${to}"`;
    return aboutPin(pin, "error", "drift", predicate, 'run "hclsemver update"');
  });
}

/** Gives findings the levels that the policy sets, and drops repeats. */
export function withLevels(
  findings: readonly Diagnostic[],
  levels: ReadonlyMap<string, Level>,
): Diagnostic[] {
  const distinct = new Map<string, Diagnostic>();
  for (const finding of findings) {
    const { code, file, line, message } = finding;
    const severity = levels.get(code) ?? finding.severity;
    if (severity !== "off") {
      distinct.set(`${code} ${file} ${line} ${message}`, { ...finding, severity });
    }
  }
  return [...distinct.values()];
}
