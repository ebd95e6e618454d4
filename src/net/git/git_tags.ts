import { limiter } from "../../base/concurrency.ts";
import { remember } from "../../base/remember.ts";
import type { Machine } from "../machine.ts";
import { GitSession } from "./git_session.ts";
import { type GitSource, refOf, type Remote, remoteOf } from "./remote.ts";
import { type DatedTag, fetchTagDates } from "./tag_dates.ts";

/** From each tag's name to its commit's id; for an annotated tag too, not the tag object's. */
export type TagCommits = ReadonlyMap<string, string>;

// sshd starts to refuse connections when ten are still signing in.
const AT_ONCE = 8;
const PURPOSE = { action: "list the tags of", timeoutMs: 60_000 };
const REF_LINE = /^([0-9a-f]{40,64})\t([^\s^]+)(\^\{\})?\r?$/gm;
const FULL_COMMIT = /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/i;
const TAGS = "refs/tags/";

interface Listing {
  /** From each ref's full name to its commit. */
  readonly refs: ReadonlyMap<string, string>;
  readonly tags: TagCommits;
  /** From each ref's full name to its own id, which for an annotated tag is not the commit. */
  readonly ids: ReadonlyMap<string, string>;
}

/** Lists refs with `git ls-remote`, once for each repository. It loads none of the HTTP code. */
export class GitTags {
  readonly #machine: Machine;
  readonly #queue = limiter(AT_ONCE);
  readonly #listings = new Map<string, Promise<Listing>>();
  readonly #dates = new Map<string, Promise<ReadonlyMap<string, DatedTag>>>();

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  async of(source: GitSource): Promise<TagCommits> {
    return (await this.#listing(source, false)).tags;
  }

  /** A tag's own id. That of an annotated tag is not its commit's, but git checks it out as one. */
  async idOf(source: GitSource, tag: string): Promise<string | undefined> {
    return (await this.#listing(source, false)).ids.get(TAGS + tag);
  }

  /**
   * The date of a tag. All of a repository's tags are fetched once, into the folder that `newPath`
   * names. Undefined if the tag has no date, or is no longer the one that was listed.
   */
  async dateOf(source: GitSource, tag: string, newPath: () => string): Promise<Date | undefined> {
    const id = await this.idOf(source, tag);
    const key = keyOf(remoteOf(source, this.#machine.cwd), false);
    const fetch = () => this.#queue(() => fetchTagDates(source, newPath(), this.#machine));
    const dated = (await remember(this.#dates, key, fetch)).get(tag);
    return dated?.id === id ? dated?.date : undefined;
  }

  /** The commit of a source's `ref`. Undefined for a short commit id, or a ref that is not listed. */
  async commitOf(source: GitSource): Promise<string | undefined> {
    const ref = refOf(source);
    if (FULL_COMMIT.test(ref)) return ref.toLowerCase();
    const { refs } = await this.#listing(source, ref === "HEAD");
    // In the order in which git itself tries them.
    return ["", "refs/", TAGS, "refs/heads/"].map((prefix) => refs.get(prefix + ref)).find(Boolean);
  }

  /** As `commitOf`, but only from a listing that has already been asked for. */
  async listedCommitOf(source: GitSource): Promise<string | undefined> {
    const ref = refOf(source);
    const key = keyOf(remoteOf(source, this.#machine.cwd), ref === "HEAD");
    if (FULL_COMMIT.test(ref) || !this.#listings.has(key)) return undefined;
    return await this.commitOf(source);
  }

  /** A listing with `HEAD` makes the server send every ref, such as those of all pull requests. */
  #listing(source: GitSource, ofHead: boolean): Promise<Listing> {
    const remote = remoteOf(source, this.#machine.cwd);
    const list = () => this.#queue(() => this.#list(remote, ofHead));
    return remember(this.#listings, keyOf(remote, ofHead), list);
  }

  async #list(remote: Remote, ofHead: boolean): Promise<Listing> {
    using git = await GitSession.open(remote, this.#machine, PURPOSE);
    const args = ofHead ? ["--", git.url, "HEAD"] : ["--tags", "--heads", "--", git.url];
    const listing = await git.run(["ls-remote", ...args]);
    const refs = new Map<string, string>();
    const ids = new Map<string, string>();
    for (const [, id = "", name = "", peeled] of listing.matchAll(REF_LINE)) {
      if (!peeled) ids.set(name, id);
      if (peeled || !refs.has(name)) refs.set(name, id);
    }
    const tags = [...refs].filter(([name]) => name.startsWith(TAGS));
    return { refs, ids, tags: new Map(tags.map(([name, id]) => [name.slice(TAGS.length), id])) };
  }
}

function keyOf({ url, sshKey }: Remote, ofHead: boolean): string {
  return `${url} ${sshKey} ${ofHead}`;
}
