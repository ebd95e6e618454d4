// Reads the pins of some folders, and gives each pin its users.
import { remember } from "../base/remember.ts";
import { ConfigFile } from "../config/declarations.ts";
import type { Engine } from "../config/engine.ts";
import { engineOf, fileKind } from "../config/file_kind.ts";
import type { LoadSettings } from "../config/loader.ts";
import type { ModuleGraph } from "../config/module_graph.ts";
import { graphsAmong } from "../config/root_graphs.ts";
import { STACK_FILE } from "../config/terragrunt/blocks.ts";
import type { Kind } from "../version/constraint.ts";
import { type FileUsers, userKey, usersOfFiles } from "./deployments.ts";
import { makePin, type PinInit } from "./extractor.ts";
import { extractPins, FolderContext, needsCaller, pinsByUser } from "./file_pins.ts";
import { definitionKey, isMovable, type Pin, pinKey } from "./pin.ts";
import { type TerragruntFile, terragruntPins } from "./terragrunt_pins.ts";
import type { WalkedFolder } from "./walk.ts";

/** Reads each file alone. Units, callers and var files are consulted only for pins that need them. */
export class PinReader {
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
  readonly #engines = new Set<Engine>();
  /** Some pin may have other users than its own file. */
  #needsRoots = false;

  constructor(engine: Engine, kinds: readonly Kind[]) {
    this.#engine = engine;
    this.#kinds = kinds;
    this.#engines.add(engine);
  }

  /** Gives the folder's pins if it has nothing to do with any other, unless another calls it. */
  add(walked: WalkedFolder): Pin[] | undefined {
    const first = this.#items.length;
    const { folder, names } = walked;
    const { tierOf, varFiles } = folder.loader.settings;
    const contexts: Partial<Record<Engine, FolderContext>> = {};
    let isAlone = varFiles.length === 0;
    this.#needsRoots ||= !isAlone;
    for (const name of names) {
      const file = folder.file(name);
      if (fileKind(name) === "terragrunt") {
        this.terragrunt.push({ file, folder, name });
        this.#items.push(file);
        this.#needsRoots ||= name === STACK_FILE;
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
      this.#engines.add(engine);
      if (file.content.name !== file.path) this.#linkedTo.add(file.content.name);
      const isOpen = inits.some(needsCaller);
      const reachesOthers = isOpen || inits.some(({ origin }) => origin?.type === "local");
      this.#needsRoots ||= reachesOthers;
      isAlone &&= !reachesOthers && inits.every(({ isEvaluated }) => !isEvaluated);
      if (isOpen) {
        this.#open.set(file, inits);
        this.#items.push(file);
      } else {
        const user = { user: file.path, tier: tierOf(file.path) };
        for (const init of inits) this.#items.push(makePin(init, user));
      }
    }
    if (!isAlone) this.connected.push(walked);
    return isAlone ? this.#items.slice(first) as Pin[] : undefined;
  }

  finish(settings: LoadSettings): Pin[] {
    const byFile = terragruntPins(this.terragrunt, settings, this.#engine);
    const hasLocalSource = () =>
      byFile.values().some((pins) => pins.some(({ origin }) => origin?.type === "local"));
    const folders = this.connected.map(({ folder }) => folder);
    const graphs = this.#needsRoots || hasLocalSource()
      ? [...this.#engines].flatMap((engine) => graphsAmong(folders, engine))
      : [];
    const users = usersOfFiles(graphs);
    const byInit = this.#evaluatedPins(graphs);
    for (const [file, inits] of this.#open) {
      const alone = { user: file.path, tier: settings.tierOf(file.path) };
      const pins = inits.flatMap((init) =>
        byInit.get(init) ?? forEachUser(makePin(init, alone), users.get(file.path))
      );
      // A file that is only stored here gets its locals and variables where the links to it are.
      const isStored = ({ tier, user, value }: Pin) =>
        this.#linkedTo.has(user) && tier === null && value.type === "expression";
      byFile.set(file, pins.filter((pin) => !isStored(pin)));
    }
    const pins = this.#items.flatMap((item) =>
      item instanceof ConfigFile ? byFile.get(item) ?? [] : forEachUser(item, users.get(item.file))
    );
    return folders.length > 0 ? withTiersOfDataFiles(pins, settings) : pins;
  }

  #evaluatedPins(graphs: readonly ModuleGraph[]): Map<PinInit, Pin[]> {
    const byEngine = Map.groupBy(
      this.#open,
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

/** A pin once for each user of its file. It stays one pin if they all have the tier of its path. */
function forEachUser(pin: Pin, found: FileUsers | undefined): Pin | Pin[] {
  if (!found || pin.value.type === "none") return pin;
  const { users, isChild } = found;
  if (users.values().every(({ tier }) => tier === pin.tier)) {
    return isChild ? { ...pin, isChild } : pin;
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
