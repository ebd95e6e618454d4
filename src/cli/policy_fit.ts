import type { Diagnostic } from "../base/diagnostic.ts";
import { emptyTiers, unusedRules } from "../checks/policy_findings.ts";
import { tierResolver } from "../policy/tier_of.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** Warnings for the rules and tiers that the tree has no use for. */
export function policyFit({ policy, rules, tree, enclosing }: Workspace): Diagnostic[] {
  // With `-dir infra/prd`, the other tiers are expected to be elsewhere.
  const isOneTier = tierResolver(policy.tiers, enclosing)("-") !== null;
  return [...unusedRules(policy, rules, tree), ...isOneTier ? [] : emptyTiers(policy, tree)];
}
