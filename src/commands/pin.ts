import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, formatPlace, usage, withoutRepeats } from "../base/diagnostic.ts";
import { unpinnedFinding } from "../checks/pin_findings.ts";
import { usersByDefinition } from "../edit/agree.ts";
import type { Editor } from "../edit/edit_group.ts";
import { EditPlan } from "../edit/edit_plan.ts";
import { FIX_FOR_READERS } from "../edit/explain.ts";
import { whyNotEditable } from "../edit/obstacles.ts";
import { writePlan } from "../edit/write_plan.ts";
import { thisMachine } from "../net/machine.ts";
import { aboutPin, definedAt, describePin, type Pin } from "../pins/pin.ts";
import {
  editsToComment,
  editsToCommit,
  editsToTag,
  escapeRef,
  formerRef,
} from "../plan/commit_edits.ts";
import {
  isAsPlanned,
  mayBeGitPin,
  notPinnableFinding,
  refEdits,
  type RefOutcome,
  whyNotPinnable,
} from "../plan/commit_pins.ts";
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
  releaseAtCommit,
  releasesWithin,
  tagOfComment,
} from "../sources/published.ts";
import { Sources } from "../sources/sources.ts";
import type { Tag } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { prefixFromHere } from "../workspace/user_paths.ts";
import { loadWorkspace, type Workspace, type WorkspaceOptions } from "../workspace/workspace.ts";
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
  readonly workspace: Workspace;
  readonly lists: PublishedLists;
  readonly undo: boolean;
  /** Follows a pin's name, in the reason why it stays: "was not pinned". */
  readonly consequence: string;
}

