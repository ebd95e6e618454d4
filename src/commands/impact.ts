import type { Code } from "../base/codes.ts";
import { allFinished } from "../base/concurrency.ts";
import {
  type Diagnostic,
  failureFrom,
  usage,
  UsageFailure,
  withoutRepeats,
} from "../base/diagnostic.ts";
import { join } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { didYouMean } from "../base/suggest.ts";
import { unpinnedFinding } from "../checks/pin_findings.ts";
import { planUpdate } from "../edit/plan_update.ts";
import { type Upgrade, UpgradeJudge } from "../impact/judge_upgrades.ts";
import {
  installedVersion,
  type Proposal,
  proposalsIn,
  unjudgedMarkers,
} from "../impact/proposal.ts";
import type { ProviderUpgrade } from "../impact/providers/provider_upgrade.ts";
import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { isMovable, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { changesIn, type Outcome, reasonsIn } from "../plan/outcome.ts";
import {
  type AgeOptions,
  currentTime,
  describePassedOver,
  minAgeOption,
  releaseLimits,
  type Selection,
  selectRelease,
} from "../plan/select_release.ts";
import { isSilenced, NO_POLICY } from "../policy/policy.ts";
import { type ReleaseList, releasesFrom, releasesOfPins } from "../sources/pin_releases.ts";
import { Sources } from "../sources/sources.ts";
import type { Release } from "../version/release_list.ts";
import { parseTag } from "../version/tag.ts";
import { compareVersions, parseVersion } from "../version/version.ts";
import { optionalPolicyFile } from "../workspace/policy_file.ts";
import { fromHere, prefixFromHere } from "../workspace/user_paths.ts";
import {
  openWorkspace,
  selectedPins,
  type Workspace,
  type WorkspaceOptions,
} from "../workspace/workspace.ts";
import type { PassedOverNote } from "./provider_goals.ts";
import { readOnline } from "./read_online.ts";
import { namesProviders, ProviderImpacts, providersIn } from "./impact_providers.ts";
import { openProviderJudge, type ProviderOptions } from "./provider_judge.ts";
import { type FilterOptions, SourceFilter } from "./source_filter.ts";

export interface ImpactOptions
  extends WorkspaceOptions, FilterOptions, AgeOptions, ProviderOptions {
  /** Judge the newest releases, and not the policy's targets. */
  readonly latest: boolean;
  /** Judge this version of the modules, or the provider, that `source` names. */
  readonly to?: string;
  progress(text: string): void;
}

export interface ImpactResult {
  /** One for each call, in the order of the tree. */
  readonly upgrades: readonly Upgrade[];
  /** One for each root, tier and provider or tool. */
  readonly providerUpgrades: readonly ProviderUpgrade[];
  /** Whether schemas were read. Without them, only the constraints on providers are judged. */
  readonly judgesResources: boolean;
  /** With `latest`: the newer releases that the policy does not allow. */
  readonly passedOver: readonly PassedOverNote[];
  readonly diagnostics: readonly Diagnostic[];
  /** Where the new versions come from. */
  readonly basis: "policy" | "latest" | "to" | "since";
  /** With `-since`: the ref, and its merge base. */
  readonly since?: { readonly ref: string; readonly commit: string };
  /** In the order of the policy. */
  readonly tiers: readonly string[];
  readonly folder: string;
  /** A file of a finding as a path from the current folder. */
  pathFromHere(file: string): string;
}

/** The reasons for which `update` holds back a provider or a tool. */
const HOLDS_BACK: readonly (Code | undefined)[] = [
  "constraint-conflict",
  "tool-version-conflict",
  "shared-definition",
];

interface Choice {
  readonly proposals: readonly Proposal[];
  readonly diagnostics: readonly Diagnostic[];
  readonly passedOver?: readonly PassedOverNote[];
}

/** Says which module calls and roots an upgrade would break. It writes nothing but its cache. */
export async function impact(options: ImpactOptions): Promise<ImpactResult> {
  const basis = basisOf(options);
  const filter = new SourceFilter(options);
  const policy = (await optionalPolicyFile(options))?.policy;
  if (!policy && basis === "policy") {
    throw new UsageFailure("no-policy", "there is no policy here that could name new versions", {
      fix: "add -latest or -source PATTERN -to VERSION, or name a policy with -config",
    });
  }
  const offline = openWorkspace(options, policy ?? NO_POLICY, { keepsFiles: true });
  using sources = new Sources({ machine: thisMachine(), engine: offline.engine });
  const workspace = await readOnline(offline, sources);
  const { tree, selectsPin, folder } = workspace;
  const providerJudge = await openProviderJudge(options, workspace, sources);
  const { judgesResources } = providerJudge;
  const isOfProviders = basis === "to" && namesProviders(options, filter, tree, judgesResources);
  const takes = (pin: Pin) => pin.kind === "module" && !isOfProviders && filter.takesPin(pin);
  if (!isOfProviders) requireMatch(options, tree, filter, basis === "policy" || judgesResources);
  const outcomes = planUpdate(
    workspace,
    (pin) => selectsPin(pin) && (pin.kind !== "module" || takes(pin)),
  ).outcomes();
  const named = basis === "policy"
    ? []
    : selectedPins(workspace).filter((pin) => takes(pin) && !pin.ignored);
  const pins = named.filter(({ construct }) => construct !== "marker");

  const choice = basis === "policy"
    ? fromPolicy(outcomes, workspace)
    : basis === "to"
    ? await toVersion(pins, options.to!, sources)
    : await toLatest(pins, workspace, sources, options);
  const judge = new UpgradeJudge(workspace, sources, options.progress);
  const providers = new ProviderImpacts(options, workspace, sources, providerJudge, filter);
  const changes = changesIn(outcomes);
  const view = basis === "latest" && judgesResources
    ? await providers.viewWithLatest(changes.filter(({ pin }) => pin.kind !== "module"))
    : judge.viewAfter(outcomes);
  const upgrades = await judge.judge(choice.proposals, view);
  const ofProviders =
    await (basis === "policy"
      ? providers.ofPolicy(changes)
      : basis === "latest"
      ? providers.ofLatest(choice.proposals)
      : isOfProviders
      ? providers.ofVersion(versionIn(options.to!)!.version)
      : providers.ofModules(choice.proposals));
  const diagnostics = [
    ...workspace.diagnostics,
    ...filter.warnings,
    ...choice.diagnostics,
    ...ofProviders.diagnostics ?? [],
    ...unjudgedMarkers(named),
    ...sources.warnings,
  ];
  const prefix = prefixFromHere(tree.loader.root);
  return {
    upgrades,
    providerUpgrades: ofProviders.upgrades,
    judgesResources,
    passedOver: [...choice.passedOver ?? [], ...ofProviders.passedOver ?? []],
    diagnostics: withoutRepeats(diagnostics).filter((one) => !isSilenced(workspace.policy, one)),
    basis,
    tiers: workspace.policy.tiers.map(({ name }) => name),
    folder,
    pathFromHere: (file) => file === policy?.file ? fromHere(file) : join(prefix, file),
  };
}

function basisOf({ latest, to, source, minAge }: ImpactOptions): ImpactResult["basis"] {
  if (latest && to !== undefined) {
    throw usage("-latest and -to do not go together", "use one of them");
  }
  if (minAgeOption(minAge) !== undefined && !latest) throw usage("-min-age goes with -latest");
  if (to === undefined) return latest ? "latest" : "policy";
  if (source.length === 0) {
    throw usage("-to needs -source", "name the module or provider: -source PATTERN -to VERSION");
  }
  if (!versionIn(to)) {
    throw usage(`"${to}" is not valid for -to`, "write one version, such as 2.1.0");
  }
  return "to";
}

/** Fails if `-source` matches nothing, since a typo must not look like a clean result. */
function requireMatch(
  { source, latest }: ImpactOptions,
  tree: Tree,
  filter: SourceFilter,
  takesProviders: boolean,
): void {
  const modules = tree.pins.filter(({ kind }) => kind === "module");
  if (source.length === 0 || modules.some((pin) => filter.takesPin(pin))) return;
  const providers = providersIn(tree);
  const isOfProvider = providers.some((one) => filter.takesSource(one));
  if (isOfProvider && takesProviders) return;
  if (isOfProvider && latest) {
    throw usage(
      `-source "${source[0]}" matches no module`,
      "-latest judges providers only with -providers or -schemas",
    );
  }
  const names = [...modules.map(dependencyOf), ...providers].flatMap((one) => one.split("/"));
  throw usage(
    `-source "${source[0]}" matches no module or provider`,
    didYouMean(source[0]!, new Set(names)),
  );
}

function versionIn(text: string): Pick<Release, "version" | "number"> | undefined {
  const number = text.replace(/^v/, "");
  const version = parseVersion(number);
  return version ? { version, number } : parseTag(text);
}

function fromPolicy(outcomes: readonly Outcome[], { tree }: Workspace): Choice {
  return {
    proposals: proposalsIn(outcomes, tree),
    // A provider that `update` holds back has no upgrade, and must not look safe.
    diagnostics: reasonsIn(
      outcomes.filter(({ pin, why }) => pin.kind === "module" || HOLDS_BACK.includes(why?.code)),
    ),
  };
}

async function toVersion(pins: readonly Pin[], text: string, sources: Sources): Promise<Choice> {
  const { version, number } = versionIn(text)!;
  const proposals = await allFinished(
    pins.filter(isMovable).map(async (pin) => {
      const current = await installedVersion(pin, sources);
      if (current && compareVersions(current, version) >= 0) return [];
      if (!("tag" in pin.value)) return [{ pin, to: number }];
      // A repository may have added or dropped the `v` since the pin's tag.
      const { prefix } = pin.value.tag;
      const spellings = [
        prefix + number,
        text,
        prefix.replace(/v?$/, (v) => v ? "" : "v") + number,
      ];
      const tags = await sources.ofPin(pin)?.tagNames?.().catch(failureFrom);
      const to = Array.isArray(tags) ? spellings.find((one) => tags.includes(one)) : undefined;
      return [{ pin, to: to ?? spellings[0]! }];
    }),
  );
  return { proposals: proposals.flat(), diagnostics: withoutVersion(pins) };
}

async function toLatest(
  pins: readonly Pin[],
  { rules, policy }: Workspace,
  sources: Sources,
  { minAge, progress }: ImpactOptions,
): Promise<Choice> {
  const movable = pins.filter(isMovable);
  const found = await releasesOfPins(movable, sources, progress);
  const now = currentTime(sources.machine);
  const selections = new Map<ReleaseList, Map<string, Promise<Selection>>>();
  const chosen = await allFinished(movable.map(async (pin) => {
    const list = found.lists.get(pin);
    if (!list) return undefined;
    const current = await installedVersion(pin, sources);
    const newer = (one: Release) =>
      !one.version.prerelease && (!current || compareVersions(one.version, current) > 0);
    const key = `${pin.tier} ${pin.version} ${pin.resolvedSource}`;
    const selection = await remember(
      remember(selections, list, () => new Map()),
      key,
      () =>
        selectRelease(
          releasesFrom(list, current).filter(newer),
          list.source,
          releaseLimits(rules.matching(pin), pin.tier, { policy, minAge, now }),
        ),
    );
    return { pin, ...selection };
  }));
  const made = chosen.filter((one) => one !== undefined);
  const passedOver = [...Map.groupBy(made, ({ pin }) => dependencyOf(pin))].flatMap(
    ([dependency, same]) => {
      const distinct = new Map(
        same.flatMap((one) => one.passedOver).map((
          one,
        ) => [`${one.release.name} ${one.reason}`, one]),
      );
      return describePassedOver([...distinct.values()]).map((reason) => ({ dependency, reason }));
    },
  );
  return {
    proposals: made.flatMap(({ pin, release }) => release ? { pin, to: release.name } : []),
    diagnostics: [...found.diagnostics, ...withoutVersion(pins)],
    passedOver,
  };
}

/** A warning for each pin that names no version, so that it does not look judged. */
function withoutVersion(pins: readonly Pin[]): Diagnostic[] {
  return pins.filter((pin) => !isMovable(pin)).flatMap((pin) => {
    const finding = unpinnedFinding(pin);
    return finding ? { ...finding, message: `${finding.message}, so it was not judged` } : [];
  });
}
