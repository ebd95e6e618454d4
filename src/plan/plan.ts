// Pins and a policy give outcomes. `update`, `check`, `-dry-run` and `-diff` all start here.
import type { Diagnostic } from "../base/diagnostic.ts";
import { applyEdits } from "../base/edit.ts";
import { isAbsolute } from "../base/path.ts";
import type { Loader } from "../config/loader.ts";
import { editsFor, type Pin } from "../pins/pin.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import { changesIn, decidePin, failed, type Outcome } from "./outcome.ts";

/** One outcome for each definition that a selected, governed pin uses, in the order of the tree. */
export function planTree(
  pins: readonly Pin[],
  rules: RuleIndex,
  selects: (pin: Pin) => boolean,
): Outcome[] {
  const decide = (pin: Pin): Outcome | undefined => {
    const assignment = rules.assign(pin, pin.tier);
    return assignment && decidePin(pin, assignment);
  };
  // Every user of a shared definition has a say, even if the run is narrowed to some of them.
  const sharedFiles = new Set(pins.filter(isLinked).map(({ definition }) => definition.file));
  const users = Map.groupBy(
    pins.filter(({ definition }) => sharedFiles.has(definition.file)),
    ({ definition }) => definition.file,
  );
  const outcomes: Outcome[] = [];
  for (const pin of pins) {
    if (!selects(pin)) continue;
    const { file } = pin.definition;
    if (!sharedFiles.has(file)) {
      const outcome = decide(pin);
      if (outcome) outcomes.push(outcome);
    } else if (users.has(file)) {
      const wishes = users.get(file)!.map((user) => ({ pin: user, outcome: decide(user) }));
      users.delete(file);
      for (const outcome of settleLinkedFile(wishes, selects)) outcomes.push(outcome);
    }
  }
  return outcomes;
}

/** A pin, and what the policy would do to it if it were the only user of its definition. */
interface User {
  readonly pin: Pin;
  readonly outcome?: Outcome;
}

function isLinked({ file, definition }: Pin): boolean {
  return file !== definition.file.name;
}

/** A file that links lead to changes only if it is in the tree, and every path wants the same. */
function settleLinkedFile(all: readonly User[], selects: (pin: Pin) => boolean): Outcome[] {
  let why: Diagnostic | undefined;
  const outcomes = [...Map.groupBy(all, ({ pin }) => pin.definition.start).values()]
    .flatMap((users) => {
      const selected = users.flatMap(({ pin, outcome }) => selects(pin) && outcome || []);
      const [change] = changesIn(selected);
      if (change) why ??= outsideTree(change) ?? linkConflict(change, users);
      return change ?? selected[0] ?? [];
    });
  return outcomes.map((one) => why && one.status === "changed" ? failed(one, why) : one);
}

function outsideTree({ pin }: Outcome): Diagnostic | undefined {
  const { name } = pin.definition.file;
  if (!name.startsWith("../") && !isAbsolute(name)) return undefined;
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

export interface FileChange {
  /** The real path, relative to the tree. */
  readonly path: string;
  /** Null for a new file. */
  readonly before: Uint8Array | null;
  readonly after: Uint8Array;
}

/** The new content of each file that the outcomes change. */
export function fileChanges(outcomes: readonly Outcome[]): FileChange[] {
  const byFile = Map.groupBy(changesIn(outcomes), ({ pin }) => pin.definition.file);
  return [...byFile].map(([{ name, bytes }, changes]) => ({
    path: name,
    before: bytes,
    after: applyEdits(bytes, changes.flatMap(({ pin, to, commit }) => editsFor(pin, to!, commit))),
  }));
}

/** The tree as the outcomes leave it, whether or not they have been written. */
export function loaderAfter(loader: Loader, outcomes: readonly Outcome[]): Loader {
  return loader.after(new Map(fileChanges(outcomes).map(({ path, after }) => [path, after])));
}
