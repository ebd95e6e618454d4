import type { Diagnostic } from "../base/diagnostic.ts";
import { formatVersion } from "../version/version.ts";
import { hashesOfScheme } from "./file/lock_file.ts";
import type { LockFile } from "./file/read_lock_file.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { misfit, needsOf } from "../config/requirements.ts";

const RUN_LOCK = 'run "hclsemver lock"';

/** Where a lock file fails the requirements that are known without a network. */
export function requirementFindings(lock: LockFile, graph: ModuleGraph): Diagnostic[] {
  return needsOf(graph.requirements).flatMap((need): Diagnostic[] => {
    const entry = lock.entries.get(need.name);
    const place = { file: lock.path, line: entry?.line ?? 1 };
    if (!entry) {
      const message = `${need.name}, required at ${need.spot.file}:${need.spot.line}, has no entry`;
      return [{ severity: "error", code: "lock-missing-entry", message, ...place, fix: RUN_LOCK }];
    }
    const cause = misfit(need, entry.version, graph.isWhole);
    if (cause === undefined) return [];
    const message = `${need.name} is locked at ${formatVersion(entry.version)}, which ${cause}`;
    return [{ severity: "error", code: "lock-stale", message, ...place, fix: RUN_LOCK }];
  });
}

/** The entries whose hashes are too few to serve on every machine. */
export function hashFindings(lock: LockFile, platforms: readonly string[]): Diagnostic[] {
  const wanted = new Set(platforms).size;
  return [...lock.entries].flatMap(([name, { hashes, line }]) => {
    const findings: Diagnostic[] = [];
    const warn = (code: string, message: string, fix: string) =>
      findings.push({ severity: "warning", code, message, file: lock.path, line, fix });
    const count = hashesOfScheme(hashes, "h1").length;
    if (count < wanted) {
      const message = `${name} has h1: hashes for ${count} of the ${wanted} in lock.platforms`;
      warn("lock-platforms", message, RUN_LOCK);
    }
    if (hashesOfScheme(hashes, "zh").length === 0) {
      const message = `${name} has no zh: hash, so only platforms with an h1: can install it`;
      warn("lock-no-zh", message, `${RUN_LOCK} against the registry, and not a mirror`);
    }
    return findings;
  });
}
