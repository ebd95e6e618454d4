// Checks the nearest version file of each root against the root's constraints on that tool.
import { type Diagnostic, formatPlace, withoutRepeats } from "../base/diagnostic.ts";
import type { Engine } from "../config/engine.ts";
import { type Folder, type Loader, nearestCheckout } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import type { DeclaredConstraint, ModuleInstance } from "../config/module_instance.ts";
import { placeOf } from "../config/parsed_file.ts";
import { homeOf } from "../config/root_graphs.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { toolConstraint } from "../config/terragrunt/unit.ts";
import {
  homeOfVersionFile,
  inForce,
  lockOfTool,
  nearestToolVersions,
  type Tool,
  type ToolVersion,
  toolVersionsIn,
} from "../config/version_files.ts";
import { usersOfRoot } from "../pins/deployments.ts";
import type { Pin } from "../pins/pin.ts";
import { admitsNothing, type Constraint } from "../version/constraint.ts";
import { compareCeilings, contains, intersect, isEmpty } from "../version/range.ts";
import { selectedRanges, tagOfToolVersion } from "../version/tool_selector.ts";
import { release } from "../version/version.ts";

/** From this version on, OpenTofu ignores `required_version` in `.tf` files. */
const BEFORE_LANGUAGE_BLOCK = { version: release(1, 12, 0), inclusive: false };

/** A version file that a root uses, with the root's constraints on that tool. */
export interface ToolInUse {
  readonly version: ToolVersion;
  readonly constraints: readonly Declared[];
}

export function toolsOf(graph: ModuleGraph): ToolInUse[] {
  const { unit, engine } = graph;
  const ofEngine = selectedFor(graph, engine);
  const versions = [
    // A root whose only version file is OpenTofu's is run by OpenTofu.
    ...ofEngine.length > 0 || engine === "opentofu" ? ofEngine : selectedFor(graph, "opentofu"),
    ...unit ? selectedFor(graph, "terragrunt") : [],
  ].filter(({ text }) => selectedRanges(text));
  if (versions.length === 0 || isLibraryModule(graph)) return [];
  return versions.map((version) => ({ version, constraints: constraintsOn(version, graph) }));
}

/** Every version that a version file in a folder, or above it, could select. */
export function toolVersionsNear(folder: Folder): readonly ToolVersion[] {
  return folder.once(findToolVersions);
}

function findToolVersions(folder: Folder): ToolVersion[] {
  const isTop = folder.parent === folder ||
    folder.realPath === (nearestCheckout(folder) ?? folder.loader.root);
  return [
    ...toolVersionsIn(folder).filter(({ text }) => selectedRanges(text)),
    ...isTop ? [] : toolVersionsNear(folder.parent),
  ];
}

/** The version files that decide which version of a tool runs a root, in any of its tiers. */
function selectedFor(graph: ModuleGraph, tool: Tool): ToolVersion[] {
  const home = homeOf(graph);
  const of = (tier: string | null) => inForce(nearestToolVersions(home, tool, tier));
  // Only a tier's own mise file tells the tiers apart, and few trees have one.
  const differs = home.loader.settings.tiers.some((tier) =>
    of(tier).some((one) => one.environment)
  );
  return differs ? [...new Set(usersOfRoot(graph).flatMap(({ tier }) => of(tier)))] : of(null);
}

function constraintsOn(version: ToolVersion, { unit, nodes, engine }: ModuleGraph): Declared[] {
  const setting = version.tool === "terragrunt" ? version.tool : "terraform";
  const ofUnit = unit && toolConstraint(unit.config, setting);
  return [
    ...requiredVersions(version, nodes.map(({ instance }) => instance), engine),
    ...ofUnit ? [ofUnit] : [],
  ];
}

/** The `required_version` constraints of some modules that the selected tool obeys. */
export function requiredVersions(
  { tool, text }: ToolVersion,
  instances: readonly ModuleInstance[],
  engine: Engine,
): DeclaredConstraint[] {
  const isOldTofu = tool === "opentofu" &&
    selectedRanges(text)!.every(({ ceiling }) =>
      compareCeilings(ceiling, BEFORE_LANGUAGE_BLOCK) <= 0
    );
  return [
    ...tool === engine ? instances.flatMap((one) => one.coreConstraints) : [],
    ...isOldTofu ? instances.flatMap((one) => one.terraformConstraints) : [],
  ];
}

/** The first constraint that a version file does not satisfy. */
export function unmetConstraint({ version, constraints }: ToolInUse): Declared | undefined {
  return constraints.find(({ constraint }) => !satisfies(version, constraint));
}

/** An error for each version file and constraint that exclude each other. */
export function toolConflicts(graphs: readonly ModuleGraph[]): Diagnostic[] {
  return withoutRepeats(
    graphs.flatMap(toolsOf).flatMap((tool) => {
      const unmet = unmetConstraint(tool);
      return unmet ? conflict(tool.version, unmet) : [];
    }),
  );
}

type Declared = Pick<DeclaredConstraint, "constraint" | "place">;

/** Whether some release that the text selects fits. A constraint that admits nothing has its own finding. */
export function satisfies({ text }: Pick<ToolVersion, "text">, constraint: Constraint): boolean {
  return admitsNothing(constraint) ||
    selectedRanges(text)!.some((range) => !isEmpty(intersect([constraint.range, range])));
}

/** A warning for each lock file of mise that lacks the version which a pin has, or is to get. */
export function staleToolLocks(
  loader: Loader,
  pins: readonly { pin: Pin; to?: string }[],
): Diagnostic[] {
  const stale = pins.filter(({ pin }) => pin.construct === "version_file" && !pin.ignored)
    .flatMap(({ pin, to = pin.version! }): Diagnostic[] => {
      const home = loader.at(homeOfVersionFile(pin.file)!);
      const version = toolVersionsIn(home).find(({ end, file }) =>
        file.path === pin.file && end === pin.definition.end
      );
      const lock = version && lockOfTool(home, version);
      const [first] = lock?.versions ?? [];
      const fits = ({ text }: { text: string }) => {
        const parts = tagOfToolVersion(text)?.version.parts;
        return !parts || selectedRanges(to)!.some((range) => contains(range, release(...parts)));
      };
      return !lock || !first || lock.versions.some(fits) ? [] : [{
        severity: "warning",
        code: "lock-stale",
        message: `${pin.name} is locked at ${first.text}, and ${formatPlace(pin)} selects ${to}, ` +
          'so "mise install --locked" fails',
        ...placeOf({ file: lock.file, start: first.start }),
        fix: 'run "mise lock"',
      }];
    });
  return withoutRepeats(stale);
}

function conflict(
  { tool, text, file, start }: ToolVersion,
  { constraint, place }: Declared,
): Diagnostic {
  const at = formatPlace({ file: file.path, line: file.source.lineAt(start) });
  return {
    severity: "error",
    code: "tool-version-conflict",
    message: `"${constraint.text}" does not admit ${tool} ${text}, which ${at} selects`,
    ...place,
    fix: "change one of the two, or give this tier a version file of its own",
  };
}
