import { type Diagnostic, UsageFailure } from "../base/diagnostic.ts";
import { exists } from "../base/disk.ts";
import { describeTree } from "../plan/describe_tree.ts";
import type { FileChange } from "../plan/outcome.ts";
import { type Draft, draftText } from "../policy/draft.ts";
import { NO_POLICY } from "../policy/policy.ts";
import {
  DEFAULT_POLICIES,
  policyPath,
  readPolicyBytes,
  savePolicy,
} from "../workspace/policy_file.ts";
import { openWorkspace, type WorkspaceOptions } from "../workspace/workspace.ts";
import { nextCommand } from "./next_command.ts";

export interface InitOptions extends WorkspaceOptions {
  /** Replace an existing policy. */
  readonly force: boolean;
  readonly dryRun: boolean;
}

export interface InitResult {
  readonly file: string;
  readonly draft: Draft;
  readonly text: string;
  readonly change: FileChange;
  readonly folder: string;
  readonly fileCount: number;
  readonly nextCommand: string;
  readonly diagnostics: readonly Diagnostic[];
}

/** Writes a policy that describes the tree as it is. */
export async function init(options: InitOptions): Promise<InitResult> {
  const file = policyPath(options) ?? DEFAULT_POLICIES[0];
  if (exists(file) && !options.force && !options.dryRun) {
    const fix = "add -force to replace it";
    throw new UsageFailure("policy-exists", "a policy is already there", { file, fix });
  }
  const before = exists(file) ? readPolicyBytes(file) : null;
  const { tree, enclosing, folder, diagnostics } = openWorkspace(options, { ...NO_POLICY, file });
  const draft = describeTree(tree, enclosing);
  const text = draftText(draft, file.endsWith(".json") ? "json" : "yaml");
  const after = new TextEncoder().encode(text);
  const { change, warnings } = await savePolicy({ path: file, before, after }, options.dryRun);
  return {
    file,
    draft,
    text,
    change,
    folder,
    fileCount: tree.files.length,
    nextCommand: nextCommand("list", options),
    diagnostics: [...diagnostics, ...warnings],
  };
}
