// What `promote` and `bump` share: they edit one tier's targets in the policy.
import type { Diagnostic } from "../base/diagnostic.ts";
import type { FileChange } from "../plan/outcome.ts";
import { setTargets, type TargetChange, type TargetSkipped } from "../policy/edit_policy.ts";
import { ANY_TIER } from "../policy/policy.ts";
import { encodePolicy } from "../policy/policy_text.ts";
import { type PolicyFile, savePolicy } from "../workspace/policy_file.ts";
import type { WorkspaceOptions } from "../workspace/workspace.ts";
import { nextCommand } from "./next_command.ts";
import type { FilterOptions } from "./source_filter.ts";

export interface TargetOptions extends WorkspaceOptions, FilterOptions {
  readonly dryRun: boolean;
}

export interface TargetsResult {
  readonly tier: string;
  readonly file: string;
  readonly changes: readonly TargetChange[];
  readonly skipped: readonly TargetSkipped[];
  readonly change: FileChange;
  readonly nextCommand: string;
  readonly diagnostics: readonly Diagnostic[];
}

export async function saveTargets(
  options: TargetOptions,
  { path, bytes, document, policy }: PolicyFile,
  { tier, moves, diagnostics }: Pick<TargetsResult, "tier" | "diagnostics"> & {
    moves: readonly (TargetChange | TargetSkipped)[];
  },
): Promise<TargetsResult> {
  const changes = moves.filter((move) => "to" in move);
  const after = encodePolicy(setTargets(document, policy, changes));
  const { change, warnings } = await savePolicy({ path, before: bytes, after }, options.dryRun);
  return {
    tier,
    file: path,
    changes,
    skipped: moves.filter((move) => "reason" in move),
    change,
    nextCommand: nextCommand("update", options, tier === ANY_TIER ? undefined : tier),
    diagnostics: [...diagnostics, ...warnings],
  };
}
