// Turns -dir, -tier and PATH... into a scanned tree and a selection of its files.
import { attempt, type Diagnostic, Failure, usage } from "../base/diagnostic.ts";
import { realPath, statIfPresent } from "../base/disk.ts";
import { childOf, folderOf, isOutside, nameOf } from "../base/path.ts";
import { suggestOneOf } from "../base/suggest.ts";
import { wantsAdvice } from "../checks/advice_findings.ts";
import { unmatchedSources } from "../checks/pin_findings.ts";
import {
  emptyTiers,
  unreachedPins,
  unusedRules,
  unusedVarFiles,
} from "../checks/policy_findings.ts";
import type { Engine } from "../config/engine.ts";
import { fileKind, LOCK_FILE } from "../config/file_kind.ts";
import { type Folder, Loader, type LoadSettings } from "../config/loader.ts";
import type { ProviderAddress } from "../config/provider_address.ts";
import { findTier } from "../config/tiers.ts";
import { TreeWriter } from "../edit/tree_writer.ts";
import { isDependency, type Pin } from "../pins/pin.ts";
import { readTree, type Tree, type TreeOptions } from "../pins/tree.ts";
import { NO_POLICY, type Policy } from "../policy/policy.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import { isWithinOneTier, tierResolver } from "../policy/tier_of.ts";
import { optionalPolicyFile, type PolicyOptions } from "./policy_file.ts";
import { enclosingNames, projectFolders, treeRoot, withinTree } from "./user_paths.ts";

/** Which tree a command works on, and which part of it. */
export interface WorkspaceOptions extends PolicyOptions {
  readonly dir?: string;
  /** Only these files and folders. */
  readonly paths?: readonly string[];
  /** Only these tiers. */
  readonly tier?: readonly string[];
  /** Take the tree as this tier alone would have it. */
  readonly as?: string;
  readonly engine?: Engine;
  /** `NAME=VALUE` for each environment variable that expressions may read. */
  readonly env?: readonly string[];
}

export interface Workspace {
  /** `-dir` as reports name it. */
  readonly folder: string;
  /** The names of `-dir` and of its parents below the policy, innermost first. */
  readonly enclosing: readonly string[];
  /** The whole tree, even when the run is narrowed: links and module calls cross any selection. */
  readonly tree: Tree;
  readonly policy: Policy;
  readonly rules: RuleIndex;
  readonly engine: Engine;
  readonly writer: TreeWriter;
  /** Whether the options select a file of the tree. */
  selects(path: string): boolean;
  selectsPin(pin: Pin): boolean;
  /** The policy's own diagnostics, and those of the selected files that could not be scanned. */
  readonly diagnostics: readonly Diagnostic[];
}

/** Reads the policy, if there is one, and the tree. */
export async function loadWorkspace(
  options: WorkspaceOptions,
  read?: ReadOptions,
): Promise<Workspace> {
  return openWorkspace(options, (await optionalPolicyFile(options))?.policy ?? NO_POLICY, read);
}

interface ReadOptions extends Pick<TreeOptions, "modulesOnly" | "keepsFiles"> {
  /** The run looks at no pin outside the named paths, but to find the rules that are unused. */
  readonly namedOnly?: boolean;
  /** Makes the loader for another state of the tree than the one on the disk. */
  load?(settings: LoadSettings): Loader;
  /** Paths in the tree that count as named, if `paths` names any. They need not exist. */
  readonly alsoNamed?: readonly string[];
}

/** `-dir`, or its default. */
export function treeFolder({ dir }: WorkspaceOptions): string {
  return dir ?? (statIfPresent("work")?.isDirectory ? "work" : "./");
}

