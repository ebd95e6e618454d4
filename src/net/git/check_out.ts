import { Failure } from "../../base/diagnostic.ts";
import { namesIn, statIfPresent } from "../../base/disk.ts";
import { join, resolve } from "../../base/path.ts";
import { excerpt } from "../excerpt.ts";
import type { Machine } from "../machine.ts";
import { GitFailure, GitSession } from "./git_session.ts";
import { type GitSource, refOf, remoteOf } from "./remote.ts";

const PURPOSE = { action: "check out", timeoutMs: 600_000 };
// What git forbids in a ref's name, and what would make it an option or a refspec.
const NOT_A_REF = /^[-+/]|[\p{Cc} ~^:?*[\\]|\.\.|@\{/u;
const MAYBE_COMMIT = /^[0-9a-f]{4,64}$/i;

/**
 * Puts the files of a source's `ref` (a tag, a branch, a commit id; by default `HEAD`) into a new
 * or empty folder, with submodules and without history. Returns the commit's id.
 * If the ref has moved since it was `listed` at some commit, that commit is fetched.
 */
export async function checkOut(
  source: GitSource,
  into: string,
  machine: Machine,
  listed?: string,
): Promise<string> {
  const ref = refOf(source);
  using git = await GitSession.open(remoteOf(source, machine.cwd), machine, PURPOSE);
  if (NOT_A_REF.test(ref)) {
    const fix = "name a tag, a branch or a commit; write a + as %2B";
    throw git.failure("git-ref", `"${excerpt(ref)}" is no valid ref`, fix);
  }
  const folder = resolve(machine.cwd, into);
  if (namesIn(folder).length > 0) throw new Error(`${folder} is not empty`);
  await Deno.mkdir(folder, { recursive: true });
  try {
    await git.run(["init", "--quiet", "--template="], folder);
    // Submodules with relative URLs start from this.
    await git.run(["config", "--", "remote.origin.url", git.url], folder);
    let commit = await fetchCommit(git, ref, folder);
    if (listed !== undefined && commit !== listed) {
      commit = await fetchCommit(git, listed, folder).catch((error) => {
        if (!(error instanceof Failure) || error.code !== "git-ref") throw error;
        const cause = `"${ref}" moved from ${listed} to ${commit} during this run`;
        throw git.failure("git-ref", cause, "find out why it moved, and run the command again");
      });
    }
    await git.run(["checkout", "--quiet", "--detach", commit, "--"], folder);
    if (statIfPresent(join(folder, ".gitmodules"))) {
      await git.run(["submodule", "--quiet", "update", "--init", "--recursive"], folder);
    }
    // It holds the address, and so any password.
    await Deno.remove(join(folder, ".git"), { recursive: true });
    return commit;
  } catch (error) {
    await Deno.remove(folder, { recursive: true }).catch(() => {});
    throw error;
  }
}

async function fetchCommit(git: GitSession, ref: string, folder: string): Promise<string> {
  const fetch = (options: string[], ...refs: string[]) =>
    git.run(["fetch", "--quiet", "--no-tags", ...options, "--", "origin", ...refs], folder);
  const commitOf = async (name: string) =>
    (await git.run(["rev-parse", "--verify", "--quiet", `${name}^{commit}`], folder)).trim();
  const missing = () =>
    git.failure("git-ref", `it has no tag, branch or commit "${ref}"`, "correct the source's ref");
  try {
    await fetch(["--depth=1"], ref);
  } catch (error) {
    if (!(error instanceof GitFailure && (error.lacksRef || error.refusesShallow))) throw error;
    if (MAYBE_COMMIT.test(ref)) {
      // An abbreviated id cannot be asked for, and some servers refuse a full one.
      await fetch([], "+refs/heads/*:refs/remotes/origin/*", "+refs/tags/*:refs/tags/*");
      return await commitOf(ref).catch(() => Promise.reject(missing()));
    }
    if (error.lacksRef) throw missing();
    await fetch([], ref);
  }
  return await commitOf("FETCH_HEAD");
}
