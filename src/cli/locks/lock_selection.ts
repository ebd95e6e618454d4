import { lockPathOf } from "../../lock/file/read_lock_file.ts";
import { folderOf } from "../../config/file_kind.ts";
import type { Workspace } from "../../workspace/workspace.ts";

/** Those of some folders that `-tier` and `PATH...` take in, themselves or by one of their files. */
export function selectedFolders(workspace: Workspace, folders: readonly string[]): string[] {
  const { tree, selects, policy } = workspace;
  const byFile = new Set(tree.files.filter(selects).map(({ path }) => folderOf(path)));
  return folders.filter((folder) => {
    const path = lockPathOf(folder);
    return (byFile.has(folder) || selects({ path })) && !policy.ignore.some((glob) => glob(path));
  });
}
