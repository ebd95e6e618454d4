import { attempt } from "../attempt.ts";
import { Failure } from "../diagnostic.ts";
import type { ConfigReader, Location } from "./configuration/config_reader.ts";
import type { Module, ModuleCall, Requirement } from "./configuration/module.ts";
import { readTests } from "./configuration/test_files.ts";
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

interface Node {
  /** A Terragrunt unit lies over its source; every other module is one folder. */
  readonly layers: readonly Location[];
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
    if (!unit?.call) return this.#readRoot([root]);
    this.#reach(unit.call, { from: [root], key: "" }, (source) => this.#readRoot([source, root]));
  }

  #readRoot(layers: readonly Location[]): void {
    const reader = this.#reader;
    const module = reader.module(...layers);
    const fileNames = layers.flatMap((layer) => reader.configurationNames(layer));
    for (const file of this.unit?.generated ?? []) requireNoEffect(file, module, fileNames);
    this.#nodeAt(layers, "");
    for (const layer of layers) {
      // A test's module may call the root in turn, which is no cycle: it hangs from no node.
      this.#add(readTests(reader, layer, module), { layers, key: "", edges: [] });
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
      this.#reach(call, { from: node.layers, key }, (location) => {
        node.edges.push({ call, to: this.#nodeAt([location], key) });
      });
    }
  }

  #reach(
    call: ModuleCall,
    { from, key }: { from: readonly Location[]; key: string },
    arrive: (location: Location) => void,
  ): void {
    const { source } = call;
    if (source.type === "local") {
      return this.#guard(() => arrive(this.#follow(from, source.path)), call);
    }
    const follow = (location: Location) => this.#explore(() => arrive(location));
    this.remoteCalls.push({ call, key, follow });
  }

  /** A unit's subfolders are copied over its source's, and `..` leads from the source. */
  #follow([base, unit]: readonly Location[], path: string): Location {
    const [first = ""] = path.split("/").filter((segment) => segment !== "." && segment !== "");
    return this.#reader.follow(unit && this.#reader.entries(unit).has(first) ? unit : base!, path);
  }

  #nodeAt(layers: readonly Location[], key: string): Node {
    const identity = layers.map(({ folder }) => folder).join("\0");
    let node = this.#nodes.get(identity);
    if (!node) {
      this.#nodes.set(identity, node = { layers, key, edges: [] });
      this.#unread.push(node);
    }
    return node;
  }
}
