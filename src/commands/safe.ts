// What `-safe` adds to `update` and `bump`.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, formatPlace, type Severity } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import type { Loader } from "../config/loader.ts";
import { describeFinding, type ImpactFinding, isUnsafe } from "../impact/finding.ts";
import { type Proposal, proposalsIn } from "../impact/proposal.ts";
import { aboutPin, definitionKey, describePin, type Pin } from "../pins/pin.ts";
import { decidePin, type Outcome, skipped } from "../plan/outcome.ts";
import { planTree } from "../plan/plan.ts";
import { withoutSideEffects } from "../plan/side_effects.ts";
import type { Sources } from "../sources/sources.ts";
import { raiseTarget } from "../version/raise_target.ts";
import type { Release } from "../version/release_list.ts";
import { parseTarget } from "../version/target.ts";
import { compareVersions } from "../version/version.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { installedVersion, type Upgrade, UpgradeJudge } from "./judge_upgrades.ts";

export interface SafeContext {
  readonly workspace: Workspace;
  readonly sources: Sources;
  progress(text: string): void;
}

const MOST_NAMED = 3;
const judges = new WeakMap<Sources, UpgradeJudge>();
const views = new WeakMap<Workspace, Loader>();

/** Takes back each module change that breaks a call or cannot be judged. */
export async function withoutUnsafe(
  planned: readonly Outcome[],
  context: SafeContext,
): Promise<Outcome[]> {
  const { tree } = context.workspace;
  const judge = judgeFor(context);
  const heldBack = new Map<string, Upgrade[]>();
  const isKept = ({ status, pin }: Outcome) =>
    status !== "changed" || !heldBack.has(definitionKey(pin));
  let [upgrades, view] = [[] as Upgrade[], tree.loader];
  // An upgrade may fit only beside another, so what is left is judged again until none drops out.
  for (let count = -1; heldBack.size > count;) {
    count = heldBack.size;
    const kept = planned.filter(isKept);
    view = judge.viewAfter(kept);
    upgrades = await judge.judge(proposalsIn(kept, tree), view);
    for (const [key, unsafe] of byDefinition(upgrades.filter(isUnsafe))) heldBack.set(key, unsafe);
  }
  const made = byDefinition(upgrades);
  const outcomes = await allFinished(planned.map(async (outcome) => {
    const { pin, status, why } = outcome;
    if (status !== "changed") return outcome;
    const unsafe = heldBack.get(definitionKey(pin));
    if (unsafe) {
      const [conflict] = pin.kind === "module" ? await judge.conflictsIfHeldBack(pin, view) : [];
      return skipped(outcome, heldBackFinding(outcome, unsafe, conflict));
    }
    const own = ownAmong(outcome, made.get(definitionKey(pin)) ?? []);
    const review = own.filter(({ verdict }) => verdict === "review");
    const note = review.length > 0
      ? reviewFinding(outcome, review)
      : own.flatMap(({ warnings }) => warnings)[0];
    return { ...outcome, why: why ?? note };
  }));
  return heldBack.size > 0 ? withoutSideEffects(tree, outcomes) : outcomes;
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
    () =>
      judge.viewAfter(planTree(workspace.tree, workspace.rules, ({ kind }) => kind !== "module")),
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

function heldBackFinding(
  outcome: Outcome,
  unsafe: readonly Upgrade[],
  conflict?: ImpactFinding,
): Diagnostic {
  const own = ownAmong(outcome, unsafe);
  const candidates = own.length > 0 ? own : unsafe;
  const breaking = candidates.filter(({ verdict }) => verdict === "breaks");
  const { pin, to, unread } = breaking[0] ?? candidates[0]!;
  const cause = breaking.length > 0
    ? `${to} ${causesOf(breaking, "error", outcome.pin.file)}`
    : `${to} cannot be judged: ${unread[0]}`;
  const shared = own.length > 0
    ? ""
    : `it shares its version with ${describePin(pin)} in ${pin.user}, and there `;
  const stays = conflict
    ? `. The version that stays does not fit after this update either: it ${
      describeFinding(conflict)
    }`
    : "";
  return aboutPin(
    outcome.pin,
    "warning",
    breaking.length > 0 ? "upgrade-breaks" : "upgrade-unknown",
    `was not changed: ${shared}${cause}${stays}`,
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
