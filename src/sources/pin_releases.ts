// The releases that each pin can move to.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, Failure, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { isUnresolved } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import type { Release } from "../version/release_list.ts";
import { isFloating, unqualified } from "../version/tag.ts";
import {
  seriesOfShape,
  tagSeriesOf,
  withShortTags,
  withStraysMarked,
} from "../version/tag_series.ts";
import { partOf, type Version } from "../version/version.ts";
import { notLookedUp, type Published, publishedBy } from "./published.ts";
import { listsReleases, type Source, type SourceWith } from "./source.ts";
import type { Sources } from "./sources.ts";

/** The releases of one dependency. Pins that have the same share one object. */
export interface ReleaseList {
  readonly source: Source;
  /** Ascending. */
  readonly releases: readonly Release[];
  /** Where releases are tags: every spelling of them. */
  readonly names?: ReadonlySet<string>;
  /** For a ref that is a tag but not a version, such as `2024-01-05`: that tag. */
  readonly own?: Release;
}

export interface PinReleases {
  /** A pin that is missing has no known releases. */
  readonly lists: ReadonlyMap<Pin, ReleaseList>;
  readonly diagnostics: readonly Diagnostic[];
}

/** Looks up all the pins' releases at once. A look-up that fails stops no other. */
export async function releasesOfPins(
  pins: readonly Pin[],
  sources: Sources,
  progress: (text: string) => void,
): Promise<PinReleases> {
  // A broken CLI configuration stops the whole run: it may exist to keep requests from a host.
  void sources.registries;
  const lists = new Map<Pin, ReleaseList>();
  const bySource = Map.groupBy(pins, (pin) => sourceOf(pin, sources)?.key);
  const unlisted = bySource.get(undefined) ?? [];
  bySource.delete(undefined);
  let done = 0;
  const failures = await allFinished([...bySource.values()].map(async (group) => {
    const listFor = await readReleases(sourceOf(group[0]!, sources)!).catch(failureFrom);
    progress(`Looking up releases: ${++done} of ${bySource.size}`);
    const { file, line } = group[0]!;
    if (listFor instanceof Failure) return [diagnosticFrom(listFor, { file, line })];
    for (const pin of group) lists.set(pin, listFor(pin));
    return [];
  }));
  // A host that is down fails every look-up in the same words.
  const distinct = Map.groupBy(failures.flat(), ({ message }) => message);
  return {
    lists,
    diagnostics: [
      ...sources.warnings,
      ...[...distinct.values()].map(([first]) => first!),
      ...unlisted.map((pin) => notLookedUp(pin, "was not looked up")),
    ],
  };
}

/** A list's releases for a pin at `base`. The tags of other series are marked `unsupported`. */
export function releasesFrom(
  { releases, names, own }: ReleaseList,
  base: Version | undefined,
): readonly Release[] {
  return names && !own ? withStraysMarked(releases, base) : releases;
}

function sourceOf(pin: Pin, sources: Sources): SourceWith<"releases"> | undefined {
  const source = pin.kind !== "module" && isUnresolved(pin) ? undefined : sources.ofPin(pin);
  return listsReleases(source) ? source : undefined;
}

async function readReleases(source: SourceWith<"releases">): Promise<(pin: Pin) => ReleaseList> {
  const published = await publishedBy(source);
  const all = { source, releases: published.releases };
  if (!published.tags) return () => all;
  const names = [...published.tags.keys()];
  const tags = withMovingMarked(all.releases, published.tags);
  const known = new Map<string, ReleaseList | undefined>();
  const ofShape = (ref: string): ReleaseList | undefined =>
    remember(known, `shape ${ref}`, () => {
      const series = seriesOfShape(names, ref);
      return series && { source, ...series, own: series.releases.find(({ name }) => name === ref) };
    });
  return ({ value, version }) => {
    const tag = "tag" in value ? value.tag : undefined;
    const mayBeTag = version !== null && (value.type === "branch" || value.type === "bare-commit");
    return mayBeTag && ofShape(unqualified(new URLSearchParams(`ref=${version}`).get("ref")!)) ||
      remember(
        known,
        `${tag && isFloating(tag)} ${tag?.prefix}`,
        () => ({ source, ...tagSeriesOf(withShortTags(tags, names, tag), tag) }),
      )!;
  };
}

/**
 * Marks as `unsupported` each tag such as `v1.5` that has moved on to `v1.5.3`. It is not 1.5.0, and
 * would let in a patch that is denied or too young. OCI tags have no commits, so any patch counts.
 */
function withMovingMarked(
  releases: readonly Release[],
  tags: NonNullable<Published["tags"]>,
): Release[] {
  const patches = Map.groupBy(
    releases.filter(({ version }) => partOf(version, 2) > 0),
    ({ name, number }) => name.slice(0, -number.length) + number.split(".", 2).join("."),
  );
  return releases.map((release) => {
    const later = patches.get(release.name)?.find(({ name }) =>
      tags.get(name) === tags.get(release.name)
    );
    return later ? { ...release, unsupported: `has moved on to ${later.name}` } : release;
  });
}
