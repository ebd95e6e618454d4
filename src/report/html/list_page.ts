// The page of `list`: each pin against its target.
import { hasErrors } from "../../base/diagnostic.ts";
import type { ListResult } from "../../commands/list.ts";
import { groupUsers, type Pin } from "../../pins/pin.ts";
import { inventory } from "../../plan/inventory.ts";
import { highestInUse, type PinStatus, statusOfPin } from "../../plan/pin_status.ts";
import { type Assignment, RuleIndex } from "../../policy/rule_index.ts";
import { counted } from "../layout.ts";
import { countOf, htmlPage, IGNORED, type PageItem, pinItem, shareOf } from "./page.ts";
import type { PageStatus } from "./page_data.ts";

const AGAINST_POLICY = {
  behind: {
    label: "behind",
    symbol: "▼",
    tone: "bad",
    meaning: "The target is higher, or the policy adds a missing version.",
    isProblem: true,
  },
  rewrite: {
    label: "to rewrite",
    symbol: "≠",
    tone: "warn",
    meaning: "The policy writes it in another form, such as one version in place of a range.",
  },
  unknown: {
    label: "not judged",
    symbol: "?",
    tone: "unknown",
    meaning: "It cannot be compared, such as a branch or an expression. Each pin says why.",
  },
  ahead: { label: "ahead", symbol: "▲", tone: "info", meaning: "It is higher than the target." },
  current: { label: "on target", symbol: "✓", tone: "good", meaning: "It meets the target." },
  noTarget: {
    label: "no target",
    symbol: "○",
    tone: "none",
    meaning: "No rule of the policy gives it a target in its tier.",
  },
  ignored: IGNORED,
} satisfies Record<string, PageStatus>;

type Statuses = Record<PinStatus["status"], PageStatus>;

const AGAINST_HIGHEST: Statuses = {
  ...AGAINST_POLICY,
  behind: { ...AGAINST_POLICY.behind, meaning: "It does not allow the highest version in use." },
  rewrite: { ...AGAINST_POLICY.rewrite, meaning: "Terraform does not accept how it is written." },
  ahead: { ...AGAINST_POLICY.ahead, meaning: "It is above the highest release in use." },
  current: {
    ...AGAINST_POLICY.current,
    label: "at highest",
    meaning: "It allows the highest version in use.",
  },
};

export function listPage({ pins, policy, folder, diagnostics }: ListResult): Promise<string[]> {
  const hasRules = policy.rules.length > 0;
  const statuses = hasRules ? AGAINST_POLICY : AGAINST_HIGHEST;
  const rules = new RuleIndex(policy.rules);
  const rows = inventory(pins).map((dependency) => {
    const highest = hasRules ? undefined : highestInUse(dependency);
    const items = dependency.pins.map((pin) =>
      judgedItem(pin, highest ?? rules.assign(pin, pin.tier), statuses, hasRules)
    );
    return { ...dependency, items };
  });
  const behind = countOf(rows, (status) => status === statuses.behind);
  const unknown = countOf(rows, (status) => status === statuses.unknown);
  const goal = hasRules ? "the target" : "the highest version in use";
  const places = groupUsers(pins).length;
  return htmlPage({
    command: "list",
    folder,
    headline: pins.length === 0
      ? "No pins were found"
      : behind > 0
      ? `${shareOf(behind, pins.length, "pin")} behind ${goal}`
      : `No pin is ${unknown > 0 || hasErrors(diagnostics) ? "known to be " : ""}behind ${goal}`,
    summary: [
      hasRules
        ? `${counted(rows.length, "dependency", "dependencies")}, compared with ${policy.file}.`
        : `${counted(rows.length, "dependency", "dependencies")}. Targets come from ` +
          (policy.file
            ? `rules, and ${policy.file} has none.`
            : 'a policy: "hclsemver init" writes one.'),
      ...unknown > 0 ? [`${counted(unknown, "pin")} could not be judged.`] : [],
      ...places < pins.length ? ["A shared pin counts once for each file that uses it."] : [],
    ],
    words: { item: "pin", problem: "behind", target: hasRules ? "target" : "highest" },
    statuses: Object.values(statuses),
    tierOrder: policy.tiers,
    rows,
    diagnostics,
  });
}

function judgedItem(
  pin: Pin,
  assignment: Assignment | undefined,
  statuses: Statuses,
  hasRules: boolean,
): PageItem {
  const target = assignment?.entry.target;
  const { status, to, why } = statusOfPin(pin, assignment);
  const noTarget = hasRules ? "its entry in the policy is invalid" : "no pin of it names a version";
  const note = status === "unknown" && !target
    ? noTarget
    : hasRules && to !== undefined
    ? `should be "${to}"`
    : why?.message;
  return { ...pinItem(pin, statuses[status], note ? [note] : []), target: target?.text };
}
