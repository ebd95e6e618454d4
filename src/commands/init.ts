import { UsageFailure } from "../base/diagnostic.ts";
import { describeTree } from "../plan/describe_tree.ts";
import { exists } from "../base/disk.ts";
import { draftText } from "../policy/draft.ts";
import { NO_POLICY } from "../policy/policy.ts";
import { counted, shown, wrap } from "../report/layout.ts";
import type { Report } from "../report/report.ts";
import type { Invocation } from "../cli/invocation.ts";
import { nextCommand } from "./next_command.ts";
import { DEFAULT_POLICIES, policyPath, readPolicyBytes } from "../workspace/policy_file.ts";
import { savePolicy } from "../cli/save_policy.ts";
import { openWorkspace } from "../workspace/workspace.ts";

export async function run({ flags }: Invocation): Promise<Report> {
  const file = policyPath(flags) ?? DEFAULT_POLICIES[0];
  if (exists(file) && !flags.force && !flags["dry-run"]) {
    throw new UsageFailure("policy-exists", "a policy is already there", {
      file,
      fix: "add -force to replace it",
    });
  }
  const before = exists(file) ? readPolicyBytes(file) : null;
  const { tree, enclosing, folder, diagnostics } = openWorkspace(flags, { ...NO_POLICY, file });
  const draft = describeTree(tree, enclosing);
  const text = draftText(draft, file.endsWith(".json") ? "json" : "yaml");
  const { diff, warnings } = await savePolicy(flags, file, before, new TextEncoder().encode(text));

  const tiers = draft.tiers.map(({ name }) => name);
  const summary =
    `Wrote ${shown(file)} from ${counted(tree.files.length, "file")} in ${shown(folder)}: ` +
    `${counted(draft.rules.length, "rule")}, ${
      tiers.length > 0 ? `tiers ${tiers.join(", ")}` : "no tiers"
    }.`;
  const printsPolicy = flags["dry-run"] && !flags.diff;
  return {
    diagnostics: [...diagnostics, ...warnings],
    diff,
    isResult: printsPolicy,
    json: () => ({
      config: file,
      dryRun: flags["dry-run"],
      tiers,
      rules: draft.rules.length,
      policy: text,
    }),
    render: {
      text(style): string[] {
        if (flags["dry-run"]) return printsPolicy ? [text.trimEnd()] : [];
        return [...wrap(summary, style.width, "  "), `Next: ${nextCommand("list", flags)}`];
      },
    },
  };
}
