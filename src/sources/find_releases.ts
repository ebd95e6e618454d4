import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, Failure, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { aboutPin, type Pin, prefixesOf } from "../pins/pin.ts";
import type { Release } from "../version/release_list.ts";
import { isFloating } from "../version/tag.ts";
import type { Sources } from "./sources.ts";

export interface FoundReleases {
  /** Ascending. Pins with the same releases share one array. A pin that is missing has none known. */
  readonly releases: ReadonlyMap<Pin, readonly Release[]>;
  readonly diagnostics: readonly Diagnostic[];
}

/** Looks up all the pins' releases at once. A look-up that fails stops no other. */
export async function findReleases(
  pins: readonly Pin[],
  sources: Sources,
  progress: (text: string) => void,
): Promise<FoundReleases> {
  // A broken CLI configuration stops the whole run: it may exist to keep requests from a host.
  void sources.registries;
  const releases = new Map<Pin, readonly Release[]>();
  const bySource = Map.groupBy(pins, (pin) => {
    const source = sources.ofPin(pin);
    return source?.releases && source.key;
  });
  const unasked = bySource.get(undefined) ?? [];
  bySource.delete(undefined);
  let done = 0;
  const failures = await allFinished([...bySource.values()].map(async (group) => {
    const source = sources.ofPin(group[0]!)!;
    const all = await source.releases!().catch(failureFrom);
    progress(`Looking up releases: ${++done} of ${bySource.size}`);
    const { file, line } = group[0]!;
    if (all instanceof Failure) return [diagnosticFrom(all, { file, line })];
    const lists = new Map<string, readonly Release[]>();
    for (const pin of group) releases.set(pin, source.hasTags ? tagsFor(pin, all, lists) : all);
    return [];
  }));
  // A host that is down fails every look-up in the same words.
  const distinct = Map.groupBy(failures.flat(), ({ message }) => message);
  return {
    releases,
    diagnostics: [
      ...sources.warnings,
      ...[...distinct.values()].map(([first]) => first!),
      ...unasked.map(notLookedUp),
    ],
  };
}

/** The tags with a pin's own prefix. Floating tags count only for a pin that has one. */
function tagsFor(
  pin: Pin,
  all: readonly Release[],
  lists: Map<string, readonly Release[]>,
): readonly Release[] {
  const floats = "tag" in pin.value && isFloating(pin.value.tag);
  const prefixes = prefixesOf(pin);
  return remember(
    lists,
    `${floats} ${prefixes}`,
    () =>
      all.filter(({ name, number, version }) =>
        prefixes.includes(name.slice(0, -number.length)) && (floats || version.parts.length > 1)
      ),
  );
}

function notLookedUp(pin: Pin): Diagnostic {
  const reason = pin.origin
    ? "only registries, git and OCI can list releases"
    : "its source is not literal";
  return aboutPin(pin, "warning", "not-looked-up", `was not looked up: ${reason}`);
}
