// Finds the roots that may read an edited literal, and reads their pins and values.
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import type { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { fileKind } from "../config/file_kind.ts";
import type { Folder, Loader } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { graphIn, graphsAmong, homeOf } from "../config/root_graphs.ts";
import { automaticVarFiles } from "../config/root_scope.ts";
import { includedPaths } from "../config/roots.ts";
import { STACK_FILE, VALUES_FILE } from "../config/terragrunt/blocks.ts";
import { filesOfStack } from "../config/terragrunt/stack.ts";
import { TerragruntConfig } from "../config/terragrunt/terragrunt_config.ts";
import { Unit } from "../config/terragrunt/unit.ts";
import { valuesOfStack, valuesOfUnit } from "../config/terragrunt/used_values.ts";
import { type UsedValue, valuesOfModules } from "../config/used_values.ts";
import { literalsIn } from "../hcl/flow.ts";
import { tupleValue } from "../hcl/value.ts";
import { countsInRun, pinsThatCount, withoutTemplates } from "../pins/deployments.ts";
import { markerPins } from "../pins/marker_pins.ts";
import type { Pin } from "../pins/pin.ts";
import { pinsIn, type Tree } from "../pins/tree.ts";
import { enginesOf } from "../pins/tree_graphs.ts";
import type { EditGroup } from "./edit_group.ts";

/** Matches a call of any function that reads a file, and Terragrunt's ways to pass a var file. */
const READS_FILES = /file\s*\(|read_terragrunt_config|var[-_]file/;

/** The roots that are run in one folder, as readers of literals in any file. */
export class Reader {
  readonly #home: Folder;
  readonly #engine: Engine;
  /** The files that units include. A `terragrunt.hcl` among them is not a unit. */
  readonly #included: ReadonlySet<string>;
  readonly graphs: ModuleGraph[] = [];
  /** The Terragrunt files here that have pins, and that no unit includes. */
  readonly unused = new Set<string>();
  /** The files here in which a marked version is to change. */
  readonly marked = new Set<string>();
  #files?: readonly ConfigFile[];

  constructor(home: Folder, engine: Engine, included: ReadonlySet<string>) {
    this.#home = home;
    this.#included = included;
    this.#engine = engine;
  }

  /** The real paths of the files that it is known to read. */
  get files(): Set<string> {
    return new Set(this.#known().map(({ content }) => content.name));
  }

  /** Whether its expressions may read further files. */
  get opensFiles(): boolean {
    return this.#known().some((file) => file.once(opensFiles));
  }

  /** Its pins and values in a view of the tree, by keys that are the same in every view. */
  readIn(loader: Loader): { pins: Map<string, Pin>; values: Map<string, UsedValue> } {
    const folders = new Set([
      this.#home,
      ...this.graphs.flatMap(({ nodes }) => nodes.flatMap((node) => node.folders)),
    ]);
    const pins = pinsIn([...folders].map(({ realPath }) => loader.folder(realPath)), this.#engine)
      .filter((pin) => !pin.isLiteral || fileKind(nameOf(pin.file)) === "terragrunt")
      .map((pin) => this.#included.has(pin.user) ? { ...pin, isUnused: true } : pin);
    const home = loader.folder(this.#home.realPath);
    const marked = [...this.marked].flatMap((name) =>
      markerPins(home.file(name), loader.settings).pins
    );
    return {
      pins: keyed(
        [...pins, ...marked],
        ({ user, file, construct, name }) => `${user} ${file} ${construct} ${name}`,
      ),
      values: keyed(this.valuesIn(loader), ({ place, name }) => `${place.file}\0${name}`),
    };
  }

  valuesIn(loader: Loader): UsedValue[] {
    const folder = loader.folder(this.#home.realPath);
    const ofGraphs = this.graphs.flatMap((one) => graphIn(loader, one) ?? []).flatMap((graph) => [
      ...valuesOfModules(graph),
      ...graph.unit ? valuesOfUnit(graph.unit, graph.hasSource) : [],
    ]);
    const ofUnused = [...this.unused].flatMap((name) =>
      valuesOfUnit(new Unit(new TerragruntConfig({ folder, file: folder.file(name) })), false)
    );
    return [...ofGraphs, ...ofUnused, ...folder.has(STACK_FILE) ? valuesOfStack(folder) : []];
  }

  #known(): readonly ConfigFile[] {
    const home = this.#home;
    const own = [
      ...this.unused,
      ...this.marked,
      ...home.has(VALUES_FILE) ? [VALUES_FILE] : [],
    ];
    return this.#files ??= [
      ...own.map((name) => home.file(name)),
      ...filesOfStack(home),
      ...this.graphs.flatMap(({ nodes, unit }) => [
        ...unit ? [...unit.config.layers.map(({ file }) => file), ...unit.includedFiles] : [],
        ...nodes.flatMap(({ module, caller, folders, scope }) => [
          ...module.files,
          ...caller ? [] : [...folders.flatMap(automaticVarFiles), ...scope.run.variant.varFiles],
        ]),
      ]),
    ];
  }
}

/** Finds the readers that an edit could affect, so that no others have to be evaluated. */
export class Readers<Group extends EditGroup> {
  readonly #byFile = new Map<string, Reader[]>();
  readonly #opening: Reader[];
  /** The groups in files that some expression opens. */
  readonly #opened: Group[];

  constructor(tree: Tree, groups: readonly Group[]) {
    const { loader, engine } = tree;
    const isData = ({ pin }: EditGroup) =>
      fileKind(nameOf(pin.definition.file.name)) !== "configuration";
    const hasData = groups.some(isData);
    const connected = new Set(tree.connectedFolders);
    const folders = tree.folders.filter((folder) =>
      connected.has(folder) || folder.listing.irregular.length > 0 ||
      hasData &&
        folder.configurationNames(engine).some((name) => folder.file(name).once(opensFiles))
    );
    const readers = new Map<Folder, Reader>();
    const included = includedPaths(folders);
    const readerAt = (home: Folder) =>
      remember(readers, home, () => new Reader(home, engine, included));
    const graphs = enginesOf(tree).flatMap((each) => withoutTemplates(graphsAmong(folders, each)));
    for (const graph of graphs.filter(countsInRun)) readerAt(homeOf(graph)).graphs.push(graph);
    const stacks = folders.filter((one) => one.has(STACK_FILE))
      .map((folder) => ({ folder, tier: tree.tierOf(childOf(folder.path, STACK_FILE)) }));
    for (const { folder } of pinsThatCount(stacks, loader.settings)) readerAt(folder);
    for (const { user, isUnused, construct } of groups.flatMap(({ places }) => places)) {
      if (isUnused) readerAt(loader.at(folderOf(user))).unused.add(nameOf(user));
      if (construct === "marker") readerAt(loader.at(folderOf(user))).marked.add(nameOf(user));
    }
    for (const reader of readers.values()) {
      for (const path of reader.files) remember(this.#byFile, path, () => []).push(reader);
    }
    const opening = hasData ? [...readers.values()].filter((one) => one.opensFiles) : [];
    // Only evaluating shows which files are opened, and the parts of a value are evaluated on demand.
    for (const reader of opening) {
      literalsIn(tupleValue(reader.valuesIn(loader).map(({ value }) => value)));
    }
    this.#opening = opening;
    this.#opened = groups.filter(({ pin }) => loader.opened.has(pin.definition.file.name));
  }

  /** The readers that may see the edit of one of the groups. */
  of(groups: readonly Group[]): Set<Reader> {
    const opened = new Set(this.#opened);
    // A unit cannot read its own source, so only another file could.
    const readable = groups.filter((group) =>
      opened.has(group) || !group.users.every(({ pin }) => pin.isDirect)
    );
    const files = new Set(readable.map(({ pin }) => pin.definition.file.name));
    return new Set([
      ...[...files].flatMap((path) => this.#byFile.get(path) ?? []),
      ...groups.some((group) => opened.has(group)) ? this.#opening : [],
    ]);
  }

  /** The groups that a reader may reach through a function that opens a file. */
  readableBy(reader: Reader): readonly Group[] {
    return reader.opensFiles ? this.#opened : [];
  }
}

function opensFiles({ source }: ConfigFile): boolean {
  return READS_FILES.test(source.text(0, source.bytes.length));
}

/** The items by name. Those with the same name are told apart by their order. */
function keyed<Item>(items: readonly Item[], nameOf: (item: Item) => string): Map<string, Item> {
  const counts = new Map<string, number>();
  return new Map(items.map((item) => {
    const name = nameOf(item);
    const count = counts.get(name) ?? 0;
    counts.set(name, count + 1);
    return [`${name} ${count}`, item];
  }));
}
