// Fetches the versions that some upgrades need, and judges each call.
import { allFinished } from "../base/concurrency.ts";
import { type Diagnostic, Failure, failureFrom } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "../config/engine.ts";
import { Folder, type Loader } from "../config/loader.ts";
import type { ModuleCall } from "../config/module.ts";
import { callId } from "./block_calls.ts";
import { CallIndex } from "./call_index.ts";
import type { CallSite } from "./call_site.ts";
import { type ImpactFinding, type Judgement, judgementOf } from "./finding.ts";
import { addressOfFiles } from "./guide_address.ts";
import {
  type CallJudgement,
  type CallSide,
  type CallUpgrade,
  judgeCall,
  siblingFindings,
} from "./judge_call.ts";
import { missingFolderFindings } from "./missing_folder.ts";
import { mergePlans, type Plan, unknownPlan } from "./plan.ts";
import { callOfPin, commitOf, type Proposal } from "./proposal.ts";
import { type ReleaseNotes, releaseNotesOf } from "./release_notes.ts";
import type { RootModules } from "./root_modules.ts";
import { SharedComparisons } from "./shared_comparisons.ts";
import type { Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { changesIn, loaderAfter, type Outcome } from "../plan/outcome.ts";
import { documentsOf } from "../sources/declared/documents.ts";
import { moduleCalledBy, ModuleTrees } from "../sources/declared/module_tree.ts";
import { type ModuleVersion, ModuleVersions } from "../sources/declared/module_versions.ts";
import type { Sources } from "../sources/sources.ts";
import { parseTag } from "../version/tag.ts";
import { formatVersion, type Version } from "../version/version.ts";

/** One call's move from one version of its module to another. */
export interface Upgrade extends Judgement {
  /** Its `user` and `tier` tell apart the calls that share a definition. */
  readonly pin: Pin;
  /** The constraint or tag that the pin would get. */
  readonly newPin: string;
  /** The versions that were compared. For a range, each is the one that Terraform would install. */
  readonly from: string;
  readonly to: string;
  /** What Terraform would plan. It is never empty if something could not be read. */
  readonly plan: Plan;
  /** The changelog and guides. Upgrades between the same two versions share them. */
  readonly notes?: ReleaseNotes;
  /** For the other modules of its root that could not be read, and so not checked for conflicts. */
  readonly warnings: readonly Diagnostic[];
}

/** A module pin as it was in an earlier tree, and as it is in the judge's own. */
export interface PinChange {
  readonly before: Pin;
  readonly after: Pin;
  readonly sites: SitePairs;
}

/** Each call before and after, or why there is none that could be judged. */
type SitePairs = readonly (readonly [CallSite, CallSite])[] | string;

/** What a judge needs of a workspace. */
export interface JudgedTree {
  readonly tree: Tree;
  readonly engine: Engine;
}

/** The calls of a pin, and the versions that they get. */
interface Loaded {
  readonly versions: readonly [ModuleVersion, ModuleVersion] | undefined;
  readonly calls: readonly CallUpgrade[];
  readonly unread: readonly string[];
  /** The findings about the new version as a whole, and not about one call. */
  readonly findings: readonly ImpactFinding[];
}

/** What a pin calls, with the view of the tree that it is read in. */
interface PinSide {
  readonly call: ModuleCall | Failure;
  readonly loader: Loader;
  /** The folder of a local module, which need not be fetched. */
  readonly local?: Folder | Failure;
}

type Sides = [sites: SitePairs, before: PinSide, after: PinSide];

/** How long the judge may work before it lets signal handlers run. */
const MAX_WORK_MS = 100;

export class UpgradeJudge {
  readonly #workspace: JudgedTree;
  readonly #sources: Sources;
  readonly #progress: (text: string) => void;
  readonly #index: CallIndex;
  readonly #versions: ModuleVersions;
  readonly #trees: ModuleTrees;
  readonly #comparisons = new SharedComparisons();
  readonly #notes = new WeakMap<Folder, Map<string, Promise<ReleaseNotes>>>();
  readonly #warnings = new Map<string, Diagnostic>();

  constructor(workspace: JudgedTree, sources: Sources, progress: (text: string) => void) {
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
  judge(proposals: readonly Proposal[], after: Loader): Promise<Upgrade[]> {
    const { loader } = this.#workspace.tree;
    const changes = proposals.map((proposal) => ({ ...proposal, earlier: proposal.pin }));
    return this.#judgeAll(changes, async (proposal) => {
      const { pin } = proposal;
      const sites = this.#index.callsOf(pin);
      const ref = typeof sites === "string"
        ? undefined
        : await commitOf(proposal, this.#sources).catch(failureFrom) ?? proposal.to;
      const call = ref instanceof Failure ? ref : callOfPin(pin, ref);
      const pairs = typeof sites === "string" ? sites : sites.map((site) => [site, site] as const);
      return [pairs, { call: callOfPin(pin), loader }, { call, loader: after }];
    });
  }

  /** Judges changes that have been made: each call in an earlier tree against the one in this tree. */
  judgeChanges(changes: readonly PinChange[], earlier: Loader): Promise<Upgrade[]> {
    const all = changes.map(({ before, after, sites }) => (
      { pin: after, to: after.version ?? "(none)", earlier: before, sites }
    ));
    return this.#judgeAll(all, ({ pin, earlier: old, sites }) => [
      sites,
      sideOf(old, earlier),
      sideOf(pin, this.#workspace.tree.loader),
    ]);
  }

  async #judgeAll<Change extends Proposal & { readonly earlier: Pin }>(
    changes: readonly Change[],
    sidesOf: (change: Change) => Promise<Sides> | Sides,
  ): Promise<Upgrade[]> {
    if (changes.length === 0) return [];
    // A broken CLI configuration stops the whole run: it may exist to keep requests from a host.
    void this.#sources.registries;
    // The first requests go out before the roots are worked out, so that both go on at once.
    const ahead = this.#fetchAhead(changes.map(({ earlier }) => earlier));
    await yieldToEventLoop();
    let [done, since, queue] = [0, performance.now(), Promise.resolve()];
    // A call is judged as soon as its versions are there, while others still wait for theirs.
    const loaded = await allFinished(changes.map(async (change) => {
      const one = await this.#load(change.pin, ...await sidesOf(change));
      const judged: CallJudgement[] = [];
      await (queue = queue.then(async () => {
        for (const call of one.calls) {
          judged.push(judgeCall(call, this.#comparisons));
          if (performance.now() - since < MAX_WORK_MS) continue;
          await yieldToEventLoop();
          since = performance.now();
        }
      }));
      if (++done % 100 === 0) this.#progress(`Judging calls: ${done} of ${changes.length}`);
      return { ...one, judged };
    })).finally(() => ahead);
    const moving = new Map<RootModules | undefined, Map<string, CallUpgrade>>();
    for (const call of loaded.flatMap(({ calls }) => calls)) {
      const { root, id } = call.after.site;
      remember(moving, root, () => new Map()).set(id, call);
    }
    return await allFinished(loaded.map(async ({ versions, calls, judged, ...whole }, index) => {
      const { pin, to, earlier } = changes[index]!;
      const findings = [...whole.findings, ...judged.flatMap((one) => one.findings)];
      const warnings: Diagnostic[] = [];
      if (!findings.some(({ severity }) => severity === "error")) {
        const conflicts = calls.filter((_, at) => judged[at]!.isNarrower)
          .map((call) => this.#siblingConflicts(call, moving.get(call.after.site.root)!, warnings));
        findings.push(...(await allFinished(conflicts)).flat());
      }
      const [old, next] = versions ?? [];
      return {
        pin,
        newPin: to,
        from: ("tag" in earlier.value ? undefined : old?.release?.name) ?? earlier.version ??
          "(none)",
        to: "tag" in pin.value ? to : next?.release?.name ?? to,
        plan: mergePlans([
          unknownPlan([...whole.unread, ...whole.findings.map(({ message }) => `it ${message}`)]),
          ...judged.map(({ plan }) => plan),
        ]),
        notes: await this.#notesFor(earlier, to, old, next),
        warnings,
        ...judgementOf(findings, [...whole.unread, ...judged.flatMap((one) => one.unread)]),
      };
    }));
  }

  /** Starts to fetch the old versions. An error is ignored, as it comes again when one is used. */
  async #fetchAhead(pins: readonly Pin[]): Promise<void> {
    const calls = pins.flatMap((pin) => pin.construct === "module" ? callOfPin(pin) : []);
    const opened = calls.flatMap((call) =>
      call instanceof Failure || call.source.type === "local" ? [] : this.#versions.open(call)
    );
    await Promise.allSettled(new Set(opened));
  }

  async #load(pin: Pin, ...[pairs, before, after]: Sides): Promise<Loaded> {
    const unjudged = (reason: string) => ({
      versions: undefined,
      calls: [],
      unread: [reason],
      findings: [],
    });
    if (typeof pairs === "string") return unjudged(pairs);
    if (before.call instanceof Failure) return unjudged(before.call.message);
    if (after.call instanceof Failure) return unjudged(after.call.message);
    const isWhole = pairs.flat().some(({ needsWholePackage }) => needsWholePackage);
    const open = async ({ call, local }: PinSide) =>
      local ? { folder: local } : await this.#versions.open(call as ModuleCall, isWhole);
    const versions = await allFinished([before, after].map(open)) as [
      ModuleVersion,
      ModuleVersion,
    ];
    const calls: CallUpgrade[] = [];
    for (const pair of pairs) {
      const [old, next] = await allFinished(
        [before, after].map(({ loader }, at) =>
          this.#enter(pair[at]!, versions[at]!.folder, loader)
        ),
      );
      calls.push({ before: old!, after: next!, pinnedAt: pin });
    }
    const findings = await missingFolderFindings(versions, pin, this.#versions);
    return { versions, calls: findings.length > 0 ? [] : calls, unread: [], findings };
  }

  async #enter(site: CallSite, folder: Folder | Failure, loader: Loader): Promise<CallSide> {
    if (folder instanceof Failure) return { site, loader, version: folder };
    const top = site.enter(folder, loader);
    return { site, loader, version: { scope: top.scope, tree: await this.#trees.load(top) } };
  }

  /** Checks a call against the other remote modules of its root, which are fetched only for this. */
  async #siblingConflicts(
    upgrade: CallUpgrade,
    moving: ReadonlyMap<string, CallUpgrade>,
    warnings: Diagnostic[],
  ): Promise<ImpactFinding[]> {
    const { root, id } = upgrade.after.site;
    const others = root?.remoteCalls().filter(({ node, call }) => callId(node, call.name) !== id) ??
      [];
    const found = await allFinished(others.map(async ({ node, call }) => {
      const treeOf = ({ version }: CallSide) =>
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
      const tree = await this.#trees.load({ scope, key, root: root!.graph.root });
      return siblingFindings(upgrade, { before: tree, after: tree });
    }));
    return found.flat();
  }

  /** One warning for each cause, since a host that is down fails every module in the same words. */
  #warningFor({ name, place }: ModuleCall, { message }: Failure): Diagnostic {
    return remember(this.#warnings, message, () => {
      const warning: Diagnostic = {
        severity: "warning",
        code: "not-looked-up",
        message:
          `the constraints of module "${name}" were not checked against the root's other upgrades: ${message}`,
        ...place,
      };
      this.#sources.warn(warning);
      return warning;
    });
  }

  #notesFor(
    pin: Pin,
    to: string,
    old?: ModuleVersion,
    next?: ModuleVersion,
  ): Promise<ReleaseNotes> | undefined {
    const folder = next?.folder;
    const from = "tag" in pin.value ? pin.value.tag.version : old?.release?.version;
    const version: Version | undefined = next?.release?.version ?? parseTag(to)?.version;
    if (!(folder instanceof Folder) || !from || !version) return undefined;
    return remember(
      remember(this.#notes, folder, () => new Map()),
      formatVersion(from),
      async () => {
        const notes = releaseNotesOf(documentsOf(folder), from, version);
        if (notes.guides.length === 0) return notes;
        return { ...notes, address: await addressOfFiles(next!.call, version, this.#sources) };
      },
    );
  }
}

/** What a pin that is already written calls. A module may have been local on one side. */
function sideOf(pin: Pin, loader: Loader): PinSide {
  const { value, origin, construct, file, user } = pin;
  if (value.type === "expression") {
    return {
      call: new Failure("version-expression", `its version is not known: ${value.reason}`),
      loader,
    };
  }
  const home = loader.at(folderOf(construct === "terragrunt" ? user : file));
  const local = origin?.type === "local" ? home.follow(origin.path) : undefined;
  return { call: callOfPin(pin), loader, local };
}

function yieldToEventLoop(): Promise<void> {
  return new Promise((resume) => setTimeout(resume));
}
