// Finds the calls that get their version from a pin.
import { folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { chainsTo } from "../config/call_chains.ts";
import { type ConfigFile, type ModuleBlock, TestFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { engineOf } from "../config/file_kind.ts";
import type { ModuleGraph, ModuleNode } from "../config/module_graph.ts";
import { instanceOf, withoutUnknownSecrets } from "../config/module_instance.ts";
import { placeOf } from "../config/parsed_file.ts";
import { graphOf, stackGraphs } from "../config/root_graphs.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { componentsIn } from "../config/terragrunt/stack.ts";
import { unitOf } from "../config/terragrunt/unit.ts";
import { PLAIN_VARIANT, type Variant, variantsOf } from "../config/variants.ts";
import { EmbeddedFile } from "../hcl/embedded_file.ts";
import { is } from "../hcl/value.ts";
import type { Pin } from "../pins/pin.ts";
import type { Tree } from "../pins/tree.ts";
import { graphsOf } from "../pins/tree_graphs.ts";
import { blockCall, blocksByName, type Caller } from "./block_calls.ts";
import type { CallSite } from "./call_site.ts";
import { RootModules } from "./root_modules.ts";
import { testCall } from "./test_calls.ts";
import { unitCall, UnitDependents } from "./unit_calls.ts";

interface Reached {
  readonly root: RootModules;
  readonly node: ModuleNode;
  readonly file: ConfigFile;
}

export class CallIndex {
  readonly #tree: Tree;
  readonly #engine: Engine;
  /** By the path of a file with module blocks. */
  readonly #reached = new Map<string, Reached[]>();
  #hasRoots = false;
  #dependents?: UnitDependents;

  constructor(tree: Tree, engine: Engine) {
    this.#tree = tree;
    this.#engine = engine;
  }

  /** The calls, or why there is none that could be judged. */
  callsOf(pin: Pin): CallSite[] | string {
    if (pin.construct === "terragrunt") return this.#unitCalls(pin);
    if (pin.construct !== "module") return "the version is not in a module call";
    const engine = engineOf(pin.file) === "opentofu" ? "opentofu" : this.#engine;
    const folder = this.#tree.loader.at(folderOf(pin.file));
    const file = folder.file(nameOf(pin.file));
    if (file instanceof TestFile) {
      return file.modules.filter(({ name }) => name === pin.name)
        .map((block) => testCall(file, folder, block, engine));
    }
    if (!this.#hasRoots) graphsOf(this.#tree).forEach((graph) => this.#add(graph));
    this.#hasRoots = true;
    // No root reaches a module that only a test calls, or that lies under a unit's remote source.
    if (!this.#reached.has(pin.file)) this.#add(graphOf(folder, engine));
    const reached = prefer(
      this.#reached.get(pin.file) ?? [],
      ({ root }) => root.graph.engine === engine,
    );
    const calls = reached.flatMap(({ root, node, file }) => {
      if (!file.once(namesOfCalls).has(pin.name)) return [];
      const named = node.module.once(blocksByName).get(pin.name) ?? [];
      return prefer(named, (block) => holdsLine(block, pin))
        .flatMap((block) => callersOf(root, node).map((caller) => ({ caller, block })));
    });
    // A version that is computed belongs to the calls that have the pin's tier, user and value.
    const tests: ((call: typeof calls[number]) => boolean)[] = [
      ({ caller }) => (caller.root.variant.tier ?? pin.tier) === pin.tier,
      ({ caller }) => pin.user === pin.file || usersOf(caller).includes(pin.user),
      ({ caller, block }) => {
        const call = instanceOf(caller.scope).callOf(block);
        return call?.text === pin.resolvedSource &&
          (pin.value.type !== "constraint" || call.constraint?.text === pin.value.text);
      },
    ];
    const own = pin.isDirect ? calls : tests.reduce(prefer, calls);
    if (own.length === 0) return "its block is not part of a module that could be read";
    return own.map(({ caller, block }) => blockCall(caller, block));
  }

  #add(graph: ModuleGraph): void {
    for (const nodes of Map.groupBy(graph.nodes, ({ scope }) => scope.run).values()) {
      const root = new RootModules(graph, nodes);
      for (const node of nodes) {
        for (const file of node.module.files) {
          if (file.modules.length === 0) continue;
          // A generated file's pins are named by where their text is written.
          const paths = file.source instanceof EmbeddedFile
            ? file.modules.flatMap(({ source, version }) =>
              [source ?? [], version ?? []].flat().map((one) => placeOf(one).file)
            )
            : [file.path];
          for (const path of new Set(paths)) {
            remember(this.#reached, path, () => []).push({ root, node, file });
          }
        }
      }
    }
  }

  #unitCalls(pin: Pin): CallSite[] | string {
    if (pin.isUnused) return "no unit in the tree includes this file, so its inputs are not known";
    const folder = this.#tree.loader.at(folderOf(pin.user));
    const call = (graph: ModuleGraph, variant: Variant) =>
      unitCall(graph, variant, () => this.#allDependents());
    if (nameOf(pin.user) !== STACK_FILE) {
      return variantsOf(folder).map((variant) => call(graphOf(folder, this.#engine), variant));
    }
    const graphs = stackGraphs(folder, this.#engine).filter(({ unit }) => {
      const source = unit?.config.terraform("source");
      const value = source && withoutUnknownSecrets(source.scope.evaluate(source.argument));
      return pin.name === "terraform" && is(value, "text") && value.text === pin.resolvedSource;
    });
    return graphs.length > 0
      ? graphs.map((graph) => call(graph, PLAIN_VARIANT))
      : "its source is a Terragrunt unit or stack, and not a module";
  }

  #allDependents(): UnitDependents {
    if (this.#dependents) return this.#dependents;
    const { folders, files, loader } = this.#tree;
    const generated = files.filter((path) => nameOf(path) === STACK_FILE)
      .flatMap((path) => stackGraphs(loader.at(folderOf(path)), this.#engine))
      .flatMap(({ unit }) => unit?.config ?? []);
    const templates = new Set(generated.map(({ own }) => own.file));
    return this.#dependents = new UnitDependents([
      ...folders.flatMap((folder) => unitOf(folder)?.config ?? [])
        .filter(({ own }) => !templates.has(own.file)),
      ...generated,
      // A unit that is not at hand still has the dependencies of its `autoinclude`.
      ...folders.filter((folder) => folder.has(STACK_FILE)).flatMap(componentsIn)
        .flatMap(({ overrides }) => overrides ?? []),
    ]);
  }
}

function callersOf(root: RootModules, node: ModuleNode): Caller[] {
  const { chains, isComplete } = chainsTo(node, root.nodes);
  return chains.map((chain) => ({ ...chain, root, node, isComplete }));
}

function namesOfCalls({ modules }: ConfigFile): Set<string> {
  return new Set(modules.map(({ name }) => name));
}

/** The files that a pin could name as its user. */
function usersOf({ root, links }: Caller): (string | undefined)[] {
  const { variant, graph } = root;
  if ((variant.base ?? variant).tier !== undefined) return [variant.varFiles.at(-1)?.path];
  const first = links[0]?.block;
  return [unitOf(graph.root)?.file.path ?? (first && placeOf(first.source ?? first).file)];
}

function holdsLine({ file, start, end }: ModuleBlock, { line }: Pin): boolean {
  return file.source.lineAt(start) <= line && line <= file.source.lineAt(end);
}

/** The items that pass a test, or all of them if none does. */
function prefer<Item>(items: Item[], test: (item: Item) => boolean): Item[] {
  const passed = items.length > 1 ? items.filter(test) : items;
  return passed.length > 0 ? passed : items;
}
