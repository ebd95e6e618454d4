import { inventory } from "../plan/inventory.ts";
import { pinFields } from "../report/json.ts";
import { tiersInUse } from "../report/labels.ts";
import { counted, shown, wrap } from "../report/layout.ts";
import { matrixMarkdown, matrixText, pinsMarkdown, pinsText } from "../report/list_report.ts";
import type { Report } from "../report/report.ts";
import type { Invocation } from "../cli/invocation.ts";
import { optionalPolicyFile } from "../workspace/policy_file.ts";
import { SourceFilter } from "./source_filter.ts";
import { openWorkspace, selectedPins } from "../workspace/workspace.ts";

export async function run({ flags, operands }: Invocation): Promise<Report> {
  const filter = new SourceFilter(flags);
  const workspace = openWorkspace(flags, (await optionalPolicyFile(flags))?.policy, operands);
  const { policy, folder, diagnostics } = workspace;
  const pins = selectedPins(workspace).filter(({ pin }) => filter.takesPin(pin));
  const tiers = tiersInUse(policy.tiers, pins);
  return {
    diagnostics,
    isResult: true,
    json: () => ({ dir: folder, dependencies: pins.map(({ pin, tier }) => pinFields(pin, tier)) }),
    render: {
      text(style): string[] {
        const dependencies = inventory(pins);
        const found = `${counted(pins.length, "pin")} of ${
          counted(dependencies.length, "dependency", "dependencies")
        }`;
        const hint = policy.file || pins.length === 0
          ? ""
          : ' Tiers come from a policy: "hclsemver init" writes one.';
        const summary = wrap(`${found} in ${shown(folder)}.${hint}`, style.width, "");
        return [
          ...(flags.verbose ? pinsText : matrixText)(dependencies, tiers, style),
          ...flags.quiet ? [] : summary,
        ];
      },
      markdown: () => (flags.verbose ? pinsMarkdown : matrixMarkdown)(inventory(pins), tiers),
    },
  };
}
