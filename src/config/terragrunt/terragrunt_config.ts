// A Terragrunt file with the files that it includes, evaluated for one folder.
import { childOf, join, nameOf, relative, resolve } from "../../base/path.ts";
import { remember } from "../../base/remember.ts";
import { type HclFunction, Site, withLimits } from "../../hcl/site.ts";
import {
  is,
  knownText,
  lazyObject,
  mapObject,
  type ObjectValue,
  objectValue,
  type Text,
  textValue,
  Unknown,
  type Value,
} from "../../hcl/value.ts";
import type { ConfigFile } from "../declarations.ts";
import { merge } from "../functions/collection_functions.ts";
import { encodeJson } from "../functions/encoding_functions.ts";
import { type Folder, holds, nearestCheckout } from "../loader.ts";
import { type Argument, byName, type Located, placeOf } from "../parsed_file.ts";
import { FileScope, type OpenedFile, readVarFile } from "../scope.ts";
import {
  type TerragruntBlock,
  type TerragruntBlocks,
  terragruntBlocks,
  UNIT_FILES,
} from "./blocks.ts";

/** Where a configuration is evaluated, if that is not simply where its file is. */
export interface Placement {
  /** What `get_terragrunt_dir()` gives. For a unit of a stack, the folder does not exist yet. */
  readonly dir?: string;
  /** What a stack passes. */
  readonly values?: Value;
  /** The configuration whose `read_terragrunt_config` reads this one. */
  readonly reader?: TerragruntConfig;
}

export interface Include {
  readonly block: TerragruntBlock;
  readonly scope: TerragruntScope | Unknown;
  readonly isMerged: boolean;
}

/** An argument, with the scope of the file that holds it. */
export interface ScopedArgument {
  readonly argument: Argument;
  readonly scope: TerragruntScope;
  readonly block?: TerragruntBlock;
}

const AUTO_INCLUDE = "terragrunt.autoinclude.hcl";
export const VALUES_FILE = "terragrunt.values.hcl";

export class TerragruntConfig {
  readonly dir: string;
  readonly own: TerragruntScope;
  readonly placement: Placement;
  #includes?: readonly Include[];
  #layers?: readonly TerragruntScope[];
  #inputs?: Value;

  constructor(opened: OpenedFile, placement: Placement = {}) {
    this.dir = placement.dir ?? opened.folder.realPath;
    this.placement = placement;
    this.own = new TerragruntScope(this, opened);
  }

  get includes(): readonly Include[] {
    if (this.#includes) return this.#includes;
    // An include's own path cannot depend on the includes.
    this.#includes = [];
    return this.#includes = this.own.blocks.include.map((block) => {
      const strategy = block.args.get("merge_strategy");
      const isMerged = !strategy || knownText(this.own.evaluate(strategy)) !== "no_merge";
      return { block, scope: this.#included(block), isMerged };
    });
  }

  /** The files that are merged. A later one overrides an earlier one. */
  get layers(): readonly TerragruntScope[] {
    const { folder, file } = this.own;
    const hasAuto = () => UNIT_FILES.includes(nameOf(file.path)) && folder.has(AUTO_INCLUDE);
    return this.#layers ??= [
      ...this.includes.flatMap(({ scope, isMerged }) =>
        isMerged && !(scope instanceof Unknown) ? scope : []
      ),
      this.own,
      ...hasAuto() ? [new TerragruntScope(this, { file: folder.file(AUTO_INCLUDE), folder })] : [],
    ];
  }

  /** Why a merged file cannot be read, if one cannot. */
  get unknownInclude(): Unknown | undefined {
    return this.includes.flatMap(({ scope, isMerged }) =>
      isMerged && scope instanceof Unknown ? scope : []
    )[0];
  }

  /** The argument of the `terraform` block that is in force. */
  terraform(name: string): ScopedArgument | undefined {
    return inForce(this.layers.flatMap((scope) => scope.terraform(name) ?? []));
  }

  /** The attribute of the top level that is in force. */
  attribute(name: string): ScopedArgument | undefined {
    const setters = this.layers.filter(({ blocks }) => blocks.args.has(name));
    return inForce(setters.map((scope) => ({ scope, argument: scope.blocks.args.get(name)! })));
  }

  /** The merged `inputs`. Under a deep merge, an input that several files set is unknown. */
  get inputs(): Value {
    if (this.#inputs !== undefined) return this.#inputs;
    const site = this.own.siteAt({ file: this.own.file, start: 0 });
    this.#inputs = site.unknown("depends on itself");
    const all = this.layers.map((scope) => scope.inputs);
    const isDeep = this.includes.some(({ block }) => {
      const strategy = block.args.get("merge_strategy");
      return strategy && knownText(this.own.evaluate(strategy)) === "deep";
    });
    const merged = this.unknownInclude ??
      withLimits(site, () =>
        mapObject(merge(all, site), (value, key) => {
          const given = all.flatMap((one) => {
            const value = is(one, "object") ? one.entries.get(key) : undefined;
            return value === undefined ? [] : [value];
          });
          const isCombined = isDeep && given.length > 1 &&
            (is(value, "object") || is(value, "tuple"));
          return isCombined
            ? new Unknown(`the input "${key}" is merged from several files`, site.place)
              .derived(() => ({ operation: "merge", choices: given }))
            : value;
        }));
    return this.#inputs = is(merged, "unknown")
      ? merged.derived(() => ({ operation: "merge", choices: all }))
      : merged;
  }

  get values(): Value | undefined {
    const { folder } = this.own;
    return this.placement.values ??
      (folder.has(VALUES_FILE) ? readVarFile(folder.file(VALUES_FILE)) : undefined);
  }

  #included(block: TerragruntBlock): TerragruntScope | Unknown {
    const path = block.args.get("path");
    if (!path) return new Unknown("an include has no path", placeOf(block));
    const { own, placement } = this;
    // Thousands of units write the same search, and those in one folder find the same file.
    const written = own.file.source.text(path.attribute.valueStart, path.attribute.end);
    const siblings = !placement.dir && SEARCH_UPWARDS.test(written)
      ? own.folder.parent.once(includedByText)
      : undefined;
    let opened = siblings?.get(written);
    if (!opened) {
      const site = own.siteAt(block);
      const failure = withLimits(site, () => {
        opened = own.openConfig(site.requireString(own.evaluate(path)), site);
        return null;
      });
      if (!opened) return failure as Unknown;
      siblings?.set(written, opened);
    }
    return new TerragruntScope(this, opened, true);
  }
}

