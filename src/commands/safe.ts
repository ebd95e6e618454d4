// What `-safe` adds to `update` and `bump`.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, formatPlace, type Severity } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Loader } from "../config/loader.ts";
import type { EditPlan } from "../edit/edit_plan.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { describeFinding, isUnsafe } from "../impact/finding.ts";
import { type Proposal, proposalsIn } from "../impact/proposal.ts";
import { aboutPin, definitionKey, type Pin } from "../pins/pin.ts";
import { decidePin, type Outcome } from "../plan/outcome.ts";
import type { Sources } from "../sources/sources.ts";
import { raiseTarget } from "../version/raise_target.ts";
import type { Release } from "../version/release_list.ts";
import { parseTarget } from "../version/target.ts";
import { compareVersions } from "../version/version.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { installedVersion, type Upgrade, UpgradeJudge } from "../impact/judge_upgrades.ts";

export interface SafeContext {
  readonly workspace: Workspace;
  readonly sources: Sources;
  progress(text: string): void;
}

const MOST_NAMED = 3;
const judges = new WeakMap<Sources, UpgradeJudge>();
const views = new WeakMap<Workspace, Loader>();

/**
 * Holds back each module change that breaks a call or cannot be judged, and each provider or core
 * change that a module which stays does not admit. It gives the upgrades that are left, or undefined
 * if it held any back: an upgrade may fit only beside another, so the rest has to be judged again.
 */
export async function holdBackUnsafe(
  plan: EditPlan<Outcome>,
  context: SafeContext,
): Promise<Upgrade[] | undefined> {
  const judge = judgeFor(context);
  const outcomes = plan.outcomes();
  const proposals = proposalsIn(outcomes, context.workspace.tree);
  const upgrades = await judge.judge(proposals, judge.viewAfter(outcomes));
  const unsafe = byDefinition(upgrades.filter(isUnsafe));
  const hasHeld = plan.holdBack(({ pin }) => {
    const found = unsafe.get(definitionKey(pin));
    return found && heldBackFinding(found);
  }) || await plan.verifyWithRemoteModules(
    (root) => judge.withRemoteModules(root),
    (held) => held.some(({ kind }) => kind === "module"),
  );
  return hasHeld ? undefined : upgrades;
}

/** Adds a warning to each change whose plan should be read. */
export function withReviews(outcomes: readonly Outcome[], upgrades: readonly Upgrade[]): Outcome[] {
  const made = byDefinition(upgrades);
  return outcomes.map((outcome) => {
    if (outcome.status !== "changed") return outcome;
    const own = ownAmong(outcome, made.get(definitionKey(outcome.pin)) ?? []);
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
  const view = remember(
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
  const unsafe = (await judge.judge(proposals.flat(), view)).filter(isUnsafe);
  const breaking = unsafe.filter(({ verdict }) => verdict === "breaks");
  const blamed = breaking.length > 0 ? breaking : unsafe;
  const [first] = blamed;
  if (!first) return undefined;
  const calls = `${blamed.length} ${blamed.length === 1 ? "call" : "calls"}`;
  const isOther = first.pin.value.type === "constraint" && first.to !== release.name &&
    first.to !== first.newPin;
  const installs = isOther ? `lets Terraform install ${first.to}, which ` : "";
  return breaking.length > 0
    ? `${installs}breaks ${calls}: it ${causesOf(blamed, "error")}`
    : `cannot be judged for ${calls}: ${first.unread[0]} (${formatPlace(first.pin)})`;
}

function judgeFor({ workspace, sources, progress }: SafeContext): UpgradeJudge {
  return remember(judges, sources, () => new UpgradeJudge(workspace, sources, progress));
}

/** What `update` does to a constraint once its target is raised. A range may then admit more than the release. */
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

function ownAmong({ pin, users = [pin] }: Outcome, upgrades: readonly Upgrade[]): Upgrade[] {
  return upgrades.filter((upgrade) => users.includes(upgrade.pin));
}

/** One warning for a definition, at the first call that cannot take the upgrade. */
function heldBackFinding(unsafe: readonly Upgrade[]): Diagnostic {
  const breaking = unsafe.filter(({ verdict }) => verdict === "breaks");
  const { pin, to, unread } = breaking[0] ?? unsafe[0]!;
  const cause = breaking.length > 0
    ? `${to} ${causesOf(breaking, "error", pin.file)}`
    : `${to} cannot be judged: ${unread[0]}`;
  return aboutPin(
    pin,
    "warning",
    breaking.length > 0 ? "upgrade-breaks" : "upgrade-unknown",
    `was not changed: ${cause}`,
    '"hclsemver impact" lists every cause',
  );
}

function reviewFinding({ pin }: Outcome, review: readonly Upgrade[]): Diagnostic {
  const predicate = `goes to ${review[0]!.to}, which ${causesOf(review, "warning", pin.file)}`;
  return aboutPin(pin, "warning", "upgrade-review", predicate, "read the plan before you apply it");
}

/** The first few causes. A place is named unless it is in `home`, which the message has named. */
function causesOf(upgrades: readonly Upgrade[], severity: Severity, home?: string): string {
  const findings = upgrades.flatMap((one) => one.findings).filter((one) =>
    one.severity === severity
  );
  const causes = [...Map.groupBy(findings, ({ message }) => message).values()];
  const shown = causes.slice(0, MOST_NAMED).map(([first]) => first!);
  const named = [...Map.groupBy(shown, ({ file }) => file).values()].map((same) =>
    same.map(describeFinding).join("; ") +
    (same[0]!.file === home ? "" : ` at ${formatPlace(same[0]!)}`)
  );
  if (causes.length > MOST_NAMED) named.push(`and ${causes.length - MOST_NAMED} more`);
  return named.join("; ");
}
