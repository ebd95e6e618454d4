// The part of `impact` that is about providers and core.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { withoutPublicHost } from "../config/engine.ts";
import type { Loader } from "../config/loader.ts";
import { formatProviderAddress, parseProviderAddress } from "../config/provider_address.ts";
import { commitOf, type Proposal } from "../impact/proposal.ts";
import type { ProviderJudge } from "../impact/providers/provider_judge.ts";
import type { ProviderUpgrade } from "../impact/providers/provider_upgrade.ts";
import { pairsWith, rootsIn } from "../impact/providers/root_pairs.ts";
import { lockedProviders } from "../lock/locked_roots.ts";
import { addressOf } from "../pins/dependency.ts";
import { isMovable, newText, type Pin, versionOfPin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { editsOfChange, loaderWithEdits, type Outcome } from "../plan/outcome.ts";
import type { AgeOptions } from "../plan/select_release.ts";
import type { Sources } from "../sources/sources.ts";
import { compareVersions, formatVersion, type Version } from "../version/version.ts";
import {
  selectedFolders,
  selectedPins,
  tierNamed,
  type Workspace,
  type WorkspaceOptions,
} from "../workspace/workspace.ts";
import {
  LatestProviders,
  type PassedOverNote,
  type VersionChooser,
  withLockTargets,
  withVersions,
} from "./provider_goals.ts";
import { hasProviderWork } from "./provider_judge.ts";
import type { FilterOptions, SourceFilter } from "./source_filter.ts";

type Change = Pick<Outcome, "pin" | "to" | "commit">;

export interface ProviderImpact {
  readonly upgrades: readonly ProviderUpgrade[];
  readonly passedOver?: readonly PassedOverNote[];
  readonly diagnostics?: readonly Diagnostic[];
}

/** The providers that the tree's own files need or lock, without a public host. */
export function providersIn(tree: Tree): string[] {
  const used = rootsIn(tree).flatMap((root) => root.providers().map(({ address }) => address));
  return [...new Set([...used, ...lockedProviders(tree)].map(formatProviderAddress))].map(
    withoutPublicHost,
  );
}

/**
 * Whether `-source` with `-to` means providers. If the pattern also matches a module's name, it means
 * the module, unless it is the provider's whole source or the run reads schemas.
 */
export function namesProviders(
  { source }: FilterOptions,
  filter: SourceFilter,
  tree: Tree,
  judgesResources: boolean,
): boolean {
  const isByName = (pin: Pin) =>
    pin.kind === "module" && filter.takesPin(pin) &&
    !(pin.origin?.type === "registry" && source.includes(pin.origin.system));
  const hasModule = tree.pins.some(isByName);
  if (hasModule && !judgesResources && !source.some((one) => one.includes("/"))) return false;
  const isNamed = (one: string) =>
    filter.takesSource(one) && (!hasModule || judgesResources || source.includes(one));
  // A pin nearly always tells, and saves reading every resource before the first request goes out.
  return tree.pins.some((pin) => pin.kind === "provider" && isNamed(addressOf(pin).path)) ||
    providersIn(tree).some(isNamed);
}

export class ProviderImpacts {
  readonly #workspace: Workspace;
  readonly #sources: Sources;
  readonly #judge: ProviderJudge;
  readonly #filter: SourceFilter;
  readonly #options: WorkspaceOptions & AgeOptions;
  #latest?: LatestProviders;

  constructor(
    options: WorkspaceOptions & AgeOptions,
    workspace: Workspace,
    sources: Sources,
    judge: ProviderJudge,
    filter: SourceFilter,
  ) {
    this.#options = options;
    this.#workspace = workspace;
    this.#sources = sources;
    this.#judge = judge;
    this.#filter = filter;
  }

  /** What `update -lock` would do: `changes` are those of every kind. */
  async ofPolicy(changes: readonly Change[]): Promise<ProviderImpact> {
    const { tree } = this.#workspace;
    if (!hasProviderWork(this.#workspace, this.#judge)) return { upgrades: [] };
    const selected = new Set(selectedFolders(this.#workspace, tree.lockedFolders));
    const pairs = withLockTargets(
      pairsWith(rootsIn(tree), await this.#viewWith(changes)),
      this.#workspace,
      (root, name) => selected.has(root) && this.#filter.takesSource(name),
    );
    const upgrades = await this.#judge.judge(pairs);
    return {
      upgrades: upgrades.filter((one) =>
        one.followsModules || this.#filter.takesSource(one.source)
      ),
    };
  }

  /** The providers that new versions of modules bring with them. */
  async ofModules(modules: readonly Proposal[]): Promise<ProviderImpact> {
    const { tree } = this.#workspace;
    if (!this.#judge.judgesResources && tree.lockedFolders.length === 0) return { upgrades: [] };
    const pairs = pairsWith(rootsIn(tree), await this.#viewWith(modules));
    return { upgrades: await this.#judge.judge(pairs) };
  }

  async ofVersion(version: Version): Promise<ProviderImpact> {
    return { upgrades: await this.#withVersions([], () => version) };
  }

  /** Judges the latest providers. Without schemas that would tell little, so only modules move. */
  async ofLatest(modules: readonly Proposal[]): Promise<ProviderImpact> {
    if (!this.#judge.judgesResources) return await this.ofModules(modules);
    const { choose, passedOver, diagnostics } = this.#latestProviders();
    return { upgrades: await this.#withVersions(modules, choose), passedOver, diagnostics };
  }

  /** The tree with its provider pins at the latest releases, for the modules that need those. */
  async viewWithLatest(others: readonly Change[]): Promise<Loader> {
    const { engine } = this.#workspace;
    const pins = selectedPins(this.#workspace)
      .filter((pin) =>
        pin.kind === "provider" && isMovable(pin) && !pin.ignored && this.#filter.takesPin(pin)
      );
    const raised = await allFinished(pins.map(async (pin) => {
      const address = parseProviderAddress(pin.resolvedSource, engine);
      const [floor, { choose }] = [versionOfPin(pin), this.#latestProviders()];
      const version = address && await choose(address, pin.tier, floor);
      return version && (!floor || compareVersions(version, floor) > 0)
        ? [{ pin, to: formatVersion(version) }]
        : [];
    }));
    return await this.#viewWith([...others, ...raised.flat()]);
  }

  #latestProviders(): LatestProviders {
    return this.#latest ??= new LatestProviders(
      this.#workspace,
      this.#sources,
      this.#judge.providers,
      this.#options,
    );
  }

  async #withVersions(
    modules: readonly Proposal[],
    choose: VersionChooser,
  ): Promise<ProviderUpgrade[]> {
    const { tree, policy } = this.#workspace;
    const tiers: (string | null)[] = this.#options.tier?.map((name) => tierNamed(policy, name)) ??
      [];
    const takes = (source: string, tier: string | null) =>
      this.#filter.takesSource(source) && (tiers.length === 0 || tiers.includes(tier));
    const pairs = pairsWith(rootsIn(tree), await this.#viewWith(modules));
    return await this.#judge.judge(withVersions(pairs, this.#workspace, takes, choose));
  }

  /** The tree with some pins changed. A pin that is computed cannot be, and stays. */
  async #viewWith(changes: readonly Change[]): Promise<Loader> {
    const editable = changes.flatMap(({ pin, to, commit }) =>
      to !== undefined && newText(pin, to) !== undefined ? { pin, to, commit } : []
    );
    const resolved = await allFinished(editable.map(async (change) => {
      // If the tag cannot be found, the module's own upgrade says so.
      const commit = await commitOf(change, this.#sources).catch(failureFrom);
      return { ...change, commit: commit instanceof Failure ? undefined : commit };
    }));
    return loaderWithEdits(this.#workspace.tree.loader, resolved, editsOfChange);
  }
}
