// The page of `list`: each pin against its target.
import { hasErrors } from "../../base/diagnostic.ts";
import type { ListResult } from "../../commands/list.ts";
import { constraintAfter, floorOfPin, groupUsers, type Pin, versionOfPin } from "../../pins/pin.ts";
import { type Dependency, inventory } from "../../plan/inventory.ts";
import { decidePin } from "../../plan/outcome.ts";
import { ANY_TIER, type Entry, type Rule } from "../../policy/policy.ts";
import { type Assignment, RuleIndex } from "../../policy/rule_index.ts";
import { decide, decideTag } from "../../version/decide.ts";
import { compareFloors } from "../../version/range.ts";
import { parseTarget, type Target } from "../../version/target.ts";
import { translate } from "../../version/translate.ts";
import { compareVersions, formatVersion } from "../../version/version.ts";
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
  free: {
    label: "no target",
    symbol: "○",
    tone: "none",
    meaning: "No rule of the policy gives it a target in its tier.",
  },
  ignored: IGNORED,
} satisfies Record<string, PageStatus>;

type Statuses = Record<keyof typeof AGAINST_POLICY, PageStatus>;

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

/** With no rules, the highest version in use is the target: a pre-release only if all are such. */
function highestInUse({ kind, name, pins }: Dependency): Assignment {
  const versions = pins.filter(({ ignored }) => !ignored).flatMap((pin) => versionOfPin(pin) ?? [])
    .sort(compareVersions);
  const highest = versions.findLast(({ prerelease }) => !prerelease) ?? versions.at(-1);
  const parsed = highest && parseTarget(formatVersion(highest), "dynamic", kind);
  const target = parsed && "text" in parsed ? parsed : undefined;
  const entry: Entry = { target, force: false, strategy: "dynamic", place: {} };
  const rule: Rule = {
    section: "modules",
    source: name,
    entries: new Map([[ANY_TIER, entry]]),
    inherited: entry,
    deny: [],
    place: {},
  };
  return { rule, entry, deny: [] };
}

function judgedItem(
  pin: Pin,
  assignment: Assignment | undefined,
  statuses: Statuses,
  hasRules: boolean,
): PageItem {
  const target = assignment?.entry.target;
  const item = (status: keyof Statuses, ...notes: string[]): PageItem => ({
    ...pinItem(pin, statuses[status], notes),
    target: target?.text,
  });
  if (pin.ignored) return item("ignored");
  if (!assignment) return item("free");
  if (!target) {
    return item(
      "unknown",
      hasRules ? "its entry in the policy is invalid" : "no pin of it names a version",
    );
  }
  const { status, to, why } = decidePin(pin, assignment);
  if (status === "current" || status === "ahead") return item(status);
  if (to === undefined) {
    // A pin that `update` must leave, such as a computed one, may still be plainly behind.
    return item(isBelowTarget(pin, target) ? "behind" : "unknown", ...why ? [why.message] : []);
  }
  const isRaised = pin.value.type === "absent" || raisesFloor(pin, to);
  return item(isRaised ? "behind" : "rewrite", ...hasRules ? [`should be "${to}"`] : []);
}

function isBelowTarget(pin: Pin, target: Target): boolean {
  const { value } = pin;
  if ("tag" in value) return decideTag(value.tag, target).status === "changed";
  const decision = value.type === "constraint" ? decide(value.text, target) : undefined;
  return decision?.status === "changed" && raisesFloor(pin, decision.to);
}

function raisesFloor(pin: Pin, to: string): boolean {
  // Terraform rejects "^1.2", but its floor is plain to see.
  const sides = pin.value.type === "constraint" ? translate(pin.value.text, pin.kind) : [];
  const floor = floorOfPin(pin) ?? ("rejected" in sides ? undefined : sides.at(-1)?.range.floor);
  const next = constraintAfter(pin, to)?.range.floor;
  return floor !== undefined && next !== undefined && compareFloors(next, floor) > 0;
}
