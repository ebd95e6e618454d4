import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { aboutPin } from "../checks/pin_findings.ts";
import type { GitTags } from "../net/git/git_tags.ts";
import type { Registries } from "./registry/registries.ts";
import { type Engine, PUBLIC_REGISTRIES } from "../config/engine.ts";
import { type Pin, prefixesOf } from "../pins/pin.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import type { Release } from "../version/release_list.ts";
import { isFloating, parseTag } from "../version/tag.ts";
import { compareBuilds, formatVersion, type Version } from "../version/version.ts";

export interface Origins {
  readonly registries: Registries;
  readonly git: GitTags;
  readonly engine: Engine;
}

export interface Found {
  /** Ascending. Pins with the same releases share one array. A pin that is missing has none known. */
  readonly releases: ReadonlyMap<Pin, readonly Release[]>;
  readonly diagnostics: readonly Diagnostic[];
}

/** A list of releases: pins with the same key share one. */
interface Query {
  readonly key: string;
  run(): Promise<readonly Release[]>;
}

/** Looks up all the pins' releases at once. A look-up that fails stops no other. */
export async function findReleases(
  pins: readonly Pin[],
  origins: Origins,
  progress: (done: number, total: number) => void,
): Promise<Found> {
  const releases = new Map<Pin, readonly Release[]>();
  const { asked = [], unasked = [] } = Object.groupBy(
    pins.map((pin) => ({ pin, query: queryFor(pin, origins) })),
    ({ query }) => query ? "asked" : "unasked",
  );
  const groups = [...Map.groupBy(asked, ({ query }) => query!.key).values()];
  let done = 0;
  progress(done, groups.length);
  const failures = await Promise.all(groups.map(async (group) => {
    const { pin: { file, line }, query } = group[0]!;
    try {
      const found = await query!.run();
      for (const { pin } of group) releases.set(pin, found);
      return [];
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
      return [diagnosticFrom(error, { file, line })];
    } finally {
      progress(++done, groups.length);
    }
  }));
  // A host that is down fails every look-up in the same words.
  const distinct = Map.groupBy(failures.flat(), ({ message }) => message);
  return {
    releases,
    diagnostics: [
      ...[...distinct.values()].map(([first]) => first!),
      ...unasked.map(({ pin }) => notLookedUp(pin)),
    ],
  };
}

function queryFor(pin: Pin, origins: Origins): Query | undefined {
  const { registries, git, engine } = origins;
  const { kind, source, origin, slot } = pin;
  if (kind === "core") return listed(source, () => registries.coreVersions(source as Engine));
  if (kind === "provider") {
    const address = parseProviderAddress(source, engine);
    if (address) {
      return listed(formatProviderAddress(address), () => registries.providers.versions(address));
    }
    const failure = new Failure("invalid-source", `"${source}" is not a provider address`);
    return { key: `invalid ${source}`, run: () => Promise.reject(failure) };
  }

  if (origin?.type === "registry") {
    const { host = PUBLIC_REGISTRIES[engine], namespace, name, system } = origin;
    return listed(
      `${host}/${namespace}/${name}/${system}`.toLowerCase(),
      () => registries.moduleVersions(origin),
    );
  }
  if (origin?.type !== "git") return undefined;
  const floats = "tag" in slot && isFloating(slot.tag);
  const prefixes = "tag" in slot ? prefixesOf(slot) : ["v", ""];
  return {
    key: JSON.stringify([origin.url, /sshkey=[^&]*/.exec(origin.query), prefixes, floats]),
    run: async () => taggedReleases((await git.of(origin)).keys(), prefixes, floats),
  };
}

function listed(key: string, versions: () => Promise<readonly Version[]>): Query {
  const asRelease = (version: Version): Release => ({
    version,
    name: formatVersion(version),
    number: formatVersion(version),
  });
  return { key, run: async () => (await versions()).map(asRelease) };
}

/** The tags with a pin's own prefix. A pin that has no tag yet gets the plain ones. */
function taggedReleases(
  names: Iterable<string>,
  prefixes: readonly string[],
  withFloating: boolean,
): Release[] {
  return [...names].flatMap((name) => {
    const tag = parseTag(name);
    const fits = tag && prefixes.includes(tag.prefix);
    return fits && (withFloating || !isFloating(tag))
      ? [{ version: tag.version, name, number: tag.number }]
      : [];
  }).sort((a, b) => compareBuilds(a.version, b.version) || a.name.length - b.name.length);
}

function notLookedUp(pin: Pin): Diagnostic {
  const reason = pin.origin
    ? "only registries and git can list releases"
    : "its source is not literal";
  return aboutPin(pin, "warning", "not-looked-up", `was not looked up: ${reason}`);
}
