// A Terragrunt file with the files that it includes, evaluated for one folder.
import { Failure } from "../../base/diagnostic.ts";
import { childOf, join, nameOf, pathBelow, resolve } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { type HclFunction, Site, withLimits } from "../../hcl/site.ts";
import {
  knownText,
  lazyObject,
  type ObjectValue,
  objectValue,
  textValue,
  Unknown,
  type Value,
} from "../../hcl/value.ts";
import type { ConfigFile } from "../declarations.ts";
import { type Folder, holds, nearestCheckout } from "../loader.ts";
import { type Argument, byName, type Located, placeOf } from "../parsed_file.ts";
import { FileScope, type OpenedFile, readVarFile } from "../scope.ts";
import {
  type ComponentBlock,
  STACK_FILE,
  type TerragruntBlock,
  type TerragruntBlocks,
  terragruntBlocks,
  UNIT_FILES,
  VALUES_FILE,
} from "./blocks.ts";
import { EXPOSED_BLOCKS, exposedBlocks } from "./exposed_blocks.ts";
import { featureValues } from "./features.ts";
import { type CallingFile, TERRAGRUNT_FUNCTIONS } from "./functions.ts";
import { searchesEndingAlike } from "./include_search.ts";
import { mergeLayers } from "./merge_layers.ts";
import { isSameForAll } from "./same_for_all.ts";

/** Where a configuration is evaluated, if that is not simply where its file is. */
export interface Placement {
  /** What `get_terragrunt_dir()` gives. For a unit of a stack, the folder does not exist yet. */
  readonly dir?: string;
  /** The stack that generates it. */
  readonly stack?: TerragruntConfig;
  /** What that stack passes. */
  readonly values?: Value;
  /** The `autoinclude` block that the stack gives it, and the scope in which that is evaluated. */
  readonly autoInclude?: { readonly file: ConfigFile; readonly scope: TerragruntScope };
  /** The configuration whose `read_terragrunt_config` reads this one. */
  readonly reader?: TerragruntConfig;
}

export interface Include {
  readonly block: TerragruntBlock;
  readonly scope: TerragruntScope | Unknown;
  readonly isMerged: boolean;
  readonly isDeep: boolean;
}

/** An argument, with the scope of the file that holds it. */
export interface ScopedArgument {
  readonly argument: Argument;
  readonly scope: TerragruntScope;
  readonly block?: TerragruntBlock;
}

const AUTO_INCLUDE = "terragrunt.autoinclude.hcl";
const STACK_AUTO_INCLUDE = "terragrunt.autoinclude.stack.hcl";

export class TerragruntConfig {
  readonly dir: string;
  readonly own: TerragruntScope;
  readonly placement: Placement;
  readonly isStack: boolean;
  #includes?: readonly Include[];
  #layers?: readonly TerragruntScope[];
  #inputs?: Value;
  #source?: ScopedArgument & { readonly value: Value };

  constructor(opened: OpenedFile, placement: Placement = {}) {
    this.dir = placement.dir ?? opened.folder.realPath;
    this.placement = placement;
    this.isStack = nameOf(opened.file.path) === STACK_FILE;
    this.own = new TerragruntScope(this, opened);
  }

