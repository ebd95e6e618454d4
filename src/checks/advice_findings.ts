// Advice about roots and their modules. Each kind is off, and costs nothing, until a policy asks.
import type { Code } from "../base/codes.ts";
import { type Diagnostic, type FileLine, withoutRepeats } from "../base/diagnostic.ts";
import { childOf } from "../base/path.ts";
import { withoutPublicHost } from "../config/engine.ts";
import { LOCK_FILE } from "../config/file_kind.ts";
import type { Module } from "../config/module.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import type { ProviderUse } from "../config/module_instance.ts";
import { placeOf } from "../config/parsed_file.ts";
import { formatProviderAddress } from "../config/provider_address.ts";
import { requirementsOf } from "../config/requirements.ts";
import { hasState, isExample, isLibraryModule, MODULES_FOLDER } from "../config/root_roles.ts";
import { levelOfCode, type Policy } from "../policy/policy.ts";
import { exactVersion } from "../version/constraint.ts";

type Advice = Pick<Diagnostic, "message" | "fix"> & FileLine;

const HIDDEN = /(^|\/)\./;
const NAMES_PROVIDER = /\bprovider\s*::\s*([\w-]+)\s*::|\bprovider_meta\s+"?([\w-]+)/g;

const ADVISERS: [Code, (graphs: readonly ModuleGraph[]) => Advice[]][] = [
  ["lock-missing", missingLocks],
  ["exact-in-module", exactInModules],
  ["undeclared-provider", undeclaredProviders],
  ["unused-provider", unusedProviders],
];

export function wantsAdvice(policy: Policy): boolean {
  return ADVISERS.some(([code]) => levelOfCode(policy, code) !== "off");
}

/** The advice that the policy has turned on. */
export function adviceFindings(graphs: readonly ModuleGraph[], policy: Policy): Diagnostic[] {
  return ADVISERS.flatMap(([code, advise]) =>
    levelOfCode(policy, code) === "off"
      ? []
      : withoutRepeats(advise(graphs).map((one) => ({ severity: "warning", code, ...one })))
  );
}

/** Where a unit's source is not known, any folder with no backend may be that source. */
function withoutUnseenSources(graphs: readonly ModuleGraph[]): readonly ModuleGraph[] {
  if (!graphs.some(({ unit }) => unit?.unknown)) return graphs;
  return graphs.filter(({ unit, root, engine }) => unit || hasState(root.module(engine)));
}

function missingLocks(graphs: readonly ModuleGraph[]): Advice[] {
  const unlocked = withoutUnseenSources(graphs).filter((graph) =>
    !graph.root.has(LOCK_FILE) && !isLibraryModule(graph) && !isExample(graph) &&
    graph.unit?.keepsLockFile !== false && !(graph.unit && MODULES_FOLDER.test(graph.root.path)) &&
    !HIDDEN.test(graph.root.path)
  );
  return [...Map.groupBy(unlocked, ({ root }) => root)].flatMap(([root, same]) => {
    const { unit, nodes } = same[0]!;
    const names = requirementsOf(same.flatMap((graph) => graph.providers()))
      .map(({ name }) => withoutPublicHost(name));
    if (names.length === 0) return [];
    const { files } = nodes[0]!.module;
    const file = unit?.file ?? files.find(({ terraform }) => terraform.length > 0) ?? files[0]!;
    const needed = [...new Set(names)].join(", ");
    return {
      message: `${childOf(root.path, LOCK_FILE)} is missing, and the root needs ${needed}`,
      file: file.path,
      line: 1,
      fix: 'run "hclsemver lock", and commit the lock file',
    };
  });
}

