import { usage } from "../base/diagnostic.ts";
import { promoteRule } from "../plan/promote.ts";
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
  const tiers = { from: tierNamed(policy, from), to: tierNamed(policy, to), rules: policy.rules };
  if (tiers.from === tiers.to) throw usage("FROM and TO are the same tier");
  const moves = new SourceFilter(options).rulesOf(policy)
    .flatMap((rule) => promoteRule(rule, tiers) ?? []);
  // An entry that had no value is valid once it has been given one.
  const filled = moves.flatMap((move) => "to" in move && move.rule.entries.get(tiers.to) || [])
    .filter(({ isEmpty }) => isEmpty);
  const diagnostics = policy.diagnostics.filter(({ line, column }) =>
    !filled.some(({ place }) => place.line === line && place.column === column)
  );
  return await saveTargets(options, policyFile, { tier: tiers.to, moves, diagnostics });
}
