import { type Diagnostic, usage, withoutRepeats } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { findRoots, isRunnable } from "../config/roots.ts";
import { lockPathOf } from "../config/lock_file/read_lock_file.ts";
import { LockPolicy } from "../lock/lock_policy.ts";
import {
  lockChanges,
  type LockResult,
  rootFailures,
  type RootOutcome,
  withWriteFailures,
} from "../lock/lock_result.ts";
import { lockRoots, type LockRun, warningsOfRoots } from "../lock/lock_roots.ts";
import { openSession, type Session } from "../lock/session.ts";
import { thisMachine } from "../net/machine.ts";
import { type AgeOptions, currentTime, minAgeOption } from "../plan/select_release.ts";
import { isSilenced } from "../policy/policy.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import { Sources } from "../sources/sources.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import {
  loadWorkspace,
  selectedFolders,
  type Workspace,
  type WorkspaceOptions,
} from "../workspace/workspace.ts";
import { type DownloadOptions, platformsOf } from "./download_options.ts";
import { mirrorOf, type MirrorOptions, requireMirror } from "./mirror_options.ts";

export interface LockOptions extends WorkspaceOptions, DownloadOptions, MirrorOptions, AgeOptions {
  readonly upgrade?: boolean;
  readonly prune?: boolean;
  /** Only these providers, by source. */
  readonly provider?: readonly string[];
}

/** Writes the lock file of every selected root. */
export async function lock(options: LockOptions): Promise<LockResult> {
  const workspace = await loadWorkspace(options, { keepsFiles: true });
  const { only } = lockSettings(options, workspace);
  const { roots, diagnostics } = selectedRoots(workspace);
  using sources = new Sources({ machine: thisMachine(), engine: workspace.engine });
  const locker = new Locker(options, workspace, sources);
  let outcomes = await locker.plan(roots.map(({ path }) => path));
  // A root whose file cannot be written keeps its old one, and the others are written again.
  for (let isDone = options.dryRun; !isDone;) {
    const { failures, warnings } = await workspace.writer.write(lockChanges(outcomes));
    outcomes = withWriteFailures(outcomes, failures);
    diagnostics.push(...warnings);
    isDone = failures.size === 0;
  }
  const result = locker.resultOf(outcomes);
  const unknown = unknownProviders(only, outcomes);
  return {
    ...result,
    diagnostics: withoutRepeats([...diagnostics, ...result.diagnostics, ...unknown]),
  };
}

/** Checks the options. A bad one is a usage failure, so call it before anything is written. */
export function lockSettings(
  options: LockOptions,
  { policy, engine }: Workspace,
): Pick<LockRun, "only" | "platforms" | "minAge" | "now"> {
  const { provider = [] } = options;
  requireMirror(options);
  const only = new Set(provider.map((text) => fullAddress(text, engine)));
  minAgeOption(options.minAge);
  return {
    platforms: platformsOf(options, policy),
    only,
    minAge: options.minAge,
    now: currentTime(thisMachine()),
  };
}

/** What `update -lock` adds: the tree after its edits, and the entries to raise to their targets. */
export interface AfterUpdate {
  readonly loader: Loader;
  readonly raises: LockRun["raises"];
}

/** Works out lock files. However often it is asked, it fetches nothing twice. */
export class Locker {
  readonly #options: LockOptions;
  readonly #workspace: Workspace;
  readonly #sources: Sources;
  #session?: Session;
  #source?: ProviderSource;
  #keepsPlatforms = false;

  constructor(options: LockOptions, workspace: Workspace, sources: Sources) {
    this.#options = options;
    this.#workspace = workspace;
    this.#sources = sources;
  }

