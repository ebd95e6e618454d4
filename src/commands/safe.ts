// What `-safe` and `-empty-plan` add to `update` and `bump`.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Loader } from "../config/loader.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { describeCauses } from "../impact/finding.ts";
import { type Upgrade, UpgradeJudge } from "../impact/judge_upgrades.ts";
import { type Caution, type Objection, objectionTo } from "../impact/objections.ts";
import { describePlan, mergePlans } from "../impact/plan.ts";
import { installedVersion, type Proposal, proposalsIn } from "../impact/proposal.ts";
import { aboutPin, definitionKey, type Pin } from "../pins/pin.ts";
import { decidePin, type Outcome } from "../plan/outcome.ts";
import type { Sources } from "../sources/sources.ts";
import { raiseTarget } from "../version/raise_target.ts";
import type { Release } from "../version/release_list.ts";
import { parseTarget } from "../version/target.ts";
import { compareVersions } from "../version/version.ts";
import type { Workspace } from "../workspace/workspace.ts";

export interface SafeContext extends Caution {
  readonly workspace: Workspace;
  readonly sources: Sources;
  progress(text: string): void;
}

// A run judges in many rounds. With one judge and one view, it fetches and compares each module once.
const judges = new WeakMap<Sources, UpgradeJudge>();
const views = new WeakMap<Workspace, Loader>();

/**
 * Holds back each module change that there is an objection to. It gives the upgrades that are left,
 * or undefined if it held any back: an upgrade may fit only beside another, so the rest has to be
 * judged again.
 */
export async function holdBackUnsafe(
  plan: EditPlan<Outcome>,
  context: SafeContext,
): Promise<Upgrade[] | undefined> {
  if (context.emptyPlan && plan.holdBack(({ pin }) => unpredictableFinding(pin))) return undefined;
  const judge = judgeFor(context);
  const outcomes = plan.outcomes();
  const proposals = proposalsIn(outcomes, context.workspace.tree);
  const upgrades = await judge.judge(proposals, judge.viewAfter(outcomes));
  const together = byDefinition(upgrades);
  const hasHeld = plan.holdBack(({ pin }) => {
    const found = objectionTo(
      together.get(definitionKey(pin)) ?? [],
      context,
      context.workspace.policy,
    );
    return found && heldBackFinding(found);
  });
  return hasHeld ? undefined : upgrades;
}

/** Adds a warning to each change whose plan should be read. */
export function withReviews(outcomes: readonly Outcome[], upgrades: readonly Upgrade[]): Outcome[] {
  const made = byDefinition(upgrades);
  return outcomes.map((outcome) => {
    if (outcome.status !== "changed") return outcome;
    const own = upgradesOf(outcome, made.get(definitionKey(outcome.pin)) ?? []);
    const review = own.filter(({ verdict }) => verdict === "review");
    const note = review.length > 0
      ? reviewFinding(outcome, review)
      : own.flatMap(({ warnings }) => warnings)[0];
    return { ...outcome, why: outcome.why ?? note };
  });
}