export function openWorkspace(
  options: WorkspaceOptions,
  policy: Policy,
  read: ReadOptions = {},
): Workspace {
  const { modulesOnly, namedOnly, keepsFiles = wantsAdvice(policy), load, alsoNamed = [] } = read;
  const folder = treeFolder(options);
  const root = treeRoot(folder);
  const enclosing = enclosingNames(folder, policy.file);
  const tierOf = tierResolver(policy.tiers, enclosing);
  const tiers: (string | null)[] = options.tier?.map((name) => tierNamed(policy, name)) ?? [];
  const asTier = options.as === undefined ? undefined : tierNamed(policy, options.as);
  if (asTier !== undefined && tiers.length > 0) {
    throw usage("-as and -tier do not go together", "-as already leaves the other tiers alone");
  }
  if (asTier !== undefined) tiers.push(asTier, null);
  const named = options.paths?.map((path) => withinTree(path, root)) ?? [];
  const isNamed = within(named.length > 0 ? [...named, ...alsoNamed] : []);
  const selects = (path: string): boolean =>
    isNamed(path) && (tiers.length === 0 || tiers.includes(tierOf(path)));
  const isIgnored = (path: string): boolean => policy.ignore.some((glob) => glob(path));
  const engine = options.engine ?? policy.engine ?? "terraform";
  const { varFiles, ignoreGenerated } = policy;
  const env = new Map(options.env?.map(readVariable));
  const settings = {
    env,
    varFiles,
    ignoreGenerated,
    tierOf,
    asTier,
    projectFolders: projectFolders(policy.file),
    tiers: policy.tiers.map(({ name }) => name),
  };
  const tree = readTree(load?.(settings) ?? new Loader(root, settings), {
    engine,
    modulesOnly,
    keepsFiles,
    isNamed: namedOnly && named.length > 0 && !named.includes("") ? isNamed : undefined,
    isIgnored,
    marked: policy.files,
  });
  const policyPath = policy.file && attempt(() => realPath(policy.file!));
  return {
    folder,
    enclosing,
    tree,
    policy,
    rules: new RuleIndex(policy.rules),
    engine,
    writer: new TreeWriter(root, policyPath instanceof Failure ? undefined : policyPath),
    selects,
    selectsPin: ({ file, user, tier, isDirect, definition }) =>
      // A var file may lie outside the tree. A root or unit there is never part of the run.
      !(isOutside(user) && fileKind(nameOf(user))) &&
      (isNamed(file) || !isDirect && (isNamed(user) || isNamed(definition.file.name))) &&
      (tiers.length === 0 || tiers.includes(tier)),
    diagnostics: [...policy.diagnostics, ...tree.diagnostics.filter(({ file }) => selects(file!))],
  };
}

function readVariable(text: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) {
    throw usage(
      "-env takes NAME=VALUE",
      'to pass on a variable of your shell, write -env "NAME=$NAME"',
    );
  }
  return [name, value!];
}

/** The selected pins that name a dependency. */
export function selectedPins({ tree, selectsPin }: Workspace): Pin[] {
  return tree.pins.filter((pin) => isDependency(pin) && selectsPin(pin));
}

/** The folders whose lock file, or one of whose files, is selected and not ignored. */
export function selectedFolders(workspace: Workspace, folders: readonly Folder[]): Folder[] {
  const { tree, selects } = workspace;
  let inUse: Set<string> | undefined;
  // A root with var files belongs to each of their tiers.
  const foldersInUse = () =>
    new Set(
      tree.pins.filter((pin) => !pin.isDirect && isConfiguration(pin) && workspace.selectsPin(pin))
        .flatMap(({ file, user }) => [folderOf(file), folderOf(user)]),
    );
  return folders.filter(({ path, listing }) => {
    const lock = childOf(path, LOCK_FILE);
    if (tree.isIgnored(lock)) return false;
    const files = listing.fileNames.filter(fileKind).map((name) => childOf(path, name));
    return selects(lock) || files.some((file) => selects(file) && !tree.isIgnored(file)) ||
      (inUse ??= foldersInUse()).has(path);
  });
}

/** Warnings for the rules and tiers that do not apply to anything, and for what may escape them. */
export function policyFindings(
  workspace: Workspace,
  locked: () => readonly ProviderAddress[],
): Diagnostic[] {
  const { policy, rules, tree, enclosing, selectsPin } = workspace;
  // With `-as`, the other tiers' pins are not read, so what they use would seem to be unused.
  const isWhole = tree.loader.settings.asTier === undefined;
  const pins = tree.pins.filter(selectsPin);
  return [
    ...isWhole ? unusedRules(policy, rules, tree, locked) : [],
    ...unusedVarFiles(policy, tree),
    ...isWhole && !isWithinOneTier(policy.tiers, enclosing) ? emptyTiers(policy, tree) : [],
    ...unreachedPins(pins, rules),
    ...unmatchedSources(pins, policy, rules),
  ];
}

/** The policy's spelling of a tier's name. */
export function tierNamed({ tiers }: Policy, name: string): string {
  const names = tiers.map((tier) => tier.name);
  const known = findTier(names, name);
  if (known !== undefined) return known;
  const fix = names.length > 0
    ? suggestOneOf(name, names)
    : 'name tiers in a policy; "hclsemver init" writes one';
  throw usage(`there is no tier "${name}"`, fix);
}

/** Tests whether a path is one of `paths` or lies below one. With no paths, every path does. */
function within(paths: readonly string[]): (path: string) => boolean {
  const named = new Set(paths);
  if (named.size === 0 || named.has("")) return () => true;
  return (path) => {
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (named.has(path.slice(0, end))) return true;
    }
    return false;
  };
}

function isConfiguration({ construct }: Pin): boolean {
  return construct !== "version_file" && construct !== "marker";
}
