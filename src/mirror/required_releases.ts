import { allFinished } from "../base/concurrency.ts";
import { asFailure, type Diagnostic, Failure } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import type { Folder } from "../config/loader.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import {
  explainMismatch,
  type ProviderRequirement,
  requirementsOf,
} from "../config/requirements.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import { type Choice, type ChoiceOptions, chooseVersion } from "../lock/choose_version.ts";
import { type LockFile, readLockFile } from "../config/lock_file/read_lock_file.ts";
import { gather, moduleLockFile } from "../lock/gather.ts";
import { lockedVersion } from "../lock/lock_entry.ts";
import type { ProviderRelease } from "../lock/providers/package_resolver.ts";
import { requireListed, requireNoConflict, versionsFor } from "../lock/select_version.ts";
import { deniedEntry } from "../lock/target_findings.ts";
import { formatVersion, type Version } from "../version/version.ts";

/** A release that one root needs. */
export interface RequiredRelease extends ProviderRelease {
  readonly folder: string;
  /** What its lock file records for the release, and where. */
  readonly locked?: {
    readonly hashes: readonly string[];
    readonly file: string;
    readonly line: number;
  };
}

export interface RootNeeds {
  readonly releases: readonly RequiredRelease[];
  /** For the newer releases that the policy does not allow. */
  readonly warnings: readonly Diagnostic[];
}

/** The releases that one root needs: those in its lock file, or without one those that `lock` takes. */
export async function requiredReleases(
  root: Folder,
  { session, lockPolicy, now }: Pick<ChoiceOptions, "session" | "lockPolicy" | "now">,
): Promise<RootNeeds> {
  const { sources, registries } = session;
  const options = { session, lockPolicy, now, source: registries.originProviders, upgrade: false };
  const lock = readLockFile(root);
  const required = ({ address, version }: ProviderRelease): RequiredRelease => {
    const entry = lock?.entries.get(formatProviderAddress(address));
    const locked = lock && entry && { hashes: entry.hashes, file: lock.path, line: entry.line };
    const denied = locked && deniedEntry(locked.file, entry, lockPolicy);
    if (denied) throw asFailure(denied);
    return { folder: root.path, address, version, locked };
  };
  const choose = async (requirement: ProviderRequirement, start?: LockFile): Promise<Choice> => {
    requireNoConflict(requirement);
    if (!lock) {
      const inModule = lockedVersion(requirement, start, sources.engine);
      return await chooseVersion(root, requirement, inModule, options);
    }
    const version = usableVersion(requirement, lock, sources.engine);
    requireListed(requirement, version, await versionsFor(requirement, options.source));
    return { version, warnings: [] };
  };
  try {
    const { graph, providers } = await gather(root, sources);
    const requirements = requirementsOf(providers);
    const start = lock ?? moduleLockFile(graph);
    const choices = await allFinished(requirements.map((one) => choose(one, start)));
    return {
      releases: requirements.map(({ address }, at) =>
        required({ address, version: choices[at]!.version })
      ),
      warnings: choices.flatMap(({ warnings }) => warnings),
    };
  } catch (error) {
    // For a unit that only Terragrunt can evaluate, the lock file lists what it needs.
    const isSkipped = error instanceof Failure && error.code === UNIT_SKIPPED;
    if (isSkipped && lock) {
      return { releases: [...lock.entries.values()].map(required), warnings: [] };
    }
    throw error;
  }
}

function usableVersion(requirement: ProviderRequirement, lock: LockFile, engine: Engine): Version {
  const version = lockedVersion(requirement, lock, engine);
  const line = lock.entries.get(requirement.name)?.line;
  const details = { file: lock.path, line, fix: 'run "hclsemver lock" first' };
  if (!version) {
    throw new Failure("lock-missing-entry", `${requirement.name} has no entry`, details);
  }
  const cause = explainMismatch(requirement, version);
  if (cause === undefined) return version;
  const message = `${requirement.name} is locked at ${formatVersion(version)}, which ${cause}`;
  throw new Failure("lock-stale", message, details);
}