/** Why the calls behind some pins cannot take a release, to follow its name. Undefined if they can. */
export async function whyUnsafe(
  pins: readonly Pin[],
  release: Release,
  context: SafeContext,
): Promise<string | undefined> {
  const { workspace, sources } = context;
  const judge = judgeFor(context);
  const view = context.emptyPlan ? workspace.tree.loader : remember(
    views,
    workspace,
    () => judge.viewAfter(planUpdate(workspace, ({ kind }) => kind !== "module").outcomes()),
  );
  const proposals = await allFinished(
    pins.filter(({ kind }) => kind === "module").map(async (pin): Promise<Proposal[]> => {
      const raised = raisedPin(pin, release, workspace);
      // Where the floor of the new target is denied, `bump` makes the release itself the floor.
      if (raised && raised.status !== "skipped") {
        return raised.status === "changed" ? [{ pin, to: raised.to! }] : [];
      }
      const current = await installedVersion(pin, sources);
      return current && compareVersions(current, release.version) >= 0
        ? []
        : [{ pin, to: release.name }];
    }),
  );
  const found = objectionTo(await judge.judge(proposals.flat(), view), context, workspace.policy);
  if (!found) return undefined;
  const { code, upgrades, findings } = found;
  const first = upgrades[0]!;
  const calls = `${upgrades.length} ${upgrades.length === 1 ? "call" : "calls"}`;
  if (code === "upgrade-unknown") {
    return `cannot be judged for ${calls}: ${first.unread[0]} (${formatPlace(first.pin)})`;
  }
  const isOther = first.pin.value.type === "constraint" && first.to !== release.name &&
    first.to !== first.newPin;
  const installs = isOther ? `lets Terraform install ${first.to}, which ` : "";
  if (code === "plan-not-empty") {
    return `${installs}may change the plan of ${calls}: ${planOf(upgrades)} (${
      formatPlace(first.pin)
    })`;
  }
  return `${installs}${code === "upgrade-breaks" ? "breaks" : "is not safe for"} ${calls}: it ${
    describeCauses(findings)
  }`;
}

function judgeFor({ workspace, sources, progress }: SafeContext): UpgradeJudge {
  return remember(judges, sources, () => new UpgradeJudge(workspace, sources, progress));
}

/** What `update` does to a constraint once its target is raised. It may admit later releases too. */
function raisedPin(pin: Pin, release: Release, { rules }: Workspace): Outcome | undefined {
  const assignment = "tag" in pin.value ? undefined : rules.assign(pin, pin.tier);
  const old = assignment?.entry.target;
  if (!assignment || !old || old.alternatives.length > 1) return undefined;
  const target = parseTarget(
    raiseTarget(old.text.trim(), old.alternatives[0]!, release),
    old.strategy,
    old.kind,
  );
  return "rejected" in target
    ? undefined
    : decidePin(pin, { ...assignment, entry: { ...assignment.entry, target } });
}

function byDefinition(upgrades: readonly Upgrade[]): Map<string, Upgrade[]> {
  return Map.groupBy(upgrades, ({ pin }) => definitionKey(pin));
}

function upgradesOf({ pin, users = [pin] }: Outcome, upgrades: readonly Upgrade[]): Upgrade[] {
  return upgrades.filter((upgrade) => users.includes(upgrade.pin));
}

/** One warning for a definition, at the first call that cannot take the upgrade. */
function heldBackFinding({ code, upgrades, findings }: Objection<Upgrade>): Diagnostic {
  const { pin, to, unread } = upgrades[0]!;
  const cause = code === "upgrade-unknown"
    ? `cannot be judged: ${unread[0]}`
    : code === "plan-not-empty"
    ? `may change the plan: ${planOf(upgrades)}`
    : describeCauses(findings, pin.file);
  const fix = code === "resource-removed" || code === "argument-ignored"
    ? `"hclsemver impact" has the details; to take it with -safe, set ${code} to off under the policy's check`
    : '"hclsemver impact" lists every cause';
  return aboutPin(pin, "warning", code, `was not changed: ${to} ${cause}`, fix);
}

/** Why `-empty-plan` holds back a pin that is not a module's. */
function unpredictableFinding(pin: Pin): Diagnostic | undefined {
  if (pin.kind === "module") return undefined;
  const predicate = "was not changed: only the plan of a module's upgrade can be predicted";
  return aboutPin(pin, "warning", "plan-not-empty", predicate, "run update without -empty-plan");
}

function reviewFinding({ pin }: Outcome, review: readonly Upgrade[]): Diagnostic {
  const causes = describeCauses(review.flatMap(({ findings }) => findings), pin.file);
  const predicate = `goes to ${review[0]!.to}, which ${causes}`;
  return aboutPin(pin, "warning", "upgrade-review", predicate, "read the plan before you apply it");
}

function planOf(upgrades: readonly Upgrade[]): string {
  return describePlan(mergePlans(upgrades.map(({ plan }) => plan)));
}
