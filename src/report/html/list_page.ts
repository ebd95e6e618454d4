// The page of `list`: each pin against its target.
import type { ListResult } from "../../commands/list.ts";
import { floorOfPin, groupUsers, type Pin, versionOfPin } from "../../pins/pin.ts";
import { type Dependency, inventory } from "../../plan/inventory.ts";
import { decidePin } from "../../plan/outcome.ts";
import { type Assignment, RuleIndex } from "../../policy/rule_index.ts";
import { parseConstraint } from "../../version/constraint.ts";
import { compareFloors } from "../../version/range.ts";
import { parseTarget } from "../../version/target.ts";
import { compareVersions, formatVersion } from "../../version/version.ts";
import { counted } from "../layout.ts";
import { htmlPage, type PageItem, pinItem, shareOf } from "./page.ts";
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
    meaning: "It is not lower than the target, but the policy writes it in another form.",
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
  ignored: { label: "ignored", symbol: "–", tone: "none", meaning: "It has hclsemver:ignore." },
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
      judged(pin, highest ?? rules.assign(pin, pin.tier), statuses, hasRules)
    );
    return { ...dependency, items };
  });
  const items = rows.flatMap(({ items }) => items);
  const count = (status: PageStatus) => items.filter((item) => item.status === status).length;
  const [behind, unknown] = [count(statuses.behind), count(statuses.unknown)];
  const goal = hasRules ? "the target" : "the highest version in use";
  const places = groupUsers(pins).length;
  return htmlPage({
    command: "list",
    folder,
    headline: pins.length === 0
      ? "No pins were found"
      : behind > 0
      ? `${shareOf(behind, pins.length, "pin")} behind ${goal}`
      : `No pin is ${unknown > 0 ? "known to be " : ""}behind ${goal}`,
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

/** What stands in for a rule when the policy has none. A pre-release sets no mark for releases. */
function highestInUse({ kind, pins }: Dependency): Pick<Assignment, "entry"> {
  const versions = pins.filter(({ ignored }) => !ignored).flatMap((pin) => versionOfPin(pin) ?? [])
    .sort(compareVersions);
  const highest = versions.findLast(({ prerelease }) => !prerelease) ?? versions.at(-1);
  const parsed = highest && parseTarget(formatVersion(highest), "dynamic", kind);
  const target = parsed && "text" in parsed ? parsed : undefined;
  return { entry: { target, force: false, strategy: "dynamic", place: {} } };
}

function judged(
  pin: Pin,
  assignment: Pick<Assignment, "entry"> | undefined,
  statuses: Statuses,
  hasRules: boolean,
): PageItem {
  const target = assignment?.entry.target?.text;
  const item = (status: keyof Statuses, ...notes: string[]): PageItem => ({
    ...pinItem(pin, statuses[status], notes),
    target,
  });
  if (pin.ignored) return item("ignored");
  if (!assignment) return item("free");
  if (!target) {
    return item(
      "unknown",
      hasRules ? "its entry in the policy is invalid" : "no pin of it names a version",
    );
  }
  const { status, to, why } = decidePin(pin, assignment as Assignment);
  if (status === "current" || status === "ahead") return item(status);
  if (status === "changed") {
    return item(raisesFloor(pin, to!) ? "behind" : "rewrite", ...hasRules ? [`wants ${to}`] : []);
  }
  // These two are known to be behind. They only cannot be edited.
  const isBehind = why?.code === "computed-version" ||
    (why?.code === "commit-ref" && pin.value.type === "commit");
  return item(isBehind ? "behind" : "unknown", ...why ? [why.message] : []);
}

function raisesFloor(pin: Pin, to: string): boolean {
  if (pin.value.type !== "constraint") return true;
  const [floor, next] = [floorOfPin(pin), parseConstraint(to, pin.kind)];
  return floor !== undefined && "range" in next && compareFloors(next.range.floor, floor) > 0;
}