/** The last one that is not null. A null leaves the value of an included file as it is. */
function inForce(all: readonly ScopedArgument[]): ScopedArgument | undefined {
  return all.findLast(({ scope, argument }, at) => at === 0 || scope.evaluate(argument) !== null);
}

const SEARCH_UPWARDS =
  /^("\$\{(dirname\()?)?find_in_parent_folders\(("[^"$%]*")?\)(\)?\}[^"$%]*")?$/;

function includedByText(): Map<string, OpenedFile> {
  return new Map();
}

export class TerragruntScope extends FileScope {
  readonly config: TerragruntConfig;
  readonly file: ConfigFile;
  readonly isIncluded: boolean;
  #locals?: ObjectValue;

  constructor(config: TerragruntConfig, { file, folder }: OpenedFile, isIncluded = false) {
    super(folder);
    this.config = config;
    this.file = file;
    this.isIncluded = isIncluded;
  }

  get blocks(): TerragruntBlocks {
    return terragruntBlocks(this.file);
  }

  get locals(): ObjectValue {
    return this.#locals ??= this.objectOf(byName(this.file.locals), "local");
  }

  get inputs(): Value {
    const argument = this.blocks.args.get("inputs");
    return argument ? this.evaluate(argument) : objectValue([]);
  }

  terraform(name: string): ScopedArgument | undefined {
    const block = this.blocks.terraform.findLast(({ args }) => args.has(name));
    return block && { argument: block.args.get(name)!, scope: this, block };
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
    if (name === "local") return this.locals;
    if (name === "feature") return this.#features(site);
    if (name === "values") {
      return this.config.values ?? site.unknown("is set by a stack that is not in the tree");
    }
    if (name !== "include" || this.isIncluded) {
      return site.unknown("is known only when Terragrunt runs");
    }
    const { includes } = this.config;
    const exposed = ({ scope }: Include): Value =>
      scope instanceof Unknown ? scope : scope.asValue();
    if (includes[0]?.block.label === "") return exposed(includes[0]);
    const get = (label: string) => {
      const include = includes.find(({ block }) => block.label === label);
      return include && exposed(include);
    };
    return {
      type: "object",
      entries: { keys: () => includes.map(({ block }) => block.label), get },
    };
  }

  override functionNamed(name: string): HclFunction | undefined {
    return TERRAGRUNT_FUNCTIONS.get(name) ?? super.functionNamed(name);
  }

