// A pipeline must still be able to run its roots: the version that it installs has to satisfy the
// constraints that it satisfied before.
import { formatPlace } from "../base/diagnostic.ts";
import { folderOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { satisfies } from "../checks/tool_findings.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { graphsAmong, homeOf } from "../config/root_graphs.ts";
import { isLibraryModule } from "../config/root_roles.ts";
import { aboutPin, definedAt, definitionKey, type Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { parseConstraint } from "../version/constraint.ts";
import type { EditGroup, Refusal } from "./edit_group.ts";

/** A version that CI installs, and a constraint of a root that it may run. */
interface Pair {
  readonly version: Pin;
  readonly constraint: Pin;
}

export class CiVerifier {
  readonly #tree: Tree;
  readonly #groups: ReadonlyMap<string, EditGroup>;
  // Thousands of roots share a few constraints.
  readonly #verdicts = new Map<string, boolean>();
  #pairs?: Pair[];

  constructor(tree: Tree, groups: readonly EditGroup[]) {
    this.#tree = tree;
    const own = groups.filter(({ pin }) => pin.kind === "core");
    this.#groups = new Map(own.map((group) => [definitionKey(group.pin), group]));
  }

  refusals(): Refusal[] {
    if (!this.#groups.values().some(({ change }) => change)) return [];
    this.#pairs ??= pairsIn(this.#tree)
      .filter(({ version, constraint }) => this.#fits(version.version, constraint.version));
    return this.#pairs.flatMap((pair) => {
      const [version, constraint] = [
        this.#afterEdits(pair.version),
        this.#afterEdits(pair.constraint),
      ];
      const [edited, other] = version.group?.change ? [version, constraint] : [constraint, version];
      if (!edited.group?.change || this.#fits(version.text, constraint.text)) return [];
      const where = formatPlace(definedAt(other.pin));
      const why = aboutPin(
        edited.pin,
        "warning",
        "tool-version-conflict",
        `was not changed: "${edited.text}" does not fit "${other.text}" at ${where}`,
        pair.version.runs?.folder === undefined
          ? 'raise both; if that pipeline does not run this root, name its tier with "tier=" in a marker'
          : "raise both, or give the root a lower bound alone",
      );
      const dependsOn = other.group ? [other.group] : [];
      return { group: edited.group, why, blockedBy: other.group, dependsOn };
    });
  }

  #afterEdits(pin: Pin): { pin: Pin; group?: EditGroup; text: string | null } {
    const group = this.#groups.get(definitionKey(pin));
    return { pin, group, text: group?.change?.to ?? pin.version };
  }

  #fits(version: string | null, text: string | null): boolean {
    if (version === null || text === null) return true;
    return remember(this.#verdicts, `${version} ${text}`, () => {
      const constraint = parseConstraint(text, "core");
      return "range" in constraint && satisfies({ text: version }, constraint);
    });
  }
}

/**
 * Pairs each pipeline with the constraints of the roots that it runs. An Atlantis project runs its
 * own folder. Any other pipeline is taken to run the roots of its tier, or else those with none. A
 * pipeline with no tier runs every tier that has no pipeline of its own.
 */
function pairsIn({ pins, folders, engine }: Tree): Pair[] {
  const versions = pins.filter(({ runs, ignored }) =>
    runs && (!ignored || runs.folder !== undefined)
  );
  if (versions.length === 0) return [];
  const graphs = graphsAmong(folders, engine);
  const byHome = Map.groupBy(graphs, (graph) => homeOf(graph).path);
  const constraints = pins.filter(({ kind, construct, value }) =>
    kind === "core" && construct !== "marker" && ["constraint", "absent"].includes(value.type)
  );
  const byFile = Map.groupBy(constraints, ({ file }) => file);
  const ofUnits = Map.groupBy(
    constraints.filter(({ construct }) => construct === "version_constraint"),
    ({ user }) => folderOf(user),
  );
  const constraintsOf = (some: readonly ModuleGraph[]): Pin[] => [
    ...new Set(some.flatMap((graph) => [
      ...graph.nodes.flatMap(({ module }) => module.files)
        .flatMap(({ path }) => byFile.get(path) ?? []),
      ...ofUnits.get(homeOf(graph).path) ?? [],
    ])),
  ];
  const deployed = constraintsOf(graphs.filter((graph) => !isLibraryModule(graph)));
  const withPipeline = new Set(versions.map(({ source, tier }) => `${source} ${tier}`));
  return versions.flatMap((version) => {
    const { source: tool, tier } = version;
    const folder = version.runs?.folder;
    // OpenTofu reads `required_version` in `.tf` files too.
    const applies = ({ source }: Pin) =>
      source === tool || source === "terraform" && tool === "opentofu" && engine === tool;
    const all = (folder === undefined ? deployed : constraintsOf(byHome.get(folder) ?? []))
      .filter(applies);
    const own = all.filter((one) =>
      one.tier === tier ||
      tier === null && (folder !== undefined || !withPipeline.has(`${tool} ${one.tier}`))
    );
    return (own.length > 0 ? own : all.filter((one) => one.tier === null))
      .map((constraint) => ({ version, constraint }));
  });
}
