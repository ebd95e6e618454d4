// What `-verify` adds to `check`.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { whyRangeIsDenied } from "../checks/denied_findings.ts";
import { type FetchedRequirements, needsFetching } from "../lock/check_lock.ts";
import { gatherRequirements } from "../lock/gather.ts";
import type { LockedRoot } from "../lock/locked_roots.ts";
import { thisMachine } from "../net/machine.ts";
import { aboutPin, constraintOfPin, groupUsers, namesTag, type Pin } from "../pins/pin.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import {
  branchFinding,
  commentFinding,
  describeAbsence,
  hasFittingRelease,
  hasRelease,
  isCommitOf,
  listedName,
  pinnedCommit,
  type Published,
  PublishedLists,
  releaseFor,
  releasesWithin,
  tagOfComment,
  tagsAtCommit,
} from "../sources/published.ts";
import { Sources } from "../sources/sources.ts";
import { admitsNothing } from "../version/constraint.ts";
import type { Tag } from "../version/tag.ts";
import { selectedPins, type Workspace } from "../workspace/workspace.ts";
import { withRemoteUnits } from "./read_online.ts";

const UNVERIFIED = "was not verified";
const SEE_RELEASES = '"hclsemver outdated" shows the latest release';

export interface Verified {
  readonly findings: readonly Diagnostic[];
  readonly requirements: FetchedRequirements;
}

/** Checks each selected pin against its source, and fetches the modules that lock files depend on. */
export async function verifyOnline(
  workspace: Workspace,
  locked: readonly (LockedRoot | Failure)[],
  progress?: (text: string) => void,
): Promise<Verified> {
  using sources = new Sources({ machine: thisMachine(), engine: workspace.engine });
  const wanted = locked.flatMap((one) =>
    one instanceof Failure || !needsFetching(one.graph) ? [] : one.graph
  );
  const requirements = await allFinished(wanted.map(async (graph) => {
    const gathered = await gatherRequirements(graph.root, sources, graph.engine).catch(failureFrom);
    return [graph, gathered] as const;
  }));
  const lists = new PublishedLists(sources, progress);
  const whole = await withRemoteUnits({ ...workspace, diagnostics: [] }, sources);
  const pins = groupUsers(selectedPins(whole).filter(namesVersion)).map(([pin]) => pin!);
  const findings = await allFinished(pins.map(async (pin) => {
    const published = await lists.of(pin, UNVERIFIED);
    return "severity" in published
      ? published
      : await findingFor(pin, published, lists, workspace.rules);
  }));
  return {
    findings: [
      ...whole.diagnostics,
      ...sources.warnings,
      ...findings.filter((finding) => finding !== undefined),
    ],
    requirements: new Map(requirements),
  };
}

/** False for a version that is missing, unknown or invalid: `check` reports those offline. */
function namesVersion(pin: Pin): boolean {
  if (pin.ignored) return false;
  const constraint = constraintOfPin(pin);
  if (constraint) return "range" in constraint && !admitsNothing(constraint);
  return "tag" in pin.value || pin.value.type === "branch" || pin.value.type === "bare-commit";
}

async function findingFor(
  pin: Pin,
  published: Published,
  lists: PublishedLists,
  rules: RuleIndex,
): Promise<Diagnostic | undefined> {
  const { value, version } = pin;
  const missing = (fix = SEE_RELEASES): Diagnostic => {
    const predicate = `cannot be installed: ${describeAbsence(pin, version!, published)}`;
    return aboutPin(pin, "error", "missing-release", predicate, fix);
  };
  const constraint = value.type === "constraint" ? constraintOfPin(pin) : undefined;
  if (constraint && "range" in constraint) {
    if (!hasFittingRelease(constraint, published)) return missing();
    const why = whyRangeIsDenied(pin, constraint, published.releases, rules);
    if (!why) return undefined;
    const predicate = `has a range with a denied release: ${why.reason}`;
    return aboutPin(pin, "error", "denied-version", predicate, why.fix);
  }
  if (value.type === "commit") return commitFinding(pin, value.tag, published);
  if (value.type === "tag" && !(published.tags && namesTag(pin))) {
    return hasRelease(value, published) ? undefined : missing();
  }
  if (version !== null && published.tags?.has(listedName(version, published))) return undefined;
  if (value.type === "bare-commit") return bareCommitFinding(pin, published);
  if (await lists.isBranch(pin)) return value.type === "tag" ? branchFinding(pin) : undefined;
  if (value.type === "tag") {
    const real = releaseFor(value.tag, published);
    return missing(real && `write ${real.name}, as the tag is spelled`);
  }
  // `refs/pull/1/head`, `main~2` and a very short commit id may exist, but are never listed.
  if (pin.origin?.type === "git" && /^refs\/(?!heads|tags)|[~^]|^[0-9a-f]{4,6}$/i.test(version!)) {
    const predicate = `${UNVERIFIED}: "${version}" is neither a tag nor a branch`;
    return aboutPin(pin, "warning", "not-looked-up", predicate);
  }
  return missing();
}

function bareCommitFinding(pin: Pin, published: Published): Diagnostic | undefined {
  const { version } = pin;
  if (version !== null && tagsAtCommit(version, published).length > 0) return undefined;
  const reason = version === null
    ? "a digest is not listed with the tags"
    : "no tag names its commit";
  return aboutPin(pin, "warning", "not-looked-up", `${UNVERIFIED}: ${reason}`);
}

function commitFinding(pin: Pin, tag: Tag, published: Published): Diagnostic | undefined {
  const commit = pinnedCommit(pin);
  // A comment such as `# v3` stays true when that tag moves on.
  const meant = [
    tagOfComment(tag, published),
    ...releasesWithin(tag, published).map(({ name }) => name),
  ];
  if (meant.some((name) => name && isCommitOf(name, commit, published))) return undefined;
  return commentFinding(pin, tag, published, "error", "has a comment that is not true");
}