  /** The file as `include` and `read_terragrunt_config` show it. */
  asValue(): ObjectValue {
    const keys = () =>
      new Set([...this.blocks.args.keys(), "locals", "generate", "inputs", "terraform"]);
    return { type: "object", entries: { keys, get: (key) => this.#part(key) } };
  }

  /** A flag may be set on the command line, so its default is only a candidate. */
  #features(site: Site): Value {
    return site.unknown("is known only when Terragrunt runs").derived(() => ({
      operation: "feature",
      choices: this.config.layers.flatMap((scope) =>
        scope.blocks.features.map(({ label, args }) => {
          const value = args.has("default") ? scope.evaluate(args.get("default")!) : null;
          return objectValue([[label, objectValue([["value", value]])]]);
        })
      ),
    }));
  }

  #part(key: string): Value {
    const { config, isIncluded } = this;
    if (key === "locals") return this.locals;
    if (key === "generate") return this.generate;
    if (key === "inputs") return isIncluded ? this.inputs : config.inputs;
    if (key === "terraform") {
      return lazyObject(new Map([["source", "source"], ["version", "version"]]), (name) => {
        const found = isIncluded ? this.terraform(name) : config.terraform(name);
        return found ? found.scope.evaluate(found.argument) : null;
      });
    }
    const argument = this.blocks.args.get(key);
    // Terragrunt fills in more than the file spells out.
    return argument
      ? this.evaluate(argument)
      : new Unknown(`"${key}" is known only when Terragrunt runs`, {
        file: this.file.path,
        line: 1,
      });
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

type TerragruntFunction = (scope: TerragruntScope, args: readonly Value[], site: Site) => Value;

const FUNCTIONS: Record<string, TerragruntFunction> = {
  get_terragrunt_dir: ({ config }) => textValue(config.dir),
  get_original_terragrunt_dir({ config }) {
    while (config.placement.reader) config = config.placement.reader;
    return textValue(config.dir);
  },
  get_parent_terragrunt_dir: (...all) => textValue(includeFolder(...all)),
  path_relative_to_include: (scope, ...rest) =>
    pathValue(includeFolder(scope, ...rest), scope.config.dir),
  path_relative_from_include: (scope, ...rest) =>
    pathValue(scope.config.dir, includeFolder(scope, ...rest)),
  get_repo_root: (scope) => textValue(repositoryRoot(scope)),
  get_path_from_repo_root: (scope) => pathValue(repositoryRoot(scope), scope.config.dir),
  get_path_to_repo_root: (scope) => pathValue(scope.config.dir, repositoryRoot(scope)),
  find_in_parent_folders: findInParentFolders,
  read_terragrunt_config: readConfig,
  read_tfvars_file: (scope, [path], site) =>
    encodeJson(
      readVarFile(scope.open(site.requireString(path), site, scope.config.dir).file),
      site,
    ),
  mark_as_read: (_, [path], site) => site.requireText(path),
  get_env({ folder }, [variable, fallback], site) {
    const name = site.requireString(variable);
    const value = folder.loader.settings.env.get(name);
    if (value !== undefined) return textValue(value);
    const known = fallback === undefined
      ? "is not known"
      : "has only its default, which is not used";
    return new Unknown(`get_env("${name}") ${known}; pass -env ${name}=VALUE`, site.place);
  },
};

const TERRAGRUNT_FUNCTIONS = new Map(
  Object.entries(FUNCTIONS).map(([name, run]): [string, HclFunction] => [
    name,
    (args, site) => run(site.scope as TerragruntScope, args, site),
  ]),
);

function pathValue(from: string, to: string): Text {
  return textValue(relative(from, to) || ".");
}

function repositoryRoot({ config: { own: { folder } } }: TerragruntScope): string {
  return nearestCheckout(folder) ?? folder.loader.root;
}

function includeFolder(scope: TerragruntScope, [label]: readonly Value[], site: Site): string {
  if (scope.isIncluded) return scope.folder.realPath;
  const { includes, dir } = scope.config;
  if (includes.length === 0) return dir;
  const name = includes.length > 1 ? site.requireString(label) : includes[0]!.block.label;
  const included = includes.find(({ block }) => block.label === name)?.scope ??
    site.unknown("names no include");
  if (included instanceof Unknown) throw included;
  return included.folder.realPath;
}

function findInParentFolders(
  scope: TerragruntScope,
  [name, fallback]: readonly Value[],
  site: Site,
): Value {
  const names = name === undefined || site.requireString(name) === ""
    ? UNIT_FILES
    : [site.requireString(name)];
  const { loader } = scope.folder;
  const top = nearestCheckout(loader.at(""));
  let folder = loader.folder(scope.config.dir);
  while (folder.realPath !== top && folder !== folder.parent) {
    folder = folder.parent;
    const found = names.find((one) => holds(folder, one));
    if (found) {
      return textValue(
        found.includes("/") ? join(folder.realPath, found) : childOf(folder.realPath, found),
      );
    }
  }
  return fallback ?? site.unknown("finds no such file", true, "missing-file");
}

// Thousands of units may read one file. It is evaluated once, unless it depends on its reader.
const readConfigs = new WeakMap<Folder, Map<ConfigFile, ObjectValue | undefined>>();
const DEPENDS_ON_READER =
  /get_original_terragrunt_dir|read_terragrunt_config|\binclude\b|\bvalues\b/;

function readConfig(scope: TerragruntScope, [path, fallback]: readonly Value[], site: Site): Value {
  const text = site.requireString(path);
  if (fallback !== undefined && !scope.find(resolve(scope.config.dir, text), site)) return fallback;
  const opened = scope.openConfig(text, site);
  const { file, folder } = opened;
  const shared = remember(
    remember(readConfigs, folder, () => new Map()),
    file,
    () =>
      DEPENDS_ON_READER.test(file.source.text(0, file.source.bytes.length))
        ? undefined
        : new TerragruntConfig(opened).own.asValue(),
  );
  if (shared) return shared;
  for (let config = scope.config; config.placement.reader; config = config.placement.reader) {
    if (config.own.file === file) return site.unknown("reads a file that reads itself");
  }
  return new TerragruntConfig(opened, { reader: scope.config, values: scope.config.values }).own
    .asValue();
}
