import type { Diagnostic } from "../base/diagnostic.ts";
import { childOf, folderOf, nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { ConfigFile } from "../config/declarations.ts";
import { type Engine, ENGINES } from "../config/engine.ts";
import { engineOf, fileKind, LOCK_FILE } from "../config/file_kind.ts";
import type { Folder, Loader, LoadSettings } from "../config/loader.ts";
import { ModuleGraph } from "../config/module_graph.ts";
import { findRoots } from "../config/roots.ts";
import { variantsOf } from "../config/variants.ts";
import { type Kind, KINDS } from "../version/constraint.ts";
import { makePin, type PinInit } from "./extractor.ts";
import { extractPins, FolderContext, needsCaller, pinsByUser } from "./file_pins.ts";
import { markerPins } from "./marker_pins.ts";
import { type Pin, pinKey } from "./pin.ts";
import { type TerragruntFile, terragruntPins, unknownIncludes } from "./terragrunt_pins.ts";
import { unreadVersionFile, versionFilePins } from "./version_file_pins.ts";
import { type WalkedFolder, type WalkOptions, walkTree } from "./walk.ts";

/** A tree of configuration and its pins, less what the policy ignores. Paths are relative to it. */
export interface Tree {
  readonly loader: Loader;
  /** The folders that hold any of `files`. */
  readonly folders: readonly Folder[];
  /** The files that may hold pins. */
  readonly files: readonly string[];
  /** The version files, and the other files in which a version is marked. */
  readonly otherFiles: readonly string[];
  readonly lockedFolders: readonly Folder[];
  /** In the order of `files`, and then of `otherFiles`. A pin that has several users is there once for each. */
  readonly pins: readonly Pin[];
  /** The files, blocks and folders that could not be read. */
  readonly diagnostics: readonly Diagnostic[];
  /** The files that may use a shared version unseen: they, or what they include, cannot be read. */
  readonly unreadFiles: readonly string[];
  readonly isIgnored: (path: string) => boolean;
  readonly tierOf: LoadSettings["tierOf"];
  /** The pins that are not direct, as another view of the same tree shows them. */
  indirectPins(loader: Loader): Pin[];
}

export interface TreeOptions extends WalkOptions {
  readonly engine: Engine;
}

const SAMPLE_FILES = 200;
/** Walks a tree and reads its pins. */
export function readTree(loader: Loader, options: TreeOptions): Tree {
  const { engine, isIgnored, modulesOnly } = options;
  const { found, lockedFolders, diagnostics, versionFiles, markedFiles } = walkTree(
    loader,
    options,
  );
  // To save memory, a folder is forgotten once it is read. Lock files, var files and links would
  // make the run read it again.
  const isLight = modulesOnly && lockedFolders.length === 0 && markedFiles.length === 0 &&
    loader.settings.varFiles.length === 0 &&
    found.every(({ folder, names }) =>
      !folder.listing.irregular.some((one) => names.includes(one))
    );
  const kinds = isLight ? ["module" as const] : KINDS;
  const reader = new PinReader(engine, kinds);
  for (const walked of found) {
    if (!reader.add(walked) || !isLight) continue;
    diagnostics.push(...faultsIn(walked));
    walked.folder.forgetFiles();
  }
  const otherPins = (view: Loader, faults: Diagnostic[]): Pin[] => {
    const fileAt = (path: string) => view.at(folderOf(path)).file(nameOf(path));
    for (const path of versionFiles) faults.push(...unreadVersionFile(fileAt(path)));
    const folders = versionFiles.length > 0 ? found.map(({ folder }) => view.at(folder.path)) : [];
    const marks = markedFiles.map((path) => markerPins(fileAt(path), view.settings));
    for (const one of marks) faults.push(...one.faults);
    return [
      ...versionFilePins(view, { paths: versionFiles, folders, engine }),
      ...marks.flatMap(({ pins }) => pins),
    ];
  };
  const own = reader.finish(loader);
  const others = otherPins(loader, diagnostics);
  for (const walked of isLight ? reader.connected : found) diagnostics.push(...faultsIn(walked));
  const { connected } = reader;
  const includes = unknownIncludes(reader.terragrunt);
  const unread = [
    ...diagnostics.filter(({ severity }) => severity === "error"),
    ...includes.flatMap(({ warning, isMissing }) => isMissing ? [] : warning),
  ];
  for (const { warning } of includes) {
    // For a unit with a lock file, `lock-unchecked` gives the same reason.
    if (!loader.at(folderOf(warning.file!)).has(LOCK_FILE)) diagnostics.push(warning);
  }
  return {
    loader,
    folders: found.map(({ folder }) => folder),
    files: found.flatMap(({ folder, names }) => names.map((name) => childOf(folder.path, name))),
    otherFiles: [...new Set(others.map(({ file }) => file))].filter((path) =>
      !fileKind(nameOf(path))
    ),
    lockedFolders,
    pins: others.length > 0 ? own.concat(others) : own,
    diagnostics,
    unreadFiles: [...new Set(unread.map(({ file }) => file!))],
    isIgnored,
    tierOf: loader.settings.tierOf,
    indirectPins(view) {
      const again = new PinReader(engine, kinds);
      for (const { folder, names } of connected) again.add({ folder: view.at(folder.path), names });
      return again.finish(view).filter(({ isDirect }) => !isDirect).concat(otherPins(view, []));
    },
  };
}

function faultsIn({ folder, names }: WalkedFolder): Diagnostic[] {
  const faults: Diagnostic[] = [];
  for (const name of names) for (const fault of folder.file(name).diagnostics) faults.push(fault);
  return faults;
}

/** Reads each file alone. Units, callers and var files are consulted only for pins that need them. */
class PinReader {
  /** The folders that may pass values to other folders, or get values from them. */
  readonly connected: WalkedFolder[] = [];
  readonly terragrunt: TerragruntFile[] = [];
  readonly #engine: Engine;
  readonly #kinds: readonly Kind[];
  /** In the order of the tree: a pin, or a file whose pins are not final yet. */
  readonly #items: (Pin | ConfigFile)[] = [];
  /** The files that links lead to. */
  readonly #linkedTo = new Set<string>();
  readonly #open = new Map<ConfigFile, PinInit[]>();

  constructor(engine: Engine, kinds: readonly Kind[]) {
    this.#engine = engine;
    this.#kinds = kinds;
  }

  /** True if the folder has nothing to do with any other. */
  add(walked: WalkedFolder): boolean {
    const { folder, names } = walked;
    const { tierOf, varFiles } = folder.loader.settings;
    const contexts: Partial<Record<Engine, FolderContext>> = {};
    let isAlone = varFiles.length === 0;
    for (const name of names) {
      const file = folder.file(name);
      if (fileKind(name) === "terragrunt") {
        this.terragrunt.push({ file, folder, name });
        this.#items.push(file);
        isAlone = false;
        continue;
      }
      const engine = engineOf(name) === "opentofu" ? "opentofu" : this.#engine;
      const inits = extractPins(
        file,
        contexts[engine] ??= new FolderContext(folder, engine),
        this.#kinds,
      );
      if (inits.length === 0) continue;
      if (file.content.name !== file.path) this.#linkedTo.add(file.content.name);
      isAlone &&= inits.every((init) =>
        !init.isEvaluated && init.origin?.type !== "local" && !needsCaller(init)
      );
      if (varFiles.length > 0 || inits.some(needsCaller)) {
        this.#open.set(file, inits);
        this.#items.push(file);
      } else {
        const user = { user: file.path, tier: tierOf(file.path) };
        for (const init of inits) this.#items.push(makePin(init, user));
      }
    }
    if (!isAlone) this.connected.push(walked);
    return isAlone;
  }

  finish({ settings }: Loader): Pin[] {
    const byFile = terragruntPins(this.terragrunt, settings, this.#engine);
    const byInit = this.#open.size > 0 ? this.#pinsByUser() : undefined;
    for (const [file, inits] of this.#open) {
      const alone = { user: file.path, tier: settings.tierOf(file.path) };
      const pins = inits.flatMap((init) => byInit!.get(init) ?? makePin(init, alone));
      // A file that is only stored here gets its locals and variables where the links to it are.
      const isStored = ({ tier, user, value }: Pin) =>
        this.#linkedTo.has(user) && tier === null && value.type === "expression";
      byFile.set(file, pins.filter((pin) => !isStored(pin)));
    }
    return this.#items.flatMap((item) =>
      item instanceof ConfigFile ? byFile.get(item) ?? [] : item
    );
  }

  #pinsByUser(): Map<PinInit, Pin[]> {
    const folders = this.connected.map(({ folder }) => folder);
    const byEngine = Map.groupBy(
      this.#open,
      ([{ path }]) => engineOf(path) === "opentofu" ? "opentofu" : this.#engine,
    );
    const found = [...byEngine].flatMap(([engine, files]) => {
      const wanted = new Map(files);
      return findRoots(folders, engine).flatMap((root) =>
        pinsByUser(new ModuleGraph(root, engine), wanted, this.#kinds)
      );
    });
    const byInit = new Map<PinInit, Pin[]>();
    for (const [init, all] of Map.groupBy(found, ({ init }) => init)) {
      const distinct = new Map(
        all.map(({ pin }) => [`${pin.user} ${pin.tier} ${pinKey(pin)}`, pin]),
      );
      byInit.set(init, [...distinct.values()]);
    }
    return byInit;
  }
}

/** Provider pins for a hint. If the tree was read without them, they come from its first files. */
export function sampleProviderPins({ loader, files, pins }: Tree): Pin[] {
  const known = pins.filter(({ kind }) => kind === "provider");
  return known.length > 0 ? known : files.slice(0, SAMPLE_FILES).flatMap((path) => {
    const folder = loader.at(folderOf(path));
    return extractPins(folder.file(nameOf(path)), new FolderContext(folder, "terraform"), [
      "provider",
    ])
      .map((init) => makePin(init, { user: path, tier: null }));
  });
}

/** The graph of each root module, under each engine that the tree's files are written for. */
export function rootGraphs(
  tree: Tree,
  engine: Engine,
  loader: Loader = tree.loader,
): ModuleGraph[] {
  const hasTofu = engine === "opentofu" || tree.files.some((path) => engineOf(path) === "opentofu");
  const folders = tree.folders.map(({ path }) => loader.at(path));
  return (hasTofu ? ENGINES : [engine]).flatMap((each) =>
    findRoots(folders, each).flatMap((root) =>
      // One lock file has to serve every variant. Without one, each variant stands alone.
      root.has(LOCK_FILE)
        ? new ModuleGraph(root, each)
        : variantsOf(root).map((variant) => new ModuleGraph(root, each, undefined, [variant]))
    )
  );
}

const graphs = new WeakMap<Tree, Map<Engine, ModuleGraph[]>>();

/** `rootGraphs`, built once for all the checks of a run. */
export function graphsOf(tree: Tree, engine: Engine): ModuleGraph[] {
  return remember(remember(graphs, tree, () => new Map()), engine, () => rootGraphs(tree, engine));
}