  get includes(): readonly Include[] {
    if (this.#includes) return this.#includes;
    // An include's own path cannot depend on the includes.
    this.#includes = [];
    return this.#includes = this.own.blocks.include.map((block) => {
      const given = block.args.get("merge_strategy");
      const strategy = given && knownText(this.own.evaluate(given));
      const scope = this.#included(block);
      return { block, scope, isMerged: strategy !== "no_merge", isDeep: strategy === "deep" };
    });
  }

  /** The files that are merged. A later one overrides an earlier one. */
  get layers(): readonly TerragruntScope[] {
    if (this.#layers) return this.#layers;
    const layers: TerragruntScope[] = [];
    for (const { scope, isMerged } of this.includes) {
      if (isMerged && !(scope instanceof Unknown)) layers.push(scope);
    }
    return this.#layers = layers.concat(this.own, this.#autoIncluded());
  }

  /** The file that a stack generates beside this one. It replaces one that is there already. */
  #autoIncluded(): TerragruntScope[] {
    const { own, own: { folder, file }, isStack, placement: { autoInclude } } = this;
    if (autoInclude) {
      const { file, scope } = autoInclude;
      return [new TerragruntScope(this, { file, folder }, { evaluator: scope })];
    }
    const name = isStack ? STACK_AUTO_INCLUDE : AUTO_INCLUDE;
    if (!folder.has(name) || !isStack && !UNIT_FILES.includes(nameOf(file.path))) return [];
    const role = isStack ? { evaluator: own } : {};
    return [new TerragruntScope(this, { file: folder.file(name), folder }, role)];
  }

  /** The `unit` and `stack` blocks in force. One of the same name in an `autoinclude` replaces one. */
  get components(): { block: ComponentBlock; scope: TerragruntScope }[] {
    const all = this.layers.flatMap((scope) =>
      scope.blocks.components.map((block) => ({ block, scope }))
    );
    const last = this.layers.at(-1)!;
    const keyOf = ({ type, label }: ComponentBlock) => `${type} ${label}`;
    const replaced = new Set(last === this.own ? [] : last.blocks.components.map(keyOf));
    return all.filter(({ block, scope }) => scope === last || !replaced.has(keyOf(block)));
  }

  /** Where the stack generates a component. Undefined if its `path` is not known. */
  dirOf({ args }: ComponentBlock, scope: TerragruntScope): string | undefined {
    const valueOf = (name: string) => args.has(name) ? scope.evaluate(args.get(name)!) : undefined;
    const hidden = valueOf("no_dot_terragrunt_stack") === true ? "" : ".terragrunt-stack";
    const path = knownText(valueOf("path"));
    return path === undefined ? undefined : join(this.dir, hidden, path);
  }

  /** Why a merged file cannot be read, if one cannot. */
  get unknownInclude(): Unknown | undefined {
    for (const { scope, isMerged } of this.includes) {
      if (isMerged && scope instanceof Unknown) return scope;
    }
    return undefined;
  }

  /** The argument of the `terraform` block that is in force. */
  terraform(name: string): ScopedArgument | undefined {
    return inForce(this.layers, (scope) => scope.terraform(name));
  }

  /** `terraform.source`, with its value. */
  get source(): ScopedArgument & { readonly value: Value } | undefined {
    if (this.#source) return this.#source;
    const found = this.terraform("source");
    if (!found) return undefined;
    const { argument, scope, block } = found;
    return this.#source = { argument, scope, block, value: scope.evaluate(argument) };
  }

  /** The attribute of the top level that is in force. */
  attribute(name: string): ScopedArgument | undefined {
    return attributeIn(this.layers, name);
  }

  /** The merged `inputs`. */
  get inputs(): Value {
    if (this.#inputs !== undefined) return this.#inputs;
    this.#inputs = this.#site.unknown("depends on itself");
    return this.#inputs = this.merged((scope) => scope.inputs);
  }

  /** A map that each file has, merged as the includes say. */
  merged(mapOf: (scope: TerragruntScope) => Value, layers = this.layers): Value {
    const deep = this.includes.flatMap(({ scope, isDeep }) => isDeep ? [scope] : []);
    const all = layers.map((scope) => ({ value: mapOf(scope), isDeep: deep.includes(scope) }));
    return this.unknownInclude?.derived(() => ({
      operation: "merge",
      choices: all.map(({ value }) => value),
    })) ?? mergeLayers(all, this.#site);
  }

  get #site(): Site {
    return this.own.siteAt({ file: this.own.file, start: 0 });
  }

  /** This configuration, and those that read or generate it, the nearest first. */
  get lineage(): TerragruntConfig[] {
    const { reader, stack } = this.placement;
    return [this, ...(reader ?? stack)?.lineage ?? []];
  }

  /** The `values` of the files in a folder: what a stack passes there, or else its values file. */
  valuesIn(folder: Folder): Value | undefined {
    const placed = this.lineage.find(({ own, placement }) =>
      own.folder === folder && placement.values !== undefined
    );
    return placed?.placement.values ??
      (folder.has(VALUES_FILE) ? readVarFile(folder.file(VALUES_FILE)) : undefined);
  }

  #included(block: TerragruntBlock): TerragruntScope | Unknown {
    const path = block.args.get("path");
    if (!path) return new Unknown("an include has no path", placeOf(block));
    const { own, placement } = this;
    const written = own.file.source.text(path.attribute.valueStart, path.attribute.end);
    const isInPlace = !placement.dir && !placement.reader;
    const shared = isInPlace ? searchesEndingAlike(own.folder, written) : undefined;
    let opened = shared?.get(written);
    if (!opened) {
      const site = own.siteAt(block);
      const failure = withLimits(site, () => {
        opened = own.openConfig(site.requireString(own.evaluate(path)), site);
        return null;
      });
      if (!opened) return failure as Unknown;
      shared?.set(written, opened);
    }
    return new TerragruntScope(
      this,
      opened,
      this.isStack ? { evaluator: own } : { isIncluded: true },
    );
  }
}

