// Drops a `missing-version` finding where the rest of the root already sets the version.
import { type Diagnostic, formatPlace } from "../base/diagnostic.ts";
import { remember } from "../base/remember.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { isExample, isLibraryModule } from "../config/root_roles.ts";
import type { Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { graphsToCheck } from "./checked_graphs.ts";

/**
 * A provider needs no version where every root that uses it has one. A missing `required_version`
 * is reported for roots only. In `check` it is advice, so it needs `reportsCore`.
 */
export function withoutNoise(
  findings: readonly Diagnostic[],
  tree: Tree,
  { reportsCore }: { reportsCore: boolean },
): Diagnostic[] {
  if (!findings.some(({ code }) => code === "missing-version")) return [...findings];
  const absent = Map.groupBy(
    tree.pins.filter(({ kind, value }) => kind !== "module" && value.type === "absent"),
    formatPlace,
  );
  let pinned: Map<string, boolean> | undefined;
  let rootFiles: Set<string> | undefined;
  const isNoise = ({ kind, file, name }: Pin): boolean =>
    kind === "provider"
      ? (pinned ??= pinnedElsewhere(graphsToCheck(tree))).get(`${file} ${name}`) === true
      : !reportsCore ||
        !(rootFiles ??= filesOfRoots(graphsToCheck(tree))).has(file);
  return findings.filter(({ code, file, line, subject }) =>
    code !== "missing-version" ||
    !absent.get(`${file}:${line}`)
      ?.some((pin) => pin.name === subject && isNoise(pin))
  );
}

/** By file and local name: whether each root that reaches a provider's entry pins it in some other. */
function pinnedElsewhere(graphs: readonly ModuleGraph[]): Map<string, boolean> {
  const pinned = new Map<string, boolean>();
  for (const graph of graphs) {
    const byAddress = Map.groupBy(
      graph.declaredProviders(),
      ({ address }) => formatProviderAddress(address),
    );
    // An example takes the versions that the module it shows asks for.
    const showsModule = isExample(graph) && isLibraryModule(graph);
    const isLocked = graph.root.has(LOCK_FILE);
    for (const { instance, caller } of graph.nodes) {
      for (const { name, address, place, constraint } of instance.declaredProviders) {
        if (constraint) continue;
        const others = byAddress.get(formatProviderAddress(address)) ?? [];
        // A lower bound in a child module is not enough for the root.
        const isPinned = showsModule ||
          (caller || graph.unit?.call
            ? isLocked || others.some((one) => one.constraint)
            : others.some((one) => one.constraint?.range.ceiling));
        const key = `${place.file} ${name}`;
        pinned.set(key, remember(pinned, key, () => true) && isPinned);
      }
    }
  }
  return pinned;
}

/** The files of the deployed roots that have no constraint on the engine in any of their modules. */
function filesOfRoots(graphs: readonly ModuleGraph[]): Set<string> {
  return new Set(
    graphs.filter((graph) =>
      !isLibraryModule(graph) &&
      graph.nodes.every(({ module }) => module.coreArguments.length === 0)
    ).flatMap(({ nodes }) => nodes[0]!.module.files.map(({ path }) => path)),
  );
}
