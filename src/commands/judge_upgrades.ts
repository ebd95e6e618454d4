// Fetches the versions that some upgrades need, and holds each call against them.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { Folder, type Loader } from "../config/loader.ts";
import type { ModuleCall } from "../config/module.ts";
import { ModuleGraph } from "../config/module_graph.ts";
import { PLAIN_VARIANT } from "../config/variants.ts";
import { callId } from "../impact/block_calls.ts";
import { CallIndex } from "../impact/call_index.ts";
import type { CallSite } from "../impact/call_site.ts";
import { type ImpactFinding, type Judgement, judgementOf } from "../impact/finding.ts";
import {
  type CalledVersion,
  type CallUpgrade,
  judgeCall,
  siblingFindings,
} from "../impact/judge_call.ts";
import { callOfPin, type Proposal } from "../impact/proposal.ts";
import { type ReleaseNotes, releaseNotesOf } from "../impact/release_notes.ts";
import type { RootModules } from "../impact/root_modules.ts";
import { dependencyOf } from "../pins/dependency.ts";
import { type Pin, tagsMeantBy } from "../pins/pin.ts";
import { changesIn, loaderAfter, type Outcome } from "../plan/outcome.ts";
import { documentsOf } from "../sources/declared/documents.ts";
import { moduleCalledBy, ModuleTrees } from "../sources/declared/module_tree.ts";
import { type ModuleVersion, ModuleVersions } from "../sources/declared/module_versions.ts";
import type { Sources } from "../sources/sources.ts";
import { parseTag } from "../version/tag.ts";
import { formatVersion, type Version } from "../version/version.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** One call's move from one version of its module to another. */
export interface Upgrade extends Judgement {
  /** Its `user` and `tier` tell apart the calls that share a definition. */
  readonly pin: Pin;
  /** The constraint or tag that the pin would get. */
  readonly newPin: string;
  /** The versions that were compared. For a range, each is the one that Terraform would install. */
  readonly from: string;
  readonly to: string;
  /** Upgrades between the same two versions share one. */
  readonly notes?: ReleaseNotes;
  /** About the other modules of its root that it could clash with, and that could not be read. */
  readonly warnings: readonly Diagnostic[];
}

/** The calls of a pin, and the versions that they get. */
interface Loaded {
  readonly versions: readonly [ModuleVersion, ModuleVersion] | undefined;
  readonly calls: readonly CallUpgrade[];
  readonly unread: readonly string[];
}

export class UpgradeJudge {
  readonly #workspace: Workspace;
  readonly #sources: Sources;
  readonly #progress: (text: string) => void;
  readonly #index: CallIndex;
  readonly #versions: ModuleVersions;
  readonly #trees: ModuleTrees;
  readonly #notes = new WeakMap<Folder, Map<string, ReleaseNotes>>();
  readonly #warnings = new Map<string, Diagnostic>();

  constructor(workspace: Workspace, sources: Sources, progress: (text: string) => void) {
    this.#workspace = workspace;
    this.#sources = sources;
    this.#progress = progress;
    this.#index = new CallIndex(workspace.tree, workspace.engine);
    this.#versions = new ModuleVersions(sources, progress);
    this.#trees = new ModuleTrees(this.#versions);
  }