/** The value of `include`. One include with no label is that value itself. */
function exposedIncludes(includes: readonly Include[]): Value {
  const get = (label: string) => {
    const scope = includes.findLast(({ block }) => block.label === label)?.scope;
    return scope instanceof Unknown ? scope : scope?.asValue();
  };
  const keys = () => new Set(includes.map(({ block }) => block.label));
  return includes.length === 1 && get("") || { type: "object", entries: { keys, get } };
}

function attributeIn(layers: readonly TerragruntScope[], name: string): ScopedArgument | undefined {
  return inForce(layers, (scope) => {
    const argument = scope.blocks.args.get(name);
    return argument && { scope, argument };
  });
}

/** The last one that is not null. A null leaves the value of an included file as it is. */
function inForce(
  layers: readonly TerragruntScope[],
  argumentIn: (scope: TerragruntScope) => ScopedArgument | undefined,
): ScopedArgument | undefined {
  let found: ScopedArgument | undefined;
  for (let at = layers.length - 1; at >= 0; at--) {
    const earlier = argumentIn(layers[at]!);
    if (!earlier) continue;
    if (found && found.scope.evaluate(found.argument) !== null) break;
    found = earlier;
  }
  return found;
}

/** How a file comes into its configuration, if it is not the main one. */
interface Role {
  readonly isIncluded?: boolean;
  /** The stack file in whose scope its expressions are evaluated. */
  readonly evaluator?: TerragruntScope;
}

export class TerragruntScope extends FileScope implements CallingFile {
  readonly config: TerragruntConfig;
  readonly file: ConfigFile;
  readonly isIncluded: boolean;
  readonly #evaluator?: TerragruntScope;
  #locals?: ObjectValue;
  #features?: Value;
  #paths?: Map<string, Value>;
  #blocks?: TerragruntBlocks;

  constructor(config: TerragruntConfig, { file, folder }: OpenedFile, role: Role = {}) {
    super(folder);
    this.config = config;
    this.file = file;
    this.isIncluded = role.isIncluded ?? false;
    this.#evaluator = role.evaluator;
  }

  override evaluate(argument: Argument): Value {
    return this.#evaluator ? this.#evaluator.evaluate(argument) : super.evaluate(argument);
  }

  get blocks(): TerragruntBlocks {
    return this.#blocks ??= terragruntBlocks(this.file);
  }

  get locals(): ObjectValue {
    if (this.#locals) return this.#locals;
    const shared = this.isIncluded ? this.file.once(sharedLocals) : undefined;
    this.#locals = shared?.locals ?? this.objectOf(byName(this.file.locals), "local");
    if (shared) shared.locals = this.#locals;
    return this.#locals;
  }

  get inputs(): Value {
    const argument = this.blocks.args.get("inputs");
    return argument ? this.evaluate(argument) : objectValue([]);
  }

  terraform(name: string): ScopedArgument | undefined {
    const blocks = this.blocks.terraform;
    for (let at = blocks.length - 1; at >= 0; at--) {
      const argument = blocks[at]!.args.get(name);
      if (argument) return { argument, scope: this, block: blocks[at] };
    }
    return undefined;
  }

  /** The `generate` blocks and the items of the `generate` attribute, by name. */
  get generate(): Value {
    const { args, generate } = this.blocks;
    if (args.has("generate")) return this.evaluate(args.get("generate")!);
    return lazyObject(
      new Map(generate.map((block) => [block.label, block])),
      (block) => this.objectOf(block.args, "generate"),
    );
  }

  lookup(name: string, site: Site): Value {
    const { config } = this;
    if (name === "local") return this.locals;
    if (name === "feature") return this.#features ??= this.#featureValues();
    if (name === "values") return this.#values(site);
    if ((name === "unit" || name === "stack") && config.isStack) {
      return remember(this.#paths ??= new Map(), name, () => this.#pathsOf(name, site));
    }
    if (name !== "include" || this.isIncluded) {
      return site.unknown("is known only when Terragrunt runs");
    }
    return exposedIncludes(config.includes);
  }

  override functionNamed(name: string): HclFunction | undefined {
    return TERRAGRUNT_FUNCTIONS.get(name) ?? super.functionNamed(name);
  }

  /** Terragrunt reads `values` anew from the folder of each file. */
  #values(site: Site): Value {
    const { config, folder } = this;
    const unit = config.lineage.find(({ placement }) => !placement.reader)!;
    return config.valuesIn(folder) ??
      (unit.own.folder === folder
        ? site.unknown("is set by a stack that is not in the tree")
        : site.unknown(`is not set in the folder of ${nameOf(this.file.path)}`, true));
  }

  /** `unit.NAME.path` and `stack.NAME.path`. */
  #pathsOf(type: ComponentBlock["type"], site: Site): Value {
    const { config } = this;
    const named = config.components.filter(({ block }) => block.type === type);
    return lazyObject(new Map(named.map((one) => [one.block.label, one])), ({ block, scope }) => {
      const dir = config.dirOf(block, scope);
      const path = dir === undefined ? site.unknown("is not known") : textValue(dir);
      return objectValue([["path", path]]);
    });
  }

