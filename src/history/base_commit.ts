import { usage } from "../base/diagnostic.ts";
import { exists } from "../base/disk.ts";
import { childOf, folderOf } from "../base/path.ts";
import { changesSince } from "./changes.ts";
import { CommitFiles } from "./commit_files.ts";
import { LocalGit } from "./git.ts";
import { mergeBase } from "./merge_base.ts";

/** What `-since` compares the working tree with. */
export interface BaseCommit {
  /** As the user named it. */
  readonly ref: string;
  /** The id of the merge base. */
  readonly commit: string;
  readonly files: CommitFiles;
}

/** Reads the merge base of `ref`, in the checkout that holds the real path `root`. */
export async function openBaseCommit(root: string, ref: string): Promise<BaseCommit> {
  let top = root;
  for (; !exists(childOf(top, ".git")); top = folderOf(top)) {
    if (folderOf(top) === top) throw usage("-since needs a tree that is in a git checkout");
  }
  const git = new LocalGit(top);
  const commit = await mergeBase(git, ref);
  return { ref, commit, files: new CommitFiles(top, await changesSince(git, commit)) };
}
