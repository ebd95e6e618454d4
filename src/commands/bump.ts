import { allFinished } from "../base/concurrency.ts";
import {
  type Diagnostic,
  diagnosticFrom,
  Failure,
  failureFrom,
  usage,
  withoutRepeats,
} from "../base/diagnostic.ts";
import { withoutPublicHost } from "../config/engine.ts";
import type { Caution } from "../impact/objections.ts";
import { unjudgedMarkers } from "../impact/proposal.ts";
import { lockedProviders } from "../lock/locked_roots.ts";
import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { isMovable, type Pin, versionOfPin } from "../pins/pin.ts";
import { bumpRule, type GovernedDependency } from "../plan/bump.ts";
import {
  type AgeOptions,
  currentTime,
  minAgeOption,
  type ReleaseLimits,
  releaseLimits,
} from "../plan/select_release.ts";
import { ANY_TIER, entryFor, type Policy, type Rule } from "../policy/policy.ts";
import { releasesOfPins } from "../sources/pin_releases.ts";
import { Sources } from "../sources/sources.ts";
import type { Level } from "../version/release_list.ts";
import { isFloating, tagStem } from "../version/tag.ts";
import { compareVersions, ZERO } from "../version/version.ts";
import { requiredPolicyFile } from "../workspace/policy_file.ts";
import { openWorkspace, selectedPins, tierNamed, type Workspace } from "../workspace/workspace.ts";
import type { LookUpOptions } from "./outdated.ts";
import { openProviderJudge, type ProviderOptions } from "./provider_judge.ts";
import { whyUnsafe } from "./safe.ts";
import { bumpSafely } from "./safe_bump.ts";
import { saveTargets, type TargetOptions, type TargetsResult } from "./set_targets.ts";
import { SourceFilter } from "./source_filter.ts";

export interface BumpOptions
  extends TargetOptions, LookUpOptions, AgeOptions, Caution, ProviderOptions {
  /** The largest step. The default is major. */
  readonly level?: Level;
}

/** Raises a tier's targets to the newest releases. */
export async function bump(tierName: string, options: BumpOptions): Promise<TargetsResult> {
  const policyFile = await requiredPolicyFile(options);
  const { policy } = policyFile;
  const tier = tierName === ANY_TIER ? ANY_TIER : tierNamed(policy, tierName);
  const machine = thisMachine();
  const ages = { policy, minAge: options.minAge, now: currentTime(machine) };
  minAgeOption(options.minAge);
  const { providers, schemas, fsMirror, netMirror } = options;
  const isJudged = options.safe || options.emptyPlan;
  if (!isJudged && (providers || (schemas ?? fsMirror ?? netMirror) !== undefined)) {
    throw usage("-providers, -schemas, -fs-mirror and -net-mirror go with -safe");
  }
  const whole = openWorkspace(options, policy);
  // Where no pin has this tier, its pipeline gets the new targets through `update -as`.
  const runsAs = tier !== ANY_TIER && whole.tree.pins.length > 0 &&
    whole.tree.pins.every((pin) => pin.tier === null);
  const workspace = runsAs ? openWorkspace({ ...options, as: tier }, policy) : whole;
  const { rules } = workspace;
  const movable = selectedPins(workspace).filter((pin) => isMovable(pin) && !pin.ignored);
  const byRule = Map.groupBy(movable, (pin) => rules.assign(pin, tier)?.rule);
  const filter = new SourceFilter(options);
  const isOwn = (pin: Pin): boolean =>
    tier === ANY_TIER
      ? rules.assign(pin, pin.tier)?.entry === rules.assign(pin, tier)?.entry
      : pin.tier === tier;
  // Only the plan of a module's upgrade can be predicted.
  const mayMove = ({ section }: Rule) => !options.emptyPlan || section === "modules";
  // A rule's releases are those of the tier's own pins. If it has none, the other tiers' pins serve.
  const pinsOf = new Map(
    filter.rulesOf(policy, byRule).filter(mayMove).map((rule) => {
      const all = byRule.get(rule) ?? [];
      if (all.some(isOwn)) return [rule, all.filter(isOwn)];
      // With `update -as`, a pin with no tier would be this tier's.
      const inTier = (pin: Pin) => pin.tier === null && tier !== ANY_TIER ? { ...pin, tier } : pin;
      return [rule, all.map(inTier)];
    }),
  );

  const { progress } = options;
  using sources = new Sources({ ...options, machine, engine: workspace.engine });
  const judge = options.safe ? await openProviderJudge(options, workspace, sources) : undefined;
  const found = await releasesOfPins([...pinsOf.values()].flat(), sources, progress);
  const limitsFor = (pins: readonly Pin[], judgedIn: Workspace): ReleaseLimits => {
    const matching = [...new Set(pins.flatMap((pin) => rules.matching(pin)))];
    const limits = releaseLimits(matching, tier, ages);
    const calls = pins.filter((pin) =>
      isJudged && isOwn(pin) && pin.kind === "module" && pin.construct !== "marker"
    );
    return calls.length === 0 ? limits : {
      ...limits,
      async whyUnsafe(release) {
        // A call that is already past the release does not move.
        const moving = calls.filter((pin) =>
          compareVersions(versionOfPin(pin) ?? ZERO, release.version) < 0
        );
        return moving.length === 0
          ? undefined
          : await whyUnsafe(moving, release, { ...options, workspace: judgedIn, sources });
      },
    };
  };
  const step = { tier, level: options.level ?? "major", withPrereleases: options.pre };
  const lockOnly = await lockedWithoutPins(
    [...pinsOf].flatMap(([rule, pins]) =>
      pins.length === 0 && rule.section === "providers" ? rule : []
    ),
    { workspace, sources, tier, ages },
  );
  const governedBy = (rule: Rule, judgedIn = workspace): GovernedDependency[] => {
    const pins = pinsOf.get(rule)!;
    const everywhere = Map.groupBy(distinctValues(byRule.get(rule) ?? []), seriesKey);
    const governed = [...Map.groupBy(pins, (pin) => found.lists.get(pin))].map(([list, same]) => ({
      name: dependencyOf(same[0]!),
      list,
      pins: distinctValues(same),
      others: everywhere.get(seriesKey(same[0]!))!,
      limits: limitsFor(same, judgedIn),
    }));
    return lockOnly.governed.get(rule) ?? governed;
  };
  const bumpOne = (rule: Rule, judgedIn?: Workspace) =>
    bumpRule(rule, governedBy(rule, judgedIn), step);
  const bumps = !judge
    ? await allFinished([...pinsOf.keys()].map((rule) => bumpOne(rule)))
    : await bumpSafely([...pinsOf.keys()], {
      policyFile,
      workspace,
      tier,
      bumpModule: bumpOne,
      bumpOther: (rule, whyUnsafe) =>
        bumpRule(
          rule,
          governedBy(rule).map((one) => ({ ...one, limits: { ...one.limits, whyUnsafe } })),
          step,
        ),
      sources,
      judge,
    });
  const moves = bumps.flatMap(({ move }) => move ?? []);
  const raised = moves.filter((move) => "to" in move).map(({ rule }) => rule);
  const moved = raised.flatMap((rule) => pinsOf.get(rule) ?? []);
  return await saveTargets({ ...options, as: runsAs ? tier : undefined }, policyFile, {
    tier,
    moves,
    // A new module can need a newer provider. `-lock` moves that, and `-safe` says so.
    updateFlags: workspace.tree.lockedFolders.length === 0 || runsAs
      ? []
      : [...options.safe ? ["-safe"] : [], "-lock"],
    hasUnjudgedResources: judge?.judgesResources === false &&
      raised.some(({ section }) => section === "providers"),
    heldBack: bumps.flatMap(({ heldBack }) => heldBack),
    diagnostics: withoutRepeats([
      ...workspace.diagnostics,
      ...filter.warnings,
      ...found.diagnostics,
      ...lockOnly.diagnostics,
      ...unjudgedMarkers(isJudged ? moved.filter(isOwn) : []),
      ...sources.warnings,
    ]),
  });
}

