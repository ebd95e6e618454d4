import type { Diagnostic } from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { graphsToCheck } from "../checks/checked_graphs.ts";
import { deniedFindings } from "../checks/denied_findings.ts";
import { withoutNoise } from "../checks/noise.ts";
import { findingsOfPins } from "../checks/pin_findings.ts";
import { tierOrder } from "../checks/policy_findings.ts";
import { rootFindings } from "../checks/root_findings.ts";
import { staleToolLocks, toolConflicts } from "../checks/tool_findings.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { lockFindings } from "../lock/check_lock.ts";
import { lockedProviders, lockedRoots } from "../lock/locked_roots.ts";
import { groupUsers } from "../pins/pin.ts";
import { reasonsIn } from "../plan/outcome.ts";
import { aheadFindings, driftFindings, passedVersionFindings } from "../plan/outcome_findings.ts";
import { withLevels } from "../policy/policy.ts";
import { fromHere, prefixFromHere } from "../workspace/user_paths.ts";
import {
  loadWorkspace,
  policyFindings,
  selectedFolders,
  selectedPins,
  type Workspace,
  type WorkspaceOptions,
} from "../workspace/workspace.ts";

export interface CheckOptions extends WorkspaceOptions {
  /** Go online, and confirm that what is pinned exists. */
  readonly verify?: boolean;
  progress?(text: string): void;
}

export interface CheckResult {
  readonly findings: readonly Diagnostic[];
  readonly pinCount: number;
  readonly folder: string;
  /** Undefined if there is no policy. */
  readonly policyFile?: string;
  /** With `-since`: the base, and the findings that it has too. They are not among `findings`. */
  readonly since?: {
    readonly ref: string;
    readonly commit: string;
    readonly old: readonly Diagnostic[];
  };
  /** A finding's file as a path from the current folder. */
  pathFromHere(file: string): string;
}

/** Finds everything that is wrong in the tree, without writing. Only `verify` connects. */
export async function check(options: CheckOptions): Promise<CheckResult> {
  const workspace = await loadWorkspace(options, { namedOnly: !options.verify });
  return checkResult(workspace, await findingsIn(workspace, options));
}

/** With `isFolded`, one warning may stand for many lock files. */
export async function findingsIn(
  workspace: Workspace,
  options: CheckOptions,
  { isFolded = true } = {},
): Promise<Diagnostic[]> {
  const { tree, rules, selects, selectsPin, policy } = workspace;
  const outcomes = planUpdate(workspace, selectsPin).outcomes();
  const pins = tree.pins.filter(selectsPin);
  const graphs = graphsToCheck(tree);
  const selected = new Set(selectedFolders(workspace, graphs.map(({ root }) => root)));
  const locked = lockedRoots(
    tree,
    selectedFolders(workspace, tree.lockedFolders),
    workspace.engine,
  );
  const online = options.verify
    ? await (await import("./verify_pins.ts")).verifyOnline(workspace, locked, options.progress)
    : undefined;
  const findings = [
    ...workspace.diagnostics,
    ...driftFindings(outcomes),
    ...aheadFindings(outcomes),
    ...findingsOfPins(pins, policy),
    ...reasonsIn(outcomes),
    ...passedVersionFindings(outcomes),
    ...rootFindings(tree, selects, policy),
    ...lockFindings(workspace, locked, online?.requirements, isFolded),
    ...toolConflicts(graphs.filter(({ root }) => selected.has(root))),
    ...staleToolLocks(tree.loader, pins.map((pin) => ({ pin }))),
    ...deniedFindings(pins, policy, rules),
    ...policyFindings(workspace, () => lockedProviders(tree)),
    ...tierOrder(policy),
    ...online?.findings ?? [],
  ];
  return withLevels(
    policy,
    withoutNoise(findings, tree, { reportsCore: policy.levels.has("missing-version") }),
  );
}

export function checkResult(workspace: Workspace, findings: readonly Diagnostic[]): CheckResult {
  const { tree, policy, folder } = workspace;
  const prefix = prefixFromHere(tree.loader.root);
  return {
    findings,
    pinCount: groupUsers(selectedPins(workspace)).length,
    folder,
    policyFile: policy.file,
    pathFromHere: (file) => file === policy.file ? fromHere(file) : join(prefix, file),
  };
}
