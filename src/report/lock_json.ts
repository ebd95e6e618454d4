import { lockPathOf } from "../lock/file/read_lock_file.ts";
import { entryChanges, type LockResult, tally, verifiedReleases } from "./lock_result.ts";

export function lockFields(result: LockResult): object {
  return {
    platforms: result.platforms,
    summary: { ...tally(result), downloads: result.downloads },
    roots: result.outcomes.map((outcome) => {
      const { folder, status, failure } = outcome;
      return {
        dir: folder || ".",
        file: lockPathOf(folder),
        status,
        providers: entryChanges(outcome),
        reason: failure && { code: failure.code, message: failure.message },
      };
    }),
    releases: verifiedReleases(result),
  };
}
