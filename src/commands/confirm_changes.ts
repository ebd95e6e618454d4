import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { aboutPin, prefixesOf } from "../pins/pin.ts";
import { failed, needsCommit, type Outcome } from "../plan/outcome.ts";
import { Sources } from "../sources/sources.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { withoutUnsafe } from "./safe.ts";

export interface ConfirmOptions {
  readonly safe: boolean;
  progress(text: string): void;
}

/** Holds planned changes against their sources. */
export async function confirmChanges(
  planned: Outcome[],
  workspace: Workspace,
  { safe, progress }: ConfirmOptions,
): Promise<Outcome[]> {
  using sources = new Sources({ machine: thisMachine(), engine: workspace.engine });
  const outcomes = await resolveCommits(planned, sources);
  return safe ? await withoutUnsafe(outcomes, { workspace, sources, progress }) : outcomes;
}

/** Gives each commit pin that moves the commit of its new tag, or fails it. */
async function resolveCommits(
  outcomes: readonly Outcome[],
  sources: Sources,
): Promise<Outcome[]> {
  const failures = new Map<unknown, Diagnostic>();
  return await allFinished(outcomes.map(async (outcome) => {
    const { pin, to } = outcome;
    if (!needsCommit(outcome)) return outcome;
    const number = to!.slice(prefixesOf(pin)[0]!.length);
    try {
      for (const prefix of prefixesOf(pin)) {
        const commit = await sources.ofPin(pin)!.resolveTag!(prefix + number);
        if (commit) return { ...outcome, commit };
      }
      const predicate = `was not changed: ${dependencyOf(pin)} has no tag ${to}`;
      const fix = '"hclsemver outdated" shows the latest tag';
      return failed(outcome, aboutPin(pin, "error", "tag-not-found", predicate, fix));
    } catch (error) {
      const place = { file: pin.file, line: pin.line };
      return failed(
        outcome,
        remember(failures, error, () => diagnosticFrom(failureFrom(error), place)),
      );
    }
  }));
}
