import { type Diagnostic, usage, withoutRepeats } from "../base/diagnostic.ts";
import { nameOf } from "../base/path.ts";
import { staleToolLocks } from "../checks/tool_findings.ts";
import { fileKind } from "../config/file_kind.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { writePlan } from "../edit/write_plan.ts";
import type { Upgrade } from "../impact/judge_upgrades.ts";
import type { Caution } from "../impact/objections.ts";
import type { LockResult } from "../lock/lock_result.ts";
import type { StaleLock } from "../lock/staleness.ts";
import { needsCommit, type Outcome, reasonsIn } from "../plan/outcome.ts";
import { passedVersionFindings, sharedModuleFindings } from "../plan/outcome_findings.ts";
import { isSilenced } from "../policy/policy.ts";
import type { Sources } from "../sources/sources.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import { openWorkspace, policyFindings, type Workspace } from "../workspace/workspace.ts";
import type { LockOptions } from "./lock.ts";
import type { ProviderOptions } from "./provider_judge.ts";
import type { LockEntries, SafeProviders } from "./safe_providers.ts";

export interface UpdateOptions extends LockOptions, Caution, ProviderOptions {
  /** Refresh the lock files that the edits make stale, or that are below their targets or denied. */
  readonly lock: boolean;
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
  /** With `-safe`: a provider moves, and no schema was read. */
  readonly hasUnjudgedResources?: boolean;
  /** With `-as`: the tier that the files are now for. */
  readonly asTier?: string;
}

/** Applies the policy to the tree. Code that most runs do not need is loaded on demand. */
export async function update(options: UpdateOptions): Promise<UpdateResult> {
  const { policy } = await requiredPolicyFile(options);
  const modulesOnly = policy.rules.every(({ section }) => section === "modules");
  const isJudged = options.safe || options.emptyPlan;
  const isOnline = options.lock || isJudged || options.verify;
  const workspace = openWorkspace(options, policy, {
    modulesOnly,
    namedOnly: !isOnline,
    keepsFiles: isJudged,
  });
  const { tree, selects, selectsPin, folder } = workspace;
  if (options.lock) (await import("./lock.ts")).lockSettings(options, workspace);
  else if (
    options.platform.length > 0 || !isJudged && (options.fsMirror || options.netMirror)
  ) {
    throw usage("-platform, -fs-mirror and -net-mirror go with -lock");
  } else if (options.minAge !== undefined) throw usage("-min-age goes with -lock");
  if (!isJudged && (options.providers || options.schemas !== undefined)) {
    throw usage("-providers and -schemas go with -safe");
  }
  // One for all the flags, so that no source is asked twice.
  using sources = isOnline ? await openSources(workspace) : undefined;

  const plan = planUpdate(workspace, selectsPin);
  const locks = tree.lockedFolders.length > 0
    ? new (await import("./update_locks.ts")).LockFollowUp(plan, workspace, options, sources)
    : undefined;
  const checks = await onlineChecks(plan, workspace, options, sources);
  const providers = isJudged
    ? await safeProviders(plan, workspace, options, sources!, options.lock ? locks : undefined)
    : undefined;
  // Each step may hold edits back, and what is left then has to pass all the steps again.
  const settle = async (): Promise<void> => {
    while (
      locks?.holdBackLowering() || await checks.holdBack() || await providers?.holdBack() ||
      await locks?.holdBackUnlockable() || await providers?.holdBackLocked()
    );
  };
  await settle();
  const warnings = options.dryRun ? [] : await writePlan(plan, workspace.writer, {
    files: () => locks?.files ?? [],
    async afterFailures(failures) {
      locks?.fail(failures);
      await settle();
    },
  });
  const outcomes = checks.annotate(plan.outcomes());
  const news = locks?.result() ?? { staleLocks: [], diagnostics: [] };
  const lockCode = tree.lockedFolders.length > 0
    ? await import("../lock/locked_roots.ts")
    : undefined;
  const diagnostics = [
    ...workspace.diagnostics,
    ...policyFindings(workspace, () => lockCode?.lockedProviders(tree) ?? []),
    ...await withoutNoiseOnDemand(reasonsIn(outcomes), workspace),
    ...passedVersionFindings(outcomes),
    ...sharedModuleFindings(outcomes),
    ...staleToolLocks(tree.loader, outcomes.filter(({ status }) => status === "changed")),
    ...providers?.warnings ?? [],
    ...warnings,
    ...news.diagnostics,
    ...news.lock ? [] : sources?.warnings ?? [],
  ];
  // A var file is read only as the user of a pin.
  const varFiles = outcomes.filter(({ pin }) => !pin.isDirect && !fileKind(nameOf(pin.user)));
  const otherFiles = new Set([...tree.otherFiles, ...varFiles.map(({ pin }) => pin.user)]);
  return {
    ...news,
    outcomes,
    diagnostics: withoutRepeats(diagnostics).filter((diagnostic) =>
      !isSilenced(policy, diagnostic)
    ),
    tiers: policy.tiers.map(({ name }) => name),
    folder,
    prefix: prefixFromHere(tree.loader.root),
    fileCount: tree.files.concat([...otherFiles]).filter(selects).length,
    dryRun: options.dryRun,
    hasUnjudgedResources: providers?.hasUnjudgedResources,
    asTier: tree.loader.settings.asTier,
  };
}