  /** An included file sees only its own flags. */
  #featureValues(): Value {
    const { config } = this;
    const defaultsOf = (scope: TerragruntScope) =>
      scope.objectOf(
        new Map(scope.blocks.features.flatMap(({ label, args }) =>
          args.has("default") ? [[label, args.get("default")!]] : []
        )),
        "feature",
      );
    const defaults = this === config.own
      ? config.merged(defaultsOf, config.layers.slice(0, config.layers.indexOf(this) + 1))
      : defaultsOf(this);
    return featureValues(defaults, this.folder.loader.settings.env);
  }

  /** The file as `include` and `read_terragrunt_config` show it. */
  asValue(): ObjectValue {
    const layers = () => this.isIncluded ? [this] : this.config.layers;
    const keys = () =>
      new Set([
        ...layers().flatMap(({ blocks }) => [...blocks.args.keys()]),
        ...layers().flatMap(({ file }) => file.body?.names().map(({ name }) => name) ?? [])
          .filter((name) => EXPOSED_BLOCKS.includes(name)),
        ...["locals", "generate", "inputs", "terraform"],
      ]);
    let known: Map<string, Value> | undefined;
    const get = (key: string) =>
      key === (this.config.isStack ? "local" : "locals")
        ? this.locals
        : remember(known ??= new Map(), key, () => this.#part(key, layers()));
    return { type: "object", entries: { keys, get } };
  }

  #part(key: string, layers: readonly TerragruntScope[]): Value {
    const { config, isIncluded } = this;
    if (key === "inputs") return isIncluded ? this.inputs : config.inputs;
    const site = this.siteAt({ file: this.file, start: 0 });
    const unread = isIncluded ? undefined : config.unknownInclude;
    const isAttribute = layers.some(({ blocks }) => blocks.args.has("generate"));
    const value = key === "generate" && isAttribute
      ? mergeLayers(layers.map(({ generate }) => ({ value: generate, isDeep: false })), site)
      : this.#written(key, layers);
    if (unread) return unread.derived(() => ({ operation: "merge", choices: [value ?? null] }));
    if (value !== undefined) return value;
    if (key === "generate") return objectValue([]);
    if (key === "terraform") return objectValue([["source", null], ["version", null]]);
    // Terragrunt fills in more than the file spells out.
    return new Unknown(`"${key}" is known only when Terragrunt runs`, site.place);
  }

  /** An attribute of the top level, or the blocks of a type. */
  #written(key: string, layers: readonly TerragruntScope[]): Value | undefined {
    const { config, isIncluded } = this;
    const isDeep = !isIncluded && config.includes.some((one) => one.isDeep);
    const blocks = EXPOSED_BLOCKS.includes(key) ? exposedBlocks(key, layers, isDeep) : undefined;
    const found = blocks === undefined ? attributeIn(layers, key) : undefined;
    return found ? found.scope.evaluate(found.argument) : blocks;
  }

  get dir(): string {
    return this.config.dir;
  }

  get originalDir(): string {
    return this.config.lineage.find(({ placement }) => !placement.reader)!.dir;
  }

  get repositoryRoot(): string {
    const { folder } = this.config.lineage.find(({ own }) => !own.folder.package)?.own ?? this;
    return nearestCheckout(folder) ?? folder.loader.root;
  }

  includeFolder(label: Value | undefined, site: Site): string {
    if (this.isIncluded) return this.#generatedAt(this.folder);
    const { includes, dir, isStack } = this.config;
    if (includes.length === 0 || isStack) return dir;
    const name = includes.length > 1 ? site.requireString(label) : includes[0]!.block.label;
    const included = includes.find(({ block }) => block.label === name)?.scope ??
      site.unknown("names no include");
    if (included instanceof Unknown) throw included;
    return this.#generatedAt(included.folder);
  }

  /** Where Terragrunt finds a folder: a stack may have copied it. */
  #generatedAt(folder: Folder): string {
    return this.config.lineage.find(({ own }) => own.folder === folder)?.dir ?? folder.realPath;
  }

  /** A folder that a stack generates is a copy of its source, so its files are read there. */
  override locate(path: string): { path: string; home: Folder } {
    const { lineage } = this.config;
    for (const { placement: { dir }, own: { folder } } of lineage) {
      const below = dir === undefined ? undefined : pathBelow(dir, path);
      const source = below === undefined ? undefined : join(folder.realPath, below);
      // With `no_dot_terragrunt_stack`, the folder may hold files of its own too.
      const isCopied = source !== undefined && !(folder.loader.follow(source) instanceof Failure);
      if (isCopied) return { path: source, home: folder };
    }
    // A fetched unit runs in the checkout, and includes its files.
    const { folder } = this;
    const isAway = folder.package && pathBelow(folder.package.root, path) === undefined;
    return { path, home: isAway ? lineage.at(-1)!.own.folder : folder };
  }

  holds(folder: string, path: string): boolean {
    const whole = path.includes("/") ? join(folder, path) : childOf(folder, path);
    const { path: source, home } = this.locate(whole);
    return source !== whole || holds(home.loader.folder(folder, home.package), path);
  }

  readConfig(path: string, fallback: Value | undefined, site: Site): Value {
    if (fallback !== undefined && !this.find(resolve(this.dir, path), site)) return fallback;
    const opened = this.openConfig(path, site);
    const { file, folder } = opened;
    if (nameOf(file.path) === VALUES_FILE) return this.config.valuesIn(folder)!;
    const dir = this.#generatedAt(folder);
    const shared = dir === folder.realPath && file.once(sharedValues)(opened);
    if (shared) return shared;
    const { lineage } = this.config;
    if (lineage.some(({ own, placement }) => placement.reader && own.file === file)) {
      return site.unknown("reads a file that reads itself");
    }
    const placement = { reader: this.config, dir: dir === folder.realPath ? undefined : dir };
    return new TerragruntConfig(opened, placement).own.asValue();
  }

  /** A folder stands for the unit in it. Throws an `Unknown` if the file is not usable. */
  openConfig(path: string, site: Site): OpenedFile {
    const absolute = resolve(this.config.dir, path);
    const isFolder = this.find(absolute, site)?.isDirectory;
    const name = isFolder && UNIT_FILES.find((one) => this.find(childOf(absolute, one), site));
    const opened = this.open(name ? childOf(absolute, name) : absolute, site);
    const { fault } = opened.file.content.parsed;
    if (!fault) return opened;
    throw new Unknown(`the file cannot be read: ${fault.message}`, {
      file: opened.file.path,
      line: fault.place.line ?? 1,
    });
  }

  /** The place of a block, which messages call by its type. */
  siteAt({ file, start }: Located, type = "include"): Site {
    return new Site(file.source, { kind: "name", name: "", start, end: start + type.length }, this);
  }
}

/** Undefined if the locals of an included file could differ between units. */
function sharedLocals({ locals }: ConfigFile): { locals?: ObjectValue } | undefined {
  return isSameForAll(locals, "local") ? {} : undefined;
}

const DEPENDS_ON_READER =
  /get_original_terragrunt_dir|read_terragrunt_config|\binclude\b|\bvalues\b/;

/** Thousands of units may read one file. It is evaluated once, unless it depends on its reader. */
function sharedValues({ source }: ConfigFile): (opened: OpenedFile) => ObjectValue | undefined {
  if (DEPENDS_ON_READER.test(source.text(0, source.bytes.length))) return () => undefined;
  // After an edit elsewhere, the same file is in another view of its folder.
  const byFolder = new WeakMap<Folder, ObjectValue>();
  return (opened) =>
    remember(byFolder, opened.folder, () => new TerragruntConfig(opened).own.asValue());
}
