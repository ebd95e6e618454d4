import { type Diagnostic, diagnosticFrom, Failure } from "../base/diagnostic.ts";
import { join, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { Engine } from "./engine.ts";
import { Folder, overlaidModule } from "./loader.ts";
import type { Module, ModuleCall, ProviderUse } from "./module.ts";
import { possibleEffect } from "./terragrunt/generated_file.ts";
import { readUnit, type Unit } from "./terragrunt/unit.ts";
import { readTests, type Tests } from "./test_files.ts";

/** A call of a module that has to be fetched. */
export interface RemoteCall {
  readonly call: ModuleCall;
  /** The names of the calls from the root down, joined by dots, as `.terraform/modules` has them. */
  readonly key: string;
}

/** The folders of a module. In a Terragrunt unit, the unit's folders lie over its source's. */
interface Layers {
  readonly folders: readonly Folder[];
  /** In a unit: the source and the unit, and the path from their common top. */
  readonly overlay?: { readonly tops: readonly [Folder, Folder]; readonly path: string };
}

export interface ModuleNode extends Layers {
  readonly module: Module;
  readonly key: string;
  readonly edges: { readonly call: ModuleCall; readonly to: ModuleNode }[];
}

/**
 * The modules of one root, each once. Local calls are followed. A remote call is followed if
 * `fetched` has its key, and is otherwise listed in `remoteCalls`.
 */
export class ModuleGraph {
  readonly root: Folder;
  readonly engine: Engine;
  readonly unit?: Unit;
  readonly remoteCalls: RemoteCall[] = [];
  /** The local modules that cannot be found. */
  readonly missing: Diagnostic[] = [];
  readonly #fetched: ReadonlyMap<string, Folder>;
  readonly #nodes = new Map<string, ModuleNode>();
  readonly #tests: Tests[] = [];
  /** Undefined for a unit whose source is not at hand. */
  readonly #top?: ModuleNode;

  constructor(root: Folder, engine: Engine, fetched: ReadonlyMap<string, Folder> = new Map()) {
    this.root = root;
    this.engine = engine;
    this.#fetched = fetched;
    const unit = this.unit = readUnit(root);
    const layers = this.#rootLayers();
    // Without the source, only the unit's own files are known, and not where their calls lead.
    const top = this.#nodeAt(layers ?? { folders: [root] }, "");
    if (!layers || unit?.unknown && !unit.call) return;
    this.#top = top;
    for (const folder of layers.folders) {
      const tests = readTests(folder, top.module);
      this.#tests.push(tests);
      // A test's module may call the root in turn. That is no cycle, so its edge is not kept.
      this.#followCalls({ ...top, edges: [] }, tests.calls);
    }
    for (const node of this.#nodes.values()) this.#followCalls(node, node.module.calls);
  }

  /** The root module first. */
  get nodes(): ModuleNode[] {
    return [...this.#nodes.values()];
  }

  /** The providers that modules declare, with their constraints. It reads no resource. */
  declaredProviders(): ProviderUse[] {
    return this.#certain(({ declaredProviders }) => declaredProviders);
  }

  /** Every provider that is known to be needed. */
  providers(): ProviderUse[] {
    return [
      ...this.#certain((module) => [...module.declaredProviders, ...module.resourceProviders]),
      ...this.#tests.flatMap(({ providers }) => providers),
    ];
  }

  /** Why `providers` may be incomplete, apart from `remoteCalls`. `lock` refuses any of these. */
  diagnostics(): Diagnostic[] {
    this.providers();
    const modules = this.nodes.flatMap(({ folders, module }) => [
      ...folders.flatMap(({ listing }) => listing.fault ?? []),
      ...module.diagnostics,
    ]);
    return [
      ...this.unit?.diagnostics ?? [],
      ...this.#unknownInUnit(),
      ...modules,
      ...this.#tests.flatMap(({ diagnostics }) => diagnostics),
      ...this.missing,
      ...findCycle(this.nodes) ?? [],
    ];
  }

  #unknownInUnit(): Diagnostic[] {
    const { unit } = this;
    if (unit?.unknown) return [unit.unknown];
    const top = this.#top;
    return top
      ? unit?.generated.flatMap((file) => possibleEffect(file, top.module) ?? []) ?? []
      : [];
  }

  /** Leaves out what a file that could not be read, or a generated one, might change. */
  #certain(usesIn: (module: Module) => readonly ProviderUse[]): ProviderUse[] {
    const generated = this.unit?.generated.map(({ path }) => path) ?? [];
    return this.nodes.flatMap(({ module }, position) => {
      const uses = usesIn(module);
      const isPartial = position === 0 && this.unit !== undefined &&
        (!this.#top || this.#unknownInUnit().length > 0);
      if (module.isIntact && !isPartial) return uses;
      return uses.filter(({ isImplied, place }) =>
        !isImplied && !(isPartial && generated.includes(nameOf(place.file)))
      );
    });
  }

  #rootLayers(): Layers | undefined {
    const { root, unit } = this;
    if (!unit?.call) return { folders: [root] };
    const source = this.#reach({ folders: [root] }, unit.call, "")?.folders[0];
    return source && { folders: [source, root], overlay: { tops: [source, root], path: "" } };
  }

  #followCalls(node: ModuleNode, calls: readonly ModuleCall[]): void {
    for (const call of calls) {
      const key = node.key === "" ? call.name : `${node.key}.${call.name}`;
      const layers = this.#reach(node, call, key);
      if (layers) node.edges.push({ call, to: this.#nodeAt(layers, key) });
    }
  }

  #reach(from: Layers, call: ModuleCall, key: string): Layers | undefined {
    if (call.source.type !== "local") {
      const folder = this.#fetched.get(key);
      return folder ? { folders: [folder] } : void this.remoteCalls.push({ call, key });
    }
    const layers = followLocal(from, call.source.path);
    if (!(layers instanceof Failure)) return layers;
    return void this.missing.push(diagnosticFrom(layers, call.place));
  }

  #nodeAt(layers: Layers, key: string): ModuleNode {
    const identity = layers.folders.map(({ realPath }) => realPath).join("\0");
    return remember(this.#nodes, identity, () => (
      { ...layers, module: overlaidModule(layers.folders, this.engine), key, edges: [] }
    ));
  }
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

/** Uses a stack of its own, so that a long chain of modules costs no call stack. */
function findCycle(nodes: readonly ModuleNode[]): Diagnostic[] | undefined {
  const finished = new Set<ModuleNode>();
  for (const start of nodes) {
    const path = [{ node: start, next: 0 }];
    const onPath = new Set([start]);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const edge = finished.has(step.node) ? undefined : step.node.edges[step.next++];
      if (!edge) {
        finished.add(step.node);
        onPath.delete(path.pop()!.node);
      } else if (onPath.has(edge.to)) {
        const ring = [...[...onPath].slice([...onPath].indexOf(edge.to)), edge.to]
          .map(({ folders }) => folders[0]!.path || ".").join(" → ");
        const message = `modules call each other in a cycle: ${ring}`;
        const fix = "remove one of the calls";
        return [{ severity: "error", code: "module-cycle", message, ...edge.call.place, fix }];
      } else {
        path.push({ node: edge.to, next: 0 });
        onPath.add(edge.to);
      }
    }
  }
  return undefined;
}
