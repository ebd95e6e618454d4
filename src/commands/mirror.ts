import { type Diagnostic, hasErrors, withoutRepeats } from "../base/diagnostic.ts";
import { resolve } from "../base/path.ts";
import { LockPolicy } from "../lock/lock_policy.ts";
import { openSession } from "../lock/session.ts";
import { buildMirror, type BuiltMirror } from "../mirror/build_mirror.ts";
import { thisMachine } from "../net/machine.ts";
import { currentTime } from "../plan/select_release.ts";
import { Sources } from "../sources/sources.ts";
import { loadWorkspace, type WorkspaceOptions } from "../workspace/workspace.ts";
import { type DownloadOptions, platformsOf, requireFolder } from "./download_options.ts";
import { selectedRoots } from "./lock.ts";

export interface MirrorResult extends BuiltMirror {
  /** The mirror's folder, as an absolute path. */
  readonly out: string;
  readonly folder: string;
  readonly rootCount: number;
  readonly platforms: readonly string[];
  readonly downloads: number;
  /** False after any error, the tree's own included, and if a unit was left out. */
  readonly isComplete: boolean;
  readonly dryRun: boolean;
  readonly diagnostics: readonly Diagnostic[];
}

/** Fills a folder with the providers that the selected roots need. */
export async function mirror(
  path: string,
  options: WorkspaceOptions & DownloadOptions,
): Promise<MirrorResult> {
  const workspace = await loadWorkspace(options, { keepsFiles: true });
  const { policy, engine, folder } = workspace;
  requireFolder("the mirror", path, { mayBeAbsent: true });
  const settings = {
    out: resolve(Deno.cwd(), path),
    platforms: platformsOf(options, policy),
    dryRun: options.dryRun,
  };
  const selected = selectedRoots(workspace);
  using sources = new Sources({ machine: thisMachine(), engine });
  const session = openSession(sources, options.progress);
  options.progress("Reading what the roots need");
  const built = await buildMirror(selected.roots, {
    ...settings,
    session,
    lockPolicy: new LockPolicy(workspace),
    now: currentTime(sources.machine),
  });
  const diagnostics = withoutRepeats([
    ...selected.diagnostics,
    ...built.failures.map(({ diagnostic }) => diagnostic),
    ...built.faults,
    ...built.warnings,
    ...sources.warnings,
  ]);
  return {
    ...settings,
    ...built,
    folder,
    rootCount: selected.roots.length,
    downloads: session.downloads.count,
    isComplete: built.failures.length === 0 && !hasErrors(diagnostics),
    diagnostics,
  };
}
