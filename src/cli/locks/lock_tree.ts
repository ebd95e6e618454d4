import type { Diagnostic } from "../../base/diagnostic.ts";
import { ConfigReader } from "../../config/config_reader.ts";
import { lockPathOf } from "../../lock/file/read_lock_file.ts";
import { findRoots } from "../../config/roots.ts";
import { isSilenced } from "../../policy/policy.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { selectedFolders } from "./lock_selection.ts";

export interface SelectedRoots {
  readonly folders: readonly string[];
  readonly reader: ConfigReader;
  /** The workspace's own, and a warning for what one would expect to be a root and is not. */
  readonly diagnostics: readonly Diagnostic[];
}

/** The root modules that `lock` and `mirror` work on. */
export function selectedRoots(workspace: Workspace): SelectedRoots {
  const { tree, engine, policy } = workspace;
  const reader = new ConfigReader(tree.root, engine);
  const folders = selectedFolders(workspace, findRoots(tree, reader));
  const roots = new Set(folders);
  const orphans = selectedFolders(workspace, tree.lockedFolders).filter((one) => !roots.has(one));
  const diagnostics = [
    ...workspace.diagnostics.filter((diagnostic) => !isSilenced(policy, diagnostic)),
    ...orphans.map((folder): Diagnostic => ({
      severity: "warning",
      code: "lock-orphan",
      message: `the lock file is left: its folder has no configuration that ${engine} reads`,
      file: lockPathOf(folder),
      fix: "delete it, or check -engine and ignore",
    })),
  ];
  if (folders.length === 0) {
    diagnostics.push({
      severity: "warning",
      code: "no-roots",
      message: `no root module is selected in ${workspace.folder}`,
      fix: "a folder that another calls as a module is no root, unless it has a lock file",
    });
  }
  return { folders, reader, diagnostics };
}
