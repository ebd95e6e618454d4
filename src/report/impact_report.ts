import { type Diagnostic, withoutRepeats } from "../base/diagnostic.ts";
import type { ImpactResult } from "../commands/impact.ts";
import type { Upgrade } from "../impact/judge_upgrades.ts";
import { countVerdicts, describeFinding, isUnsafe } from "../impact/finding.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { githubAnnotations } from "./github.ts";
import { callLabel, neededProviders, shownFindings } from "./impact_groups.ts";
import { impactMarkdown } from "./impact_markdown.ts";
import { impactText } from "./impact_text.ts";
import { failsRun, providerDiagnostics, providerFields } from "./provider_groups.ts";
import { type Report, type ReportOptions, withHtml } from "./report.ts";
import { sarifLog } from "./sarif.ts";

export function impactReport(result: ImpactResult, options: ReportOptions): Promise<Report> {
  const page = async () => (await import("./html/impact_page.ts")).impactPage(result);
  return withHtml(reportOf(result, options), options, page);
}

function reportOf(result: ImpactResult, { quiet }: ReportOptions): Report {
  const { upgrades, passedOver, diagnostics, folder, pathFromHere } = result;
  // GitHub and code scanning find a file by its path from the checkout, and not from -dir.
  const onLines = (): Diagnostic[] =>
    withoutRepeats([
      ...upgrades.flatMap(upgradeDiagnostics),
      ...providerDiagnostics(result),
      ...diagnostics,
    ])
      .filter(({ severity }) => !quiet || severity === "error")
      .map(({ file, ...finding }) => ({ ...finding, file: file && pathFromHere(file) }));
  return {
    diagnostics,
    fails: failsRun(result) || upgrades.some(isUnsafe),
    isResult: true,
    json: () => ({
      dir: folder,
      since: result.since,
      summary: countVerdicts(upgrades),
      upgrades: upgrades.map(upgradeFields),
      providerUpgrades: result.providerUpgrades.map(providerFields),
      resourcesJudged: result.judgesResources,
      passedOver,
      neededProviders: neededProviders(upgrades),
    }),
    render: {
      text: (style) => impactText(result, style, quiet),
      markdown: () => impactMarkdown(result),
      github: () => githubAnnotations(onLines()),
      sarif: () => [sarifLog(onLines())],
    },
  };
}

function upgradeFields(
  { pin, newPin, from, to, verdict, findings, unread, plan }: Upgrade,
): object {
  const { file, line, name, source, resolvedSource, tier, user, version } = pin;
  return {
    file,
    line,
    name,
    source,
    resolvedSource,
    tier,
    user,
    from,
    to,
    pin: { from: version, to: newPin },
    verdict,
    findings: findings.map((finding) => {
      const { code, severity, subject, file, line, renamedTo, moved } = finding;
      return {
        code,
        severity,
        subject,
        file,
        line,
        renamedTo,
        moved,
        message: `${to} ${describeFinding(finding)}`,
      };
    }),
    unread,
    plan,
  };
}

function upgradeDiagnostics(upgrade: Upgrade): Diagnostic[] {
  const { pin, to, unread, verdict } = upgrade;
  const subject = `${callLabel(upgrade)}: ${dependencyOf(pin)} ${to}`;
  return [
    ...shownFindings(upgrade).map((finding) => {
      const { severity, code, file, line, moved } = finding;
      const fix = moved && `to keep it, add beside the call: ${moved.replace(/\s+/g, " ")}`;
      return { severity, code, file, line, message: `${subject} ${describeFinding(finding)}`, fix };
    }),
    ...(verdict === "unknown" ? unread : []).map((reason): Diagnostic => ({
      severity: "error",
      code: "upgrade-unknown",
      file: pin.file,
      line: pin.line,
      message: `${subject} cannot be judged: ${reason}`,
    })),
  ];
}
