import type { Machine } from "../machine.ts";
import { GitFailure, GitSession } from "./git_session.ts";
import { type GitSource, remoteOf } from "./remote.ts";

const PURPOSE = { action: "fetch the tags of", timeoutMs: 600_000 };
const FORMAT = "%(creatordate:unix) %(objectname) %(refname:strip=2)";

export interface DatedTag {
  /** Of an annotated tag, or else of its commit. Their author can set it to any time. */
  readonly date: Date;
  /** Of the tag itself, which for an annotated tag is not the commit. */
  readonly id: string;
}

/** Fetches all tags into a new folder, without history where the server allows that. */
export async function fetchTagDates(
  source: GitSource,
  folder: string,
  machine: Machine,
): Promise<ReadonlyMap<string, DatedTag>> {
  using git = await GitSession.open(remoteOf(source, machine.cwd), machine, PURPOSE);
  await Deno.mkdir(folder);
  try {
    // Not bare, since safe.bareRepository may forbid that.
    await git.run(["init", "--quiet", "--template="], folder);
    await git.run(["config", "--", "remote.origin.url", git.url], folder);
    const fetch = (...options: string[]) =>
      git.run([
        "-c",
        "gc.auto=0",
        "-c",
        "maintenance.auto=false",
        "fetch",
        "--quiet",
        ...options,
        "--",
        "origin",
        "+refs/tags/*:refs/tags/*",
      ], folder);
    // No --filter: in a partial clone, a fetch from a server of plain files can start git without end.
    await fetch("--depth=1").catch((error) => {
      if (!(error instanceof GitFailure && error.refusesShallow)) throw error;
      return fetch();
    });
    const listing = await git.run(["for-each-ref", `--format=${FORMAT}`, "refs/tags"], folder);
    return new Map(
      listing.matchAll(/^(\d+) (\w+) (\S+)/gm).map((
        [, seconds, id, name],
      ) => [name!, { date: new Date(Number(seconds) * 1000), id: id! }]),
    );
  } finally {
    await Deno.remove(folder, { recursive: true }).catch(() => {});
  }
}
