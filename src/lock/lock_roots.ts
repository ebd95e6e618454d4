import { type Diagnostic, Failure } from "../diagnostic.ts";
import { limiter } from "../platform/concurrency.ts";
import { join } from "../platform/path.ts";
import { uninterrupted } from "../registry/on_interrupt.ts";
import { safeWrite, sameBytes } from "../workspace/safe_write.ts";
import { allFinished, failureFrom } from "./attempt.ts";
import { lockPathOf } from "./file/read_lock_file.ts";
import { type LockPlan, type LockTerms, planLock } from "./plan_lock.ts";
import { Skipped } from "./terragrunt/skipped.ts";

export const ROOT_STATUSES = ["created", "updated", "unchanged", "skipped", "failed"] as const;

export interface RootOutcome {
  /** Relative to the tree, and empty at its top. */
  readonly folder: string;
  readonly status: typeof ROOT_STATUSES[number];
  /** Absent if the root was skipped or failed, and then `failure` says why. */
  readonly plan?: LockPlan;
  readonly failure?: Failure;
  readonly warnings: readonly Diagnostic[];
}

export interface LockRun extends LockTerms {
  readonly isDryRun: boolean;
  onRoot(finished: number): void;
}

// Each write waits for the disk, so several at once cost little more than one.
const PARALLEL_WRITES = 16;

/** Locks all the roots at once. One that fails keeps its old file, and the others go on. */
export function lockRoots(folders: readonly string[], run: LockRun): Promise<RootOutcome[]> {
  const inTurn = limiter(PARALLEL_WRITES);
  let finished = 0;
  return allFinished(folders.map(async (folder) => {
    const plan = await planLock(folder, run);
    const outcome = plan instanceof Failure
      ? stopped(folder, plan)
      : await inTurn(() => carryOut(folder, plan, run));
    run.onRoot(++finished);
    return outcome;
  }));
}

async function carryOut(folder: string, plan: LockPlan, run: LockRun): Promise<RootOutcome> {
  const { old, bytes, warnings } = plan;
  if (!bytes || (old && sameBytes(old.bytes, bytes))) {
    return { folder, status: "unchanged", plan, warnings };
  }
  const status = old ? "updated" : "created";
  if (run.isDryRun) return { folder, status, plan, warnings };
  const file = lockPathOf(folder);
  try {
    const path = join(run.reader.root, file);
    const notes = await uninterrupted(() => safeWrite(path, bytes, old?.bytes ?? null));
    const placed = notes.map((note) => ({ ...note, file }));
    return { folder, status, plan, warnings: [...warnings, ...placed] };
  } catch (error) {
    return stopped(folder, failureFrom(error, { file }));
  }
}

function stopped(folder: string, failure: Failure): RootOutcome {
  const status = failure instanceof Skipped ? "skipped" : "failed";
  return { folder, status, failure, warnings: [] };
}
