// What `update` does about lock files: it names the stale ones or, with `-lock`, refreshes them.
import { type Diagnostic, type Failure, failureFrom } from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import { remember } from "../base/remember.ts";
import type { Folder } from "../config/loader.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import {
  lockChanges,
  type LockResult,
  rootFailures,
  type RootOutcome,
  stopped,
  withWriteFailures,
} from "../lock/lock_result.ts";
import { type LockState, type StaleLock, staleLocks } from "../lock/staleness.ts";
import { loweringChanges } from "../lock/target_findings.ts";
import { definitionKey } from "../pins/pin.ts";
import { changesIn, type Outcome } from "../plan/outcome.ts";
import { isSilenced } from "../policy/policy.ts";
import type { Sources } from "../sources/sources.ts";
import { selectedFolders, type Workspace } from "../workspace/workspace.ts";
import type { Locker, LockOptions } from "./lock.ts";
import { nextCommand } from "./next_command.ts";

type FollowUpOptions = LockOptions & { readonly lock: boolean; readonly emptyPlan?: boolean };

export interface LockFollowUpResult {
  readonly staleLocks: readonly StaleLock[];
  readonly diagnostics: readonly Diagnostic[];
  readonly lock?: LockResult;
}

/** Keeps the lock files in step with a plan, while other checks hold some of its edits back. */
export class LockFollowUp {
  readonly #plan: EditPlan<Outcome>;
  readonly #workspace: Workspace;
  readonly #options: FollowUpOptions;
  readonly #sources?: Sources;
  readonly #selected: readonly Folder[];
  readonly #selectedPaths: ReadonlySet<string>;
  /** The roots that could not be locked. They are not tried again. */
  readonly #failed = new Map<string, RootOutcome>();
  /** The causes for which pins stay. They are reported with those pins. */
  readonly #reasons = new Map<string, Diagnostic>();
  /** What `-safe` keeps as it is: entries as `FOLDER NAME`, and whole lock files by their folder. */
  readonly #kept = { entries: new Set<string>(), files: new Set<string>() };
  #locker?: Locker;
  #outcomes: RootOutcome[] = [];

  constructor(
    plan: EditPlan<Outcome>,
    workspace: Workspace,
    options: FollowUpOptions,
    sources: Sources | undefined,
  ) {
    this.#plan = plan;
    this.#workspace = workspace;
    this.#options = options;
    this.#sources = sources;
    this.#selected = selectedFolders(workspace, workspace.tree.lockedFolders);
    this.#selectedPaths = new Set(this.#selected.map(({ path }) => path));
  }

