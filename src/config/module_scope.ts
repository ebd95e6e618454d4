// The names that a Terraform module can use in a source or version, and the ways a root is run.
import { childOf, nameOf, relative } from "../base/path.ts";
import { EMPTY_SCOPE, evaluate, Site } from "../hcl/evaluate.ts";
import type { Block } from "../hcl/syntax.ts";
import { convert, readType } from "../hcl/types.ts";
import {
  is,
  knownText,
  lazyObject,
  type ObjectValue,
  objectValue,
  textValue,
  Unknown,
  unknownIn,
  type Value,
} from "../hcl/value.ts";
import { type ConfigFile, type ModuleBlock, StackFile, type Variable } from "./declarations.ts";
import { fileKind } from "./file_kind.ts";
import { Folder, type VarFilePattern } from "./loader.ts";
import { BACKEND_HOST, isOverride, type Module } from "./module.ts";
import type { ModuleSource } from "./module_source.ts";
import { type Argument, type ParsedFile, placeOf } from "./parsed_file.ts";
import { FileScope, readVarFile } from "./scope.ts";

/** One way of running a root: with the var files of one tier, or in one workspace. */
export interface Variant {
  /** The var files that are named on the command line, in order. */
  readonly varFiles: readonly ConfigFile[];
  /** Undefined if the root's own path gives the tier. */
  readonly tier?: string | null;
  readonly workspace?: string;
  /** For a workspace: the variant that it narrows. */
  readonly base?: Variant;
}

/** What all the modules of one run of a root share. */
export interface RootRun {
  readonly variant: Variant;
  readonly folder: Folder;
  readonly module: Module;
  /** The keys of the maps that have been indexed by an unknown `terraform.workspace`. */
  readonly workspaceKeys: Set<string>;
}

type Inputs = (name: string) => Value | undefined;

const PLAIN_VARIANT: Variant = { varFiles: [] };
const workspaces = new WeakSet<Unknown>();

export class ModuleScope extends FileScope {
  readonly module: Module;
  readonly run: RootRun;
  /** Undefined if it is not known who calls the module, or with what. */
  readonly #inputs?: Inputs;
  #locals?: ObjectValue;
  #variables?: ObjectValue;

  constructor(module: Module, folder: Folder, given?: { run: RootRun; inputs: Inputs }) {
    super(folder);
    this.module = module;
    this.run = given?.run ?? { variant: PLAIN_VARIANT, folder, module, workspaceKeys: new Set() };
    this.#inputs = given?.inputs;
  }

  override get baseFolder(): string {
    return this.run.folder.realPath;
  }

  lookup(name: string, site: Site): Value {
    switch (name) {
      case "local":
        // A local may be missing only because its file cannot be read.
        return this.#locals ??= this.#closed(this.objectOf(this.module.locals, "local"), site);
      case "var":
        return this.#variables ??= this.#closed(
          lazyObject(this.module.variables, (one) => this.#variable(one)),
          site,
        );
      case "path": {
        const module = textValue(relative(this.baseFolder, this.folder.realPath) || ".");
        return objectValue([["module", module], ["root", textValue(".")], [
          "cwd",
          site.unknown("is not known"),
        ]]);
      }
      case "terraform":
      case "tofu": {
        const { workspace } = this.run.variant;
        const unknown = new Unknown(
          "terraform.workspace is chosen when Terraform runs",
          site.place,
        );
        workspaces.add(unknown);
        return objectValue([[
          "workspace",
          workspace === undefined ? unknown : textValue(workspace),
        ]]);
      }
      default:
        return site.unknown("is known only when Terraform runs");
    }
  }

  noteUnknownKey(key: Unknown, { entries }: ObjectValue): void {
    if (workspaces.has(key)) {
      for (const name of entries.keys()) {
        this.run.workspaceKeys.add(name);
      }
    }
  }

  /** The scope of a module that this one calls. */
  child(module: Module, folder: Folder, call: ModuleBlock | undefined): ModuleScope {
    let given: Value | undefined;
    const inputs: Inputs = (name) => {
      given ??= this.#inputsOf(call);
      return is(given, "object") ? given.entries.get(name) : given;
    };
    return new ModuleScope(module, folder, { run: this.run, inputs });
  }

  /** The arguments of a module block, with those of its override files. */
  argumentsOf({ name, file, start }: ModuleBlock): Map<string, Argument> {
    const isStack = file instanceof StackFile;
    const files = isStack ? [file] : this.module.files;
    const types = isStack ? ["component", "stack"] : ["module"];
    const isSame = (one: ParsedFile, block: Block) =>
      block.labels[0] === name &&
      (isOverride(file) || isOverride(one) || one === file && block.start === start);
    return new Map(
      files.flatMap((one) =>
        types.flatMap((type) =>
          one.readBlocks(
            type,
            1,
            (block) => isSame(one, block) ? one.argumentsIn(block.body) : undefined,
          )
        )
          .flatMap((some) => [...some])
      ),
    );
  }

  withBackendHost(source: ModuleSource): ModuleSource {
    if (source.type !== "registry" || source.host !== BACKEND_HOST) return source;
    const { module, folder } = this.run;
    const { backendHost } = module;
    const host = backendHost === null
      ? folder.loader.settings.env.get("TF_CLOUD_HOSTNAME") ?? "app.terraform.io"
      : backendHost && knownText(new ModuleScope(module, folder).evaluate(backendHost));
    return host ? { ...source, host: host.toLowerCase() } : source;
  }

