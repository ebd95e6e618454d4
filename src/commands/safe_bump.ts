// What `bump -safe` does about providers and core. Their targets and those of modules are chosen
// together, since a release of one may fit only beside a release of the other.
import { allFinished } from "../base/concurrency.ts";
import { remember } from "../base/remember.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { providerObjection, whyNotSafe } from "../impact/providers/describe_upgrade.ts";
import type { ProviderJudge } from "../impact/providers/provider_judge.ts";
import type { ProviderUpgrade } from "../impact/providers/provider_upgrade.ts";
import type { Bump } from "../plan/bump.ts";
import { changesIn } from "../plan/outcome.ts";
import type { ReleaseLimits } from "../plan/select_release.ts";
import { PolicyDocument } from "../policy/document.ts";
import { setTargets } from "../policy/edit_policy.ts";
import { ANY_TIER, entryFor, type Rule } from "../policy/policy.ts";
import { readPolicy } from "../policy/read_policy.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import type { Sources } from "../sources/sources.ts";
import type { Release } from "../version/release_list.ts";
import { compareVersions, partOf } from "../version/version.ts";
import type { PolicyFile } from "../workspace/policy_file.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { ProviderImpacts } from "./impact_providers.ts";
import { SourceFilter } from "./source_filter.ts";

export interface SafeBumpContext {
  readonly policyFile: PolicyFile;
  readonly workspace: Workspace;
  readonly tier: string;
  readonly sources: Sources;
  readonly judge: ProviderJudge;
  /** Raises a module's rule as far as is safe beside the providers and core of `beside`'s policy. */
  bumpModule(rule: Rule, beside: Workspace): Promise<Bump>;
  /** Raises another rule to the newest release for which `whyUnsafe` gives no reason. */
  bumpOther(rule: Rule, whyUnsafe: NonNullable<ReleaseLimits["whyUnsafe"]>): Promise<Bump>;
}

/** A provider's or a tool's rule at one release. */
interface Choice {
  readonly bump: Bump;
  readonly release?: Release;
}

/** Raises each rule as far as is safe. It returns one `Bump` for each, in their order. */
export async function bumpSafely(
  rules: readonly Rule[],
  context: SafeBumpContext,
): Promise<Bump[]> {
  const modules = rules.filter(({ section }) => section === "modules");
  const others = rules.filter(({ section }) => section !== "modules");
  const refused = new Map<Rule, Map<string, string>>();
  const refusalsOf = (rule: Rule) => remember(refused, rule, () => new Map<string, string>());
  const choose = async (
    rule: Rule,
    whyNot = (one: Release) => refusalsOf(rule).get(one.name),
  ): Promise<Choice> => {
    let release: Release | undefined;
    const bump = await context.bumpOther(rule, (one) => {
      const reason = whyNot(one);
      if (reason === undefined) release = one;
      return Promise.resolve(reason);
    });
    return { bump, release };
  };
  const judgeChoices = async (choices: ReadonlyMap<Rule, Choice>) => {
    const bumps = new Map([...choices].map(([rule, { bump }]) => [rule, bump]));
    const beside = workspaceWith([...bumps.values()], context);
    await allFinished(
      modules.map(async (rule) => bumps.set(rule, await context.bumpModule(rule, beside))),
    );
    const moving = others.filter((rule) =>
      choices.get(rule)!.release && changesTarget(bumps.get(rule)!)
    );
    const unsafe = moving.length > 0
      ? await unsafeUnder(workspaceWith([...bumps.values()], context), context)
      : [];
    const objections = moving.map((rule) =>
      [rule, unsafe.filter((one) => isUnderRule(rule, one, context))] as const
    );
    return { bumps, objections: new Map(objections.filter(([, some]) => some.length > 0)) };
  };

  // Each round refuses a release for good, so this ends.
  for (const triedSeries = new Set<string>();;) {
    const choices = new Map(
      await allFinished(others.map(async (rule) => [rule, await choose(rule)] as const)),
    );
    const { bumps, objections } = await judgeChoices(choices);
    if (objections.size === 0) return rules.map((rule) => bumps.get(rule)!);
    for (const [rule, unsafe] of objections) {
      const release = choices.get(rule)!.release!;
      refusalsOf(rule).set(release.name, reasonAgainst(release, unsafe));
      // If the first release of the series breaks too, those between are not fetched and tried.
      const key = `${rules.indexOf(rule)} ${seriesOf(release, rule)}`;
      if (triedSeries.has(key)) continue;
      triedSeries.add(key);
      const lower: Release[] = [];
      await choose(rule, (one) => {
        const isLower = seriesOf(one, rule) === seriesOf(release, rule) &&
          compareVersions(one.version, release.version) < 0;
        if (isLower) lower.push(one);
        return "";
      });
      const first = lower.at(-1);
      if (!first || lower.length === 1) continue;
      const firstOfSeries = await choose(rule, (one) => one.name === first.name ? undefined : "");
      const against = (await judgeChoices(new Map(choices).set(rule, firstOfSeries))).objections
        .get(rule)
        ?.filter(({ verdict }) => verdict === "breaks");
      if (!against?.length) continue;
      const reason = reasonAgainst(first, against);
      for (const { name } of lower) {
        refusalsOf(rule).set(
          name,
          name === first.name ? reason : `was not tried, since ${first.name} ${reason}`,
        );
      }
    }
  }
}

