// Judges what changes for the providers and the engine of a root between two views of it.
import { allFinished } from "../../base/concurrency.ts";
import { Failure, failureFrom } from "../../base/diagnostic.ts";
import { childOf } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { withoutPublicHost } from "../../config/engine.ts";
import { fileKind, LOCK_FILE } from "../../config/file_kind.ts";
import type { ModuleGraph } from "../../config/module_graph.ts";
import type { ProviderAddress } from "../../config/provider_address.ts";
import { homeOf } from "../../config/root_graphs.ts";
import { type Deployment, deploymentsOf } from "../../pins/deployments.ts";
import type { Pin } from "../../pins/pin.ts";
import { ModuleVersions } from "../../sources/declared/module_versions.ts";
import type { ProviderSource } from "../../sources/providers/provider_source.ts";
import type { Sources } from "../../sources/sources.ts";
import { compareVersions } from "../../version/version.ts";
import { comparePlaces, type Judgement, judgementOf } from "../finding.ts";
import { runOf } from "../root_modules.ts";
import { type CalledModule, calledModules } from "./called_modules.ts";
import { combinedConstraint, conflictFinding } from "./conflicts.ts";
import { lockOf, ownSignature, type Requirements, requirementsByName } from "./requirements.ts";
import { FittingReleases } from "./first_fitting.ts";
import type {
  ProviderFinding,
  ProviderUpgrade,
  ResourceJudge,
  RootPair,
} from "./provider_upgrade.ts";
import { type Published, type VersionChange, versionChangeOf } from "./version_change.ts";
import { type WholeRoot, wholeRoot } from "./whole_root.ts";

export interface ProviderJudgeOptions {
  readonly sources: Sources;
  /** Where the versions of providers are listed. It is asked for only if a list is needed. */
  providers(): ProviderSource;
  /** The pins of the tree. They lead to the later releases of a module that has a conflict. */
  pins(): readonly Pin[];
  /** Without it, only constraints are judged. */
  readonly judgeResources?: ResourceJudge;
  progress(text: string): void;
}

/** One deployment of a root in one view, with all its modules. */
interface Side {
  readonly deployment: Deployment;
  /** The same for one variant in both views. */
  readonly run: string;
  readonly graph: ModuleGraph;
  readonly modules: readonly CalledModule[];
  readonly requirements: ReadonlyMap<string, Requirements>;
  readonly unread: readonly string[];
}

const TOO_MANY = "the root has more than the limit of 10,000 module calls";

/** Judges roots, any number of times. It fetches each module and list of versions only once. */
export class ProviderJudge {
  readonly #options: ProviderJudgeOptions;
  readonly #versions: ModuleVersions;
  readonly #fitting: FittingReleases;
  readonly #sides = new WeakMap<ModuleGraph, Promise<Side[]>>();
  readonly #published = new Map<string, Promise<Published>>();

  constructor(options: ProviderJudgeOptions) {
    const { sources, progress, pins } = this.#options = options;
    this.#versions = new ModuleVersions(sources, progress);
    this.#fitting = new FittingReleases(sources, this.#versions, pins);
  }

  get judgesResources(): boolean {
    return this.#options.judgeResources !== undefined;
  }

  /** Where the versions of providers are listed. */
  get providers(): ProviderSource {
    return this.#options.providers();
  }

  /** One upgrade for each root, tier and provider or tool that changes. Other roots fetch nothing. */
  async judge(
    pairs: readonly RootPair[],
    { withResources = this.judgesResources } = {},
  ): Promise<ProviderUpgrade[]> {
    const changed = pairs.filter((pair) => {
      const withModules = followsModules(pair, withResources);
      return pair.hasOwnGoal ||
        signatureOf(pair.before, withModules) !== signatureOf(pair.after, withModules);
    });
    // A broken CLI configuration stops the whole run: it may exist to keep requests from a host.
    if (changed.length > 0) void this.#options.sources.registries;
    let done = 0;
    const judging = allFinished(changed.map(async (pair) => {
      const upgrades = await this.#judgeRoot(pair, withResources);
      if (++done % 100 === 0) this.#options.progress(`Judging roots: ${done} of ${changed.length}`);
      return upgrades;
    }));
    // The roots' own resources are read while the first requests are under way.
    const readAhead = new Promise((resume) => setTimeout(resume))
      .then(() => changed.forEach(({ after }) => after.providers()));
    const [judged] = await Promise.all([judging, readAhead]);
    return judged.flat().sort((a, b) => a.root < b.root ? -1 : Number(a.root > b.root));
  }