/** Finds the providers of rules that have no pin. Remote modules need them, so lock files have them. */
async function lockedWithoutPins(
  wanted: readonly Rule[],
  { workspace: { tree, rules }, sources, tier, ages }: {
    workspace: Workspace;
    sources: Sources;
    tier: string;
    ages: AgeOptions & { policy: Policy; now: Date };
  },
): Promise<{ governed: Map<Rule, GovernedDependency[]>; diagnostics: Diagnostic[] }> {
  const addresses = wanted.length > 0 ? lockedProviders(tree) : [];
  const found = await allFinished(addresses.map(async (address) => {
    const matching = rules.matchingProvider(address);
    const rule = matching.find((one) => entryFor(one, tier));
    if (!rule || !wanted.includes(rule)) return [];
    const source = sources.ofProvider(address);
    const releases = await source.releases().catch(failureFrom);
    const list = releases instanceof Failure ? undefined : { source, releases };
    const name = withoutPublicHost(source.key);
    const limits = releaseLimits(matching, tier, ages);
    const diagnostics = releases instanceof Failure ? [diagnosticFrom(releases, rule.place)] : [];
    return [{ rule, diagnostics, name, list, pins: [], others: [], limits }];
  }));
  return {
    governed: Map.groupBy(found.flat(), ({ rule }) => rule),
    diagnostics: found.flat().flatMap(({ diagnostics }) => diagnostics),
  };
}

/** A key that is the same for pins that share their releases. */
function seriesKey(pin: Pin): string {
  const { value } = pin;
  const series = "tag" in value ? `${tagStem(value.tag.prefix)} ${isFloating(value.tag)}` : "";
  return `${dependencyOf(pin)} ${series}`;
}

/** One pin for each source and value. A large tree repeats each many times. */
function distinctValues(pins: readonly Pin[]): Pin[] {
  return [
    ...new Map(pins.map((pin) => [`${pin.resolvedSource} ${pin.value.type} ${pin.version}`, pin]))
      .values(),
  ];
}
