import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, formatPlace, usage, withoutRepeats } from "../base/diagnostic.ts";
import { unpinnedFinding } from "../checks/pin_findings.ts";
import { thisMachine } from "../net/machine.ts";
import { aboutPin, definedAt, describePin, groupUsers, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { editsToCommit, editsToTag, formerRef, refText } from "../plan/commit_edits.ts";
import {
  editedFiles,
  mayBeGitPin,
  obstacleTo,
  type RefOutcome,
  surprisesIn,
  unpinnable,
} from "../plan/commit_pins.ts";
import { otherReader } from "../plan/other_readers.ts";
import { byDefinition } from "../plan/shared_definitions.ts";
import { isSilenced } from "../policy/policy.ts";
import {
  branchFinding,
  commentFinding,
  describeAbsence,
  isCommitOf,
  listedName,
  pinnedCommit,
  type Published,
  PublishedLists,
  releasesWithin,
  tagOfComment,
} from "../sources/published.ts";
import { Sources } from "../sources/sources.ts";
import type { Tag } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { writeFiles } from "../workspace/safe_write.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import { loadWorkspace, type WorkspaceOptions } from "../workspace/workspace.ts";
import { type FilterOptions, SourceFilter } from "./source_filter.ts";

export interface PinOptions extends WorkspaceOptions, FilterOptions {
  /** Turn commit pins back into tags. */
  readonly undo: boolean;
  readonly dryRun: boolean;
  progress(text: string): void;
}

export interface PinResult {
  readonly outcomes: readonly RefOutcome[];
  readonly diagnostics: readonly Diagnostic[];
  readonly folder: string;
  /** What turns a path of the tree into one from the current folder. */
  readonly prefix: string;
  readonly undo: boolean;
  readonly dryRun: boolean;
}

interface Run {
  readonly tree: Tree;
  readonly lists: PublishedLists;
  readonly undo: boolean;
  /** Follows a pin's name, in the reason why it stays. */
  readonly lead: string;
  selects(pin: Pin): boolean;
}

/** Replaces each git tag with its commit, or each commit with its tag. The content stays the same. */
export async function pinCommits(options: PinOptions): Promise<PinResult> {
  const { undo, dryRun } = options;
  const filter = new SourceFilter(options);
  const workspace = await loadWorkspace(options);
  const { tree, policy, engine, folder } = workspace;
  const selects = (pin: Pin) =>
    mayBeGitPin(pin) && workspace.selectsPin(pin) && filter.takesPin(pin);
  if (
    options.source.length > 0 && !tree.pins.some((one) => mayBeGitPin(one) && filter.takesPin(one))
  ) {
    throw usage(
      `-source "${options.source[0]}" matches no git source`,
      '"hclsemver list" shows them',
    );
  }
  using sources = new Sources({ machine: thisMachine(), engine });
  const lists = new PublishedLists(sources, options.progress);
  const run = { tree, lists, undo, selects, lead: undo ? "was not unpinned" : "was not pinned" };

  // Every user of a definition has a say, even if the run is narrowed to some of them.
  const definitions = [...Map.groupBy(tree.pins, ({ definition }) => definition.file).values()]
    .flatMap((pins) => byDefinition(pins.map((pin) => ({ pin }))))
    .map((users) => users.map(({ pin }) => pin))
    .filter((pins) => pins.some(selects));
  const planned = await allFinished(definitions.map((pins) => planDefinition(pins, run)));
  const surprises = surprisesIn(tree, planned.filter(([first]) => first!.status === "changed"));
  const safe = planned.flatMap((outcomes) => {
    const other = surprises.get(outcomes);
    return other ? outcomes.map((one) => afterSurprise(one, other, run)) : outcomes;
  }).filter(({ status, users }) => status === "changed" || users.some(selects));

  const { outcomes, warnings } = dryRun
    ? { outcomes: safe, warnings: [] }
    : await writeRefs(tree.loader.root, safe);
  const diagnostics = [
    ...workspace.diagnostics,
    ...filter.warnings,
    ...outcomes.flatMap(({ why }) => why ?? []),
    ...warnings,
  ];
  return {
    outcomes,
    diagnostics: withoutRepeats(diagnostics).filter((one) => !isSilenced(policy, one)),
    folder,
    prefix: prefixFromHere(tree.loader.root),
    undo,
    dryRun,
  };
}

function stays(users: readonly Pin[], why?: Diagnostic): RefOutcome {
  return { users, status: why?.severity === "error" ? "failed" : "skipped", why };
}

/** One edit serves all the pins that share a definition, so it is made for all or for none. */
async function planDefinition(all: readonly Pin[], run: Run): Promise<RefOutcome[]> {
  // A file that no unit includes has no say beside those that use the version.
  const pins = all.some(({ isUnused }) => !isUnused)
    ? all.filter(({ isUnused }) => !isUnused)
    : all;
  const groups = groupUsers(pins);
  const isWanted = groups.some((users) => users.some(run.selects));
  const outcomes = await allFinished(
    groups.map(async (users) => isWanted ? await planRef(users, run) : stays(users)),
  );
  const first = outcomes.find(({ change }) => change);
  if (!first) return outcomes;
  const textOf = ({ change }: RefOutcome) => JSON.stringify(change?.edits);
  const other = outcomes.find((one) => textOf(one) !== textOf(first));
  const reader = other ? undefined : otherReader(pins, run.tree);
  if (!other && !reader) return outcomes;
  return outcomes.map((outcome) => {
    if (!outcome.change) return outcome;
    if (reader) {
      return heldBack(outcome, `${formatPlace(reader)} reads it too, and is not a source`, run);
    }
    const [pin] = (textOf(outcome) === textOf(first) ? other! : first).users as [Pin];
    const reason = `${describePin(pin)} at ${formatPlace(pin)} cannot take the same ref`;
    return heldBack(outcome, reason, run);
  });
}

function heldBack({ users }: RefOutcome, reason: string, { lead }: Run): RefOutcome {
  const [pin] = users as [Pin];
  const predicate = `${lead}: its ref is defined at ${formatPlace(definedAt(pin))}, and ${reason}`;
  const fix = "give each of them a local or variable of its own";
  return stays(users, aboutPin(pin, "warning", "shared-definition", predicate, fix));
}

function afterSurprise(outcome: RefOutcome, other: Pin, run: Run): RefOutcome {
  const [pin] = outcome.users as [Pin];
  const { file, end } = pin.definition;
  if (other.definition.file !== file || other.definition.end !== end) {
    const reason = `changing it would also change ${describePin(other)} at ${formatPlace(other)}`;
    return heldBack(outcome, reason, run);
  }
  const reason = `an edit at ${formatPlace(definedAt(pin))} would change more than its ref`;
  return stays(outcome.users, unpinnable(pin, `${run.lead}: ${reason}`));
}

async function planRef(users: readonly Pin[], run: Run): Promise<RefOutcome> {
  const [pin] = users as [Pin];
  const { value } = pin;
  if (!mayBeGitPin(pin) || users.some(({ ignored }) => ignored)) return stays(users);
  // 20240105 has the form of a short commit id, but is more likely a tag.
  if (!run.undo && value.type === "bare-commit" && /^\d{7,14}$/.test(pin.version ?? "")) {
    return stays(users, onlyDigits(pin, run.lead));
  }
  const isCommit = value.type === "commit" || value.type === "bare-commit";
  if (run.undo ? !isCommit && value.type !== "expression" : isCommit) {
    return { users, status: "current" };
  }
  if (!("tag" in value)) return stays(users, unpinnedFinding(pin));
  const published = obstacleTo(pin, run.tree, run.lead) ?? await run.lists.of(pin, run.lead);
  if ("severity" in published) return stays(users, published);
  const change = run.undo
    ? toTag(pin, value.tag, published, run)
    : await toCommit(pin, value.tag, published, run);
  return "severity" in change ? stays(users, change) : { users, status: "changed", change };
}

function onlyDigits(pin: Pin, lead: string): Diagnostic {
  const predicate = `${lead}: in a comment, "${pin.version}" would not be read as a version`;
  return aboutPin(pin, "warning", "not-pinnable", predicate, "point it at a tag such as v1.2.3");
}

type Change = NonNullable<RefOutcome["change"]>;

async function toCommit(
  pin: Pin,
  tag: Tag,
  published: Published,
  { lists, lead }: Run,
): Promise<Change | Diagnostic> {
  const name = listedName(pin.version!, published);
  const commit = published.tags!.get(name);
  if (commit === undefined) {
    if (await lists.isBranch(pin)) return branchFinding(pin);
    const predicate = `${lead}: ${describeAbsence(pin, pin.version!, published)}`;
    return aboutPin(pin, "error", "missing-release", predicate, "correct the ref");
  }
  // A commit does not move on with v3, so its comment names the release that it really is.
  const exact = releasesWithin(tag, published)
    .filter((release) => isCommitOf(release.name, commit, published))
    .toSorted((a, b) => compareVersions(a.version, b.version)).at(-1);
  if (!exact && /^\d+$/.test(name)) return onlyDigits(pin, lead);
  const ref = { commit, tag: exact?.name ?? name };
  return { ...ref, edits: editsToCommit(pin, ref) };
}

function toTag(pin: Pin, tag: Tag, published: Published, { lead }: Run): Change | Diagnostic {
  const commit = pinnedCommit(pin);
  const named = tagOfComment(tag, published);
  const ref = [formerRef(pin), named && refText(named)].find((one) =>
    one && isCommitOf(listedName(one, published), commit, published)
  );
  return ref
    ? { commit, tag: ref, edits: editsToTag(pin, ref) }
    : commentFinding(pin, tag, published, "warning", `${lead}, as that would change its content`);
}

/** Writes the files. The changes to one that could not be written come back as failed. */
async function writeRefs(
  root: string,
  outcomes: readonly RefOutcome[],
): Promise<{ outcomes: RefOutcome[]; warnings: Diagnostic[] }> {
  const { failures, warnings } = await writeFiles(root, editedFiles(outcomes));
  return {
    outcomes: outcomes.map((outcome) => {
      const failure = outcome.change && failures.get(outcome.users[0]!.definition.file.name);
      return failure ? stays(outcome.users, failure) : outcome;
    }),
    warnings,
  };
}
