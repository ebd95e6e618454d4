import { type Diagnostic, usage, withoutRepeats } from "../base/diagnostic.ts";
import { resolve } from "../base/path.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder, Loader } from "../config/loader.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { findRoots, isRunnable } from "../config/roots.ts";
import { lockPathOf } from "../lock/file/read_lock_file.ts";
import { LockPolicy } from "../lock/lock_policy.ts";
import type { LockResult, RootOutcome } from "../lock/lock_result.ts";
import { lockRoots, type LockRun, rootFailures, warningsOfRoots } from "../lock/lock_roots.ts";
import { openSession } from "../lock/session.ts";
import { thisMachine } from "../net/machine.ts";
import { webUrl } from "../net/request.ts";
import { type AgeOptions, currentTime, minAgeOption } from "../plan/select_release.ts";
import { isSilenced } from "../policy/policy.ts";
import { FilesystemMirror } from "../sources/providers/filesystem_mirror.ts";
import { NetworkMirror } from "../sources/providers/network_mirror.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import type { Registries } from "../sources/registry/registries.ts";
import { Sources } from "../sources/sources.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import {
  loadWorkspace,
  selectedFolders,
  type Workspace,
  type WorkspaceOptions,
} from "../workspace/workspace.ts";
import { type DownloadOptions, platformsOf, requireFolder } from "./download_options.ts";

export interface LockOptions extends WorkspaceOptions, DownloadOptions, AgeOptions {
  readonly upgrade?: boolean;
  readonly prune?: boolean;
  /** Only these providers, by source. */
  readonly provider?: readonly string[];
  readonly fsMirror?: string;
  readonly netMirror?: string;
}

/** Writes the lock file of every selected root. */
export async function lock(options: LockOptions): Promise<LockResult> {
  const workspace = await loadWorkspace(options);
  const { only } = lockSettings(options, workspace);
  const { roots, diagnostics } = selectedRoots(workspace);
  using sources = new Sources({ machine: thisMachine(), engine: workspace.engine });
  const result = await lockFolders(options, workspace, roots.map(({ path }) => path), sources);
  const unknown = unknownProviders(only, result.outcomes);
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
  const { fsMirror, netMirror, provider = [] } = options;
  if (fsMirror !== undefined && netMirror !== undefined) {
    throw usage("-fs-mirror and -net-mirror cannot be used together");
  }
  if (fsMirror !== undefined) requireFolder("-fs-mirror", fsMirror);
  if (netMirror !== undefined && webUrl(netMirror)?.protocol !== "https:") {
    throw usage("-net-mirror takes an https URL", "write it as https://host/path/");
  }
  const only = new Set(provider.map((text) => fullAddress(text, engine)));
  minAgeOption(options.minAge);
  return {
    platforms: platformsOf(options, policy),
    only,
    minAge: options.minAge,
    now: currentTime(thisMachine()),
  };
}

/** What `update -lock` adds: the tree after its edits, and the roots to raise to their targets. */
export interface AfterUpdate {
  readonly loader: Loader;
  readonly raised: ReadonlySet<string>;
}

/** Locks some folders of the tree. */
export async function lockFolders(
  options: LockOptions,
  workspace: Workspace,
  folders: readonly string[],
  sources: Sources,
  update?: AfterUpdate,
): Promise<LockResult> {
  const { progress, dryRun, fsMirror, netMirror } = options;
  const { engine, tree, folder, policy } = workspace;
  const loader = update?.loader ?? tree.loader;
  const keepsPlatforms = update !== undefined && options.platform.length === 0 &&
    !policy.lockPlatforms?.length;
  const settings = lockSettings(options, workspace);
  const session = openSession(sources, progress);
  progress(`Locking: 0 of ${folders.length}`);
  const outcomes = await lockRoots(folders, {
    ...settings,
    session,
    loader,
    lockPolicy: new LockPolicy(workspace),
    raised: update?.raised,
    keepsPlatforms,
    engine,
    source: providerOrigin(options, sources.registries),
    upgrade: options.upgrade ?? false,
    prune: options.prune ?? false,
    lockedFolders: tree.lockedFolders,
    dryRun,
    onRoot: (finished) => progress(`Locking: ${finished} of ${folders.length}`),
  });
  const failures = rootFailures(outcomes);
  const used = outcomes.flatMap(({ plan }) =>
    plan?.locked.flatMap(({ platforms }) => platforms) ?? []
  );
  return {
    outcomes,
    failures,
    folder,
    prefix: prefixFromHere(loader.root),
    platforms: keepsPlatforms && used.length > 0 ? [...new Set(used)].sort() : settings.platforms,
    downloads: session.downloads.count,
    isFromMirror: (fsMirror ?? netMirror) !== undefined,
    dryRun,
    diagnostics: [
      ...failures.map(({ diagnostic }) => diagnostic),
      ...sources.warnings,
      ...warningsOfRoots(outcomes),
    ],
  };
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

/** As in Terraform, `provider_installation` plays no part. */
function providerOrigin(
  { fsMirror, netMirror }: LockOptions,
  registries: Registries,
): ProviderSource {
  if (fsMirror !== undefined) return new FilesystemMirror(resolve(Deno.cwd(), fsMirror));
  return netMirror === undefined
    ? registries.originProviders
    : new NetworkMirror(registries.http, netMirror);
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
