// What `update` asks of sources before it writes.
import { type Diagnostic, diagnosticFrom } from "../base/diagnostic.ts";
import { whyRangeIsDenied } from "../checks/denied_findings.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import { type Machine, thisMachine } from "../net/machine.ts";
import { aboutPin, namesTag, newText, type Pin } from "../pins/pin.ts";
import {
  type Change,
  computedVersionFinding,
  failed,
  isChange,
  needsCommit,
  type Outcome,
  skipped,
} from "../plan/outcome.ts";
import type { RuleIndex } from "../policy/rule_index.ts";
import {
  describeAbsence,
  hasFittingRelease,
  hasRelease,
  listedName,
  type Published,
  PublishedLists,
  tagOfComment,
} from "../sources/published.ts";
import { Sources } from "../sources/sources.ts";
import { type Constraint, parseConstraint } from "../version/constraint.ts";
import { parseTag, type Tag, unqualified } from "../version/tag.ts";
import { compareVersions, parseVersion } from "../version/version.ts";
import type { Workspace } from "../workspace/workspace.ts";

export interface ConfirmOptions {
  readonly safe: boolean;
  readonly verify: boolean;
  readonly dryRun: boolean;
  progress(text: string): void;
}

const UNCHANGED = "was not changed";

type Confirm = (change: Outcome) => Outcome | Promise<Outcome>;

/** Looks up the commits of commit pins, in a run with no online flag. It may lack the permissions. */
export async function confirmCommits(
  plan: EditPlan<Outcome>,
  { engine }: Workspace,
  options: ConfirmOptions,
): Promise<boolean> {
  let machine: Machine;
  try {
    machine = thisMachine();
  } catch (error) {
    return await plan.confirm((one) =>
      needsCommit(one) ? withoutPermission(one, error, options) : one
    );
  }
  using sources = new Sources({ machine, engine });
  return await plan.confirm(confirmerFor(sources, options));
}

/** Gives a function that checks a change at its source. Without `-verify` it checks only commit pins. */
export function confirmerFor(
  sources: Sources,
  options: ConfirmOptions,
  rules?: RuleIndex,
): Confirm {
  const { verify, progress } = options;
  const lists = new PublishedLists(sources, progress);
  return async (outcome) => {
    if (!isChange(outcome) || !verify && !needsCommit(outcome)) return outcome;
    try {
      return confirmChange(outcome, await lists.of(outcome.pin, UNCHANGED), verify, rules);
    } catch (error) {
      return withoutPermission(outcome, error, options);
    }
  };
}

/** A plain `update` needs git only for its commit pins, so only they fail if it may not run git. */
function withoutPermission(outcome: Outcome, error: unknown, options: ConfirmOptions): Outcome {
  if (!(error instanceof Deno.errors.NotCapable) || options.verify || options.safe) throw error;
  const { pin } = outcome;
  const { code, message } = diagnosticFrom(error);
  const [cause, fix] = options.dryRun && needsKeyFile(pin)
    ? ["its sshkey= needs a temporary file, and a dry run writes none", "add -verify"]
    : [message];
  const predicate = `${UNCHANGED}, as git has to find the commit of ${outcome.to}: ${cause}`;
  return failed(outcome, aboutPin(pin, "error", code, predicate, fix));
}

/** Git could run, but the source's key has to be written to a file for it. */
function needsKeyFile({ origin }: Pin): boolean {
  return origin?.type === "git" && new URLSearchParams(origin.query).has("sshkey") &&
    Deno.permissions.querySync({ name: "run", command: "git" }).state === "granted";
}

/** The change with its tag's real spelling and its commit, or the reason why it cannot be made. */
function confirmChange(
  outcome: Change,
  published: Published | Diagnostic,
  verify: boolean,
  rules: RuleIndex | undefined,
): Outcome {
  if ("severity" in published) {
    return (published.severity === "error" ? failed : skipped)(outcome, published);
  }
  const { pin, to } = outcome;
  const missing = (): Outcome => {
    const predicate = `${UNCHANGED}: ${describeAbsence(pin, to, published)}`;
    const code = verify ? "missing-release" : "tag-not-found";
    const fix = 'correct the target; "hclsemver outdated" shows the latest release';
    return failed(outcome, aboutPin(pin, "error", code, predicate, fix));
  };
  if (!("tag" in pin.value)) {
    const constraint = parseConstraint(to, pin.kind) as Constraint;
    if (!hasFittingRelease(constraint, published)) return missing();
    const why = rules && whyRangeIsDenied(pin, constraint, published.releases, rules);
    if (!why) return outcome;
    const predicate = `${UNCHANGED}: ${why.reason}`;
    return failed(outcome, aboutPin(pin, "error", "denied-version", predicate, why.fix));
  }
  const tag = tagIn(to, pin.value.tag);
  if (!published.tags || !namesTag(pin)) {
    return hasRelease({ ...pin.value, tag }, published) ? outcome : missing();
  }
  const name = tagOfComment(tag, published);
  if (name === undefined) return missing();
  const real = tagIn(name, tag);
  if (pin.value.type === "commit") {
    // The comment keeps its `v`, or stays without one.
    return { ...outcome, to: tag.prefix + real.number, commit: published.tags.get(name) };
  }
  if (name === listedName(to, published)) return outcome;
  // If the policy's `tag` spells this version, the next run would undo any other spelling.
  const named = outcome.entry.tag;
  if (named && compareVersions(named.version, tag.version) === 0) return missing();
  const spelled = to.slice(0, -unqualified(to).length) + name;
  return newText(pin, spelled) === undefined
    ? skipped(outcome, computedVersionFinding(pin, spelled))
    : { ...outcome, to: spelled };
}

/** Reads a name as a tag of the same series as `like`. It may have a `v` more or less. */
function tagIn(name: string, like: Tag): Tag {
  const number = name.slice(like.prefix.length);
  const version = name.startsWith(like.prefix) && /^\d/.test(number) && parseVersion(number);
  return version ? { prefix: like.prefix, number, version } : parseTag(name) ?? like;
}
