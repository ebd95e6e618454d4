// The result of `lock`, and the views of it that text and JSON share.
import {
  type Diagnostic,
  diagnosticFrom,
  diagnosticKey,
  type Failure,
} from "../base/diagnostic.ts";
import type { FileChange } from "../base/edit.ts";
import { lockPathOf } from "../config/lock_file/read_lock_file.ts";
import { compareAddresses, formatProviderAddress } from "../config/provider_address.ts";
import { UNIT_SKIPPED } from "../config/terragrunt/generated_file.ts";
import { compareBuilds, formatVersion } from "../version/version.ts";
import type { NewEntry } from "./lock_entry.ts";
import type { LockPlan } from "./plan_lock.ts";
import { UnknownVersions } from "./unknown_versions.ts";

export const ROOT_STATUSES = ["created", "updated", "unchanged", "skipped", "failed"] as const;

export interface RootOutcome {
  /** Relative to the tree, and empty at its top. */
  readonly folder: string;
  readonly status: typeof ROOT_STATUSES[number];
  /** Absent if the root was skipped or failed, and then `failure` says why. */
  readonly plan?: LockPlan;
  readonly failure?: Failure;
  /** Absent if the file stays as it is. */
  readonly change?: FileChange;
  readonly warnings: readonly Diagnostic[];
}

/** One cause, and every root that it stopped. */
export interface RootFailure {
  readonly diagnostic: Diagnostic;
  readonly folders: readonly string[];
}

export interface LockResult {
  readonly outcomes: readonly RootOutcome[];
  readonly failures: readonly RootFailure[];
  readonly folder: string;
  /** What turns a path of the tree into one from the current folder. */
  readonly prefix: string;
  readonly diagnostics: readonly Diagnostic[];
  readonly platforms: readonly string[];
  readonly downloads: number;
  readonly isFromMirror: boolean;
  readonly dryRun: boolean;
}

/** What happened to one entry of one lock file. */
export interface EntryChange {
  readonly provider: string;
  readonly change: "added" | "version" | "constraints" | "hashes" | "pruned" | "none";
  readonly from: string | null;
  readonly to: string | null;
}

export interface VerifiedRelease {
  readonly provider: string;
  readonly version: string;
  readonly signers: readonly string[];
}

/** A provider that is missing for 300 roots is one error. A skipped unit is a warning. */
export function rootFailures(
  roots: readonly { folder: string; failure?: Failure }[],
): RootFailure[] {
  const failed = roots.flatMap(({ folder, failure }) => failure ? [{ folder, failure }] : []);
  const byCause = Map.groupBy(
    failed,
    ({ failure }) =>
      failure instanceof UnknownVersions ? failure.message : diagnosticKey(diagnosticFrom(failure)),
  );
  return [...byCause.values()].map((group) => {
    const { folder, failure } = group[0]!;
    const place = group.length === 1 ? { file: lockPathOf(folder) } : {};
    const severity = failure.code === UNIT_SKIPPED ? "warning" : "error";
    return {
      diagnostic: { ...diagnosticFrom(failure, place), severity },
      folders: group.map((one) => one.folder),
    };
  });
}

export function stopped(folder: string, failure: Failure): RootOutcome {
  const status = failure.code === UNIT_SKIPPED ? "skipped" : "failed";
  return { folder, status, failure, warnings: [] };
}

/** The files to write for some roots. Roots that share one through links have the same content. */
export function lockChanges(outcomes: readonly RootOutcome[]): FileChange[] {
  const changes = outcomes.flatMap(({ change }) => change ?? []);
  return [...new Map(changes.map((change) => [change.path, change])).values()];
}

/** The outcomes, with those failed whose files could not be written. */
export function withWriteFailures(
  outcomes: readonly RootOutcome[],
  failures: ReadonlyMap<string, Failure>,
): RootOutcome[] {
  return outcomes.map((outcome) => {
    const failure = outcome.change && failures.get(outcome.change.path);
    return failure ? stopped(outcome.folder, failure) : outcome;
  });
}

export function tally({ outcomes }: LockResult): Record<RootOutcome["status"], number> {
  const count = (status: string) => outcomes.filter((outcome) => outcome.status === status).length;
  const counts = ROOT_STATUSES.map((status) => [status, count(status)]);
  return Object.fromEntries(counts);
}

export function entryChanges({ plan }: RootOutcome): EntryChange[] {
  if (!plan) return [];
  const locked = plan.locked.map(({ entry }): EntryChange => {
    const provider = formatProviderAddress(entry.address);
    const old = plan.old?.entries.get(provider);
    const moved = { provider, from: old ? formatVersion(old.version) : null };
    const to = formatVersion(entry.version);
    if (!old) return { ...moved, to, change: "added" };
    if (moved.from !== to) return { ...moved, to, change: "version" };
    if (old.constraints !== entry.constraints) return { ...moved, to, change: "constraints" };
    const hasMore = entry.hashes.length > new Set(old.hashes).size;
    return { ...moved, to, change: hasMore ? "hashes" : "none" };
  });
  const pruned = plan.pruned.map(({ address, version }): EntryChange => ({
    provider: formatProviderAddress(address),
    from: formatVersion(version),
    to: null,
    change: "pruned",
  }));
  return [...locked, ...pruned];
}

/** Each version of each provider that some root has locked, once. */
export function verifiedReleases({ outcomes }: LockResult): VerifiedRelease[] {
  const keyOf = ({ entry }: NewEntry) =>
    `${formatProviderAddress(entry.address)} ${formatVersion(entry.version)}`;
  const all = outcomes.flatMap(({ plan }) => plan?.locked ?? []);
  return [...new Map(all.map((one) => [keyOf(one), one])).values()]
    .sort(({ entry: a }, { entry: b }) =>
      compareAddresses(a.address, b.address) || compareBuilds(a.version, b.version)
    )
    .map(({ entry, signers }) => ({
      provider: formatProviderAddress(entry.address),
      version: formatVersion(entry.version),
      signers,
    }));
}
