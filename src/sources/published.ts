// What a pin's source has published, and whether a version or a tag is among it.
import {
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
  type Severity,
} from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { dependencyOf, isUnresolved } from "../pins/dependency.ts";
import { aboutPin, type Pin } from "../pins/pin.ts";
import { admits, type Constraint } from "../version/constraint.ts";
import type { Release } from "../version/release_list.ts";
import { isFloating, type Tag, tagStem, unqualified } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { listsReleases, type SourceWith } from "./source.ts";
import type { Sources } from "./sources.ts";

export interface Published {
  /** In ascending order. */
  readonly releases: readonly Release[];
  /** Where releases are tags: each tag, a version or not, with its commit if it is a git tag. */
  readonly tags?: ReadonlyMap<string, string | undefined>;
  /** The ids of the git tags themselves. An annotated tag's id can be pinned like its commit's. */
  readonly tagIds?: ReadonlyMap<string, string | undefined>;
}

/** Asks each source once, however many pins name it. */
export class PublishedLists {
  readonly #sources: Sources;
  readonly #progress?: (text: string) => void;
  readonly #lists = new Map<string, Promise<Published | Diagnostic>>();
  readonly #failures = new Map<string, Diagnostic>();
  #done = 0;

  constructor(sources: Sources, progress?: (text: string) => void) {
    this.#sources = sources;
    this.#progress = progress;
  }

  /** What a pin's source has published. A failed look-up is an error, and an impossible one a warning. */
  async of(pin: Pin, consequence: string): Promise<Published | Diagnostic> {
    const source = isUnresolved(pin) ? undefined : this.#sources.ofPin(pin);
    if (!listsReleases(source)) return notLookedUp(pin, consequence);
    return await remember(this.#lists, `${pin.kind} ${source.key}`, async () => {
      const published = await publishedBy(source).catch(failureFrom);
      this.#progress?.(`Looking up releases: ${++this.#done} of ${this.#lists.size}`);
      if (!(published instanceof Failure)) return published;
      // A host that is down fails every look-up in the same words.
      const place = { file: pin.file, line: pin.line };
      return remember(this.#failures, published.message, () => diagnosticFrom(published, place));
    });
  }

  /** Whether a git ref that is no tag is a branch. It needs no further request. */
  async isBranch({ origin }: Pin): Promise<boolean> {
    return origin?.type === "git" && await this.#sources.tags.commitOf(origin) !== undefined;
  }
}

/** For a pin whose source cannot list releases. `consequence` follows the pin's name. */
export function notLookedUp(pin: Pin, consequence: string): Diagnostic {
  const reason = isUnresolved(pin)
    ? "its source is not known"
    : "only registries, git and OCI can list releases";
  return aboutPin(pin, "warning", "not-looked-up", `${consequence}: ${reason}`);
}

export async function publishedBy(source: SourceWith<"releases">): Promise<Published> {
  const releases = await source.releases();
  if (!source.tagNames) return { releases };
  const tags = new Map<string, string | undefined>();
  const tagIds = new Map<string, string | undefined>();
  for (const name of await source.tagNames()) {
    tags.set(name, await source.resolveTag?.(name));
    tagIds.set(name, await source.idOfTag?.(name));
  }
  return { releases, tags, tagIds };
}

/** The name under which a repository lists the tag of a ref. */
export function listedName(ref: string, { tags }: Published): string {
  const name = ref.replace(/%(2[bf]|40)/gi, (escape) => decodeURIComponent(escape));
  return tags?.has(name) ? name : unqualified(name);
}

/** Whether a commit id, which may be short or in upper case, is that of a tag. */
export function isCommitOf(tag: string, commit: string, { tags, tagIds }: Published): boolean {
  return [tags, tagIds].some((ids) => ids?.get(tag)?.startsWith(commit.toLowerCase()));
}

/** The releases whose tags begin as `tag` does, with or without a `v`. Its own prefix comes first. */
export function seriesOf(tag: Tag, published: Published): Release[] {
  if (!published.tags) return [...published.releases];
  const prefixes = [unqualified(tag.prefix), ...["v", "", "V"].map((v) => tagStem(tag.prefix) + v)];
  return [...new Set(prefixes)].flatMap((prefix) =>
    published.releases.filter(({ name, number }) => name === prefix + number)
  );
}

/** The more exact releases that a short tag may stand for: v3.2.1 for v3 and for v3.2. */
export function releasesWithin(tag: Tag, published: Published): Release[] {
  const { parts, prerelease } = tag.version;
  if (parts.length > 2 || prerelease) return [];
  return seriesOf(tag, published).filter(({ version }) =>
    version.parts.length > parts.length && parts.every((part, at) => part === version.parts[at])
  );
}

/** The release with a tag's version, however it is spelled: v1.5 or 1.5.0 for v1.5.0. */
export function releaseFor(tag: Tag, published: Published): Release | undefined {
  const same = seriesOf(tag, published).filter(({ version }) =>
    compareVersions(version, tag.version) === 0
  );
  // Registries and release sites have one release for each version.
  if (!published.tags) return same[0];
  return same.find(({ number }) => number === tag.number) ??
    same.find((release) =>
      release.version.metadata === tag.version.metadata && !isFloating(tag) &&
      !isMovingTag(release, published)
    );
}

