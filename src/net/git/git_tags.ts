import { limiter } from "../../base/concurrency.ts";
import { remember } from "../../base/remember.ts";
import type { Machine } from "../machine.ts";
import { GitSession } from "./git_session.ts";
import { type GitSource, type Remote, remoteOf } from "./remote.ts";

/** From each tag's name to its commit's id; for an annotated tag too, not the tag object's. */
export type TagCommits = ReadonlyMap<string, string>;

// sshd starts to refuse connections when ten are still signing in.
const AT_ONCE = 8;
const PURPOSE = { action: "list the tags of", timeoutMs: 60_000 };
const TAG_LINE = /^([0-9a-f]{40,64})\trefs\/tags\/([^\s^]+)(\^\{\})?\r?$/gm;

/** Lists tags with `git ls-remote`, once for each repository. It loads none of the HTTP code. */
export class GitTags {
  readonly #machine: Machine;
  readonly #queue = limiter(AT_ONCE);
  readonly #lists = new Map<string, Promise<TagCommits>>();

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  async of(source: GitSource): Promise<TagCommits> {
    const remote = remoteOf(source, this.#machine.cwd);
    const list = () => this.#queue(() => this.#list(remote));
    return await remember(this.#lists, `${remote.url} ${remote.sshKey}`, list);
  }

  async #list(remote: Remote): Promise<TagCommits> {
    using git = await GitSession.open(remote, this.#machine, PURPOSE);
    const listing = await git.run(["ls-remote", "--tags", "--", git.url]);
    const commits = new Map<string, string>();
    for (const [, id, name, peeled] of listing.matchAll(TAG_LINE)) {
      if (peeled || !commits.has(name!)) commits.set(name!, id!);
    }
    return commits;
  }
}
