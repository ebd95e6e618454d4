import { type Diagnostic, diagnosticFrom } from "../base/diagnostic.ts";
import { failed, needsCommit, type Outcome } from "../plan/outcome.ts";
import { aboutPin } from "../checks/pin_findings.ts";
import type { GitTags } from "../net/git/git_tags.ts";
import { remember } from "../base/remember.ts";
import { prefixesOf } from "../pins/pin.ts";

/** Gives each commit pin that moves the edits for both its id and its comment, or fails it. */
export function resolveCommits(outcomes: readonly Outcome[], git: GitTags): Promise<Outcome[]> {
  const failures = new Map<unknown, Diagnostic>();
  return Promise.all(outcomes.map(async (outcome) => {
    const { pin, to } = outcome;
    const { slot, origin, file, line } = pin;
    if (!needsCommit(outcome) || slot.type !== "commit" || origin?.type !== "git") return outcome;
    try {
      const tags = await git.of(origin);
      const number = to!.slice(slot.tag.prefix.length);
      const commit = prefixesOf(slot).map((prefix) => tags.get(prefix + number)).find(Boolean);
      if (commit) return { ...outcome, edits: slot.write(number, commit) };
      const fix = '"hclsemver outdated" shows the latest tag';
      return failed(
        outcome,
        aboutPin(pin, "error", "tag-not-found", `is left: ${origin.url} has no tag ${to}`, fix),
      );
    } catch (error) {
      return failed(
        outcome,
        remember(failures, error, () => diagnosticFrom(error, { file, line })),
      );
    }
  }));
}
