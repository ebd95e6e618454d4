// The plans of many calls, put together by what happens to each block.
import { remember } from "../base/remember.ts";
import type { Upgrade } from "../impact/judge_upgrades.ts";
import { isEmptyPlan, type Plan, type PlanChange, type PlanItem } from "../impact/plan.ts";
import { counted, formatNumber } from "./layout.ts";

const ACTIONS = ["destroy", "add", "change", "unsure"] as const satisfies (keyof Plan)[];

export interface PlanLine {
  readonly action: typeof ACTIONS[number];
  readonly address: string;
  /** The arguments that change, or why it is not sure. It may be empty. */
  readonly note: string;
}

/** Destroys first. */
export function planLines(plan: Plan): PlanLine[] {
  const linesOf = <Item extends PlanItem>(
    action: PlanLine["action"],
    items: readonly Item[],
    noteOf: (item: Item) => string = () => "",
  ) => items.map((item) => ({ action, address: item.address, note: noteOf(item) }));
  return [
    ...linesOf("destroy", plan.destroy),
    ...linesOf("add", plan.add),
    ...linesOf("change", plan.change, describeArguments),
    ...linesOf("unsure", plan.unsure, ({ reason }) => reason),
  ];
}

/** Each line once, with the number of calls that have it. */
export function sharedPlanLines(upgrades: readonly Upgrade[]): (PlanLine & { calls: number })[] {
  const lines = new Map<string, PlanLine & { calls: number }>();
  for (const [plan, same] of Map.groupBy(upgrades, ({ plan }) => plan)) {
    for (const line of planLines(plan)) {
      remember(lines, JSON.stringify(line), () => ({ ...line, calls: 0 })).calls += same.length;
    }
  }
  return [...lines.values()].sort((a, b) =>
    ACTIONS.indexOf(a.action) - ACTIONS.indexOf(b.action) || b.calls - a.calls
  );
}

/** Whether the upgrade destroys something, or may. */
export function destroys({ findings }: Upgrade): boolean {
  return findings.some(({ code }) => code === "resource-removed");
}

export function countPlans(upgrades: readonly Upgrade[]): { destroy: number; empty: number } {
  return {
    destroy: upgrades.filter(destroys).length,
    empty: upgrades.filter(({ plan }) => isEmptyPlan(plan)).length,
  };
}

/** `2 calls destroy something, and 40 have an empty plan`. Undefined if neither holds for any. */
export function describePlans(upgrades: readonly Upgrade[]): string | undefined {
  const { empty } = countPlans(upgrades);
  const sure = upgrades.filter(({ plan }) => plan.destroy.length > 0).length;
  const possible = upgrades.filter((one) => destroys(one) && one.plan.destroy.length === 0).length;
  const parts = [
    [sure, "destroys something", "destroy something"],
    [possible, "may destroy something", "may destroy something"],
    [empty, "has an empty plan", "have an empty plan"],
  ] as const;
  return parts.filter(([count]) => count > 0).map(([count, one, several], at) =>
    `${at === 0 ? counted(count, "call") : formatNumber(count)} ${count === 1 ? one : several}`
  ).join(", ") || undefined;
}

function describeArguments({ arguments: names, values = {} }: PlanChange): string {
  return names.map((name) =>
    Object.hasOwn(values, name) ? `${name} (${values[name]!.from} → ${values[name]!.to})` : name
  )
    .join(", ");
}