  async #judgeRoot(pair: RootPair, withResources: boolean): Promise<ProviderUpgrade[]> {
    const load = (graph: ModuleGraph) =>
      remember(this.#sides, graph, () => wholeRoot(graph, this.#versions).then(sidesOf));
    const [before = [], after = []] = await allFinished([pair.before, pair.after].map(load));
    const judged = await allFinished(after.flatMap((next) => {
      const old = before.find(({ run }) => run === next.run) ?? before[0]!;
      const tier = tierOf(next.deployment);
      return [...next.requirements.values()].map(async (requirements) => {
        const { name, address } = requirements;
        const was = old.requirements.get(name);
        // What the root did not need before has no upgrade, unless its unread part may have needed it.
        const isUsed = (one: Requirements | undefined, side: Side) =>
          one?.place || one && side.unread.length > 0;
        if (!isUsed(requirements, next) || address && !isUsed(was, old)) return [];
        const change = await versionChangeOf(was, requirements, {
          goal: address && pair.goal && ((query) => pair.goal!({ ...query, address, tier })),
          published: address && (() => this.#publishedOf(name, address)),
          followsModules: address !== undefined &&
            (withResources || requirements.selected !== undefined),
        });
        return change
          ? [await this.#upgrade(change, requirements, [old, next], tier, withResources)]
          : [];
      });
    }));
    // With no upgrade to report it in, what could not be read needs a warning of its own.
    const [unreadReason] = after.flatMap(({ unread }) => unread);
    if (pair.coversRemoteModules && unreadReason && judged.flat().length === 0) {
      const message = `the providers of a root may not all be known, since ${unreadReason}`;
      this.#options.sources.warn({ severity: "warning", code: "upgrade-unknown", message });
    }
    // The workspaces and var files of one tier give one upgrade.
    const same = Map.groupBy(
      judged.flat(),
      ({ tier, source, from, to }) => `${tier} ${source} ${from} ${to}`,
    );
    return [...same.values()].map((all) => ({ ...all[0]!, ...judgementAmong(all) }));
  }

  async #upgrade(
    change: VersionChange,
    { name, address }: Requirements,
    [old, next]: readonly [Side, Side],
    tier: string | null,
    withResources: boolean,
  ): Promise<ProviderUpgrade> {
    const { from, to, conflicts: { asked, against } } = change;
    const kind = address ? "provider" : "core";
    const wanted = combinedConstraint(asked, kind);
    const findings = await allFinished(against.map(async (requirement) => {
      const fitting = requirement.remote &&
        await this.#fitting.first(requirement.remote.call, next.graph.engine, name, wanted);
      return conflictFinding(address?.type ?? name, requirement, wanted, fitting);
    }));
    const locks = address ? [old, next].map(({ graph }) => lockOf(graph)) : [];
    const unread = [
      ...next.unread,
      ...locks.flatMap((lock) => lock instanceof Failure ? lock.message : []),
      ...change.unread,
    ];
    const order = from.version && to.version && compareVersions(from.version, to.version);
    const { judgeResources } = this.#options;
    if (withResources && judgeResources && address) {
      // What an unread module asked for may have decided the old version.
      if (!from.isCertain) unread.push(...old.unread);
      unread.push(...[from, to].flatMap(({ whyUnknown }) => whyUnknown ?? []));
      if (order && from.version && to.version) {
        const judged = await judgeResources(
          address,
          { version: from.version, hashes: from.hashes, modules: old.modules },
          { version: to.version, hashes: to.hashes, modules: next.modules },
        );
        // A module with a conflict has to be replaced, whatever else is wrong in it.
        const isReplaced = ({ inModule, file, line }: ProviderFinding) =>
          inModule &&
          findings.some((one) => one.inModule && one.file === file && one.line === line);
        findings.push(...judged.findings.filter((one) => !isReplaced(one)));
        unread.push(...judged.unread);
      }
    }
    return {
      root: homeOf(next.graph).path || ".",
      tier,
      kind,
      source: withoutPublicHost(name),
      address,
      from: from.text,
      to: to.text,
      isDowngrade: (order ?? 0) > 0,
      followsModules: change.followsModules,
      place: change.place,
      ...judgementAmong([{ findings, unread }]),
    };
  }

  #publishedOf(name: string, address: ProviderAddress): Promise<Published> {
    const list = async () => await this.#options.providers().versions(address);
    return remember(this.#published, name, () => list().catch(failureFrom));
  }
}

/**
 * Whether a new version of a module may be a provider upgrade of the root. Without schemas, it is one
 * only if the provider has to leave its locked version. With no lock file, any `init` may move it.
 */
function followsModules({ before }: RootPair, withResources: boolean): boolean {
  return withResources || before.root.has(LOCK_FILE);
}

/** A root's own requirements as one text. `withModules` adds the versions of its modules. */
function signatureOf(graph: ModuleGraph, withModules: boolean): string {
  const own = deploymentsOf(graph).map((deployment) =>
    [...requirementsByName(graph, calledModules(deployment) ?? [], false).values()]
      .map((one) => `${one.name} ${ownSignature(one)}`).sort()
  );
  const lock = lockOf(graph);
  const calls = withModules ? graph.remoteCalls.map(({ id }) => id) : [];
  return JSON.stringify([own, calls, lock instanceof Failure]);
}

function sidesOf({ graph, unread }: WholeRoot): Side[] {
  const called = new Map(deploymentsOf(graph).map((one) => [one, calledModules(one)]));
  const all = [...called.values()].flatMap((modules) => modules ?? []);
  // One lock file has to serve every variant of its root. Without one, each variant stands alone.
  const shared = graph.root.has(LOCK_FILE) ? requirementsByName(graph, all, true) : undefined;
  return [...called].map(([deployment, modules]) => {
    // Past the limit, each module is still there once, so its constraints are not overlooked.
    const each = modules ?? deployment.nodes.map((node) => (
      { node, scope: node.scope, prefix: "", children: new Map() }
    ));
    return {
      deployment,
      run: runOf("", deployment.nodes[0]!.scope.run.variant),
      graph,
      modules: each,
      requirements: modules && shared || requirementsByName(graph, each, true),
      unread: modules ? unread : [...unread, TOO_MANY],
    };
  });
}

function tierOf(deployment: Deployment): string | null {
  const { path, listing, loader } = deployment.graph.root;
  return listing.fileNames.values().filter(fileKind)
    .map((name) => deployment.userFor(childOf(path, name)).tier).find(Boolean) ??
    loader.settings.asTier ?? null;
}

/** A local module that is called twice has each fault once, under the first call's address. */
function judgementAmong(
  all: readonly Pick<ProviderUpgrade, "findings" | "unread">[],
): Judgement<ProviderFinding> {
  const findings = all.flatMap((one) => one.findings).sort(comparePlaces);
  return judgementOf(findings, all.flatMap(({ unread }) => unread));
}
