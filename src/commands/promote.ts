import { usage } from "../base/diagnostic.ts";
import { promoteRule } from "../plan/promote.ts";
import type { Report } from "../report/report.ts";
import type { Invocation } from "../cli/invocation.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { retarget } from "./retarget.ts";
import { SourceFilter } from "./source_filter.ts";
import { tierNamed } from "../workspace/workspace.ts";

export async function run({ flags, operands }: Invocation): Promise<Report> {
  const policyFile = await requiredPolicyFile(flags);
  const { policy } = policyFile;
  const [from, tier] = operands.map((name) => tierNamed(policy, name)) as [string, string];
  if (from === tier) throw usage("FROM and TO are the same tier");
  const moves = new SourceFilter(flags).rulesOf(policy).flatMap((rule) =>
    promoteRule(rule, { from, to: tier, rules: policy.rules }) ?? []
  );
  return await retarget(flags, policyFile, { tier, moves, diagnostics: policy.diagnostics });
}
