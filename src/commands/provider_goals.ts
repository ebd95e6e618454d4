// Where providers are to go although no pin says so: a lock file's target, `-to` and `-latest`.
import {
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
  type FileLine,
  formatPlace,
} from "../base/diagnostic.ts";
import { isOutside } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { withoutPublicHost } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { formatProviderAddress, type ProviderAddress } from "../config/provider_address.ts";
import { homeOf } from "../config/root_graphs.ts";
import { exactly, lockOf } from "../impact/providers/requirements.ts";
import type { RootPair } from "../impact/providers/provider_upgrade.ts";
import { LockPolicy } from "../lock/lock_policy.ts";
import {
  type AgeOptions,
  currentTime,
  describePassedOver,
  releaseLimits,
  selectRelease,
} from "../plan/select_release.ts";
import type { ProviderSource } from "../sources/providers/provider_source.ts";
import type { Sources } from "../sources/sources.ts";
import { isBelow } from "../version/range.ts";
import { compareVersions, formatVersion, type Version } from "../version/version.ts";
import { selectedFolders, type Workspace } from "../workspace/workspace.ts";

/**
 * Gives each locked version that is below its tier's target the goal that `update -lock` has.
 * `raises` tells whether an entry moves even while the constraints admit it.
 */
export function withLockTargets(
  pairs: readonly RootPair[],
  workspace: Workspace,
  raises: (root: Folder, name: string) => boolean,
): RootPair[] {
  const lockPolicy = new LockPolicy(workspace);
  return pairs.map((pair) => {
    const { root } = pair.before;
    const lock = lockOf(pair.before);
    const entries = !lock || lock instanceof Failure ? [] : [...lock.entries];
    const behind = new Map(entries.flatMap(([name, { address, version }]) => {
      const wanted = lockPolicy.targetFor(root, address, version)?.wanted;
      return wanted && isBelow(version, wanted.range) ? [[name, wanted] as const] : [];
    }));
    return behind.size === 0 ? pair : {
      ...pair,
      hasOwnGoal: behind.keys().some((name) => raises(root, name)),
      goal({ address, isStale }) {
        const name = formatProviderAddress(address);
        const constraint = isStale || raises(root, name) ? behind.get(name) : undefined;
        return constraint && { constraint };
      },
    };
  });
}

/** The version that a provider is to get in a tier. Undefined if it is to stay. */
export type VersionChooser = (
  address: ProviderAddress,
  tier: string | null,
  current: Version | undefined,
) => Version | undefined | Promise<Version | undefined>;

/** Gives the selected roots some versions as goals, as if each editable pin were raised. */
export function withVersions(
  pairs: readonly RootPair[],
  workspace: Workspace,
  takes: (source: string, tier: string | null) => boolean,
  choose: VersionChooser,
): RootPair[] {
  const { tree } = workspace;
  const selected = new Set(selectedFolders(workspace, pairs.map(({ before }) => homeOf(before))));
  const ignored = new Set(tree.pins.filter((pin) => pin.ignored).map(formatPlace));
  const isHeld = (place: FileLine) =>
    ignored.has(formatPlace(place)) || isOutside(place.file) || tree.isIgnored(place.file);
  return pairs.map((pair) =>
    !selected.has(homeOf(pair.before)) ? pair : {
      ...pair,
      hasOwnGoal: true,
      coversRemoteModules: true,
      async goal({ address, tier, current }) {
        if (!takes(formatProviderAddress(address), tier)) return undefined;
        const now = await current();
        const version = await choose(address, tier, now);
        if (!version || now && compareVersions(version, now) <= 0) return undefined;
        return { constraint: exactly(version), replaces: (place) => !isHeld(place) };
      },
    }
  );
}

/** A newer release that the policy does not allow. */
export interface PassedOverNote {
  readonly dependency: string;
  /** Such as `2.1.0 is denied: it leaks`. */
  readonly reason: string;
}

/** Chooses the newest release that the policy allows, and notes what it passes over. */
export class LatestProviders {
  readonly passedOver: PassedOverNote[] = [];
  readonly diagnostics: Diagnostic[] = [];
  readonly #chosen = new Map<string, Promise<Version | undefined>>();
  readonly choose: VersionChooser;

  constructor(
    { rules, policy }: Workspace,
    sources: Sources,
    from: ProviderSource,
    { minAge }: AgeOptions,
  ) {
    const ages = { policy, minAge, now: currentTime(sources.machine) };
    this.choose = (address, tier, current) => {
      const source = sources.ofProvider(address, from);
      return remember(
        this.#chosen,
        `${source.key} ${tier} ${current && formatVersion(current)}`,
        async () => {
          const releases = await source.releases().catch(failureFrom);
          if (releases instanceof Failure) {
            this.diagnostics.push(diagnosticFrom(releases));
            return undefined;
          }
          const newer = releases.filter(({ version }) =>
            !version.prerelease && (!current || compareVersions(version, current) > 0)
          );
          const limits = releaseLimits(rules.matchingProvider(address), tier, ages);
          const { release, passedOver } = await selectRelease(newer, source, limits);
          const dependency = withoutPublicHost(source.key);
          for (const reason of describePassedOver(passedOver)) {
            const isKnown = this.passedOver.some((one) =>
              one.dependency === dependency && one.reason === reason
            );
            if (!isKnown) this.passedOver.push({ dependency, reason });
          }
          return release?.version;
        },
      );
    };
  }
}
