import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { MAX_MODULES_IN_A_ROOT } from "../base/limits.ts";
import { join, resolve } from "../base/path.ts";
import { StackFile } from "./declarations.ts";
import type { Engine } from "./engine.ts";
import { Folder, overlaidModule } from "./loader.ts";
import { Module, type ModuleCall } from "./module.ts";
import { cycleErrors } from "./module_cycle.ts";
import { instanceOf, type ModuleInstance, NOT_KNOWN, type ProviderUse } from "./module_instance.ts";
import type { ModuleScope } from "./module_scope.ts";
import { rootScope } from "./root_scope.ts";
import { filesWithGenerated, UNIT_SKIPPED } from "./terragrunt/generated_file.ts";
import { type Unit, unitOf, unitSkipped } from "./terragrunt/unit.ts";
import { unitValues } from "./terragrunt/unit_values.ts";
import { readTests, type Tests } from "./test_files.ts";
import { findTier } from "./tiers.ts";
import { type Variant, variantsOf, variantsThatCount } from "./variants.ts";

/** A call of a module that has to be fetched. */
export interface RemoteCall {
  readonly call: ModuleCall;
  /** The names of the calls from the root down, joined by dots, as `.terraform/modules` has them. */
  readonly key: string;
  /** The key, the source and the version together, which identify what is fetched. */
  readonly id: string;
}

/** The folders of a module. In a Terragrunt unit, the unit's folders lie over its source's. */
interface Layers {
  readonly folders: readonly Folder[];
  /** In a unit: the source and the unit, and the path from their common top. */
  readonly overlay?: { readonly tops: readonly [Folder, Folder]; readonly path: string };
}

export interface ModuleNode extends Layers {
  readonly module: Module;
  readonly scope: ModuleScope;
  readonly instance: ModuleInstance;
  readonly key: string;
  /** The call that first led here. The root module has none. */
  readonly caller?: { readonly node: ModuleNode; readonly call: ModuleCall };
  readonly edges: { readonly call: ModuleCall; readonly to: ModuleNode }[];
}

/** Where a unit comes from that a Terragrunt stack generates. The graph's root is its template. */
export interface StackOrigin {
  /** The stack's folder. */
  readonly folder: Folder;
  readonly unit: Unit;
  /** The stack copies the template in the checkout, and not a release of it. */
  readonly isLocal: boolean;
}

/**
 * The modules of one root, under each of its variants. Local calls are followed, and so are the
 * remote calls that have been fetched. A module is there once, unless its callers can change its
 * sources or versions.
 */
export class ModuleGraph {
  readonly root: Folder;
  readonly engine: Engine;
  readonly unit?: Unit;
  readonly stack?: StackOrigin;
  /** The root module first. */
  nodes: ModuleNode[] = [];
  /** The nodes of the variants that have been replaced by one for each workspace. */
  replacedNodes: ModuleNode[] = [];
  remoteCalls: RemoteCall[] = [];
  /** The local modules that cannot be found. */
  missing: Diagnostic[] = [];
  readonly #fetched?: ReadonlyMap<string, Folder>;
  /** The modules that need a node for each call. */
  readonly #perCall = new Set<string>();
  #tests: Tests[] = [];
  #hasSource = false;

  /** `fetched` has the folders of remote calls, by their `id`. */
  constructor(
    root: Folder,
    engine: Engine,
    fetched?: ReadonlyMap<string, Folder>,
    variants: readonly Variant[] = variantsOf(root),
    stack?: StackOrigin,
  ) {
    this.root = root;
    this.engine = engine;
    this.unit = stack?.unit ?? unitOf(root);
    this.stack = stack;
    this.#fetched = fetched;
    this.#build(variants);
    const narrowed = this.#byWorkspace();
    if (!narrowed) return;
    const before = this.nodes;
    this.#build(narrowed);
    this.replacedNodes = before.filter(({ scope }) => !narrowed.includes(scope.run.variant));
  }

  /** False for a unit whose source is remote or not known, and has not been fetched. */
  get hasSource(): boolean {
    return this.#hasSource;
  }

  /** The providers that modules declare, with their constraints. It reads no resource. */
  declaredProviders(nodes: readonly ModuleNode[] = this.nodes): ProviderUse[] {
    return this.#withSureAddress(({ declaredProviders }) => declaredProviders, nodes);
  }

  /** Every provider that is known to be needed. */
  providers(): ProviderUse[] {
    return [
      ...this.#withSureAddress((one) => [...one.declaredProviders, ...one.resourceProviders]),
      ...this.#tests.flatMap(({ providers }) => providers),
    ];
  }

