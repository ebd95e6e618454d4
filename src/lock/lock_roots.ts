import { sameBytes } from "../base/bytes.ts";
import { allFinished } from "../base/concurrency.ts";
import {
  attempt,
  type Diagnostic,
  diagnosticFrom,
  diagnosticKey,
  Failure,
  failureFrom,
} from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import type { TargetLocking } from "./choose_version.ts";
import { EarlierTiers } from "./earlier_tier.ts";
import { lockPathOf, readLockFile } from "./file/read_lock_file.ts";
import type { RootFailure, RootOutcome } from "./lock_result.ts";
import { LockWriter } from "./lock_writer.ts";
import { type LockPlan, type LockPlanOptions, planLock } from "./plan_lock.ts";
import { UnknownVersions } from "./select_version.ts";

export interface LockRun extends Omit<LockPlanOptions, "targetLocking"> {
  /** Set by `update -lock`: the roots whose entries are raised to their targets. */
  readonly raised?: ReadonlySet<string>;
  readonly dryRun: boolean;
  /** Every folder of the tree that has a lock file. */
  readonly lockedFolders: readonly Folder[];
  readonly loader: Loader;
  onRoot(finished: number): void;
}

/** Locks all the roots at once. One that fails keeps its old file, and the others go on. */
export async function lockRoots(folders: readonly string[], run: LockRun): Promise<RootOutcome[]> {
  let finished = 0;
  const planned = new Map<string, Promise<LockPlan | Failure>>();
  const planOf = (folder: string): Promise<LockPlan | Failure> =>
    remember(planned, folder, () => planLock(run.loader.at(folder), { ...run, targetLocking }));
  const inRun = new Set(folders);
  const targetLocking: TargetLocking | undefined = run.raised &&
    targetLockingFor(run, (path) => inRun.has(path) ? planOf(path) : undefined);
  const plans = await allFinished(
    folders.map((folder) => planOf(folder).finally(() => run.onRoot(++finished))),
  );
  const others = run.lockedFolders.map(({ path }) => path).filter((path) => !inRun.has(path));
  const writer = new LockWriter(run.loader.root, run.dryRun, others.map(lockPathOf));
  return await allFinished(plans.map((plan, at) => carryOut(folders[at]!, plan, writer)));
}

/** A root waits only for roots of earlier tiers, so no two wait for each other. */
function targetLockingFor(
  { lockPolicy, lockedFolders, raised }: LockRun,
  planOf: (folder: string) => Promise<LockPlan | Failure> | undefined,
): TargetLocking {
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
  return {
    raises: ({ path }) => raised!.has(path),
    lockedBefore: (root, name) => earlier.lockedBefore(root, name),
  };
}

async function carryOut(
  folder: string,
  plan: LockPlan | Failure,
  writer: LockWriter,
): Promise<RootOutcome> {
  if (plan instanceof Failure) return stopped(folder, plan);
  const { bytes, warnings } = plan;
  if (!bytes) return { folder, status: "unchanged", plan, warnings };
  const [file, old] = [lockPathOf(folder), plan.old?.bytes];
  try {
    const notes = await writer.write({ file, bytes, old });
    const status = !old ? "created" : sameBytes(old, bytes) ? "unchanged" : "updated";
    return { folder, status, plan, warnings: [...warnings, ...notes] };
  } catch (error) {
    return stopped(folder, failureFrom(error, { file }));
  }
}

function stopped(folder: string, failure: Failure): RootOutcome {
  const status = failure.code === UNIT_SKIPPED ? "skipped" : "failed";
  return { folder, status, failure, warnings: [] };
}

/** A provider that is missing for 300 roots is one error. A skipped unit is a warning. */
export function rootFailures(
  stopped: readonly { folder: string; failure?: Failure }[],
): RootFailure[] {
  const failed = stopped.flatMap(({ folder, failure }) => failure ? [{ folder, failure }] : []);
  const byCause = Map.groupBy(
    failed,
    ({ failure }) =>
      failure instanceof UnknownVersions ? failure.message : diagnosticKey(diagnosticFrom(failure)),
  );
  return [...byCause.values()].map((group) => {
    const { folder, failure } = group[0]!;
    const place = group.length === 1 ? { file: lockPathOf(folder) } : {};
    const severity = failure.code === UNIT_SKIPPED ? "warning" : "error";
    return {
      diagnostic: { ...diagnosticFrom(failure, place), severity },
      folders: group.map((one) => one.folder),
    };
  });
}

/** The warnings of all roots. A release that is passed over for 300 roots is one warning. */
export function warningsOfRoots(
  roots: readonly { warnings: readonly Diagnostic[] }[],
): Diagnostic[] {
  const byCause = Map.groupBy(
    roots.flatMap(({ warnings }) => warnings),
    (warning) => warning.code === "passed-over" ? warning.message : warning,
  );
  return [...byCause.values()].map(([first, ...more]) =>
    more.length === 0
      ? first!
      : { ...first!, file: undefined, message: `in ${more.length + 1} roots, ${first!.message}` }
  );
}
