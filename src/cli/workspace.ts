// Turns -dir, -tier and PATH... into a scanned tree and a selection of its files.
import { causeOf, type Diagnostic, usage } from "../diagnostic.ts";
import type { PlacedPin } from "../plan/inventory.ts";
import {
  basename,
  dirname,
  join,
  pathBelow,
  relative,
  resolve,
  toSlashes,
} from "../platform/path.ts";
import { NO_POLICY, type Policy } from "../policy/policy.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import { type TierOf, tierResolver } from "../policy/tier_of.ts";
import { didYouMean, suggestOneOf } from "../suggest.ts";
import type { Engine } from "../terraform/engine.ts";
import { isDependency } from "../terraform/pin.ts";
import type { Tree } from "../terraform/tree.ts";
import { scanTree } from "../workspace/scan.ts";
import { COMMANDS } from "./command_table.ts";
import type { Flags } from "./flag_table.ts";
import { exists } from "./policy_file.ts";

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
  /** Whether `-tier` and `PATH...` take in a path of the tree. */
  selects(file: { path: string }): boolean;
  /** The policy's own diagnostics, and those of the selected files that could not be scanned. */
  readonly diagnostics: readonly Diagnostic[];
}

export function openWorkspace(
  flags: Flags,
  policy: Policy = NO_POLICY,
  paths: readonly string[] = [],
): Workspace {
  const folder = flags.dir ?? (isFolder("work") ? "work" : "./");
  const root = realFolder(folder);
  const enclosing = enclosingNames(folder, policy.file);
  const tierOf = tierResolver(policy.tiers, enclosing);
  const selects = selection(
    flags.tier.map((name) => tierNamed(policy, name)),
    paths.map((path) => withinTree(path, folder, root)),
    tierOf,
  );
  const tree = scanTree(root, policy.ignore, tierOf);
  return {
    folder,
    enclosing,
    tree,
    policy,
    rules: new RuleIndex(policy.rules),
    engine: flags.engine ?? policy.engine ?? "terraform",
    selects,
    diagnostics: [
      ...policy.diagnostics,
      ...tree.diagnostics.filter(({ file }) => selects({ path: file! })),
    ],
  };
}

/** The selected pins that name a dependency. */
export function selectedPins({ tree, selects }: Workspace): PlacedPin[] {
  return tree.files.filter(selects).flatMap(({ pins, tier }) =>
    pins.filter(isDependency).map((pin) => ({ pin, tier }))
  );
}

/** A path of the tree as tools outside know it: from the current folder, if it lies below that. */
export function outerPath({ tree }: Workspace, path: string): string {
  const prefix = pathBelow(Deno.realPathSync("."), tree.root);
  return prefix ? `${prefix}/${path}` : path;
}

/** The policy's spelling of a tier's name. */
export function tierNamed({ tiers }: Policy, name: string): string {
  const names = tiers.map((tier) => tier.name);
  const known = names.find((each) => each.toLowerCase() === name.toLowerCase());
  if (known !== undefined) return known;
  const fix = names.length > 0
    ? suggestOneOf(name, names)
    : 'name tiers in a policy; "hclsemver init" writes one';
  throw usage(`there is no tier "${name}"`, fix);
}

function selection(
  tiers: readonly string[],
  paths: readonly string[],
  tierOf: TierOf,
): Workspace["selects"] {
  const named = new Set(paths);
  const isNamed = (path: string): boolean => {
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (named.has(path.slice(0, end))) return true;
    }
    return named.has("");
  };
  return ({ path }) =>
    (paths.length === 0 || isNamed(path)) && (tiers.length === 0 || tiers.includes(tierOf(path)!));
}

/** A PATH is taken from the current folder, and failing that from `-dir`. */
function withinTree(path: string, folder: string, root: string): string {
  const found = [resolve(path), resolve(folder, path)].filter(exists);
  for (const candidate of found) {
    // A link to a file keeps its own name, and with it its tier.
    const real = isFolder(candidate)
      ? Deno.realPathSync(candidate)
      : join(Deno.realPathSync(dirname(candidate)), basename(candidate));
    const below = pathBelow(root, real) ?? (pathBelow(real, root) === undefined ? undefined : "");
    if (below !== undefined) return below;
  }
  if (found.length > 0) {
    throw usage(`${path} is outside the tree ${folder}`, "name the tree with -dir");
  }
  throw usage(
    `"${path}" is neither a command nor a file or folder`,
    didYouMean(path, Object.keys(COMMANDS)),
  );
}

function enclosingNames(folder: string, policyFile: string | undefined): string[] {
  const below = pathBelow(resolve(dirname(policyFile ?? "policy")), resolve(folder));
  return below ? below.split("/").reverse() : [basename(resolve(folder))];
}

function realFolder(folder: string): string {
  try {
    if (Deno.statSync(folder).isDirectory) return Deno.realPathSync(folder);
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    throw usage(`-dir ${folder}: ${causeOf(error)}`);
  }
  throw usage(
    `-dir ${folder} is not a folder`,
    "to narrow a run to a file, name it after the command",
  );
}

function isFolder(path: string): boolean {
  return exists(path) && Deno.statSync(path).isDirectory;
}

/** A path from the current folder, with `/`. */
export function fromHere(path: string): string {
  return toSlashes(relative(Deno.cwd(), resolve(path)));
}
