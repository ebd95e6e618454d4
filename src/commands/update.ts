import { type Diagnostic, diagnosticFrom, usage, withoutRepeats } from "../base/diagnostic.ts";
import { nameOf } from "../base/path.ts";
import { fileKind } from "../config/file_kind.ts";
import type { LockResult } from "../lock/lock_result.ts";
import type { StaleLock } from "../lock/staleness.ts";
import {
  changesIn,
  loaderAfter,
  needsCommit,
  type Outcome,
  passedVersionFindings,
  reasonsIn,
} from "../plan/outcome.ts";
import { planTree } from "../plan/plan.ts";
import { isSilenced } from "../policy/policy.ts";
import type { Sources } from "../sources/sources.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { applyChanges } from "../workspace/safe_write.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import {
  openWorkspace,
  policyFindings,
  selectedFolders,
  type Workspace,
} from "../workspace/workspace.ts";
import type { LockOptions } from "./lock.ts";
import { nextCommand } from "./next_command.ts";

export interface UpdateOptions extends LockOptions {
  /** Refresh the lock files that the edits make stale, or that are below their targets or denied. */
  readonly lock: boolean;
  /** Make only the module changes that break no call. */
  readonly safe: boolean;
  /** Write only versions that exist. */
  readonly verify: boolean;
}

export interface UpdateResult {
  readonly outcomes: readonly Outcome[];
  /** Those of `lock` are in its own result. */
  readonly diagnostics: readonly Diagnostic[];
  readonly staleLocks: readonly StaleLock[];
  readonly lock?: LockResult;
  /** In the order of the policy. */
  readonly tiers: readonly string[];
  readonly folder: string;
  /** What turns a path of the tree into one from the current folder. */
  readonly prefix: string;
  readonly fileCount: number;
  readonly dryRun: boolean;
}

/** Applies the policy to the tree. Code that most runs do not need is loaded on demand. */
export async function update(options: UpdateOptions): Promise<UpdateResult> {
  const { policy } = await requiredPolicyFile(options);
  const modulesOnly = policy.rules.every(({ section }) => section === "modules");
  const workspace = openWorkspace(options, policy, { modulesOnly });
  const { tree, rules, selects, selectsPin, folder } = workspace;
  if (options.lock) (await import("./lock.ts")).lockSettings(options, workspace);
  else if (options.platform.length > 0 || options.fsMirror || options.netMirror) {
    throw usage("-platform, -fs-mirror and -net-mirror go with -lock");
  } else if (options.minAge !== undefined) throw usage("-min-age goes with -lock");
  // One for all the flags, so that no source is asked twice.
  using sources = options.lock || options.safe || options.verify
    ? await openSources(workspace)
    : undefined;

  const wanted = planTree(tree, rules, selectsPin);
  const upward = options.lock
    ? (await import("../lock/target_findings.ts")).withoutLoweredLocks(workspace, wanted)
    : wanted;
  const planned = await confirm(upward, workspace, options, sources);
  const { outcomes, warnings } = options.dryRun
    ? { outcomes: planned, warnings: [] }
    : await applyChanges(tree.loader.root, planned);
  const changes = changesIn(outcomes);
  const locks = await followUpLocks(options, workspace, changes, sources);
  const lockCode = tree.lockedFolders.length > 0
    ? await import("../lock/locked_roots.ts")
    : undefined;
  const diagnostics = [
    ...workspace.diagnostics,
    ...policyFindings(workspace, () => lockCode?.lockedProviders(tree) ?? []),
    ...await withoutNoiseOnDemand(reasonsIn(outcomes), workspace),
    ...passedVersionFindings(outcomes),
    ...await rootWarnings(workspace, changes),
    ...warnings,
    ...locks.diagnostics,
    ...locks.lock ? [] : sources?.warnings ?? [],
  ];
  // A var file is read only as the user of a pin.
  const varFiles = outcomes.filter(({ pin }) => !pin.isDirect && !fileKind(nameOf(pin.user)));
  const otherFiles = new Set([...tree.otherFiles, ...varFiles.map(({ pin }) => pin.user)]);
  return {
    ...locks,
    outcomes,
    diagnostics: withoutRepeats(diagnostics).filter((diagnostic) =>
      !isSilenced(policy, diagnostic)
    ),
    tiers: policy.tiers.map(({ name }) => name),
    folder,
    prefix: prefixFromHere(tree.loader.root),
    fileCount: tree.files.concat([...otherFiles]).filter(selects).length,
    dryRun: options.dryRun,
  };
}

