// Reads the pins of some folders, and gives each pin its users.
import { nameOf } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { engineOf, fileKind } from "../config/file_kind.ts";
import type { Folder, LoadSettings } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { graphsAmong } from "../config/root_graphs.ts";
import { includedPaths } from "../config/roots.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import { forgetUnit } from "../config/terragrunt/unit.ts";
import type { Kind } from "../version/constraint.ts";
import { type FileUsers, userKey, usersOfFiles } from "./deployments.ts";
import { makePin, type PinInit } from "./extractor.ts";
import { extractPins, FolderContext, needsCaller, pinsByUser } from "./file_pins.ts";
import { definitionKey, isMovable, type Pin, pinKey } from "./pin.ts";
import { isPlainFolder, isPlainUnit, type StandaloneFolders } from "./standalone.ts";
import {
  readStandaloneUnit,
  type StandaloneUnit,
  type TerragruntFile,
  terragruntPins,
} from "./terragrunt_pins.ts";
import type { WalkedFolder } from "./walk.ts";

export interface ReaderOptions {
  readonly engine: Engine;
  readonly kinds: readonly Kind[];
  /** The run will look at most files again, so standalone folders are not forgotten. */
  readonly keepsFiles?: boolean;
}

/** What some folders hold. */
export interface FolderPins {
  /** In the order of the folders. */
  readonly pins: Pin[];
  /** The folders that may pass values to other folders, or get values from them. */
  readonly connected: Folder[];
  readonly standalone: StandaloneFolders;
  /** The files of Terragrunt, but for those of the standalone units. */
  readonly terragrunt: readonly TerragruntFile[];
}

export function readPins(
  found: readonly WalkedFolder[],
  settings: LoadSettings,
  options: ReaderOptions,
): FolderPins {
  const hasStacks = found.some(({ names }) => names.includes(STACK_FILE));
  const reader = new PinReader(settings, options, hasStacks);
  found.forEach((walked) => reader.add(walked));
  return reader.finish();
}

/** Reads each file alone. Units, callers and var files are consulted only for pins that need them. */
class PinReader {
  readonly #settings: LoadSettings;
  readonly #engine: Engine;
  readonly #kinds: readonly Kind[];
  readonly #keepsFiles: boolean;
  /** No stack and no var file can give a unit other values than its own. */
  readonly #takesUnitsAlone: boolean;
  readonly #connected: Folder[] = [];
  readonly #terragrunt: TerragruntFile[] = [];
  readonly #standalone = new Map<Folder, readonly Pin[]>();
  /** In the order of the tree: a pin, or a file or unit whose pins are not final yet. */
  readonly #items: (Pin | ConfigFile | StandaloneUnit)[] = [];
  /** The files that links lead to. */
  readonly #linkedTo = new Set<string>();
  /** The files with a pin that a caller or a var file may decide. */
  readonly #needingCaller = new Map<ConfigFile, PinInit[]>();
  readonly #engines = new Set<Engine>();
  /** Some pin may have other users than its own file. */
  #needsRoots: boolean;

  constructor(settings: LoadSettings, options: ReaderOptions, hasStacks: boolean) {
    this.#settings = settings;
    this.#engine = options.engine;
    this.#kinds = options.kinds;
    this.#keepsFiles = options.keepsFiles ?? false;
    this.#needsRoots = hasStacks || settings.varFiles.length > 0;
    this.#takesUnitsAlone = !this.#needsRoots;
    this.#engines.add(options.engine);
  }

