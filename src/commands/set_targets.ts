// What `promote` and `bump` share: they edit one tier's targets in the policy.
import type { Diagnostic } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import type { HeldBack } from "../plan/bump.ts";
import { PolicyDocument } from "../policy/document.ts";
import { setTargets, type TargetChange, type TargetSkipped } from "../policy/edit_policy.ts";
import { ANY_TIER } from "../policy/policy.ts";
import { encodePolicy } from "../policy/policy_text.ts";
import { readPolicy } from "../policy/read_policy.ts";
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
  /** For `bump`: the newer releases that it did not take. */
  readonly heldBack?: readonly HeldBack[];
  /** For `bump -safe`: a provider moves, and no schema was read. */
  readonly hasUnjudgedResources?: boolean;
  readonly change: FileChange;
  readonly nextCommand: string;
  readonly diagnostics: readonly Diagnostic[];
}

interface TargetMoves
  extends Pick<TargetsResult, "tier" | "heldBack" | "hasUnjudgedResources" | "diagnostics"> {
  readonly moves: readonly (TargetChange | TargetSkipped)[];
  /** The flags that the next `update` should have. */
  readonly updateFlags?: readonly string[];
}

/** Writes the new targets into the policy, unless this is a dry run. */
export async function saveTargets(
  options: TargetOptions,
  { path, bytes, document, policy }: PolicyFile,
  { tier, moves, heldBack, hasUnjudgedResources, diagnostics, updateFlags = [] }: TargetMoves,
): Promise<TargetsResult> {
  const changes = moves.filter((move) => "to" in move);
  const edited = setTargets(document, policy, changes);
  const after = encodePolicy(edited);
  // The edit may mend a fault: it fills in an entry that had no value, or replaces a stale tag.
  const mendable = policy.diagnostics.filter(({ code }) => code === "invalid-version");
  const left = mendable.length > 0 ? readPolicy(new PolicyDocument(edited)).diagnostics : [];
  const isMended = (one: Diagnostic): boolean =>
    mendable.includes(one) && !left.some(({ message }) => message === one.message);
  const { change, warnings } = await savePolicy({ path, before: bytes, after }, options.dryRun);
  return {
    tier,
    file: path,
    changes,
    skipped: moves.filter((move) => "reason" in move),
    heldBack,
    hasUnjudgedResources,
    change,
    nextCommand: nextCommand(
      ["update", ...updateFlags].join(" "),
      options,
      tier === ANY_TIER ? undefined : tier,
    ),
    diagnostics: [...diagnostics.filter((one) => !isMended(one)), ...warnings],
  };
}
