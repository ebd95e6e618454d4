import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { PUBLIC_HOSTS } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { formatLockFile, type LockEntry } from "../config/lock_file/lock_file.ts";
import { type LockFile, lockPathOf, readLockFile } from "../config/lock_file/read_lock_file.ts";
import { requirementsOf } from "../config/requirements.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import { unitOf } from "../config/terragrunt/unit.ts";
import { gather, moduleLockFile } from "./gather.ts";
import { lockEntry, type LockEntryOptions, type NewEntry } from "./lock_entry.ts";
import { requireNoConflict } from "./select_version.ts";

export interface LockPlanOptions extends LockEntryOptions {
  readonly prune: boolean;
  /** Full addresses. If there are any, the entries of all other providers stay as they are. */
  readonly only: ReadonlySet<string>;
}

/** What a root's lock file should become. */
export interface LockPlan {
  readonly old?: LockFile;
  /** Undefined if the root has nothing to do with the providers that the run is narrowed to. */
  readonly bytes?: Uint8Array;
  readonly locked: readonly NewEntry[];
  readonly pruned: readonly LockEntry[];
  readonly warnings: readonly Diagnostic[];
}

/** Works out one root's lock file, and writes nothing. */
export async function planLock(
  folder: Folder,
  options: LockPlanOptions,
): Promise<LockPlan | Failure> {
  try {
    return await plan(folder, options);
  } catch (error) {
    return failureFrom(error);
  }
}

async function plan(folder: Folder, options: LockPlanOptions): Promise<LockPlan> {
  const { session, only, prune, engine } = options;
  const isChosen = (name: string): boolean => only.size === 0 || only.has(name);
  const old = readLockFile(folder);
  if (old?.writtenBy === "opentofu" && engine !== "opentofu" && !prune) {
    throw new Failure("lock-engine", "the lock file is OpenTofu's, and this run is for Terraform", {
      file: old.path,
      fix:
        'use -engine opentofu, or "engine: opentofu" in the policy; "hclsemver lock -prune" hands it to Terraform',
    });
  }
  const unit = unitOf(folder);
  if (!old && unit?.keepsLockFile === false) {
    const message = "the unit sets copy_terraform_lock_file = false, so it gets no lock file";
    throw new Failure(UNIT_SKIPPED, message, {
      file: unit.file.path,
      fix: "lock its module instead",
    });
  }
  const { graph, providers } = await gather(folder, session.sources);
  const start = old ?? moduleLockFile(graph);
  const requirements = requirementsOf(providers).filter(({ name }) => isChosen(name));
  requirements.forEach(requireNoConflict);
  const locked = await allFinished(
    requirements.map((requirement) => lockEntry(folder, requirement, start, options)),
  );

  const needed = new Set(requirements.map(({ name }) => name));
  const others = [...old?.entries ?? []].filter(([name]) => !needed.has(name));
  const unused = others.filter(([name]) => isChosen(name));
  const pruned = prune ? unused.map(([, entry]) => entry) : [];
  const entries = [
    ...locked.map(({ entry }) => entry),
    ...others.filter(([name]) => !(prune && isChosen(name))).map(([, entry]) => entry),
  ];
  const file = lockPathOf(folder.path);
  const isConcerned = only.size === 0 || locked.length > 0 || pruned.length > 0;
  return {
    old,
    bytes: isConcerned ? new TextEncoder().encode(formatLockFile(entries, engine)) : undefined,
    locked,
    pruned,
    warnings: [
      ...locked.flatMap(({ warnings }) => warnings.map((warning) => ({ ...warning, file }))),
      ...prune ? [] : unused.map(([name, { line, address }]): Diagnostic => ({
        severity: "warning",
        code: "lock-unused-entry",
        message: `${name} is no longer required, and "init -lockfile=readonly" rejects its entry`,
        file,
        line,
        fix: old!.writtenBy !== engine && PUBLIC_HOSTS.includes(address.host)
          ? `the file is ${old!.writtenBy}'s: run with -engine ${old!.writtenBy}, or with -prune`
          : "run with -prune, unless the state still holds its resources",
      })),
    ],
  };
}