/** What `update -safe -lock` would hold back in the tier, under a workspace's policy. */
async function unsafeUnder(
  workspace: Workspace,
  { tier, sources, judge }: SafeBumpContext,
): Promise<ProviderUpgrade[]> {
  const isOwn = (one: { tier: string | null }) => tier === ANY_TIER || one.tier === tier;
  const plan = planUpdate(workspace, (pin) => workspace.selectsPin(pin) && isOwn(pin));
  const impacts = new ProviderImpacts(
    {},
    workspace,
    sources,
    judge,
    new SourceFilter({ source: [], kind: [] }),
  );
  const { upgrades } = await impacts.ofPolicy(changesIn(plan.outcomes()));
  return upgrades.filter((one) => isOwn(one) && providerObjection(one, workspace.policy));
}

function changesTarget({ move }: Bump): boolean {
  return move !== undefined && "to" in move;
}

/** A provider's major version, or a tool's minor one. No break is expected within such a series. */
function seriesOf({ version }: Release, { section }: Rule): string {
  const major = partOf(version, 0);
  return section === "providers" && major > 0 ? `${major}` : `${major}.${partOf(version, 1)}`;
}

/** The workspace under the policy as some bumps would leave it. */
function workspaceWith(
  bumps: readonly Bump[],
  { policyFile, workspace }: SafeBumpContext,
): Workspace {
  const changes = bumps.flatMap(({ move }) => move && "to" in move ? move : []);
  if (changes.length === 0) return workspace;
  const edited = setTargets(policyFile.document, policyFile.policy, changes);
  const { rules } = readPolicy(new PolicyDocument(edited));
  return { ...workspace, policy: { ...workspace.policy, rules }, rules: new RuleIndex(rules) };
}

function isUnderRule(
  rule: Rule,
  upgrade: ProviderUpgrade,
  { workspace, tier }: SafeBumpContext,
): boolean {
  const { address, source } = upgrade;
  const isOfRule = address
    ? workspace.rules.matchingProvider(address).find((one) => entryFor(one, tier)) === rule
    : rule.section === source;
  return isOfRule && !upgrade.followsModules;
}

/** Why a release is not safe, to follow its name. */
function reasonAgainst(release: Release, unsafe: readonly ProviderUpgrade[]): string {
  const breaking = unsafe.filter(({ verdict }) => verdict === "breaks");
  const first = breaking[0] ?? unsafe[0]!;
  const isOther = first.to !== release.name && /^\d+\.\d+\.\d+/.test(first.to);
  const installs = isOther ? `lets Terraform install ${first.to}, which ` : "";
  if (breaking.length === 0) return installs + whyNotSafe(first);
  const count = new Set(breaking.map(({ root }) => root)).size;
  return `${installs}breaks ${count} ${count === 1 ? "root" : "roots"}: it ${whyNotSafe(first)}`;
}
