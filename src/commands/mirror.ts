import { hasErrors } from "../base/diagnostic.ts";
import { withoutRepeats } from "../lock/root_failures.ts";
import { buildMirror } from "../mirror/build_mirror.ts";
import { resolve } from "../base/path.ts";
import { mirrorFields, mirrorText } from "../report/mirror_report.ts";
import type { Report } from "../report/report.ts";
import type { Invocation } from "../cli/invocation.ts";
import { platformsOf, requireFolder, sessionFor } from "../cli/locks/lock_session.ts";
import { selectedRoots } from "../cli/locks/lock_tree.ts";
import { optionalPolicyFile } from "../workspace/policy_file.ts";
import { openWorkspace } from "../workspace/workspace.ts";

export async function run(invocation: Invocation): Promise<Report> {
  const { flags, operands } = invocation;
  const workspace = openWorkspace(flags, (await optionalPolicyFile(flags))?.policy);
  requireFolder("the mirror", operands[0]!, { mayBeAbsent: true });
  const terms = {
    out: resolve(operands[0]!),
    platforms: platformsOf(flags, workspace.policy),
    isDryRun: flags["dry-run"],
  };
  const roots = selectedRoots(workspace);
  using session = sessionFor(invocation, workspace.engine);
  invocation.progress("Reading what the roots need");
  const built = await buildMirror(roots, { ...terms, session });
  const diagnostics = withoutRepeats([
    ...roots.diagnostics,
    ...built.failures.map(({ diagnostic }) => diagnostic),
    ...built.faults,
    ...session.warnings,
  ]);
  const result = {
    ...terms,
    ...built,
    rootCount: roots.folders.length,
    downloads: session.downloads.count,
    isComplete: built.failures.length === 0 && !hasErrors(diagnostics),
  };
  return {
    diagnostics,
    json: () => ({ dir: workspace.folder, dryRun: terms.isDryRun, ...mirrorFields(result) }),
    render: { text: (style) => mirrorText(result, style) },
  };
}
