// The page of `impact`: each module call against the version that it would get.
import { hasErrors } from "../../base/diagnostic.ts";
import type { ImpactResult } from "../../commands/impact.ts";
import type { Upgrade } from "../../impact/judge_upgrades.ts";
import { isUnsafe, type Verdict, VERDICTS, withSuccessor } from "../../impact/finding.ts";
import { describePlan } from "../../impact/plan.ts";
import { inventory } from "../../plan/inventory.ts";
import {
  impactSummary,
  moduleOf,
  onlyNeedsProvider,
  providerAdvice,
  shownFindings,
} from "../impact_groups.ts";
import { describePlans, planLines } from "../impact_plan.ts";
import { counted } from "../layout.ts";
import { hasUnjudgedResources, RESOURCES_NOT_JUDGED } from "../provider_groups.ts";
import { countOf, htmlPage, type PageFinding, type PageItem, pinItem, shareOf } from "./page.ts";
import type { PageStatus } from "./page_data.ts";
import { providerRows } from "./provider_rows.ts";

const STATUSES: Record<Verdict, PageStatus> = {
  breaks: {
    label: "would break",
    symbol: "✕",
    tone: "bad",
    meaning: "Terraform would reject the call or the root with the new version.",
    isProblem: true,
  },
  unknown: {
    label: "unknown",
    symbol: "?",
    tone: "unknown",
    meaning: "Something could not be read, so the upgrade does not count as safe.",
    isProblem: true,
  },
  review: {
    label: "to review",
    symbol: "!",
    tone: "warn",
    meaning: "The call stays valid, but what it does may change.",
  },
  compatible: {
    label: "compatible",
    symbol: "✓",
    tone: "good",
    meaning:
      "Nothing breaks, and nothing is destroyed. Its plan may still add or change something.",
  },
};

const MAX_PLAN_LINES = 50;

const BASES: Record<ImpactResult["basis"], string> = {
  policy: "The new versions are those that update would write.",
  latest: "The new versions are the latest releases.",
  to: "The new version is the one given with -to.",
  since: "The new versions are those of the working tree.",
};

export function impactPage(result: ImpactResult): Promise<string[]> {
  const { upgrades, providerUpgrades, passedOver, diagnostics, basis, tiers, folder } = result;
  const moduleRows = inventory(upgrades.map((upgrade) => ({ ...upgrade.pin, upgrade })))
    .flatMap(({ kind, name, pins }) => {
      const modules = Map.groupBy(pins, (pin) => moduleOf(pin).split("//")[1]);
      return [...modules].map(([folder, pins]) => ({
        kind,
        name: folder ? `${name}//${folder}` : name,
        pins,
      }));
    })
    .map(({ kind, name, pins }) => {
      const guides = new Set(pins.flatMap(({ upgrade }) => upgrade.notes?.guides ?? []));
      const note = guides.size > 0 ? `Upgrade guide: ${[...guides].join(", ")}` : undefined;
      return { kind, name, note, items: pins.map(({ upgrade }) => callItem(upgrade)) };
    });
  const rows = [...moduleRows, ...providerRows(providerUpgrades, STATUSES)];
  // A provider's upgrade is that of a whole root.
  const noun = providerUpgrades.length > 0 ? "upgrade" : "call";
  const total = upgrades.length + providerUpgrades.length;
  const count = (verdict: Verdict) => countOf(rows, (status) => status === STATUSES[verdict]);
  const [breaks, unknown, review] = [count("breaks"), count("unknown"), count("review")];
  const share = (some: number, verb: string) => shareOf(some, total, noun, [verb, verb]);
  const [plans, advice] = [describePlans(upgrades), providerAdvice(upgrades)];
  const waiting = upgrades.filter(onlyNeedsProvider).length;
  return htmlPage({
    command: "impact",
    folder,
    headline: total === 0
      ? impactSummary(result)
      : breaks > 0
      ? share(breaks, "would break")
      : unknown > 0
      ? share(unknown, "could not be judged")
      : hasErrors(diagnostics)
      ? `No ${noun} is known to break`
      : `No ${noun} would break`,
    summary: [
      BASES[basis],
      ...breaks > 0 && unknown > 0 ? [`${counted(unknown, noun)} could not be judged.`] : [],
      ...review > 0 ? [`${counted(review, noun)} should be reviewed.`] : [],
      ...plans ? [`${plans}.`] : [],
      ...waiting > 0 ? [`${counted(waiting, "call")} would only need a newer provider.`] : [],
      ...hasUnjudgedResources(result) ? [RESOURCES_NOT_JUDGED] : [],
    ],
    words: { item: noun, problem: "not safe", target: "to" },
    statuses: VERDICTS.map((verdict) => STATUSES[verdict]),
    tierOrder: tiers.map((name) => ({ name })),
    rows,
    diagnostics: [
      ...diagnostics,
      ...advice ? [noteOf(advice.text, advice.policy.join(" "))] : [],
      ...passedOver.map(({ dependency, reason }) => noteOf(`Passed over: ${dependency} ${reason}`)),
    ],
  });
}

function callItem(upgrade: Upgrade): PageItem {
  const { pin, newPin, from, to, verdict, plan, unread } = upgrade;
  const lines = planLines(plan).filter(({ address }) => address !== "*" || !isUnsafe(upgrade));
  const left = lines.length - MAX_PLAN_LINES;
  const change = pin.version === null ? `gets "${newPin}"` : `"${pin.version}" becomes "${newPin}"`;
  return {
    ...pinItem(pin, STATUSES[verdict], [
      change,
      ...isUnsafe(upgrade) ? [] : [`plan: ${describePlan(plan)}`],
    ]),
    version: from,
    target: to,
    findings: [
      ...shownFindings(upgrade).map((
        { severity, code, message, renamedTo, detail, moved, file, line },
      ) => ({
        severity,
        code,
        message: `${to} ${withSuccessor({ message, renamedTo })}`,
        fix: [detail, moved && `to keep it, add beside the call: ${moved.replace(/\s+/g, " ")}`]
          .filter(Boolean).join("; "),
        file,
        line,
      })),
      ...unread.map((message): PageFinding => (
        { severity: "error", code: "upgrade-unknown", message }
      )),
      ...lines.slice(0, MAX_PLAN_LINES)
        .map(({ action, address, note }) => noteOf(`plan: ${action} ${address}`, note)),
      ...left > 0 ? [noteOf(`plan: ${counted(left, "more line")}, which the JSON has`)] : [],
    ],
  };
}

function noteOf(message: string, fix?: string): PageFinding {
  return { severity: "note", code: "", message, fix };
}
