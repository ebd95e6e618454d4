// The tree and the policy as they were at the commit that `-since` names.
import { attempt, Failure, UsageFailure } from "../base/diagnostic.ts";
import { realPlace } from "../base/disk.ts";
import { relative } from "../base/path.ts";
import { beyond } from "../config/boundary.ts";
import { findTier } from "../config/tiers.ts";
import type { BaseCommit } from "../history/base_commit.ts";
import { BaseLoader } from "../history/base_loader.ts";
import type { CommitFiles } from "../history/commit_files.ts";
import type { Tree } from "../pins/tree.ts";
import type { Policy } from "../policy/policy.ts";
import { DEFAULT_POLICIES, parsePolicyFile } from "./policy_file.ts";
import { openWorkspace, type Workspace, type WorkspaceOptions } from "./workspace.ts";

/** A tree at the base, read as today's policy says, so that both have the same tiers and var files. */
export function baseTree({ loader, readAgain }: Tree, files: CommitFiles): Tree {
  return readAgain(new BaseLoader(loader, loader.settings, files));
}

/** The workspace at the base, under the base's own policy. */
export async function baseWorkspace(
  now: Workspace,
  options: WorkspaceOptions,
  { files }: BaseCommit,
): Promise<Workspace> {
  const { loader } = now.tree;
  const policy = await basePolicy(now, options, files);
  const names = policy.tiers.map(({ name }) => name);
  const isKnown = (tier: string) => findTier(names, tier) !== undefined;
  const as = options.as !== undefined && isKnown(options.as) ? options.as : undefined;
  const tier = options.tier?.every(isKnown) ? options.tier : [];
  return openWorkspace({ ...options, as, tier, engine: now.engine }, policy, {
    keepsFiles: true,
    load: (settings) => new BaseLoader(loader, settings, files),
    // A file may have been moved into the paths that are named.
    alsoNamed: files.changedPaths.map((path) => relative(loader.root, path)),
  });
}

/**
 * The levels are today's, so that a branch can turn on a finding without mending every old case.
 * A base with no usable policy asks for no version, and is otherwise read as today's policy says.
 */
async function basePolicy(
  { policy: now, tree }: Workspace,
  { config }: WorkspaceOptions,
  files: CommitFiles,
): Promise<Policy> {
  for (const name of config === undefined ? DEFAULT_POLICIES : [config]) {
    const place = realPlace(name);
    const target = attempt(() => files.follow(place));
    if (target instanceof Failure) continue;
    if (name === now.file && !files.differsAt(place) && !files.differsAt(target.path)) return now;
    if (target.path !== place && beyond(tree.loader.boundary, target.path)) break;
    const bytes = attempt(() => files.read(target.path)!);
    if (bytes instanceof Failure) break;
    try {
      return { ...(await parsePolicyFile(name, bytes)).policy, levels: now.levels };
    } catch (error) {
      if (error instanceof UsageFailure) break;
      throw error;
    }
  }
  return { ...now, rules: [], lockPlatforms: undefined, diagnostics: [] };
}