/** Whether a constraint admits a release that the engine can use. */
export function hasFittingRelease(constraint: Constraint, { releases }: Published): boolean {
  return releases.some(({ version, unsupported }) => !unsupported && admits(constraint, version));
}

/** Whether a version that names no tag can be installed. A tool's `1.9` is any release of that series. */
export function hasRelease(
  { tag, isSeries }: { tag: Tag; isSeries?: boolean },
  published: Published,
): boolean {
  const release = releaseFor(tag, published);
  return release !== undefined && !release.unsupported ||
    isSeries === true && releasesWithin(tag, published).some(({ version }) => !version.prerelease);
}

/** True for v2, and for a v2.0 that has moved on to v2.0.1. Neither of them is 2.0.0. */
function isMovingTag({ name, number, version }: Release, published: Published): boolean {
  const tag = { prefix: name.slice(0, -number.length), number, version };
  // OCI tags have no commits to tell them apart, so there any later patch counts.
  return isFloating(tag) ||
    releasesWithin(tag, published).some((later) =>
      compareVersions(later.version, version) > 0 &&
      published.tags?.get(later.name) === published.tags?.get(name)
    );
}

/** The listed tag that a commit pin's comment means. A comment often drops the `v`, or adds one. */
export function tagOfComment(tag: Tag, published: Published): string | undefined {
  const name = listedName(tag.prefix + tag.number, published);
  return published.tags?.has(name) ? name : releaseFor(tag, published)?.name;
}

/** Says that a source lacks a version, and what it has. `wanted` is a tag or a constraint. */
export function describeAbsence(pin: Pin, wanted: string, published: Published): string {
  const { value } = pin;
  const series = "tag" in value ? seriesOf(value.tag, published) : published.releases;
  const newest = series.filter(({ version, unsupported }) => !version.prerelease && !unsupported)
    .toSorted((a, b) => compareVersions(a.version, b.version)).at(-1);
  const what = value.type === "constraint" || value.type === "absent"
    ? `release that fits "${wanted}"`
    : `${published.tags ? "tag" : "release"} ${wanted}`;
  const unusable = series.findLast(({ unsupported }) => unsupported);
  return [
    `${dependencyOf(pin)} has no ${unusable ? "usable " : ""}${what}`,
    newest && `the newest is ${newest.name}`,
    unusable && `${unusable.name} ${unusable.unsupported}`,
  ].filter(Boolean).join("; ");
}

export function tagsAtCommit(commit: string, published: Published): string[] {
  return [...published.tags?.keys() ?? []].filter((name) => isCommitOf(name, commit, published));
}

/**
 * The release that a commit with no comment is. In a repository of several modules, it is the one
 * whose tags are named after the pin's folder. Undefined if no tag, or more than one series, fits.
 */
export function releaseAtCommit(
  { version, origin }: Pin,
  published: Published,
): Release | undefined {
  const stemOf = ({ name, number }: Release) => tagStem(name.slice(0, -number.length));
  const byStem = Map.groupBy(
    // In a comment, a bare number would not be read as a version.
    published.releases.filter(({ name }) =>
      !/^\d+$/.test(name) && isCommitOf(name, version!, published)
    ),
    stemOf,
  );
  const folder = origin && "subdir" in origin ? `/${origin.subdir}` : "";
  const own = [...byStem.keys()].find((stem) =>
    stem !== "" && folder.endsWith(`/${stem.slice(0, -1)}`)
  );
  const stems = new Set(published.releases.map(stemOf));
  const series = byStem.get(own ?? (stems.size === 1 ? [...stems][0]! : ""));
  // `v1` moves on, and `v1.2.3` does not.
  return series?.toSorted((a, b) => a.version.parts.length - b.version.parts.length).at(-1);
}

/** The commit id of a commit pin, as it is written. */
export function pinnedCommit({ definition: { file, start, end } }: Pin): string {
  return file.text(start, end);
}

/** For a ref that looks like a version, and is a branch. */
export function branchFinding(pin: Pin): Diagnostic {
  const predicate = `follows "${pin.version}", which is a branch and not a tag`;
  return aboutPin(pin, "warning", "branch-ref", predicate, "point it at a release tag");
}

/** For a commit pin whose comment's tag does not exist, or names another commit. */
export function commentFinding(
  pin: Pin,
  tag: Tag,
  published: Published,
  severity: Severity,
  lead: string,
): Diagnostic {
  const commit = pinnedCommit(pin);
  const name = tagOfComment(tag, published);
  const actual = tagsAtCommit(commit, published).at(-1);
  const tagged = actual ? `is ${actual}` : "has no tag";
  const pinned = `the pinned commit ${commit.slice(0, 12)} ${tagged}`;
  if (name === undefined) {
    const predicate = `${lead}: ${describeAbsence(pin, pin.version!, published)}`;
    return aboutPin(pin, severity, "missing-release", predicate, `correct the comment; ${pinned}`);
  }
  const commitOfTag = published.tags?.get(name)?.slice(0, 12);
  const predicate = `${lead}: ${name} is the commit ${commitOfTag}, and ${pinned}`;
  const fix =
    "find out whether the tag was moved or the comment is wrong, before you change either";
  return aboutPin(pin, severity, "commit-mismatch", predicate, fix);
}
