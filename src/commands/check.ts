import type { Diagnostic } from "../base/diagnostic.ts";
import { driftFindings, withLevels } from "../checks/levels.ts";
import { moduleFindings, moduleViews } from "../checks/root_findings.ts";
import { reasonsIn } from "../plan/outcome.ts";
import { pinFindings } from "../checks/pin_findings.ts";
import { planTree } from "../plan/plan.ts";
import { tierOrder } from "../checks/policy_findings.ts";
import { findingsText } from "../report/diagnostics_text.ts";
import { githubAnnotations } from "../report/github.ts";
import { counted, paint, shown } from "../report/layout.ts";
import { findingsMarkdown, markdownText } from "../report/markdown.ts";
import type { Report } from "../report/report.ts";
import { sarifLog } from "../report/sarif.ts";
import type { Invocation } from "../cli/invocation.ts";
import { fromHere, prefixFromHere } from "../workspace/user_paths.ts";
import { optionalPolicyFile } from "../workspace/policy_file.ts";
import { policyFit } from "../cli/policy_fit.ts";
import { openWorkspace, selectedPins, type Workspace } from "../workspace/workspace.ts";

export async function run({ flags, operands }: Invocation): Promise<Report> {
  const workspace = openWorkspace(flags, (await optionalPolicyFile(flags))?.policy, operands);
  const { policy, folder } = workspace;
  const findings = withLevels(await allFindings(workspace), policy.levels);
  const errors = findings.filter(({ severity }) => severity === "error");
  const counts = {
    pins: selectedPins(workspace).length,
    errors: errors.length,
    warnings: findings.length - errors.length,
  };
  const fails = errors.length > 0 || (flags.strict && findings.length > 0);
  const summary =
    `Checked ${counted(counts.pins, "pin")} in ${folder}${
      policy.file ? "" : ", with no policy"
    }: ` +
    `${counted(counts.errors, "error")}, ${counted(counts.warnings, "warning")}`;

  const listed = flags.quiet && !flags.strict ? errors : findings;
  const closing = (line: string): string[] => flags.quiet ? [] : [line];
  // GitHub and code scanning find a file by its path from the checkout, and not from -dir.
  const fromCheckout = (): Diagnostic[] => {
    const prefix = prefixFromHere(workspace.tree.root);
    return listed.map(({ file, ...finding }) => ({
      ...finding,
      file: file && (file === policy.file ? fromHere(file) : prefix + file),
    }));
  };
  return {
    diagnostics: findings,
    fails,
    isResult: true,
    showsDiagnostics: true,
    json: () => ({ dir: folder, summary: counts }),
    render: {
      text: (
        style,
      ) => [
        ...findingsText(listed, style),
        ...closing(paint(style, fails ? "red" : "green", shown(summary))),
      ],
      markdown: () => [...findingsMarkdown(listed), ...closing(markdownText(summary))],
      github: () => githubAnnotations(fromCheckout()),
      sarif: () => [sarifLog(fromCheckout())],
    },
  };
}

async function allFindings(workspace: Workspace): Promise<Diagnostic[]> {
  const { tree, rules, selects, policy, engine } = workspace;
  const outcomes = planTree(tree, rules, selects);
  return [
    ...workspace.diagnostics,
    ...driftFindings(outcomes),
    ...tree.files.filter(selects).flatMap(({ pins }) => pins.flatMap(pinFindings)),
    ...reasonsIn(outcomes),
    ...moduleFindings(moduleViews(tree, engine))
      .filter(({ pins }) => pins.some(({ file }) => selects({ path: file })))
      .map(({ diagnostic }) => diagnostic),
    ...tree.lockedFolders.length > 0
      ? (await import("../cli/locks/lock_findings.ts")).lockFindings(workspace)
      : [],
    ...policyFit(workspace),
    ...tierOrder(policy),
  ];
}