async function openSources({ engine }: Workspace): Promise<Sources> {
  const [{ Sources }, { thisMachine }] = await Promise.all([
    import("../sources/sources.ts"),
    import("../net/machine.ts"),
  ]);
  return new Sources({ machine: thisMachine(), engine });
}

/** Does what needs a source: `-verify`, `-safe`, and the commit for each commit pin that moves. */
async function confirm(
  outcomes: Outcome[],
  workspace: Workspace,
  options: UpdateOptions,
  sources: Sources | undefined,
): Promise<Outcome[]> {
  if (!options.verify && !options.safe && !outcomes.some(needsCommit)) return outcomes;
  const { confirmChanges, confirmCommits } = await import("./confirm_changes.ts");
  return sources
    ? await confirmChanges(outcomes, workspace, options, sources)
    : await confirmCommits(outcomes, workspace, options);
}

async function withoutNoiseOnDemand(
  reasons: Diagnostic[],
  { tree, engine }: Workspace,
): Promise<Diagnostic[]> {
  if (!reasons.some(({ code }) => code === "missing-version")) return reasons;
  return (await import("../checks/noise.ts")).withoutNoise(reasons, tree, engine, {
    reportsCore: true,
  });
}

async function rootWarnings(
  { tree, engine }: Workspace,
  changes: readonly Outcome[],
): Promise<Diagnostic[]> {
  const relevant = changes.filter(({ pin }) => pin.kind !== "module");
  if (relevant.length === 0) return [];
  const [{ editFindings }, { newToolConflicts }] = await Promise.all([
    import("../checks/root_findings.ts"),
    import("../checks/tool_findings.ts"),
  ]);
  return [...editFindings(tree, engine, relevant), ...newToolConflicts(tree, engine, relevant)];
}

/** Names the lock files that the changes make stale or, with `lock`, refreshes them. */
async function followUpLocks(
  options: UpdateOptions,
  workspace: Workspace,
  changes: readonly Outcome[],
  sources: Sources | undefined,
): Promise<Pick<UpdateResult, "staleLocks" | "diagnostics" | "lock">> {
  const { tree, policy } = workspace;
  if (tree.lockedFolders.length === 0) return { staleLocks: [], diagnostics: [] };
  const selected = selectedFolders(workspace, tree.lockedFolders);
  const { stale, unchecked, behind, denied } = (await import("../lock/staleness.ts"))
    .staleLocks(workspace, changes, selected);
  const raisable = new Set(
    behind.filter(({ canReachTarget }) => canReachTarget).map(({ folder }) => folder),
  );
  // Plain `lock` would take the newest version, and not the one that the tier was promised.
  const commandFor = (folder: string) =>
    nextCommand(raisable.has(folder) ? "update -lock" : "lock", options);
  const warnings = stale.map(({ folder, file, reason }): Diagnostic => ({
    severity: "warning",
    code: "lock-stale",
    message: `stale after this update: ${reason}`,
    file,
    fix: options.dryRun ? "add -lock" : `run ${commandFor(folder)}`,
  }));
  const madeStale = new Set(stale.map(({ folder }) => folder));
  const belowTarget = behind.filter(({ folder, isStale }) => !(isStale && madeStale.has(folder)));
  const diagnostics = [...warnings, ...unchecked, ...belowTarget.map(({ finding }) => finding)];
  const named = { staleLocks: stale, diagnostics };
  const folders = new Set([...madeStale, ...raisable, ...denied]);
  if (!options.lock || folders.size === 0) return named;
  try {
    const lock = await (await import("./lock.ts")).lockFolders(
      options,
      workspace,
      [...folders],
      sources!,
      {
        loader: loaderAfter(tree.loader, changes),
        raised: new Set(selected.map(({ path }) => path)),
      },
    );
    // For a root that has been locked, `lock` itself says what is still behind.
    const done = new Set(lock.outcomes.filter(({ plan }) => plan).map(({ folder }) => folder));
    const left = belowTarget.filter(({ folder }) => !done.has(folder)).map(({ finding }) =>
      finding
    );
    return {
      staleLocks: stale,
      diagnostics: [...unchecked, ...left],
      lock: { ...lock, diagnostics: lock.diagnostics.filter((one) => !isSilenced(policy, one)) },
    };
  } catch (error) {
    // The pins are written by now, so even a fatal error must not cost their report.
    return { ...named, diagnostics: [diagnosticFrom(error), ...named.diagnostics] };
  }
}
