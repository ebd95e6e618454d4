// Which version the lock files hold for each provider pin.
import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { fileKind } from "../config/file_kind.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { requirementsOf } from "../config/requirements.ts";
import { lockedRoots } from "../lock/locked_roots.ts";
import { addressOf } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import type { LockedVersion } from "../plan/outdated.ts";
import { compareVersions } from "../version/version.ts";
import type { Workspace } from "../workspace/workspace.ts";

export interface LockedVersions {
  of(pin: Pin): LockedVersion | undefined;
  /** For the selected lock files that cannot be read. */
  readonly warnings: readonly Diagnostic[];
}

/** A pin in a module that several roots call gets the lowest version that any of them has locked. */
export function lockedVersions(
  { tree, engine, selects }: Workspace,
  pins: readonly Pin[],
): LockedVersions {
  const folders = pins.some(({ kind }) => kind === "provider") ? tree.lockedFolders : [];
  const byFile = new Map<string, (LockedVersion & { root: string })[]>();
  const warnings: Diagnostic[] = [];
  for (const locked of lockedRoots(tree, folders, engine)) {
    if (locked instanceof Failure) {
      const diagnostic = diagnosticFrom(locked);
      if (selects(diagnostic.file ?? "")) warnings.push({ ...diagnostic, severity: "warning" });
      continue;
    }
    const { lock, graph } = locked;
    const uses = graph.declaredProviders();
    const constraints = new Map(
      requirementsOf(uses).map(({ name, constraint }) => [name, constraint]),
    );
    for (const { address, place } of uses) {
      const name = formatProviderAddress(address);
      const version = lock.entries.get(name)?.version;
      if (!version) continue;
      remember(byFile, `${place.file} ${withoutPublicHost(name)}`, () => [])
        .push({ root: graph.root.path, version, constraint: constraints.get(name)! });
    }
  }
  return {
    warnings,
    of(pin) {
      const all = pin.kind === "provider" && byFile.get(`${pin.file} ${addressOf(pin).path}`) || [];
      const own = all.filter(({ root }) => root === folderOf(pin.user));
      // Where the pin's user is one unit or root, the lock files of the others do not count.
      const isShared = pin.user === pin.file || fileKind(nameOf(pin.user)) === undefined;
      return (own.length > 0 || !isShared ? own : all).toSorted((a, b) =>
        compareVersions(a.version, b.version)
      )[0];
    },
  };
}
