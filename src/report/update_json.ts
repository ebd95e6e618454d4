import { changesIn } from "../plan/outcome.ts";
import { pinFields } from "./json.ts";
import { tally, type UpdateResult } from "./update_text.ts";

export function updateFields(result: UpdateResult): object {
  const { folder, isDryRun, outcomes } = result;
  return {
    dir: folder,
    dryRun: isDryRun,
    summary: tally(result),
    changes: changesIn(outcomes).map(({ pin, file, to, strategy, lowersCeiling = false }) => (
      { ...pinFields(pin, file.tier), from: pin.version, to, strategy, lowersCeiling }
    )),
    ahead: outcomes.filter(({ status }) => status === "ahead")
      .map(({ pin, file, target }) => ({ ...pinFields(pin, file.tier), target })),
  };
}
