// Holds the nearest version file of each root against the root's constraints on that tool.
import { type Diagnostic, formatPlace, withoutRepeats } from "../base/diagnostic.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import type { DeclaredConstraint } from "../config/module_instance.ts";
import { homeOf } from "../config/root_graphs.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { toolConstraint } from "../config/terragrunt/unit.ts";
import { nearestToolVersions, type ToolVersion } from "../config/version_files.ts";
import { tagOfToolVersion } from "../pins/version_file_pins.ts";
import { admitsNothing, type Constraint } from "../version/constraint.ts";
import { contains, intersect, isEmpty } from "../version/range.ts";
import { nextAt, release } from "../version/version.ts";

/** A version file that a root uses, with the root's constraints on that tool. */
export interface ToolInUse {
  readonly version: ToolVersion;
  readonly constraints: readonly Declared[];
}

export function toolsOf(graph: ModuleGraph): ToolInUse[] {
  const { unit, engine } = graph;
  return (unit ? [engine, "terragrunt"] as const : [engine]).flatMap((tool) => {
    const versions = nearestToolVersions(homeOf(graph), tool)
      .filter(({ text }) => tagOfToolVersion(text));
    if (versions.length === 0 || isLibraryModule(graph)) return [];
    const ofUnit = unit && toolConstraint(unit.config, tool === "terragrunt" ? tool : "terraform");
    const constraints = [
      ...tool === "terragrunt"
        ? []
        : graph.nodes.flatMap(({ instance }) => instance.coreConstraints),
      ...ofUnit ? [ofUnit] : [],
    ];
    return versions.map((version) => ({ version, constraints }));
  });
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

/** `1.9` stands for some release of that series. A constraint that admits nothing has its own finding. */
export function satisfies({ text }: Pick<ToolVersion, "text">, constraint: Constraint): boolean {
  const { version } = tagOfToolVersion(text)!;
  if (admitsNothing(constraint)) return true;
  // An engine compares its version without the pre-release.
  if (version.parts.length >= 3) return contains(constraint.range, release(...version.parts));
  const floor = { version, inclusive: true };
  const ceiling = { version: nextAt(version, version.parts.length - 1), inclusive: false };
  return !isEmpty(intersect([constraint.range, { floor, ceiling, exclusions: [] }]));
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