  add(walked: WalkedFolder): void {
    const { folder } = walked;
    const unit = this.#takesUnitsAlone && isPlainUnit(walked) &&
      readStandaloneUnit(folder, this.#engine);
    if (unit) {
      this.#items.push(unit);
      this.#connected.push(folder);
      this.#standalone.set(folder, unit.pins);
      if (!this.#keepsFiles) forgetUnit(folder);
      return;
    }
    const first = this.#items.length;
    const isConnected = this.#addFiles(walked);
    if (!isConnected && isPlainFolder(walked)) {
      const pins = this.#items.slice(first) as Pin[];
      this.#standalone.set(folder, pins);
      if (!this.#keepsFiles) folder.forgetFiles(pins.map(({ definition }) => definition.file));
      return;
    }
    const hidesCalls = hasCallsWithoutPins(walked, this.#engine);
    this.#needsRoots ||= hidesCalls;
    if (isConnected || hidesCalls) this.#connected.push(folder);
  }

  /** True if the folder may pass values to other folders, or get values from them. */
  #addFiles({ folder, names }: WalkedFolder): boolean {
    const { tierOf, varFiles } = this.#settings;
    const contexts: Partial<Record<Engine, FolderContext>> = {};
    let isConnected = varFiles.length > 0;
    for (const name of names) {
      const file = folder.file(name);
      if (fileKind(name) === "terragrunt") {
        this.#terragrunt.push({ file, folder, name });
        this.#items.push(file);
        isConnected = true;
        continue;
      }
      const engine = engineOf(name) === "opentofu" ? "opentofu" : this.#engine;
      const inits = extractPins(
        file,
        contexts[engine] ??= new FolderContext(folder, engine),
        this.#kinds,
      );
      if (inits.length === 0) continue;
      this.#engines.add(engine);
      if (file.content.name !== file.path) this.#linkedTo.add(file.content.name);
      const waitsForCaller = inits.some(needsCaller);
      const reachesOthers = waitsForCaller || inits.some(({ origin }) => origin?.type === "local");
      this.#needsRoots ||= reachesOthers;
      isConnected ||= reachesOthers || inits.some(({ isEvaluated }) => isEvaluated);
      if (waitsForCaller) {
        this.#needingCaller.set(file, inits);
        this.#items.push(file);
      } else {
        const user = { user: file.path, tier: tierOf(file.path) };
        for (const init of inits) this.#items.push(makePin(init, user));
      }
    }
    return isConnected;
  }

  finish(): FolderPins {
    const settings = this.#settings;
    const [connected, standalone] = [this.#connected, this.#standalone];
    const byFile = terragruntPins(this.#terragrunt, this.#confirmedUnits(), settings, this.#engine);
    const hasLocalSource = () =>
      byFile.values().some((pins) => pins.some(({ origin }) => origin?.type === "local"));
    const graphs = this.#needsRoots || hasLocalSource()
      ? [...this.#engines].flatMap((engine) =>
        graphsAmong(connected.filter((folder) => !standalone.has(folder)), engine, connected)
      )
      : [];
    const users = usersOfFiles(graphs);
    const byInit = this.#evaluatedPins(graphs);
    for (const [file, inits] of this.#needingCaller) {
      const alone = { user: file.path, tier: settings.tierOf(file.path) };
      const pins = inits.flatMap((init) =>
        byInit.get(init) ?? forEachUser(makePin(init, alone), users.get(file.path))
      );
      // A file that is only stored here gets its locals and variables where the links to it are.
      const isStored = ({ tier, user, value }: Pin) =>
        this.#linkedTo.has(user) && tier === null && value.type === "expression";
      byFile.set(file, pins.filter((pin) => !isStored(pin)));
    }
    const pins: Pin[] = [];
    const add = (pin: Pin) => pins.push(pin);
    for (const item of this.#items) {
      if (item instanceof ConfigFile) byFile.get(item)?.forEach(add);
      else if ("pins" in item) item.pins.forEach(add);
      else if (users.has(item.file)) forEachUser(item, users.get(item.file)).forEach(add);
      else add(item);
    }
    return {
      pins: connected.length > 0 ? withTiersOfDataFiles(pins, settings) : pins,
      connected,
      standalone,
      terragrunt: this.#terragrunt,
    };
  }

  /** The standalone units, less those that turn out to be included. Those are read as plain files. */
  #confirmedUnits(): StandaloneUnit[] {
    const included = includedPaths(this.#connected);
    const units: StandaloneUnit[] = [];
    this.#items.forEach((item, at) => {
      if (!("pins" in item)) return;
      if (!included.has(item.path)) {
        units.push(item);
        return;
      }
      const [folder, name] = [item.folder, nameOf(item.path)];
      this.#terragrunt.push({ file: this.#items[at] = folder.file(name), folder, name });
      this.#standalone.delete(folder);
    });
    return units;
  }

  #evaluatedPins(graphs: readonly ModuleGraph[]): Map<PinInit, Pin[]> {
    const byEngine = Map.groupBy(
      this.#needingCaller,
      ([{ path }]) => engineOf(path) === "opentofu" ? "opentofu" : this.#engine,
    );
    const byInit = new Map<PinInit, Map<string, Pin>>();
    for (const [engine, files] of byEngine) {
      const own = graphs.filter((graph) => graph.engine === engine);
      for (const { init, pin } of pinsByUser(own, new Map(files), this.#kinds)) {
        remember(byInit, init, () => new Map()).set(`${userKey(pin)} ${pinKey(pin)}`, pin);
      }
    }
    return new Map([...byInit].map(([init, pins]) => [init, [...pins.values()]]));
  }
}

/** A file that is ignored or damaged gives no pins, but its root still gets what it calls. */
function hasCallsWithoutPins({ folder, names }: WalkedFolder, engine: Engine): boolean {
  return folder.configurationNames(engine).some((name) => {
    const file = folder.file(name);
    return file.modules.length > 0 && (file.isDamaged || !names.includes(name));
  });
}

/** A pin once for each user of its file. It stays one pin if they all have the tier of its path. */
function forEachUser(pin: Pin, found: FileUsers | undefined): Pin[] {
  if (!found || pin.value.type === "none") return [pin];
  const { users, isChild } = found;
  if (users.values().every(({ tier }) => tier === pin.tier)) {
    return [isChild ? { ...pin, isChild } : pin];
  }
  return [...users.values()].map((user) => ({ ...pin, ...user, isChild, isDirect: false }));
}

/**
 * A user with no tier may read its versions from a file that has one, such as `vars/prd.yaml`. Like
 * a var file, that file then gives the tier, unless it also serves users that have their own.
 */
function withTiersOfDataFiles(pins: Pin[], { tierOf }: LoadSettings): Pin[] {
  const tierOfDefinition = ({ definition: { file } }: Pin) =>
    tierOf(file.name) ?? tierOf(file.name.replace(/\.(ya?ml|json|txt)$/, ".tfvars"));
  const unplaced = new Set(
    pins.filter((pin) =>
      pin.tier === null && !pin.isLiteral && isMovable(pin) && tierOfDefinition(pin) !== null
    ),
  );
  if (unplaced.size === 0) return pins;
  const placed = new Set(pins.filter(({ tier }) => tier !== null).map(definitionKey));
  return pins.map((pin) =>
    unplaced.has(pin) && !placed.has(definitionKey(pin))
      ? { ...pin, tier: tierOfDefinition(pin) }
      : pin
  );
}
