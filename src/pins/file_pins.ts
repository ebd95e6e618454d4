import { formatPlace } from "../base/diagnostic.ts";
import { folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { type ConfigFile, StackFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { type FileKind, fileKind } from "../config/file_kind.ts";
import type { Folder } from "../config/loader.ts";
import { BACKEND_HOST, type Module } from "../config/module.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import { ModuleScope } from "../config/module_scope.ts";
import type { ModuleSource } from "../config/module_source.ts";
import { type Argument, isLiteral, type ParsedFile } from "../config/parsed_file.ts";
import type { Variant } from "../config/variants.ts";
import { EMPTY_SCOPE, evaluate } from "../hcl/evaluate.ts";
import type { Value } from "../hcl/value.ts";
import type { Kind } from "../version/constraint.ts";
import { type Deployment, deploymentsOf, withoutTemplates } from "./deployments.ts";
import { type Extractor, makePin, type PinContext, type PinInit } from "./extractor.ts";
import { modulePins } from "./module_pins.ts";
import { definedAt, isMovable, type Pin } from "./pin.ts";
import {
  languagePins,
  providerBlockPins,
  requiredProviderPins,
  requiredVersionPins,
} from "./provider_pins.ts";

/** For each kind of file, the extractors of each kind of pin. Terragrunt's are read unit by unit. */
const EXTRACTORS: Record<FileKind, Partial<Record<Kind, Extractor[]>>> = {
  configuration: {
    core: [requiredVersionPins, languagePins],
    provider: [requiredProviderPins, providerBlockPins],
    module: [modulePins],
  },
  stack: { provider: [requiredProviderPins], module: [modulePins] },
  test: { module: [modulePins] },
  terragrunt: {},
};

/**
 * What one file pins, in order. Reading fewer kinds spares the files that cannot hold them. A file
 * that cannot be scanned has no pins, and is never edited.
 */
export function extractPins(
  file: ConfigFile,
  context: PinContext,
  kinds: readonly Kind[],
): PinInit[] {
  const extractors = EXTRACTORS[fileKind(nameOf(file.path))!];
  let found: PinInit[] = [];
  // Modules come last: their extractor would search a file that the others have to parse anyway.
  for (let at = kinds.length - 1; at >= 0; at--) {
    for (const extract of extractors[kinds[at]!] ?? []) {
      const more = extract(file, context);
      if (more.length > 0) found = found.length > 0 ? found.concat(more) : more;
    }
  }
  if (found.length > 0 && file.isDamaged) return [];
  return found.length > 1 ? found.sort((a, b) => a.at.start - b.at.start) : found;
}

/** The context of a file in its folder. Without `scope`, no variable is known. */
export class FolderContext implements PinContext {
  readonly #folder: Folder;
  readonly #engine: Engine;
  #scope?: ModuleScope;

  constructor(folder: Folder, engine: Engine, scope?: ModuleScope) {
    this.#folder = folder;
    this.#engine = engine;
    this.#scope = scope;
  }

  get hasOverrides(): boolean {
    return this.#folder.listing.hasOverrides;
  }

  module(engine: Engine): Module {
    return this.#folder.module(engine);
  }

  evaluate(argument: Argument): Value {
    const { file, attribute } = argument;
    return evaluate(
      file.source,
      attribute,
      isLiteral(argument) ? EMPTY_SCOPE : this.#scopeOf(file),
    );
  }

  withBackendHost(source: ModuleSource): ModuleSource {
    return usesBackendHost(source) ? this.#scopeOf().withBackendHost(source) : source;
  }

  #scopeOf(file?: ParsedFile): ModuleScope {
    const folder = this.#folder;
    return this.#scope ??= new ModuleScope(
      file instanceof StackFile ? folder.stack! : folder.module(this.#engine),
      folder,
    );
  }
}

export function usesBackendHost(source: ModuleSource | undefined): boolean {
  return source?.type === "registry" && source.host === BACKEND_HOST;
}

/** Whether a pin could be known better with the values of a root's var files or of a caller. */
export function needsCaller(
  { construct, origin, version, isEvaluated, resolvedSource }: PinInit,
): boolean {
  if (!isEvaluated) return usesBackendHost(origin);
  const hasUnknownSource = construct === "module"
    ? !origin || usesBackendHost(origin)
    : resolvedSource === undefined;
  return version.value.type === "expression" || hasUnknownSource || resolvedSource!.includes("${");
}

/**
 * Evaluates the pins that need a caller again, for each run of a root that reaches them. Each result
 * pairs a pin as its file alone shows it with the pin that one user gets.
 */
export function pinsByUser(
  graphs: readonly ModuleGraph[],
  wanted: ReadonlyMap<ConfigFile, readonly PinInit[]>,
  kinds: readonly Kind[],
): { init: PinInit; pin: Pin }[] {
  return withoutTemplates(graphs).filter(({ stack }) => stack?.isLocal !== false).flatMap(
    (graph) => {
      const settled = new Set<string>();
      const variants = new Map<Variant | undefined, number>();
      const keyOf = (variant: Variant | undefined, { key }: ModuleNode, pin: Pin) =>
        `${remember(variants, variant, () => variants.size)} ${key} ${
          formatPlace(pin)
        } ${pin.name}`;
      // Only what depends on the workspace is evaluated once for each workspace.
      const general = deploymentsOf(graph, graph.replacedNodes)
        .flatMap((deployment) => pinsOfRun(deployment, wanted, kinds))
        .filter(({ evaluated }) => !needsCaller(evaluated))
        .flatMap((one) => {
          const { variant } = one.node.scope.run;
          settled.add(keyOf(variant, one.node, one.pin));
          const tiers = graph.nodes.flatMap(({ caller, scope: { run } }) =>
            !caller && run.variant.base === variant
              ? [one.pin.tier ?? run.variant.tier ?? null]
              : []
          );
          return tiers.map((tier) => ({ ...one, pin: { ...one.pin, tier } }));
        });
      const own = deploymentsOf(graph).flatMap((deployment) => pinsOfRun(deployment, wanted, kinds))
        .filter(({ node, pin }) => !settled.has(keyOf(node.scope.run.variant.base, node, pin)));
      return [...general, ...own.map((one) => ({ ...one, pin: inWorkspace(one.pin, one.node) }))];
    },
  );
}

interface EvaluatedPin {
  readonly node: ModuleNode;
  readonly init: PinInit;
  readonly evaluated: PinInit;
  readonly pin: Pin;
}

function pinsOfRun(
  deployment: Deployment,
  wanted: ReadonlyMap<ConfigFile, readonly PinInit[]>,
  kinds: readonly Kind[],
): EvaluatedPin[] {
  return deployment.nodes.flatMap((node) =>
    node.module.files.flatMap((file) => {
      const plain = wanted.get(file);
      if (!plain) return [];
      const folder = node.folders.find((one) => one.path === folderOf(file.path))!;
      const context = new FolderContext(folder, deployment.graph.engine, node.scope);
      const [user = deployment.userFor(callFromRoot(node) ?? file.path)] = deployment
        .usersOf(node, file.path);
      const isChild = deployment.isChild(node, file.path);
      return extractPins(file, context, kinds).flatMap((evaluated, at) =>
        needsCaller(plain[at]!)
          ? { node, init: plain[at]!, evaluated, pin: makePin(evaluated, user, isChild) }
          : []
      );
    })
  );
}

/** A version that the workspace chooses has that workspace's tier, and cannot move without one. */
function inWorkspace(pin: Pin, { scope: { run: { variant } } }: ModuleNode): Pin {
  if (variant.workspace === undefined) return pin;
  const tier = variant.tier ?? null;
  if (tier !== null || !isMovable(pin)) return { ...pin, tier };
  const reason = `its key for terraform.workspace is not the name of a tier (${
    formatPlace(definedAt(pin))
  })`;
  return { ...pin, tier, value: { type: "expression", reason } };
}

/** The file of the root module whose call leads to a module. */
function callFromRoot({ caller }: ModuleNode): string | undefined {
  while (caller?.node.caller) caller = caller.node.caller;
  return caller?.call.place.file;
}
