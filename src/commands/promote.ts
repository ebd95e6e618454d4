import { usage } from "../base/diagnostic.ts";
import { promoteRule } from "../plan/promote.ts";
import { ANY_TIER } from "../policy/policy.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { tierNamed } from "../workspace/workspace.ts";
import { saveTargets, type TargetOptions, type TargetsResult } from "./set_targets.ts";
import { SourceFilter } from "./source_filter.ts";

/** Gives one tier the targets of another. */
export async function promote(
  from: string,
  to: string,
  options: TargetOptions,
): Promise<TargetsResult> {
  const policyFile = await requiredPolicyFile(options);
  const { policy } = policyFile;
  const named = (name: string) => name === ANY_TIER ? name : tierNamed(policy, name);
  const tiers = { from: named(from), to: named(to), rules: policy.rules };
  if (tiers.from === tiers.to) throw usage("FROM and TO are the same tier");
  const filter = new SourceFilter(options);
  const moves = filter.rulesOf(policy).flatMap((rule) => promoteRule(rule, tiers) ?? []);
  const diagnostics = [...policy.diagnostics, ...filter.warnings];
  return await saveTargets(options, policyFile, { tier: tiers.to, moves, diagnostics });
}
