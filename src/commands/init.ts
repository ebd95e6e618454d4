import { type Diagnostic, Failure, formatPlace, UsageFailure } from "../base/diagnostic.ts";
import { exists } from "../base/disk.ts";
import type { FileChange } from "../base/edit.ts";
import { pinFindings, unpinnedFinding } from "../checks/pin_findings.ts";
import { lockedRoots } from "../lock/locked_roots.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { aboutPin, type Pin } from "../pins/pin.ts";
import {
  describeTree,
  detectLayout,
  type LockedVersions,
  policyFrom,
} from "../plan/describe_tree.ts";
import { type Draft, draftText } from "../policy/draft.ts";
import { NO_POLICY } from "../policy/policy.ts";
import {
  DEFAULT_POLICIES,
  policyPath,
  readPolicyBytes,
  savePolicy,
} from "../workspace/policy_file.ts";
import { openWorkspace, type Workspace, type WorkspaceOptions } from "../workspace/workspace.ts";
import { nextCommand } from "./next_command.ts";

export interface InitOptions extends WorkspaceOptions {
  /** Replace an existing policy. */
  readonly force: boolean;
  /** Take the highest version that each tier has, and not the lowest. */
  readonly highest: boolean;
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
  const plain = openWorkspace(options, { ...NO_POLICY, file });
  const layout = detectLayout(plain.tree, plain.enclosing, plain.engine);
  // Tiers and var files decide who uses each pin, and what its expressions come to.
  const workspace = layout.tiers.length === 0
    ? plain
    : openWorkspace(options, policyFrom({ ...layout, rules: [] }, file));
  const { tree, folder, diagnostics } = workspace;
  const { draft, ungoverned } = describeTree(tree, layout, locksIn(workspace), options.highest);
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
    nextCommand: nextCommand(options.highest ? "update -dry-run" : "list", options),
    diagnostics: [
      ...diagnostics,
      ...draft.tiers.length > 0 ? layout.unplaced.map(unplacedWarning) : [],
      ...ungovernedWarnings(ungoverned),
      ...warnings,
    ],
  };
}

/** A lock file that cannot be read is for `check` to report. */
function locksIn({ tree, engine }: Workspace): LockedVersions[] {
  return lockedRoots(tree, tree.lockedFolders, engine).flatMap((locked) =>
    locked instanceof Failure ? [] : {
      graph: locked.graph,
      versions: new Map([...locked.lock.entries].map(([name, { version }]) => [name, version])),
    }
  );
}

function unplacedWarning(file: string): Diagnostic {
  return {
    severity: "warning",
    code: "no-tier",
    message: 'it lies beside a tier but has none, so it gets the targets of "*"',
    file,
    fix: 'if it is an environment, give it a tier or a glob under "tiers"',
  };
}

/** One warning for each dependency and cause, at its first pin. */
function ungovernedWarnings(pins: readonly Pin[]): Diagnostic[] {
  const groups = Map.groupBy(
    pins,
    (pin) => `${pin.value.type} ${isUnresolved(pin) ? pin.source : dependencyOf(pin)}`,
  );
  return [...groups.values()].flatMap((same) => {
    const pin = same[0]!;
    const predicate = "has a source that is not fully known";
    const fix = "write the source as plain text, or add a rule for the part that is plain";
    // A constraint that cannot be read has a finding of its own.
    const cause = unpinnedFinding(pin) ?? pinFindings(pin)[0] ??
      aboutPin(pin, "warning", "no-rule", predicate, fix);
    const others = new Set(same.map(formatPlace)).size - 1;
    const message = `no rule can move this pin${
      others > 0 ? `, or ${others} more like it` : ""
    }: ${cause.message}`;
    return { ...cause, severity: "warning", code: "no-rule", message };
  });
}