async function openSources({ engine }: Workspace): Promise<Sources> {
  const [{ Sources }, { thisMachine }] = await Promise.all([
    import("../sources/sources.ts"),
    import("../net/machine.ts"),
  ]);
  return new Sources({ machine: thisMachine(), engine });
}

async function safeProviders(
  plan: EditPlan<Outcome>,
  workspace: Workspace,
  options: UpdateOptions,
  sources: Sources,
  locks: LockEntries | undefined,
): Promise<SafeProviders> {
  const { openProviderJudge } = await import("./provider_judge.ts");
  const judge = await openProviderJudge(options, workspace, sources);
  const { SafeProviders } = await import("./safe_providers.ts");
  return new SafeProviders(plan, workspace, judge, { locks, emptyPlan: options.emptyPlan });
}

interface OnlineChecks {
  /** True if it held any edit back, or corrected one. */
  holdBack(): Promise<boolean>;
  annotate(outcomes: Outcome[]): Outcome[];
}

/** Does what needs a source: `-verify`, judging, and the commit for each commit pin that moves. */
async function onlineChecks(
  plan: EditPlan<Outcome>,
  workspace: Workspace,
  options: UpdateOptions,
  sources: Sources | undefined,
): Promise<OnlineChecks> {
  const isJudged = options.safe || options.emptyPlan;
  if (!options.verify && !isJudged && !plan.mayChange(needsCommit)) {
    return { holdBack: () => Promise.resolve(false), annotate: (outcomes) => outcomes };
  }
  const { confirmCommits, confirmerFor } = await import("./confirm_changes.ts");
  const confirmer = sources && confirmerFor(sources, options, workspace.rules);
  const safe = isJudged ? await import("./safe.ts") : undefined;
  let upgrades: Upgrade[] | undefined = [];
  return {
    async holdBack() {
      if (await (confirmer ? plan.confirm(confirmer) : confirmCommits(plan, workspace, options))) {
        return true;
      }
      if (safe) {
        upgrades = await safe.holdBackUnsafe(plan, { ...options, workspace, sources: sources! });
      }
      return upgrades === undefined;
    },
    annotate: (outcomes) => safe?.withReviews(outcomes, upgrades!) ?? outcomes,
  };
}

async function withoutNoiseOnDemand(
  reasons: Diagnostic[],
  { tree }: Workspace,
): Promise<Diagnostic[]> {
  if (!reasons.some(({ code }) => code === "missing-version")) return reasons;
  return (await import("../checks/noise.ts")).withoutNoise(reasons, tree, {
    reportsCore: true,
  });
}