  #inputsOf(call: ModuleBlock | undefined): Value {
    const args = call ? this.argumentsOf(call) : new Map<string, Argument>();
    if (!(call?.file instanceof StackFile)) return this.objectOf(args, `module.${call?.name}`);
    return args.has("inputs") ? this.evaluate(args.get("inputs")!) : objectValue([]);
  }

  #closed(object: ObjectValue, site: Site): ObjectValue {
    if (this.module.isIntact) return object;
    const missing = new Unknown("a file of the module cannot be read", site.place);
    const get = (key: string) => {
      const value = object.entries.get(key);
      return value === undefined ? missing : value;
    };
    return { type: "object", entries: { keys: () => object.entries.keys(), get } };
  }

  #variable(variable: Variable): Value {
    const { name, file, start, type } = variable;
    const unknown = (predicate: string) =>
      new Unknown(`var.${name} ${predicate}`, placeOf(variable));
    if (!this.#inputs) return unknown("is set by a caller that is not in the tree");
    const given = this.#inputs(name);
    if (given === undefined && !variable.default) {
      return unknown("has no default, and nothing in the tree sets it");
    }
    const value = given === undefined
      ? evaluate(variable.default!.file.source, variable.default!.attribute, EMPTY_SCOPE)
      : given;
    const site = new Site(file.source, { kind: "name", name, start, end: start }, this);
    return type ? convert(value, readType(type.file.source, type.attribute), site) : value;
  }
}

/** The scope of a root module under each of its variants. */
export function rootScopes(folder: Folder, module: Module): ModuleScope[] {
  return variantsOf(folder).map((variant) => rootScope([folder], module, variant));
}

/** `folders` are the module's layers. `unitInputs` gives the `inputs` of a Terragrunt unit. */
export function rootScope(
  folders: readonly Folder[],
  module: Module,
  variant: Variant,
  unitInputs?: () => Value,
): ModuleScope {
  const folder = folders[0]!;
  const inputs: Inputs = (name) => {
    const automatic = folders.flatMap((one) =>
      one.listing.fileNames.filter(isAutomaticVarFile)
        .sort((a, b) => Number(a.includes(".auto.")) - Number(b.includes(".auto."))).map((file) =>
          one.file(file)
        )
    );
    for (const file of [...automatic, ...variant.varFiles].reverse()) {
      const value = valueIn(readVarFile(file), name);
      if (value !== undefined) return value;
    }
    const fromEnv = folder.loader.settings.env.get(`TF_VAR_${name}`);
    return fromEnv === undefined ? unitInputs && valueIn(unitInputs(), name) : textValue(fromEnv);
  };
  return new ModuleScope(module, folder, {
    run: { variant, folder, module, workspaceKeys: new Set() },
    inputs,
  });
}

function valueIn(values: Value, name: string): Value | undefined {
  return is(values, "object") ? values.entries.get(name) : unknownIn(values);
}

export function isAutomaticVarFile(name: string): boolean {
  return /^(terraform|.*\.auto)\.tfvars(\.json)?$/.test(name);
}

const COMMON_VAR_FILE = /^(common|shared|globals?|defaults?|base|all|secrets?|terraform)\./i;

/** One variant for each var file of a tier or of some other environment; else a single plain one. */
export function variantsOf(root: Folder): Variant[] {
  const { varFiles: patterns, tierOf } = root.loader.settings;
  const found = new Map(patterns.flatMap((pattern) =>
    filesMatching(root, pattern).map((file) => {
      const tier = tierOf(file.path);
      // A file such as `qa.tfvars` is for an environment that the policy does not know.
      const isCommon = tier === tierOf(childOf(root.path, "-")) &&
        (!pattern.hasWildcard || COMMON_VAR_FILE.test(nameOf(file.path)) && !pattern.depth);
      return [file, { file, tier, isCommon }] as const;
    })
  ));
  const all = [...found.values()];
  const common = all.filter(({ isCommon }) => isCommon).map(({ file }) => file);
  const own = all.filter(({ isCommon }) => !isCommon);
  if (own.length === 0) return [common.length === 0 ? PLAIN_VARIANT : { varFiles: common }];
  // The files of one tier may be used together or apart, so each of them comes last once.
  return own.map(({ file, tier }) => {
    const others = own.filter((one) => tier !== null && one.tier === tier && one.file !== file);
    return { tier, varFiles: [...common, ...others.map((one) => one.file), file] };
  });
}

function filesMatching(root: Folder, { base, depth, matches }: VarFilePattern): ConfigFile[] {
  const start = root.follow(base || ".");
  const pending = start instanceof Folder ? [{ folder: start, path: "", level: 0 }] : [];
  const files: ConfigFile[] = [];
  for (const { folder, path, level } of pending) {
    const { fileNames, folderNames } = folder.listing;
    for (const name of fileNames) {
      const isAutomatic = folder === root && isAutomaticVarFile(name);
      if (!isAutomatic && fileKind(name) !== "configuration" && matches(childOf(path, name))) {
        files.push(folder.file(name));
      }
    }
    for (const name of level < depth ? folderNames.filter((one) => !one.startsWith(".")) : []) {
      const inner = root.loader.folder(childOf(folder.realPath, name));
      pending.push({ folder: inner, path: childOf(path, name), level: level + 1 });
    }
  }
  return files;
}