  /** Why `providers` may be incomplete, apart from `remoteCalls`. `lock` refuses any of these. */
  diagnostics(): Diagnostic[] {
    this.providers();
    const modules = this.nodes.flatMap(({ folders, instance }) => [
      ...folders.flatMap(({ listing }) => listing.fault ?? []),
      ...instance.diagnostics,
    ]);
    const generated = this.unit?.generated.flatMap(({ file }) => file?.diagnostics ?? []) ?? [];
    return [
      ...this.unit?.diagnostics ?? [],
      ...this.#unknownInUnit(),
      // Terragrunt can work out what is unknown here.
      ...modules.filter((one) => !generated.includes(one)).map((one): Diagnostic =>
        this.unit && one.code === NOT_KNOWN
          ? { ...one, severity: "warning", code: UNIT_SKIPPED }
          : one
      ),
      ...this.#tests.flatMap(({ diagnostics }) => diagnostics),
      ...this.missing,
      ...cycleErrors(this.nodes),
    ];
  }

  #unknownInUnit(): Diagnostic[] {
    const { unit } = this;
    const fix = ", or list the block under lock.ignore_generated if it changes no provider";
    const generated = unit?.generated.flatMap(({ place, unknown }) =>
      unknown ? unitSkipped(place, "a generated file", unknown, fix) : []
    );
    return [...unit?.unknown ? [unit.unknown] : [], ...generated ?? []];
  }

  /** Leaves out the providers whose address a file that is not known might change. */
  #withSureAddress(
    usesIn: (instance: ModuleInstance) => readonly ProviderUse[],
    nodes: readonly ModuleNode[] = this.nodes,
  ): ProviderUse[] {
    const isPartial = this.unit && (!this.#hasSource || this.#unknownInUnit().length > 0);
    return [...new Map(nodes.map((node) => [node.instance, node])).values()]
      .flatMap(({ module, instance, caller }) => {
        const uses = usesIn(instance);
        return module.isIntact && !(isPartial && !caller)
          ? uses
          : uses.filter(({ isImplied }) => !isImplied);
      });
  }

  #build(variants: readonly Variant[]): void {
    do {
      [this.nodes, this.remoteCalls, this.missing, this.#tests] = [[], [], [], []];
      const layers = this.#rootLayers();
      this.#hasSource = layers !== undefined;
      const module = this.#rootModule(layers?.folders ?? [this.root]);
      for (const variant of variants) {
        this.#addVariant(variant, layers ?? { folders: [this.root] }, module);
      }
    } while (this.#findPerCallModules());
  }

  #rootLayers(): Layers | undefined {
    const { root, unit } = this;
    if (!unit?.call) return unit?.unknown ? undefined : { folders: [root] };
    // A stack's unit runs in a folder that does not exist yet, and a relative path starts there.
    const { source: given } = unit.call;
    const placed = this.stack && given.type === "local" &&
      root.follow(resolve(unit.config.dir, given.path));
    const source = placed instanceof Folder
      ? placed
      : this.#reach({ folders: [root] }, unit.call, "")?.folders[0];
    return source && { folders: [source, root], overlay: { tops: [source, root], path: "" } };
  }

  #rootModule(folders: readonly Folder[]): Module {
    const module = this.root.stack ?? overlaidModule(folders, this.engine);
    const files = filesWithGenerated(module, this.unit?.generated ?? []);
    if (files === module.files) return module;
    // Many units lay the same generated files over the same source.
    const alike = files.at(0)?.once(mergedModuleCache) ?? [];
    const known = alike.find((one) =>
      one.engine === this.engine && one.files.length === files.length &&
      files.every((file) => one.files.includes(file))
    );
    const merged = known ?? new Module(files, this.engine);
    if (!known && alike.unshift(merged) > MAX_MERGED_MODULES) alike.pop();
    return merged;
  }

  #addVariant(variant: Variant, layers: Layers, module: Module): void {
    const { unit } = this;
    const scope = rootScope(
      layers.folders,
      module,
      variant,
      unit && (() => unitValues(unit.config)),
    );
    const top: ModuleNode = {
      ...layers,
      module,
      scope,
      instance: instanceOf(scope),
      key: "",
      edges: [],
    };
    const first = this.nodes.push(top) - 1;
    // Without the source, only the unit's own files are known, and not where their calls lead.
    if (!this.#hasSource) return;
    const known = new Map([[identityOf(top), top]]);
    for (const folder of layers.folders) {
      const tests = readTests(folder, scope);
      this.#tests.push(tests);
      // A test's module may call the root in turn. That is no cycle, so its edge is not kept.
      this.#followCalls({ ...top, edges: [] }, tests.calls, known);
    }
    for (let at = first; at < this.nodes.length; at++) {
      this.#followCalls(this.nodes[at]!, this.nodes[at]!.instance.calls, known);
    }
  }

  #followCalls(
    node: ModuleNode,
    calls: readonly ModuleCall[],
    known: Map<string, ModuleNode>,
  ): void {
    for (const call of calls) {
      const key = node.key === "" ? call.name : `${node.key}.${call.name}`;
      const layers = this.#reach(node, call, key);
      if (!layers) continue;
      const stack = call.block?.key.startsWith("stack ") ? layers.folders[0]!.stack : undefined;
      const identity = identityOf({ ...layers, module: stack });
      let to = this.#perCall.has(identity) ? ancestorAt(node, identity) : known.get(identity);
      if (!to && this.nodes.length >= MAX_MODULES_IN_A_ROOT && this.#perCall.has(identity)) {
        const message =
          "the root has more than the limit of 10,000 module calls whose sources or versions use variables";
        const file = this.root.path || ".";
        this.missing.push({ severity: "error", code: "limit", message, file });
        return;
      }
      if (!to) {
        const module = stack ?? overlaidModule(layers.folders, this.engine);
        const scope = node.scope.child(module, layers.folders[0]!, call.block);
        to = {
          ...layers,
          module,
          scope,
          instance: instanceOf(scope),
          key,
          caller: { node, call },
          edges: [],
        };
        known.set(identity, to);
        this.nodes.push(to);
      }
      node.edges.push({ call, to });
    }
  }

  #reach(from: Layers, call: ModuleCall, key: string): Layers | undefined {
    if (call.source.type !== "local") {
      const id = `${key} ${call.text} ${call.constraint?.text}`;
      const folder = this.#fetched?.get(id);
      if (!folder) this.remoteCalls.push({ call, key, id });
      return folder && { folders: [folder] };
    }
    const layers = followLocal(from, call.source.path);
    if (!(layers instanceof Failure)) return layers;
    this.missing.push({ ...diagnosticFrom(layers, call.place), subject: call.source.path });
    return undefined;
  }

  /** Finds the modules that have an expression in a source or version, or call one that has. */
  #findPerCallModules(): boolean {
    const reached = new Set(this.nodes.filter(({ module, caller }) => caller && !module.isLiteral));
    if (reached.size === 0) return false;
    const callers = Map.groupBy(
      this.nodes.flatMap((from) => from.edges.map(({ to }) => ({ from, to }))),
      ({ to }) => to,
    );
    for (const node of reached) for (const { from } of callers.get(node) ?? []) reached.add(from);
    const count = this.#perCall.size;
    for (const node of reached) this.#perCall.add(identityOf(node));
    return this.#perCall.size > count;
  }

  /** If a map is indexed by `terraform.workspace`, the variants with one for each of its keys. */
  #byWorkspace(): Variant[] | undefined {
    // The keys are noted while sources and versions are evaluated.
    for (const { module, instance } of this.nodes) {
      if (!module.isLiteral) {
        void [instance.calls, instance.declaredProviders, instance.coreConstraints];
      }
    }
    const runs = [...new Set(this.nodes.map(({ scope }) => scope.run))];
    if (runs.every(({ workspaceKeys }) => workspaceKeys.size === 0)) return undefined;
    const { tiers } = this.root.loader.settings;
    return runs.flatMap(({ variant: base, workspaceKeys }) => {
      const narrowed = [...workspaceKeys].map((workspace) => {
        const tier = findTier(tiers, workspace) ?? null;
        return { ...base, base, workspace, tier };
      }).filter(({ tier }) => base.tier === undefined || tier !== null && tier === base.tier);
      return narrowed.length > 0 ? variantsThatCount(narrowed, this.root) : base;
    });
  }
}

