import type { Diagnostic } from "../base/diagnostic.ts";
import type { RootOutcome } from "../lock/lock_roots.ts";
import { withoutRepeats } from "../lock/root_failures.ts";
import { lockFields } from "../report/lock_json.ts";
import { lockText } from "../report/lock_text.ts";
import type { Report } from "../report/report.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import type { Invocation } from "../cli/invocation.ts";
import { lockSettings, runLock } from "../cli/locks/lock_run.ts";
import { selectedRoots } from "../cli/locks/lock_tree.ts";
import { optionalPolicyFile } from "../workspace/policy_file.ts";
import { openWorkspace } from "../workspace/workspace.ts";

export async function run(invocation: Invocation): Promise<Report> {
  const { flags, operands } = invocation;
  const workspace = openWorkspace(flags, (await optionalPolicyFile(flags))?.policy, operands);
  const { only } = lockSettings(flags, workspace);
  const roots = selectedRoots(workspace);
  const { result, diagnostics, diff } = await runLock(invocation, workspace, roots);
  return {
    diagnostics: withoutRepeats([
      ...roots.diagnostics,
      ...diagnostics,
      ...unknownProviders(only, result.outcomes),
    ]),
    diff,
    json: () => ({ dir: workspace.folder, dryRun: result.isDryRun, ...lockFields(result) }),
    render: { text: (style) => lockText(result, style) },
  };
}

function unknownProviders(
  named: ReadonlySet<string>,
  outcomes: readonly RootOutcome[],
): Diagnostic[] {
  // A root that failed may be the one that needs it.
  if (outcomes.some(({ status }) => status === "failed")) return [];
  const met = outcomes.flatMap(({ plan }) =>
    plan ? [...plan.locked.map(({ entry }) => entry), ...plan.pruned] : []
  );
  const known = new Set(met.map(({ address }) => formatProviderAddress(address)));
  return [...named.difference(known)].map((name) => ({
    severity: "error",
    code: "provider-not-required",
    message: `no selected root requires ${name}`,
    fix: "-provider takes the provider's source, and not its local name",
  }));
}
