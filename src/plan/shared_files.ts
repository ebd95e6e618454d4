import type { Diagnostic } from "../base/diagnostic.ts";
import type { TreeFile } from "../pins/tree.ts";
import { changesIn, failed, type Outcome } from "./outcome.ts";

/**
 * One set of outcomes for a file that links lead to, given those of each path to it. The file
 * changes only if it is in the tree and every path wants the same.
 */
export function settleSharedFile(
  byPath: ReadonlyMap<TreeFile, readonly Outcome[]>,
  selects: (file: TreeFile) => boolean,
): Outcome[] {
  const byOffset = new Map<number, Outcome>();
  for (const outcome of [...byPath].flatMap(([file, outcomes]) => selects(file) ? outcomes : [])) {
    const known = byOffset.get(outcome.pin.offset);
    const outranks = outcome.status === "changed" && known?.status !== "changed";
    if (!known || outranks) byOffset.set(outcome.pin.offset, outcome);
  }
  const outcomes = [...byOffset.values()];
  const changes = changesIn(outcomes);
  const why = changes[0] && (outside(changes[0]) ?? disagreement(changes, byPath));
  return outcomes.map((outcome) =>
    why && outcome.status === "changed" ? failed(outcome, why) : outcome
  );
}

function outside({ file, pin }: Outcome): Diagnostic | undefined {
  if (file.realPath !== undefined) return undefined;
  return {
    severity: "error",
    code: "link-outside",
    message: "the file is a link to outside the tree, and was left",
    file: file.path,
    line: pin.line,
    fix: "widen -dir to hold its target",
  };
}

function disagreement(
  changes: readonly Outcome[],
  byPath: ReadonlyMap<TreeFile, readonly Outcome[]>,
): Diagnostic | undefined {
  for (const [other, outcomes] of byPath) {
    const wishes = new Map(outcomes.map((outcome) => [outcome.pin.offset, outcome]));
    // With no tier and no rule, the file's own path is only where it is kept, and has no wish.
    const isStore = other.tier === null && other.path === other.realPath;
    const change = changes.find(({ pin, to }) =>
      wishes.get(pin.offset)?.to !== to && (wishes.has(pin.offset) || !isStore)
    );
    if (!change) continue;
    const wish = wishes.get(change.pin.offset)?.to ?? "no change";
    return {
      severity: "error",
      code: "link-conflict",
      message: `the file is shared through a link, and was left: ${describe(change.file)} wants ` +
        `${change.to}, but ${describe(other)} wants ${wish}`,
      file: change.file.path,
      line: change.pin.line,
      fix: "give each tier its own file, or the same target",
    };
  }
  return undefined;
}

function describe({ path, tier }: TreeFile): string {
  return `${path} (${tier ?? "no tier"})`;
}
