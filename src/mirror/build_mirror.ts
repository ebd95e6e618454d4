import { allFinished, limiter } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, Failure, failureFrom } from "../base/diagnostic.ts";
import type { Folder } from "../config/loader.ts";
import { compareAddresses } from "../config/provider_address.ts";
import { type RootFailure, rootFailures } from "../lock/lock_result.ts";
import { warningsOfRoots } from "../lock/lock_roots.ts";
import { describeRelease } from "../sources/providers/provider_source.ts";
import { compareBuilds } from "../version/version.ts";
import { writeIndexes } from "./indexes.ts";
import { makeFolder, providerFoldersIn } from "./mirror_folder.ts";
import {
  type Inspected,
  type MirroredPackage,
  type MirrorOptions,
  MirrorRelease,
} from "./mirror_release.ts";
import { type RequiredRelease, requiredReleases } from "./required_releases.ts";

export interface BuiltMirror {
  /** One list for each release, by provider and version. */
  readonly releases: readonly (readonly MirroredPackage[])[];
  readonly failures: readonly RootFailure[];
  readonly warnings: readonly Diagnostic[];
  /** What kept the indexes from being written in full. */
  readonly faults: readonly Diagnostic[];
}

interface FailedRoot {
  readonly folder: string;
  readonly failure: Failure;
}

// Each holds the zips of all its platforms in the temporary folder until all are verified.
const RELEASES_AT_ONCE = 4;

/** Fills a mirror with every release that any of the roots needs. The indexes are written last. */
export async function buildMirror(
  folders: readonly Folder[],
  options: MirrorOptions,
): Promise<BuiltMirror> {
  const gathered = await allFinished(
    folders.map((one) => requiredReleases(one, options).catch(failureFrom)),
  );
  const unread = gathered.flatMap((failure, at) =>
    failure instanceof Failure ? [{ folder: folders[at]!.path, failure }] : []
  );
  const needs = gathered.flatMap((some) => some instanceof Failure ? [] : some);
  const required = needs.flatMap(({ releases }) => releases)
    .sort((a, b) => compareAddresses(a.address, b.address) || compareBuilds(a.version, b.version));

  const inspected: Inspected = new Map();
  const inTurn = limiter(RELEASES_AT_ONCE);
  const done = await allFinished(
    [...Map.groupBy(required, describeRelease).values()]
      .map((group) => inTurn(() => addRelease(group, options, inspected))),
  );
  return {
    releases: done.map(({ packages }) => packages).filter(({ length }) => length > 0),
    failures: rootFailures([...unread, ...done.flatMap(({ failed }) => failed)]),
    warnings: warningsOfRoots(needs),
    faults: options.dryRun ? [] : await indexAll(options, inspected),
  };
}

async function addRelease(
  required: readonly RequiredRelease[],
  options: MirrorOptions,
  inspected: Inspected,
): Promise<{ packages: MirroredPackage[]; failed: FailedRoot[] }> {
  const release = new MirrorRelease(required, options, inspected);
  const result = await release.run().catch(failureFrom);
  const failed = required.flatMap(({ folder }) => {
    const failure = release.refusals.get(folder) ?? result;
    return failure instanceof Failure ? [{ folder, failure }] : [];
  });
  return { packages: result instanceof Failure ? [] : result, failed };
}

async function indexAll({ out, session }: MirrorOptions, inspected: Inspected) {
  // Terraform refuses a mirror that is not there, even if it needs nothing from it.
  const made = await makeFolder(out).catch(failureFrom);
  if (made) return [diagnosticFrom(made)];
  const faults: Failure[] = [];
  for (const folder of providerFoldersIn(out)) {
    faults.push(...await writeIndexes(folder, session, inspected).catch((e) => [failureFrom(e)]));
  }
  return faults.map((fault) => diagnosticFrom(fault));
}
