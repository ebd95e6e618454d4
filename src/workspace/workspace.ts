// Turns -dir, -tier and PATH... into a scanned tree and a selection of its files.
import { type Diagnostic, usage } from "../base/diagnostic.ts";
import type { PlacedPin } from "../plan/inventory.ts";
import { statIfPresent } from "../base/disk.ts";
import { NO_POLICY, type Policy } from "../policy/policy.ts";
import { RuleIndex } from "../policy/rule_index.ts";
import { type TierOf, tierResolver } from "../policy/tier_of.ts";
import { suggestOneOf } from "../base/suggest.ts";
import type { Engine } from "../config/engine.ts";
import { isDependency } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { scanTree } from "./scan.ts";
import type { Flags } from "../cli/flag_table.ts";
import { enclosingNames, treeRoot, withinTree } from "./user_paths.ts";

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
  { modulesOnly = false }: { modulesOnly?: boolean } = {},
): Workspace {
  const folder = flags.dir ?? (statIfPresent("work")?.isDirectory ? "work" : "./");
  const root = treeRoot(folder);
  const enclosing = enclosingNames(folder, policy.file);
  const tierOf = tierResolver(policy.tiers, enclosing);
  const selects = selection(
    flags.tier.map((name) => tierNamed(policy, name)),
    paths.map((path) => withinTree(path, root)),
    tierOf,
  );
  const tree = scanTree(root, { ignore: policy.ignore, tierOf, modulesOnly });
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