  /** The lock files to write. */
  get files(): FileChange[] {
    return lockChanges(this.#outcomes);
  }

  /** Whether an entry that the constraints admit is raised to its target. */
  raises({ path }: Pick<Folder, "path">, name: string): boolean {
    // The plan of a new provider cannot be predicted.
    return !this.#options.emptyPlan && this.#selectedPaths.has(path) &&
      !this.#kept.entries.has(`${path} ${name}`);
  }

  /** Stops an entry from being raised. False if it was not going to be. */
  keepEntry(folder: string, name: string): boolean {
    const wasRaised = this.raises({ path: folder }, name);
    this.#kept.entries.add(`${folder} ${name}`);
    return wasRaised;
  }

  /** Leaves a lock file as it is. False if that was settled already. */
  keepFile(folder: string): boolean {
    const isNew = !this.#kept.files.has(folder);
    this.#kept.files.add(folder);
    return isNew;
  }

  /** With `-lock`, holds back the edits that would lower a locked version. True if there was one. */
  holdBackLowering(): boolean {
    if (!this.#options.lock) return false;
    const reasons = loweringChanges(this.#workspace, this.#plan.outcomes());
    return this.#plan.holdBack(({ pin }) => reasons.get(definitionKey(pin)));
  }

  /** With `-lock`, plans the lock files, and holds back the edits of roots that fail. True if it did. */
  async holdBackUnlockable(): Promise<boolean> {
    if (!this.#options.lock || !this.#sources) return false;
    const folders = [...this.#foldersToLock()]
      .filter((one) => !this.#failed.has(one) && !this.#kept.files.has(one));
    this.#outcomes = [];
    if (folders.length > 0) {
      this.#locker ??= new (await import("./lock.ts")).Locker(
        this.#options,
        this.#workspace,
        this.#sources,
      );
      const raises = (root: Folder, name: string) => this.raises(root, name);
      const planned = this.#locker.plan(folders, { loader: this.#plan.loader, raises });
      this.#record(
        await planned.catch((error) => folders.map((one) => stopped(one, failureFrom(error)))),
      );
    }
    if (this.#failed.size === 0) return false;
    const causes = new Map(
      rootFailures([...this.#failed.values()])
        .flatMap(({ diagnostic, folders }) => folders.map((one) => [one, diagnostic] as const)),
    );
    return this.#plan.holdBackRoots((folder, edited) => {
      const cause = edited.length > 0 ? causes.get(folder) : undefined;
      return cause && remember(this.#reasons, causeKey(cause), () => cannotLock(cause));
    });
  }

  /** Notes the lock files that could not be written. */
  fail(failures: ReadonlyMap<string, Failure>): void {
    this.#record(withWriteFailures(this.#outcomes, failures));
  }

  result(): LockFollowUpResult {
    const { stale, behind, warnings } = this.#lockState();
    const madeStale = new Set(stale.map(({ folder }) => folder));
    // What `-safe` keeps has a warning of its own.
    const belowTarget = behind.filter(({ folder, name, isStale }) =>
      !(isStale && madeStale.has(folder)) && !this.#kept.entries.has(`${folder} ${name}`)
    );
    const outcomes = [...this.#outcomes, ...this.#failed.values()].sort((a, b) =>
      a.folder < b.folder ? -1 : 1
    );
    if (!this.#locker || outcomes.length === 0) {
      const raisable = new Set(behind.flatMap((one) => one.canReachTarget ? one.folder : []));
      const named = stale.map((one) => this.#staleWarning(one, raisable.has(one.folder)));
      return {
        staleLocks: stale,
        diagnostics: [...named, ...warnings, ...belowTarget.map(({ finding }) => finding)],
      };
    }
    // For a root that has been locked, `lock` itself says what is still behind.
    const done = new Set(this.#outcomes.map(({ folder }) => folder));
    const lock = this.#locker.resultOf(outcomes);
    const { policy } = this.#workspace;
    return {
      staleLocks: stale,
      diagnostics: [
        ...warnings,
        ...belowTarget.flatMap((one) => done.has(one.folder) ? [] : one.finding),
      ],
      lock: {
        ...lock,
        diagnostics: lock.diagnostics.filter((one) =>
          !isSilenced(policy, one) && !this.#reasons.has(causeKey(one))
        ),
      },
    };
  }

  #lockState(): LockState {
    return staleLocks(this.#workspace, changesIn(this.#plan.outcomes()), this.#selected);
  }

  #foldersToLock(): Set<string> {
    const { stale, behind, denied } = this.#lockState();
    const raisable = behind.filter(({ folder, name, canReachTarget }) =>
      canReachTarget && this.raises({ path: folder }, name)
    );
    return new Set([...[...stale, ...raisable].map(({ folder }) => folder), ...denied]);
  }

  #record(outcomes: readonly RootOutcome[]): void {
    for (const outcome of outcomes) if (outcome.failure) this.#failed.set(outcome.folder, outcome);
    this.#outcomes = outcomes.filter(({ failure }) => !failure);
  }

  #staleWarning({ file, reason }: StaleLock, canReachTarget: boolean): Diagnostic {
    // Plain `lock` would take the newest version, and not the one that the tier was promised.
    const command = nextCommand(canReachTarget ? "update -lock" : "lock", this.#options);
    return {
      severity: "warning",
      code: "lock-stale",
      message: `stale after this update: ${reason}`,
      file,
      fix: this.#options.dryRun ? "add -lock" : `run ${command}`,
    };
  }
}

/** The same for one cause, whichever roots it stops. */
function causeKey({ code, message }: Diagnostic): string {
  return `${code} ${message}`;
}

/** The error for pins that stay. A skipped unit gets it too, since its pins cannot follow the policy. */
function cannotLock(cause: Diagnostic): Diagnostic {
  return { ...cause, severity: "error", message: `cannot lock: ${cause.message}` };
}
