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
  formerRef,
  refText,
} from "../plan/commit_edits.ts";
import {
  isAsPlanned,
  mayBeGitPin,
  obstacleTo,
  refEdits,
  type RefOutcome,
  unpinnable,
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
  /** Follows a pin's name, in the reason why it stays. */
  readonly lead: string;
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
  const run = { workspace, lists, undo, lead: undo ? "was not unpinned" : "was not pinned" };

  const definitions = await allFinished(
    usersByDefinition(tree, selects, () => true).map((users) =>
      allFinished(users.map(async (user) => ({ ...user, wish: await planRef(user.pin, run) })))
    ),
  );
  const plan = new EditPlan(workspace, refEditor(run.lead), definitions, selects);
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

function refEditor(lead: string): Editor<RefOutcome> {
  const explainSharing = (pin: Pin, cause: string): Diagnostic => {
    const predicate = `${lead}: its ref is defined at ${formatPlace(definedAt(pin))}, and ${cause}`;
    return aboutPin(pin, "warning", "shared-definition", predicate, FIX_FOR_READERS);
  };
  return {
    lead,
    editsFor: refEdits,
    explainSharing,
    explainDisagreement(users) {
      const mover = users.find(({ wish, isUnsure }) => wish?.change && !isUnsure)!;
      const { pin } = users.find(({ wish }) => wish?.to !== mover.wish!.to) ??
        users.findLast((one) => one !== mover)!;
      const cause = `${describePin(pin)} at ${formatPlace(pin)} cannot take the same ref`;
      return explainSharing(mover.pin, cause);
    },
    whyNotAsPlanned(outcome, after) {
      const reason = `an edit at ${
        formatPlace(definedAt(outcome.pin))
      } would change more than its ref`;
      return isAsPlanned(outcome, after)
        ? undefined
        : unpinnable(outcome.pin, `${lead}: ${reason}`);
    },
  };
}

async function planRef(pin: Pin, run: Run): Promise<RefOutcome> {
  const { value } = pin;
  if (!mayBeGitPin(pin) || pin.ignored) return stays(pin);
  // 20240105 has the form of a short commit id, but is more likely a tag.
  if (!run.undo && value.type === "bare-commit" && /^\d{7,14}$/.test(pin.version ?? "")) {
    return stays(pin, onlyDigits(pin, run.lead));
  }
  if (!run.undo && value.type === "bare-commit") return await withComment(pin, run);
  const isCommit = value.type === "commit" || value.type === "bare-commit";
  if (run.undo ? !isCommit && value.type !== "expression" : isCommit) {
    return { pin, status: "current" };
  }
  if (!("tag" in value)) return stays(pin, unpinnedFinding(pin));
  const published = (pin.origin ? whyNotEditable(pin, run.workspace, run.lead) : undefined) ??
    obstacleTo(pin, run.lead) ?? await run.lists.of(pin, run.lead);
  if ("severity" in published) return stays(pin, published);
  const change = run.undo
    ? toTag(pin, value.tag, published, run)
    : await toCommit(pin, value.tag, published, run);
  return "severity" in change
    ? stays(pin, change)
    : { pin, status: "changed", change, to: change.edits[0]!.text };
}

/** A commit is pinned already. With its tag in a comment, `update` can move it too. */
async function withComment(pin: Pin, { workspace, lists, lead }: Run): Promise<RefOutcome> {
  const isBarred = whyNotEditable(pin, workspace, lead) ?? obstacleTo(pin, lead);
  const published = isBarred ? undefined : await lists.of(pin, lead);
  if (published && "severity" in published) return stays(pin, published);
  const tag = published && releaseAtCommit(pin, published)?.name;
  if (tag === undefined) return { pin, status: "current" };
  const change = { commit: pin.version!, tag, edits: editsToComment(pin, tag) };
  return { pin, status: "changed", change, to: pin.version! };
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
