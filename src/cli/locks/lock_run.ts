// One run of `lock` over some folders, for the command itself and for `update -lock`.
import { type Diagnostic, usage } from "../../base/diagnostic.ts";
import type { ConfigReader } from "../../config/config_reader.ts";
import { lockPathOf } from "../../lock/file/read_lock_file.ts";
import { lockRoots, type RootOutcome } from "../../lock/lock_roots.ts";
import { rootFailures } from "../../lock/root_failures.ts";
import { webUrl } from "../../net/http/request.ts";
import type { ProviderSource } from "../../sources/providers/provider_source.ts";
import type { Registries } from "../../sources/registry/registries.ts";
import type { LockResult } from "../../report/lock_result.ts";
import { unifiedDiff } from "../../report/unified_diff.ts";
import type { Engine } from "../../config/engine.ts";
import { formatProviderAddress, parseProviderAddress } from "../../config/provider_address.ts";
import type { Flags } from "../flag_table.ts";
import type { Invocation } from "../invocation.ts";
import { prefixFromHere } from "../../workspace/user_paths.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { platformsOf, requireFolder, sessionFor } from "./lock_session.ts";

export interface LockSettings {
  readonly platforms: readonly string[];
  /** The full addresses of `-provider`. */
  readonly only: ReadonlySet<string>;
}

export interface FinishedLock {
  readonly result: LockResult;
  readonly diagnostics: readonly Diagnostic[];
  /** With `-diff`. */
  readonly diff?: string;
}

/** Reads the flags of `lock`. A bad one is a usage failure, so call it before anything is written. */
export function lockSettings(flags: Flags, { policy, engine }: Workspace): LockSettings {
  const { "fs-mirror": folder, "net-mirror": url } = flags;
  if (folder !== undefined && url !== undefined) {
    throw usage("-fs-mirror and -net-mirror cannot be used together");
  }
  if (folder !== undefined) requireFolder("-fs-mirror", folder);
  if (url !== undefined && webUrl(url)?.protocol !== "https:") {
    throw usage("-net-mirror takes an https URL", "write it as https://host/path/");
  }
  const only = new Set(flags.provider.map((text) => fullAddress(text, engine)));
  return { platforms: platformsOf(flags, policy), only };
}

export async function runLock(
  invocation: Invocation,
  workspace: Workspace,
  { folders, reader }: { folders: readonly string[]; reader: ConfigReader },
): Promise<FinishedLock> {
  const { flags, progress } = invocation;
  const { engine } = workspace;
  const settings = lockSettings(flags, workspace);
  using session = sessionFor(invocation, engine);
  progress(`Locking: 0 of ${folders.length}`);
  const outcomes = await lockRoots(folders, {
    ...settings,
    session,
    reader,
    engine,
    source: sourceOf(flags, session.registries),
    upgrade: flags.upgrade,
    prune: flags.prune,
    lockedFolders: workspace.tree.lockedFolders,
    isDryRun: flags["dry-run"],
    onRoot: (finished) => progress(`Locking: ${finished} of ${folders.length}`),
  });
  const failures = rootFailures(outcomes);
  return {
    result: {
      outcomes,
      failures,
      folder: workspace.folder,
      platforms: settings.platforms,
      downloads: session.downloads.count,
      isFromMirror: (flags["fs-mirror"] ?? flags["net-mirror"]) !== undefined,
      isDryRun: flags["dry-run"],
    },
    diagnostics: [
      ...failures.map(({ diagnostic }) => diagnostic),
      ...session.warnings,
      ...outcomes.flatMap(({ warnings }) => warnings),
    ],
    diff: flags.diff ? diffOf(outcomes, prefixFromHere(workspace.tree.root)) : undefined,
  };
}

function fullAddress(text: string, engine: Engine): string {
  const address = parseProviderAddress(text, engine);
  if (address) return formatProviderAddress(address);
  throw usage(`"${text}" is not valid for -provider`, "write it as [HOST/]NAMESPACE/TYPE");
}

/** As in Terraform, `provider_installation` plays no part. */
function sourceOf(flags: Flags, registries: Registries): ProviderSource {
  if (flags["fs-mirror"] !== undefined) return registries.filesystemMirror(flags["fs-mirror"]);
  if (flags["net-mirror"] !== undefined) return registries.networkMirror(flags["net-mirror"]);
  return registries.originProviders;
}

function diffOf(outcomes: readonly RootOutcome[], prefix: string): string {
  return outcomes.filter(({ status }) => status === "created" || status === "updated")
    .map(({ folder, plan }) =>
      unifiedDiff(prefix + lockPathOf(folder), plan!.old?.bytes ?? null, plan!.bytes!)
    ).join("");
}
