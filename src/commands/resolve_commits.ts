import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, diagnosticFrom, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { aboutPin, prefixesOf } from "../pins/pin.ts";
import { failed, needsCommit, type Outcome } from "../plan/outcome.ts";
import { Sources } from "../sources/sources.ts";

/** Gives each commit pin that moves the commit of its new tag, or fails it. */
export async function resolveCommits(
  outcomes: readonly Outcome[],
  engine: Engine,
): Promise<Outcome[]> {
  using sources = new Sources({ machine: thisMachine(), engine });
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
