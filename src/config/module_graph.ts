import { attempt } from "../base/attempt.ts";
import { Failure } from "../base/diagnostic.ts";
import { exists } from "../base/disk.ts";
import { join, posix } from "../base/path.ts";
import type { ConfigReader, Location } from "./config_reader.ts";
import type { Module, ModuleCall, Requirement } from "./module.ts";
import { readTests } from "./test_files.ts";
import { requireNoEffect } from "./terragrunt/generated_file.ts";
import { readUnit, type Unit } from "./terragrunt/unit.ts";

/** A call of a module that has to be fetched. */
export interface RemoteCall {
  readonly call: ModuleCall;
  /** The names of the calls from the root down, joined by dots, as `.terraform/modules` has them. */
  readonly key: string;
  /** Adds the fetched module to the graph. */
  follow(location: Location): void;
}

interface Folder {
  /** Within a Terragrunt unit, its folders lie over its source's. Every other module has one. */
  readonly layers: readonly Location[];
  /** For those: the source and the unit, and the path from their common top. */
  readonly overlay?: { readonly tops: readonly [Location, Location]; readonly path: string };
}

interface Node extends Folder {
  readonly key: string;
  readonly edges: { call: ModuleCall; to: Node }[];
}

/**
 * The modules of one root. Local calls are followed at once, and the others wait in `remoteCalls`.
 * The requirements are whole only if nothing waits and nothing is at fault.
 */
export class ModuleGraph {
  readonly requirements: Requirement[] = [];
  readonly remoteCalls: RemoteCall[] = [];
  readonly faults: Failure[] = [];
  unit?: Unit;
  readonly #reader: ConfigReader;
  readonly #nodes = new Map<string, Node>();
  readonly #unread: Node[] = [];

  /** `folder` is relative to the reader's tree. */
  constructor(reader: ConfigReader, folder: string) {
    this.#reader = reader;
    this.#explore(() => this.#start(reader.at(folder)));
  }

  get isWhole(): boolean {
    return this.faults.length === 0 && this.remoteCalls.length === 0;
  }

  /** The failure for modules that call each other in a ring, if any do. */
  cycle(): Failure | undefined {
    const finished = new Set<Node>();
    for (const start of this.#nodes.values()) {
      const path = [{ node: start, next: 0 }];
      const onPath = new Set([start]);
      for (let step = path.at(-1); step; step = path.at(-1)) {
        const edge = finished.has(step.node) ? undefined : step.node.edges[step.next++];
        if (!edge) {
          finished.add(step.node);
          onPath.delete(path.pop()!.node);
        } else if (onPath.has(edge.to)) {
          const nodes = [...onPath];
          return this.#ring([...nodes.slice(nodes.indexOf(edge.to)), edge.to], edge.call);
        } else {
          path.push({ node: edge.to, next: 0 });
          onPath.add(edge.to);
        }
      }
    }
    return undefined;
  }

  #ring(nodes: readonly Node[], call: ModuleCall): Failure {
    const ring = nodes.map(({ layers }) => this.#reader.labelOf(layers[0]!)).join(" → ");
    return new Failure("module-cycle", `modules call each other in a cycle: ${ring}`, {
      ...call.spot,
      fix: "remove one of the calls",
    });
  }

  #start(root: Location): void {
    const unit = this.unit = readUnit(this.#reader, root);
    if (unit?.obstacle) throw unit.obstacle;
    const from = { layers: [root] };
    if (!unit?.call) return this.#readRoot(from);
    this.#reach(unit.call, { from, key: "" }, ({ layers: [source] }) => {
      const tops = [source!, root] as const;
      this.#readRoot({ layers: tops, overlay: { tops, path: "." } });
    });
  }

  #readRoot(folder: Folder): void {
    const reader = this.#reader;
    const { layers } = folder;
    const module = reader.module(...layers);
    const fileNames = layers.flatMap((layer) => reader.configurationNames(layer));
    for (const file of this.unit?.generated ?? []) requireNoEffect(file, module, fileNames);
    this.#nodeAt(folder, "");
    for (const layer of layers) {
      // A test's module may call the root in turn, which is no cycle: it hangs from no node.
      this.#add(readTests(reader, layer, module), { ...folder, key: "", edges: [] });
    }
  }

  #explore(step: () => void): void {
    this.#guard(step);
    for (const node of this.#unread) {
      this.#guard(() => this.#add(this.#reader.module(...node.layers), node));
    }
    this.#unread.length = 0;
  }

  #guard(step: () => void, call?: ModuleCall): void {
    const fault = attempt(step, call?.spot);
    if (fault instanceof Failure) this.faults.push(fault);
  }

  #add({ requirements, calls }: Pick<Module, "requirements" | "calls">, node: Node): void {
    for (const requirement of requirements) this.requirements.push(requirement);
    for (const call of calls) {
      const key = node.key === "" ? call.name : `${node.key}.${call.name}`;
      this.#reach(call, { from: node, key }, (folder) => {
        node.edges.push({ call, to: this.#nodeAt(folder, key) });
      });
    }
  }

  #reach(
    call: ModuleCall,
    { from, key }: { from: Folder; key: string },
    arrive: (folder: Folder) => void,
  ): void {
    const { source } = call;
    if (source.type === "local") {
      return this.#guard(() => arrive(this.#follow(from, source.path)), call);
    }
    const follow = (location: Location) => this.#explore(() => arrive({ layers: [location] }));
    this.remoteCalls.push({ call, key, follow });
  }

  /** A unit's subfolders are copied over its source's, and `..` leads on from the source. */
  #follow({ layers, overlay }: Folder, source: string): Folder {
    const reader = this.#reader;
    if (!overlay) return { layers: [reader.follow(layers[0]!, source)] };
    const { tops } = overlay;
    const path = posix.join(overlay.path, source);
    const isOutside = path === ".." || path.startsWith("../");
    const holders = isOutside ? [] : tops.filter(({ folder }) => exists(join(folder, path)));
    if (holders.length === 0) return { layers: [reader.follow(tops[0], path)] };
    return { layers: holders.map((top) => reader.follow(top, path)), overlay: { tops, path } };
  }

  #nodeAt(folder: Folder, key: string): Node {
    const identity = folder.layers.map((layer) => layer.folder).join("\0");
    let node = this.#nodes.get(identity);
    if (!node) {
      this.#nodes.set(identity, node = { ...folder, key, edges: [] });
      this.#unread.push(node);
    }
    return node;
  }
}
