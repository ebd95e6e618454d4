// What differs between a commit and the working tree, with the content that the commit has.
import { sameBytes } from "../base/bytes.ts";
import { attempt, Failure, failureFrom, UsageFailure } from "../base/diagnostic.ts";
import { exists, peekLimited } from "../base/disk.ts";
import { childOf, toSlashes } from "../base/path.ts";
import { MissingObject, readBlobs } from "./blobs.ts";
import { LocalGit } from "./git.ts";

/** What a commit has at a path. A `Failure` says why that cannot be read. */
export type OldEntry =
  | { readonly type: "absent" }
  | { readonly type: "file"; readonly content: Uint8Array | Failure }
  | { readonly type: "link"; readonly target: string }
  | { readonly type: "submodule"; readonly failure: Failure };

/** The old entries, by absolute path. Any other path is the same in the commit and on the disk. */
export type Changes = ReadonlyMap<string, OldEntry>;

const MODES = { absent: "000000", link: "120000", submodule: "160000" };
const PROMISOR = "^remote\\..*\\.promisor$";
const RAW_LINE = /:(\d+) (\d+) (\w+) \w+ \w+\0([^\0]*)\0/g;

/**
 * Compares the checkout whose top is `git.folder` with a commit. A file that git ignores belongs to
 * the machine and not to the branch, so it is no change.
 */
export async function changesSince(git: LocalGit, commit: string): Promise<Changes> {
  const compare = ["diff-index", "--raw", "-z", "--no-renames", "--ignore-submodules=dirty"];
  const [raw, untracked] = await Promise.all([
    withoutFilters(git).then((settings) => git.run(...settings, ...compare, commit, "--")),
    git.run("ls-files", "-z", "--others", "--exclude-standard"),
  ]);
  const changes = new Map<string, OldEntry>();
  for (const name of untracked.split("\0").filter(Boolean)) {
    changes.set(childOf(git.folder, name.replace(/\/$/, "")), { type: "absent" });
  }
  const blobs: { path: string; id: string; isLink: boolean }[] = [];
  for (const [, mode, newMode, id, name] of raw.matchAll(RAW_LINE)) {
    const path = childOf(git.folder, name!);
    if (mode === MODES.absent) changes.set(path, { type: "absent" });
    else if (mode !== MODES.submodule) blobs.push({ path, id: id!, isLink: mode === MODES.link });
    else {
      const inner = await changesInSubmodule(path, id!, newMode === MODES.submodule);
      for (const [one, entry] of inner) changes.set(one, entry);
    }
  }
  let isLacking = false;
  const failure = await readBlobs(git, blobs.map(({ id }) => id), (content, index) => {
    const { path, isLink } = blobs[index]!;
    isLacking ||= content instanceof MissingObject;
    const entry: OldEntry = isLink && content instanceof Uint8Array
      ? { type: "link", target: new TextDecoder().decode(content) }
      : { type: "file", content };
    // git also names the files that were only touched.
    if (isOnDisk(path, entry)) changes.delete(path);
    else changes.set(path, entry);
  }).catch(failureFrom);
  // Some releases of git stop at the first object that they may not fetch.
  const isPartial = (isLacking || failure) && await git.ask("config", "--get-regexp", PROMISOR);
  if (failure && !isPartial) throw failure;
  if (!isPartial) return changes;
  throw new UsageFailure("git", "-since: this clone lacks the old content of some files", {
    fix: `in a partial clone, this fetches it: git diff --shortstat ${commit}`,
  });
}

/** Options that turn off filters. git would run `clean` on each file that is as new as the index. */
async function withoutFilters(git: LocalGit): Promise<string[]> {
  const keys = await git.ask("config", "-z", "--name-only", "--get-regexp", "^filter\\.");
  return (keys ?? "").split("\0").filter(Boolean).flatMap((key) => {
    if (!key.includes("=")) return ["-c", `${key}=`];
    throw new Failure("git", `-since cannot turn off ${key}, whose name has a "="`, {
      fix: "rename that filter in git's configuration",
    });
  });
}

async function changesInSubmodule(
  path: string,
  commit: string,
  isStillSubmodule: boolean,
): Promise<Changes> {
  const inner = isStillSubmodule && exists(childOf(path, ".git"))
    ? await changesSince(new LocalGit(path), commit).catch(failureFrom)
    : undefined;
  if (inner && !(inner instanceof Failure)) return inner;
  const message = `the submodule's old commit ${commit.slice(0, 12)} is not in this checkout`;
  const failure = new Failure("git", message, { fix: 'run "git fetch" in the submodule' });
  return new Map([[path, { type: "submodule", failure }]]);
}

function isOnDisk(path: string, entry: OldEntry): boolean {
  return attempt(() => {
    const { isFile, isSymlink, size } = Deno.lstatSync(path);
    if (entry.type === "link") {
      return isSymlink && toSlashes(Deno.readLinkSync(path)) === entry.target;
    }
    if (entry.type !== "file" || entry.content instanceof Failure) return false;
    const { content } = entry;
    return isFile && size === content.length &&
      peekLimited(path, size, (bytes) => sameBytes(bytes, content));
  }) === true;
}