  /** The tree with the changes to providers and core among some outcomes. */
  viewAfter(outcomes: readonly Outcome[]): Loader {
    const changes = changesIn(outcomes).filter(({ pin }) => pin.kind !== "module");
    return loaderAfter(this.#workspace.tree.loader, changes);
  }

  /** Judges the proposals as if all of them were made, in the tree that `after` shows. */
  async judge(proposals: readonly Proposal[], after: Loader): Promise<Upgrade[]> {
    if (proposals.length === 0) return [];
    // A broken CLI configuration stops the whole run: it may exist to keep requests from a host.
    void this.#sources.registries;
    // The first requests go out before the roots are worked out, so that both go on at once.
    const ahead = this.#fetchAhead(proposals);
    await new Promise((resume) => setTimeout(resume));
    let done = 0;
    // A call is judged as soon as its versions are there, while others still wait for theirs.
    const loaded = await allFinished(proposals.map(async (proposal) => {
      const one = await this.#load(proposal, after);
      const judged = one.calls.map(judgeCall);
      if (++done % 100 === 0) this.#progress(`Judging calls: ${done} of ${proposals.length}`);
      return { ...one, judged };
    })).finally(() => ahead);
    const moving = new Map<RootModules | undefined, Map<string, CallUpgrade>>();
    for (const call of loaded.flatMap(({ calls }) => calls)) {
      remember(moving, call.site.root, () => new Map()).set(call.site.id, call);
    }
    return await allFinished(loaded.map(async ({ versions, calls, unread, judged }, index) => {
      const proposal = proposals[index]!;

      const findings = judged.flatMap((one) => one.findings);
      const warnings: Diagnostic[] = [];
      if (!findings.some(({ severity }) => severity === "error")) {
        const clashes = calls.filter((_, at) => judged[at]!.isNarrower)
          .map((call) => this.#clashesOf(call, moving.get(call.site.root)!, warnings));
        findings.push(...(await allFinished(clashes)).flat());
      }
      const { pin, to } = proposal;
      const [old, next] = versions ?? [];
      return {
        pin,
        newPin: to,
        from: "tag" in pin.value ? pin.version! : old?.release?.name ?? pin.version ?? "(none)",
        to: "tag" in pin.value ? to : next?.release?.name ?? to,
        notes: this.#notesFor(proposal, old, next),
        warnings,
        ...judgementOf(findings, [...unread, ...judged.flatMap((one) => one.unread)]),
      };
    }));
  }

  /** A root with the remote modules that can be fetched, at any depth. */
  async withRemoteModules(graph: ModuleGraph): Promise<ModuleGraph> {
    const { root, engine, stack } = graph;
    const [fetched, asked] = [new Map<string, Folder>(), new Set<string>()];
    for (;;) {
      const calls = graph.remoteCalls.filter(({ id }) => !asked.has(id));
      if (calls.length === 0) return graph;
      await allFinished(calls.map(async ({ id, call }) => {
        asked.add(id);
        const { folder } = await this.#versions.open(call);
        if (folder instanceof Folder) fetched.set(id, folder);
      }));
      graph = new ModuleGraph(root, engine, fetched, stack && [PLAIN_VARIANT], stack);
    }
  }

  /** Asks for the old versions. It never fails: a fatal error comes up again where one is used. */
  async #fetchAhead(proposals: readonly Proposal[]): Promise<void> {
    const calls = proposals.flatMap(({ pin }) => pin.construct === "module" ? callOfPin(pin) : []);
    const opened = calls.flatMap((call) =>
      call instanceof Failure ? [] : this.#versions.open(call)
    );
    await Promise.allSettled(new Set(opened));
  }

  async #load(proposal: Proposal, after: Loader): Promise<Loaded> {
    const { pin } = proposal;
    const unjudged = (reason: string) => ({ versions: undefined, calls: [], unread: [reason] });
    const sites = this.#index.callsOf(pin);
    if (typeof sites === "string") return unjudged(sites);
    const ref = await this.#newRef(proposal).catch(failureFrom);
    if (ref instanceof Failure) return unjudged(ref.message);
    const [old, next] = [callOfPin(pin), callOfPin(pin, ref)];
    if (old instanceof Failure) return unjudged(old.message);
    if (next instanceof Failure) return unjudged(next.message);
    const isWhole = sites.some(({ needsWholePackage }) => needsWholePackage);
    const open = (call: ModuleCall) => this.#versions.open(call, isWhole);
    const versions = await allFinished([old, next].map(open)) as [ModuleVersion, ModuleVersion];
    const loaders = [this.#workspace.tree.loader, after] as const;
    const calls: CallUpgrade[] = [];
    for (const site of sites) {
      const [before, after] = await allFinished(
        versions.map(({ folder }, at) => this.#enter(site, folder, loaders[at]!)),
      );
      calls.push({ site, pinnedAt: pin, before: before!, after: after!, loaders });
    }
    return { versions, calls, unread: [] };
  }

  async #newRef({ pin, to, commit }: Proposal): Promise<string> {
    if (commit || pin.value.type !== "commit") return commit ?? to;
    for (const tag of [to, ...tagsMeantBy(pin, to)]) {
      const found = await this.#sources.ofPin(pin)?.resolveTag?.(tag);
      if (found) return found;
    }
    throw new Failure("tag-not-found", `${dependencyOf(pin)} has no tag ${to}`);
  }

  async #enter(
    site: CallSite,
    folder: Folder | Failure,
    loader: Loader,
  ): Promise<CalledVersion | Failure> {
    if (folder instanceof Failure) return folder;
    const top = site.enter(folder, loader);
    return { scope: top.scope, tree: await this.#trees.load(top) };
  }

  /** Holds a call against the other remote modules of its root, which are fetched only for this. */
  async #clashesOf(
    upgrade: CallUpgrade,
    moving: ReadonlyMap<string, CallUpgrade>,
    warnings: Diagnostic[],
  ): Promise<ImpactFinding[]> {
    const { root, id } = upgrade.site;
    const others = root?.remoteCalls().filter(({ node, call }) => callId(node, call.name) !== id) ??
      [];
    const found = await allFinished(others.map(async ({ node, call }) => {
      const treeOf = (version: CalledVersion | Failure) =>
        version instanceof Failure ? undefined : version.tree;
      const moves = moving.get(callId(node, call.name));
      if (moves) {
        const after = treeOf(moves.after);
        return after ? siblingFindings(upgrade, { before: treeOf(moves.before), after }) : [];
      }
      const { folder } = await this.#versions.open(call);
      if (folder instanceof Failure) {
        warnings.push(this.#warningFor(call, folder));
        return [];
      }
      const scope = node.scope.child(
        moduleCalledBy(call.block?.key, folder, node.module),
        folder,
        call.block,
      );
      const key = callId(node, call.name).replace(/^\./, "");
      const tree = await this.#trees.load({ scope, key, root: root!.folder });
      return siblingFindings(upgrade, { before: tree, after: tree });
    }));
    return found.flat();
  }

  /** A host that is down fails every module in the same words. The run's sources keep the warning too. */
  #warningFor({ name, place }: ModuleCall, { message }: Failure): Diagnostic {
    return remember(this.#warnings, message, () => {
      const warning: Diagnostic = {
        severity: "warning",
        code: "not-looked-up",
        message:
          `the constraints of module "${name}" were not held against the upgrades beside it: ${message}`,
        ...place,
      };
      this.#sources.warn(warning);
      return warning;
    });
  }

  #notesFor(
    { pin, to }: Proposal,
    old?: ModuleVersion,
    next?: ModuleVersion,
  ): ReleaseNotes | undefined {
    const folder = next?.folder;
    const from = "tag" in pin.value ? pin.value.tag.version : old?.release?.version;
    const version: Version | undefined = next?.release?.version ?? parseTag(to)?.version;
    if (!(folder instanceof Folder) || !from || !version) return undefined;
    return remember(
      remember(this.#notes, folder, () => new Map()),
      formatVersion(from),
      () => releaseNotesOf(documentsOf(folder), from, version),
    );
  }
}

/** The version that a pin gives today. Undefined if it cannot be found out. Judging the call then says why. */
export async function installedVersion(pin: Pin, sources: Sources): Promise<Version | undefined> {
  if ("tag" in pin.value) return pin.value.tag.version;
  const call = callOfPin(pin);
  const release = call instanceof Failure
    ? call
    : await sources.selectRelease(call).catch(failureFrom);
  return release instanceof Failure ? undefined : release?.version;
}
