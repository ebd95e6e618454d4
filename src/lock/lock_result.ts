// The result of `lock`, and the views of it that text and JSON share.
import type { Diagnostic, Failure } from "../base/diagnostic.ts";
import { compareAddresses, formatProviderAddress } from "../config/provider_address.ts";
import { compareBuilds, formatVersion } from "../version/version.ts";
import type { NewEntry } from "./lock_entry.ts";
import type { LockPlan } from "./plan_lock.ts";

export const ROOT_STATUSES = ["created", "updated", "unchanged", "skipped", "failed"] as const;

export interface RootOutcome {
  /** Relative to the tree, and empty at its top. */
  readonly folder: string;
  readonly status: typeof ROOT_STATUSES[number];
  /** Absent if the root was skipped or failed, and then `failure` says why. */
  readonly plan?: LockPlan;
  readonly failure?: Failure;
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
