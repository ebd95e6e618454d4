import { usage, withoutRepeats } from "../base/diagnostic.ts";
import { join, relative, resolve } from "../base/path.ts";
import { homeOf } from "../config/root_graphs.ts";
import { openBaseCommit } from "../history/base_commit.ts";
import { impactFinding, judgementOf } from "../impact/finding.ts";
import { type PinChange, type Upgrade, UpgradeJudge } from "../impact/judge_upgrades.ts";
import { changedCalls } from "../impact/since/changed_calls.ts";
import { changedRoots } from "../impact/since/changed_roots.ts";
import { unjudgedChanges } from "../impact/since/unjudged.ts";
import { thisMachine } from "../net/machine.ts";
import { dependencyOf } from "../pins/dependency.ts";
import type { Pin } from "../pins/pin.ts";
import { isSilenced } from "../policy/policy.ts";
import { Sources } from "../sources/sources.ts";
import { parseTag } from "../version/tag.ts";
import { compareVersions } from "../version/version.ts";
import { baseTree } from "../workspace/base_workspace.ts";
import { prefixFromHere, treeRoot } from "../workspace/user_paths.ts";
import { loadWorkspace, selectedFolders, tierNamed, treeFolder } from "../workspace/workspace.ts";
import type { ImpactOptions, ImpactResult } from "./impact.ts";
import { openProviderJudge } from "./provider_judge.ts";
import { SourceFilter } from "./source_filter.ts";

/** Judges each version that differs between the merge base of `ref` and the working tree. */
export async function impactSince(ref: string, options: ImpactOptions): Promise<ImpactResult> {
  if (options.latest || options.to !== undefined || options.minAge !== undefined) {
    throw usage(
      "-since does not go with -latest, -to or -min-age",
      "the branch names the new versions",
    );
  }
  const filter = new SourceFilter(options);
  const { commit, files } = await openBaseCommit(treeRoot(treeFolder(options)), ref);
  const workspace = await loadWorkspace(options, { keepsFiles: true });
  const { tree, policy, engine, folder, selectsPin } = workspace;
  const { root } = tree.loader;
  using sources = new Sources({ machine: thisMachine(), engine });
  const providerJudge = await openProviderJudge(options, workspace, sources);

  const trees = { before: baseTree(tree, files), after: tree };
  const roots = changedRoots(trees, files.changedPaths.map((path) => relative(root, path)));
  const calls = changedCalls(trees, roots);
  const takes = (pin: Pin) => selectsPin(pin) && filter.takesPin(pin);
  const changes = calls.changes.filter(({ after }) => takes(after));
  const upgrades = await new UpgradeJudge(workspace, sources, options.progress)
    .judgeChanges(changes, trees.before.loader);

  const selected = new Set(
    selectedFolders(workspace, roots.pairs.map(({ after }) => homeOf(after))),
  );
  const tiers: (string | null)[] = options.tier?.map((name) => tierNamed(policy, name)) ?? [];
  const ofRoots = await providerJudge.judge(
    roots.pairs.filter(({ after }) => selected.has(homeOf(after))),
  );

  const differs = (file: string) => files.differsAt(resolve(root, file));
  const diagnostics = [
    // A fault in a file that the branch leaves alone is not the branch's.
    ...workspace.diagnostics.filter(({ file }) => file !== policy.file && differs(file!)),
    ...filter.warnings,
    ...unjudgedChanges(trees, roots, calls, { takes, differs }),
    ...sources.warnings,
  ];
  const prefix = prefixFromHere(root);
  return {
    upgrades: upgrades.map((upgrade, at) => withDowngrade(upgrade, changes[at]!)),
    providerUpgrades: ofRoots.filter(({ source, tier, followsModules }) =>
      (followsModules || filter.takesSource(source)) && (tiers.length === 0 || tiers.includes(tier))
    ),
    judgesResources: providerJudge.judgesResources,
    passedOver: [],
    diagnostics: withoutRepeats(diagnostics).filter((one) => !isSilenced(policy, one)),
    basis: "since",
    since: { ref, commit },
    tiers: policy.tiers.map(({ name }) => name),
    folder,
    pathFromHere: (file) => join(prefix, file),
  };
}

function withDowngrade(upgrade: Upgrade, { before, after }: PinChange): Upgrade {
  const versionOf = ({ value }: Pin, name: string) =>
    ("tag" in value ? value.tag : parseTag(name))?.version;
  const [from, to] = [versionOf(before, upgrade.from), versionOf(after, upgrade.to)];
  const isOlder = from && to && compareVersions(to, from) < 0;
  if (!isOlder || dependencyOf(before) !== dependencyOf(after)) return upgrade;
  const finding = impactFinding(
    "downgrade",
    after.name,
    after,
    `is a downgrade from ${upgrade.from}`,
  );
  return { ...upgrade, ...judgementOf([...upgrade.findings, finding], upgrade.unread) };
}
