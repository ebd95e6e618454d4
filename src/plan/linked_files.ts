// A file that several paths lead to, through links.
import type { Diagnostic } from "../base/diagnostic.ts";
import { isAbsolute } from "../base/path.ts";
import type { Pin } from "../pins/pin.ts";
import { changesIn, failed, type Outcome } from "./outcome.ts";
import type { User } from "./shared_definitions.ts";

export function isOutside(path: string): boolean {
  return path.startsWith("../") || isAbsolute(path);
}

export function isLinked({ file, definition }: Pin): boolean {
  return file !== definition.file.name;
}

/** A file that links lead to changes only if it is in the tree, and every path wants the same. */
export function settleLinkedFile(
  definitions: readonly User[][],
  selects: (pin: Pin) => boolean,
): Outcome[] {
  let why: Diagnostic | undefined;
  const outcomes = definitions
    .flatMap((users) => {
      const selected = users.flatMap(({ pin, outcome }) => selects(pin) && outcome || []);
      const [change] = changesIn(selected);
      if (change) why ??= outsideTree(change.pin) ?? linkConflict(change, users);
      return change ?? selected[0] ?? [];
    });
  return outcomes.map((one) => why && one.status === "changed" ? failed(one, why) : one);
}

export function outsideTree(pin: Pin): Diagnostic | undefined {
  if (!isOutside(pin.definition.file.name)) return undefined;
  return {
    severity: "error",
    code: "link-outside",
    message: "the file is a link to outside the tree, so it was not changed",
    file: pin.file,
    line: pin.line,
    fix: "name a folder that holds its target with -dir",
  };
}

function linkConflict(change: Outcome, users: readonly User[]): Diagnostic | undefined {
  // With no tier and no rule, the file's own path is only where it is stored.
  const other = users.find(({ pin, outcome }) =>
    outcome?.to !== change.to && (outcome || pin.tier !== null || isLinked(pin))
  );
  if (!other) return undefined;
  const describe = ({ file, tier }: Pin): string => `${file} (${tier ?? "no tier"})`;
  return {
    severity: "error",
    code: "link-conflict",
    message: `the file is shared through a link, so it was not changed: ${describe(change.pin)} ` +
      `wants ${change.to}, but ${describe(other.pin)} wants ${other.outcome?.to ?? "no change"}`,
    file: change.pin.file,
    line: change.pin.line,
    fix: "give each tier its own file, or the same target",
  };
}
