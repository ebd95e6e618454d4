// Why `-safe` and `-empty-plan` do not take an upgrade.
import { isSilenced, type Policy } from "../policy/policy.ts";
import type { ImpactFinding, Judgement } from "./finding.ts";
import { isEmptyPlan, type Plan } from "./plan.ts";

/** The flags that limit which upgrades are made. */
export interface Caution {
  /** Take only the upgrades that break no call, destroy nothing and drop no value. */
  readonly safe: boolean;
  /** Take only the module upgrades whose plan is empty. */
  readonly emptyPlan: boolean;
}

/** The most serious first. Each is the code of the warning for a pin that is held back. */
const OBJECTIONS = [
  "upgrade-breaks",
  "upgrade-unknown",
  "resource-removed",
  "argument-ignored",
  "plan-not-empty",
] as const;

export interface Objection<Upgrade> {
  readonly code: typeof OBJECTIONS[number];
  /** The upgrades that it applies to. */
  readonly upgrades: readonly Upgrade[];
  /** The findings that cause it. An unknown upgrade, or a plan that is not empty, has none. */
  readonly findings: readonly ImpactFinding[];
}

/** The most serious objection to some upgrades that can only be made together. */
export function objectionTo<Upgrade extends Judgement & { readonly plan: Plan }>(
  all: readonly Upgrade[],
  { safe, emptyPlan }: Caution,
  policy: Policy,
): Objection<Upgrade> | undefined {
  for (const code of OBJECTIONS) {
    const isCause = (finding: ImpactFinding) =>
      code === "upgrade-breaks"
        ? finding.severity === "error"
        : safe && finding.code === code && !isSilenced(policy, finding);
    const upgrades = all.filter(({ verdict, plan, findings }) =>
      code === "upgrade-unknown"
        ? verdict === "unknown"
        : code === "plan-not-empty"
        ? emptyPlan && !isEmptyPlan(plan)
        : findings.some(isCause)
    );
    if (upgrades.length === 0) continue;
    return {
      code,
      upgrades,
      findings: upgrades.flatMap(({ findings }) => findings.filter(isCause)),
    };
  }
  return undefined;
}