function exactInModules(graphs: readonly ModuleGraph[]): Advice[] {
  // The source of a Terragrunt unit is run as the root, so it may pin what it likes.
  const children = graphs.flatMap((graph) =>
    isLibraryModule(graph) && !isExample(graph) &&
      graph.nodes[0]!.module.providerBlocks.length === 0
      ? graph.nodes
      : graph.nodes.filter(({ caller }) => caller)
  );
  return [...new Set(children.map(({ instance }) => instance))]
    .flatMap(({ declaredProviders }) => declaredProviders)
    .flatMap(({ name, constraint, place }) =>
      !constraint || !exactVersion(constraint) ? [] : {
        message:
          `provider "${name}" has "${constraint.text}" in a child module, which holds every caller at that version`,
        ...place,
        fix: 'give it a lower bound with ">=", and pin the version in the root module',
      }
    );
}

function undeclaredProviders(graphs: readonly ModuleGraph[]): Advice[] {
  const implied = withoutUnseenSources(graphs).flatMap((graph) => {
    // What a unit's remote source or unknown files declare cannot be seen.
    const certain = new Set<ProviderUse>(graph.providers());
    return graph.nodes.flatMap(({ instance }) => {
      const uses = [...instance.declaredProviders, ...instance.resourceProviders];
      return [...Map.groupBy(uses, ({ name }) => name).values()]
        .flatMap(([first]) => first!.isImplied && certain.has(first!) ? [first!] : []);
    });
  });
  return implied.map(({ name, address, place }) => ({
    message: `provider "${name}" is not in required_providers, so it is taken to be ${
      withoutPublicHost(formatProviderAddress(address))
    }`,
    ...place,
    fix: "add it to required_providers, with its source and a version",
  }));
}

/** An entry that several roots share, through a link or a generated file, needs only one user. */
function unusedProviders(graphs: readonly ModuleGraph[]): Advice[] {
  const entries = graphs.flatMap((graph) => {
    const isKnown = graph.diagnostics().length === 0 &&
      !graph.remoteCalls.some(({ key }) => key === "");
    return graph.nodes.flatMap((node) => {
      const { module, instance } = node;
      if (module.providerEntries.length === 0) return [];
      const needed = isKnown ? neededFrom(node) : undefined;
      return module.providerEntries.map((entry) => {
        const use = instance.declaredProviders.find(({ name }) => name === entry.name);
        const isUsed = !use || (needed?.has(formatProviderAddress(use.address)) ?? true);
        return { entry, isUsed };
      });
    });
  });
  const shared = Map.groupBy(
    entries,
    ({ entry }) => `${entry.file.source.name}:${placeOf(entry).line} ${entry.name}`,
  );
  return [...shared.values()].filter((same) => !same.some(({ isUsed }) => isUsed))
    .map((same) => same[0]!.entry)
    .map((entry) => ({
      message:
        `provider "${entry.name}" is in required_providers, but neither the module nor one that it calls uses it`,
      ...placeOf(entry),
      fix: "remove it once no state holds a resource of that provider",
    }));
}

/** The addresses that a module and those below it use. Undefined if one of them is remote. */
function neededFrom(start: ModuleNode): Set<string> | undefined {
  const needed = new Set<string>();
  const reached = new Set([start]);
  for (const node of reached) {
    const { module, instance, edges } = node;
    if (edges.length < module.moduleBlocks.length) return undefined;
    const named = namesUsedIn(module);
    const declared = instance.declaredProviders.filter(({ name }) => named.has(name));
    for (const { address } of [...declared, ...instance.resourceProviders]) {
      needed.add(formatProviderAddress(address));
    }
    for (const { to } of edges) reached.add(to);
  }
  return needed;
}

/** The local names in `provider` and `provider_meta` blocks, and in calls of a provider's functions. */
function namesUsedIn({ files, providerBlocks }: Module): Set<string> {
  const named = files.flatMap(({ source }) =>
    [...source.text(0, source.bytes.length).matchAll(NAMES_PROVIDER)]
      .map(([, called, meta]) => called ?? meta!)
  );
  return new Set([...providerBlocks.map(({ name }) => name), ...named]);
}
