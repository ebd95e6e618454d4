// Why `-safe` and `-empty-plan` do not take an upgrade.
import { isSilenced, type Policy } from "../policy/policy.ts";
import type { ImpactFinding, Judgement } from "./finding.ts";
import { isEmptyPlan, type Plan } from "./plan.ts";

export interface Caution {
  /** Take only the upgrades that break no call, destroy nothing and drop no value. */
  readonly safe: boolean;
  /** Take only the module upgrades whose plan is empty. */
  readonly emptyPlan: boolean;
}

/** From the gravest down. Each is the code of the warning for a pin that stays. */
const OBJECTIONS = [
  "upgrade-breaks",
  "upgrade-unknown",
  "resource-removed",
  "argument-ignored",
  "plan-not-empty",
] as const;

export interface Objection<Upgrade> {
  readonly code: typeof OBJECTIONS[number];
  /** Those that it is about. */
  readonly upgrades: readonly Upgrade[];
  /** Those that it rests on. There are none for an unknown upgrade, or for a plan. */
  readonly findings: readonly ImpactFinding[];
}

/** The gravest objection to some upgrades that can only be made together. */
export function objectionTo<Upgrade extends Judgement & { readonly plan: Plan }>(
  all: readonly Upgrade[],
  { safe, emptyPlan }: Caution,
  policy: Policy,
): Objection<Upgrade> | undefined {
  for (const code of OBJECTIONS) {
    const restsOn = (finding: ImpactFinding) =>
      code === "upgrade-breaks"
        ? finding.severity === "error"
        : safe && finding.code === code && !isSilenced(policy, finding);
    const upgrades = all.filter(({ verdict, plan, findings }) =>
      code === "upgrade-unknown"
        ? verdict === "unknown"
        : code === "plan-not-empty"
        ? emptyPlan && !isEmptyPlan(plan)
        : findings.some(restsOn)
    );
    if (upgrades.length === 0) continue;
    return {
      code,
      upgrades,
      findings: upgrades.flatMap(({ findings }) => findings.filter(restsOn)),
    };
  }
  return undefined;
}