/** Replaces each git tag with its commit, or each commit with its tag. The content stays the same. */
export async function pinCommits(options: PinOptions): Promise<PinResult> {
  const { undo, dryRun } = options;
  const filter = new SourceFilter(options);
  const workspace = await loadWorkspace(options);
  const { tree, policy, engine, folder } = workspace;
  const selects = (pin: Pin) =>
    mayBeGitPin(pin) && workspace.selectsPin(pin) && filter.takesPin(pin);
  const [pattern] = options.source;
  if (pattern !== undefined && !tree.pins.some((one) => mayBeGitPin(one) && filter.takesPin(one))) {
    throw usage(`-source "${pattern}" matches no git source`, '"hclsemver list" shows them');
  }
  using sources = new Sources({ machine: thisMachine(), engine });
  const lists = new PublishedLists(sources, options.progress);
  const run = { workspace, lists, undo, consequence: undo ? "was not unpinned" : "was not pinned" };

  const definitions = await allFinished(
    usersByDefinition(tree, selects).map((users) =>
      allFinished(users.map(async (user) => ({ ...user, wish: await planRef(user.pin, run) })))
    ),
  );
  const plan = new EditPlan(workspace, refEditor(run.consequence), definitions, selects);
  const warnings = dryRun ? [] : await writePlan(plan, workspace.writer);
  const outcomes = plan.outcomes();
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

function stays(pin: Pin, why?: Diagnostic): RefOutcome {
  return { pin, status: why?.severity === "error" ? "failed" : "skipped", why };
}

function refEditor(consequence: string): Editor<RefOutcome> {
  const explainSharing = (pin: Pin, cause: string): Diagnostic => {
    const predicate = `${consequence}: its ref is defined at ${
      formatPlace(definedAt(pin))
    }, and ${cause}`;
    return aboutPin(pin, "warning", "shared-definition", predicate, FIX_FOR_READERS);
  };
  return {
    consequence,
    editsFor: refEdits,
    explainSharing,
    explainDisagreement(users) {
      const moving = users.find(({ wish, isUnsure }) => wish?.change && !isUnsure)!;
      const { pin } = users.find(({ wish }) => wish?.to !== moving.wish!.to) ??
        users.findLast((one) => one !== moving)!;
      const cause = `${describePin(pin)} at ${formatPlace(pin)} cannot take the same ref`;
      return explainSharing(moving.pin, cause);
    },
    whyNotAsPlanned(outcome, after) {
      if (isAsPlanned(outcome, after)) return undefined;
      const place = formatPlace(definedAt(outcome.pin));
      const reason = `an edit at ${place} would change more than its ref`;
      return notPinnableFinding(outcome.pin, `${consequence}: ${reason}`);
    },
  };
}

async function planRef(pin: Pin, run: Run): Promise<RefOutcome> {
  const { value } = pin;
  if (!mayBeGitPin(pin) || pin.ignored) return stays(pin);
  if (!run.undo && value.type === "bare-commit") return await addTagComment(pin, run);
  const isCommit = value.type === "commit" || value.type === "bare-commit";
  if (run.undo ? !isCommit && value.type !== "expression" : isCommit) {
    return { pin, status: "current" };
  }
  if (!("tag" in value)) return stays(pin, unpinnedFinding(pin));
  const published =
    (pin.origin ? whyNotEditable(pin, run.workspace, run.consequence) : undefined) ??
      whyNotPinnable(pin, run.consequence) ?? await run.lists.of(pin, run.consequence);
  if ("severity" in published) return stays(pin, published);
  const change = run.undo
    ? toTag(pin, value.tag, published, run)
    : await toCommit(pin, value.tag, published, run);
  return "severity" in change
    ? stays(pin, change)
    : { pin, status: "changed", change, to: change.edits[0]!.text };
}

/** Adds its tag as a comment to a commit that has none, so that `update` can move it. */
async function addTagComment(
  pin: Pin,
  { workspace, lists, consequence }: Run,
): Promise<RefOutcome> {
  const commit = pin.version ?? "";
  // 20240105 has the form of a short commit id, but is more likely a tag.
  if (/^\d{7,14}$/.test(commit)) return stays(pin, onlyDigitsFinding(pin, consequence));
  const obstacle = whyNotEditable(pin, workspace, consequence) ?? whyNotPinnable(pin, consequence);
  const published = obstacle ? undefined : await lists.of(pin, consequence);
  if (published && "severity" in published) return stays(pin, published);
  const tag = published && releaseAtCommit(pin, published)?.name;
  if (tag === undefined) return { pin, status: "current" };
  const change = { commit, tag, edits: editsToComment(pin, tag) };
  return { pin, status: "changed", change, to: commit };
}

function onlyDigitsFinding(pin: Pin, consequence: string): Diagnostic {
  const predicate = `${consequence}: in a comment, "${pin.version}" would not be read as a version`;
  return aboutPin(pin, "warning", "not-pinnable", predicate, "point it at a tag such as v1.2.3");
}

type Change = NonNullable<RefOutcome["change"]>;

async function toCommit(
  pin: Pin,
  tag: Tag,
  published: Published,
  { lists, consequence }: Run,
): Promise<Change | Diagnostic> {
  const written = pin.version ?? "";
  const name = listedName(written, published);
  const commit = published.tags?.get(name);
  if (commit === undefined) {
    if (await lists.isBranch(pin)) return branchFinding(pin);
    const predicate = `${consequence}: ${describeAbsence(pin, written, published)}`;
    return aboutPin(pin, "error", "missing-release", predicate, "correct the ref");
  }
  // The tag v3 will move and the commit will not, so the comment names the exact release.
  const exact = releasesWithin(tag, published)
    .filter((release) => isCommitOf(release.name, commit, published))
    .toSorted((a, b) => compareVersions(a.version, b.version)).at(-1);
  if (!exact && /^\d+$/.test(name)) return onlyDigitsFinding(pin, consequence);
  const ref = { commit, tag: exact?.name ?? name };
  return { ...ref, edits: editsToCommit(pin, ref) };
}

function toTag(
  pin: Pin,
  tag: Tag,
  published: Published,
  { consequence }: Run,
): Change | Diagnostic {
  const commit = pinnedCommit(pin);
  const named = tagOfComment(tag, published);
  const ref = [formerRef(pin), named && escapeRef(named)].find((one) =>
    one && isCommitOf(listedName(one, published), commit, published)
  );
  return ref ? { commit, tag: ref, edits: editsToTag(pin, ref) } : commentFinding(
    pin,
    tag,
    published,
    "warning",
    `${consequence}, as that would change its content`,
  );
}