const MAX_MERGED_MODULES = 32;

/** A cache of the merged modules whose first file is the same. */
function mergedModuleCache(): Module[] {
  return [];
}

function identityOf({ folders, module }: Layers & { module?: Module }): string {
  const isStack = module?.files[0] instanceof StackFile;
  return folders.map(({ realPath }) => realPath).join("\0") + (isStack ? "\0stack" : "");
}

/** The node itself or the caller above it that is the same module, which makes a cycle. */
function ancestorAt(start: ModuleNode, identity: string): ModuleNode | undefined {
  let node: ModuleNode | undefined = start;
  while (node && identityOf(node) !== identity) node = node.caller?.node;
  return node;
}

/** A unit's subfolders are copied over its source's, and `..` leads on from the source. */
function followLocal({ folders, overlay }: Layers, source: string): Layers | Failure {
  const path = overlay ? join(overlay.path, source) : source;
  const inside = overlay && !/^\.\.(\/|$)/.test(path)
    ? overlay.tops.map((top) => top.follow(path)).filter((one) => one instanceof Folder)
    : [];
  if (inside.length > 0) return { folders: inside, overlay: { ...overlay!, path } };
  const folder = (overlay?.tops ?? folders)[0]!.follow(path);
  return folder instanceof Failure ? folder : { folders: [folder] };
}
