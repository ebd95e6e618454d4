import { allFinished } from "../base/concurrency.ts";
import { attempt, type Diagnostic, Failure } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { graphOf } from "../config/root_graphs.ts";
import type { TreeWriter } from "../edit/tree_writer.ts";
import { countsInRun } from "../pins/deployments.ts";
import type { TargetLocking } from "./choose_version.ts";
import { EarlierTiers } from "./earlier_tier.ts";
import { lockPathOf, readLockFile } from "../config/lock_file/read_lock_file.ts";
import { type LockContent, LockFiles } from "./lock_files.ts";
import { type RootOutcome, stopped } from "./lock_result.ts";
import { type LockPlan, type LockPlanOptions, planLock } from "./plan_lock.ts";

export interface LockRun extends Omit<LockPlanOptions, "targetLocking"> {
  /** Set by `update -lock`: whether a root's entry for a provider is raised to its target. */
  readonly raises?: TargetLocking["raises"];
  readonly writer: TreeWriter;
  /** Every folder of the tree that has a lock file. */
  readonly lockedFolders: readonly Folder[];
  readonly loader: Loader;
  onRoot(finished: number): void;
}

/** Works out the lock files of all the roots at once, and writes none. One that fails stops no other. */
export async function lockRoots(folders: readonly string[], run: LockRun): Promise<RootOutcome[]> {
  let finished = 0;
  const planned = new Map<string, Promise<LockPlan | Failure>>();
  const planOf = (folder: string): Promise<LockPlan | Failure> =>
    remember(planned, folder, () => planLock(run.loader.at(folder), { ...run, targetLocking }));
  const inRun = new Set(folders);
  const targetLocking: TargetLocking | undefined = run.raises && {
    raises: run.raises,
    lockedBefore: earlierVersions(run, (path) => inRun.has(path) ? planOf(path) : undefined),
  };
  const plans = await allFinished(folders.map(async (folder) => {
    const plan = await planOf(folder).finally(() => run.onRoot(++finished));
    return { folder, plan };
  }));
  const others = run.lockedFolders
    .filter((root) => !inRun.has(root.path) && countsInRun(graphOf(root, run.engine)));
  const files = new LockFiles(run.loader.root, run.writer, [
    ...others.map(({ path }): LockContent => (
      { file: lockPathOf(path), needs: "is not part of this run" }
    )),
    ...plans.flatMap(({ folder, plan }): LockContent[] => {
      const needs = plan instanceof Failure ? "cannot be locked" : plan.bytes;
      return needs ? [{ file: lockPathOf(folder), needs }] : [];
    }),
  ]);
  return plans.map(({ folder, plan }) => outcomeOf(folder, plan, files));
}

/** Waits for the plans of earlier tiers only, so that no two roots wait for each other. */
function earlierVersions(
  { lockPolicy, lockedFolders }: LockRun,
  planOf: (folder: string) => Promise<LockPlan | Failure> | undefined,
): TargetLocking["lockedBefore"] {
  const earlier = new EarlierTiers(lockPolicy, lockedFolders, async (root) => {
    const [plan, lock] = [await planOf(root.path), attempt(() => readLockFile(root))];
    const entries = [
      ...lock instanceof Failure ? [] : lock?.entries.values() ?? [],
      ...plan instanceof Failure ? [] : plan?.locked.map(({ entry }) => entry) ?? [],
    ];
    return new Map(
      entries.map(({ address, version }) => [formatProviderAddress(address), version]),
    );
  });
  return (root, name) => earlier.lockedBefore(root, name);
}

function outcomeOf(folder: string, plan: LockPlan | Failure, files: LockFiles): RootOutcome {
  if (plan instanceof Failure) return stopped(folder, plan);
  const { bytes, warnings } = plan;
  const [file, old] = [lockPathOf(folder), plan.old?.bytes];
  const change = bytes && attempt(() => files.changeFor(file, bytes, old), { file });
  if (change instanceof Failure) return stopped(folder, change);
  return {
    folder,
    status: !change ? "unchanged" : old ? "updated" : "created",
    plan,
    change,
    warnings,
  };
}

/** The warnings of all roots. A release that is passed over for 300 roots is one warning. */
export function warningsOfRoots(
  roots: readonly { warnings: readonly Diagnostic[] }[],
): Diagnostic[] {
  const byCause = Map.groupBy(
    roots.flatMap(({ warnings }) => warnings),
    (warning) => ["passed-over", "lock-floats"].includes(warning.code) ? warning.message : warning,
  );
  return [...byCause.values()].map(([first, ...more]) =>
    more.length === 0
      ? first!
      : { ...first!, file: undefined, message: `in ${more.length + 1} roots, ${first!.message}` }
  );
}