  /** Throws if no root could be locked, as with a broken CLI configuration. */
  async plan(folders: readonly string[], update?: AfterUpdate): Promise<RootOutcome[]> {
    const options = this.#options;
    const workspace = this.#workspace;
    const { engine, tree, policy, writer } = workspace;
    this.#keepsPlatforms = update !== undefined && options.platform.length === 0 &&
      !policy.lockPlatforms?.length;
    const { registries } = this.#sources;
    options.progress(`Locking: 0 of ${folders.length}`);
    return await lockRoots(folders, {
      ...lockSettings(options, workspace),
      session: this.#session ??= openSession(this.#sources, options.progress),
      loader: update?.loader ?? tree.loader,
      lockPolicy: new LockPolicy(workspace),
      raises: update?.raises,
      keepsPlatforms: this.#keepsPlatforms,
      engine,
      // As in Terraform, `provider_installation` plays no part.
      source: this.#source ??= mirrorOf(options, registries) ?? registries.originProviders,
      upgrade: options.upgrade ?? false,
      prune: options.prune ?? false,
      lockedFolders: tree.lockedFolders,
      writer,
      onRoot: (finished) => options.progress(`Locking: ${finished} of ${folders.length}`),
    });
  }

  resultOf(outcomes: readonly RootOutcome[]): LockResult {
    const { dryRun, fsMirror, netMirror } = this.#options;
    const { tree, folder } = this.#workspace;
    const failures = rootFailures(outcomes);
    const used = outcomes.flatMap(({ plan }) =>
      plan?.locked.flatMap(({ platforms }) => platforms) ?? []
    );
    return {
      outcomes,
      failures,
      folder,
      prefix: prefixFromHere(tree.loader.root),
      platforms: this.#keepsPlatforms && used.length > 0
        ? [...new Set(used)].sort()
        : platformsOf(this.#options, this.#workspace.policy),
      downloads: this.#session?.downloads.count ?? 0,
      isFromMirror: (fsMirror ?? netMirror) !== undefined,
      dryRun,
      diagnostics: [
        ...failures.map(({ diagnostic }) => diagnostic),
        ...this.#sources.warnings,
        ...warningsOfRoots(outcomes),
      ],
    };
  }
}

/** The roots that `lock` and `mirror` work on, with a warning for each lock file that is left out. */
export function selectedRoots(
  workspace: Workspace,
): { roots: Folder[]; diagnostics: Diagnostic[] } {
  const { tree, engine, policy, folder } = workspace;
  const sorted = tree.folders.toSorted((a, b) => a.path < b.path ? -1 : 1);
  const roots = selectedFolders(workspace, findRoots(sorted, engine));
  const withFiles = new Set(tree.folders);
  const orphans = selectedFolders(workspace, tree.lockedFolders)
    .filter((one) => !withFiles.has(one) || !isRunnable(one, engine));
  const diagnostics = [
    ...workspace.diagnostics.filter((diagnostic) => !isSilenced(policy, diagnostic)),
    ...orphans.map(({ path }): Diagnostic => ({
      severity: "warning",
      code: "lock-orphan",
      message: `the lock file was skipped: its folder has no configuration that ${engine} reads`,
      file: lockPathOf(path),
      fix: "delete it, or check -engine and ignore",
    })),
  ];
  if (roots.length === 0) {
    diagnostics.push({
      severity: "warning",
      code: "no-roots",
      message: `no root module is selected in ${folder}`,
      fix: "directories used as child modules are not locked, unless they already have a lock file",
    });
  }
  return { roots, diagnostics };
}

function fullAddress(text: string, engine: Engine): string {
  const address = parseProviderAddress(text, engine);
  if (address) return formatProviderAddress(address);
  throw usage(`"${text}" is not valid for -provider`, "write it as [HOST/]NAMESPACE/TYPE");
}

function unknownProviders(
  named: ReadonlySet<string>,
  outcomes: readonly RootOutcome[],
): Diagnostic[] {
  // A root that failed may be the one that needs it.
  if (outcomes.some(({ status }) => status === "failed")) return [];
  const met = outcomes.flatMap(({ plan }) =>
    plan ? [...plan.locked.map(({ entry }) => entry), ...plan.pruned] : []
  );
  const known = new Set(met.map(({ address }) => formatProviderAddress(address)));
  return [...named.difference(known)].map((name) => ({
    severity: "error",
    code: "provider-not-required",
    message: `no selected root requires ${name}`,
    fix: "-provider takes the provider's source, and not its local name",
  }));
}
