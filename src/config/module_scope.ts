// The names that a Terraform module can use in a source or version.
import { relative } from "../base/path.ts";
import { remember } from "../base/remember.ts";
import { type Bound, evaluate } from "../hcl/evaluate.ts";
import { knownChoices } from "../hcl/flow.ts";
import { type HclFunction, type Scope, Site } from "../hcl/site.ts";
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
import { type ModuleBlock, StackFile, type Variable } from "./declarations.ts";
import type { Folder } from "./loader.ts";
import { BACKEND_HOST, isOverride, type Module } from "./module.ts";
import type { ModuleSource } from "./module_source.ts";
import { type Argument, type ParsedFile, placeOf } from "./parsed_file.ts";
import { constantValue, FileScope, PURE_FUNCTIONS } from "./scope.ts";
import { findTier } from "./tiers.ts";
import { PLAIN_VARIANT, type Variant } from "./variants.ts";

/** What all the modules of one run of a root share. */
export interface RootRun {
  readonly variant: Variant;
  readonly folder: Folder;
  readonly module: Module;
  /** The workspaces that the root tells apart, by indexing a map with `terraform.workspace`. */
  readonly workspaceKeys: Set<string>;
}

/** The objects that may set a module's variables. The first that has a name gives its value. */
type Inputs = () => readonly InputLayer[];

export interface InputLayer {
  /** An object, or null if it sets nothing. */
  readonly values: Value;
  /** Its values reach Terraform as the text of environment variables. */
  readonly isText?: boolean;
}

const WORKSPACE_UNKNOWN = "terraform.workspace is chosen when Terraform runs";
const READS_FILES = ["file", "fileexists", "templatefile", "abspath"];

export class ModuleScope extends FileScope {
  readonly module: Module;
  readonly run: RootRun;
  /** The names of the calls from the root down. */
  readonly address: string;
  /** Undefined if it is not known who calls the module, or with what. */
  readonly #inputs?: Inputs;
  #locals?: ObjectValue;
  #variables?: ObjectValue;

  constructor(
    module: Module,
    folder: Folder,
    given?: { run: RootRun; inputs: Inputs; address?: string },
  ) {
    super(folder);
    this.address = given?.address ?? "";
    this.module = module;
    this.run = given?.run ?? { variant: PLAIN_VARIANT, folder, module, workspaceKeys: new Set() };
    this.#inputs = given?.inputs;
  }

  override get baseFolder(): string {
    return this.run.folder.realPath;
  }

  /** What sets its variables. The first that has a name gives its value. */
  get inputs(): readonly InputLayer[] {
    return this.#inputs?.() ?? [];
  }

  /** `bound` has the `each` or `count` of the block. */
  override evaluate({ file, attribute }: Argument, bound?: Bound): Value {
    return evaluate(file.source, attribute, this, bound && { bound });
  }

  /** A relative path starts at the root, so a file is read only once the root is known. */
  override functionNamed(name: string): HclFunction | undefined {
    if (this.#inputs || !READS_FILES.includes(name)) return super.functionNamed(name);
    return (_, site) => site.unknown("reads from a root module that is not in the tree");
  }

  lookup(name: string, site: Site): Value {
    switch (name) {
      case "local":
        return this.#locals ??= this.#withUnreadNames(this.#localValues(), site);
      case "var":
        return this.#variables ??= this.#withUnreadNames(
          lazyObject(this.module.variables, (one) => this.#variable(one)),
          site,
        );
      case "path": {
        const module = textValue(relative(this.baseFolder, this.folder.realPath) || ".");
        return objectValue([["module", module], ["root", textValue(".")], [
          "cwd",
          this.#withIdentity(site.unknown("is not known"), "path.cwd"),
        ]]);
      }
      case "terraform":
      case "tofu": {
        const { workspace } = this.run.variant;
        return objectValue([[
          "workspace",
          workspace === undefined
            ? this.#withIdentity(
              new Unknown(WORKSPACE_UNKNOWN, site.place, false, "workspace"),
              "workspace",
            )
            : textValue(workspace),
        ]]);
      }
      default:
        return site.unknown("is known only when Terraform runs");
    }
  }

  noteUnknownKey(key: Unknown, { entries }: ObjectValue, hasFallback: boolean): Unknown {
    if (key.cause !== "workspace") return key;
    const keys = [...entries.keys()];
    const others = hasFallback
      ? workspacesWithFallback(keys, this.folder.loader.settings.tiers)
      : [];
    for (const name of [...keys, ...others]) this.run.workspaceKeys.add(name);
    // If the result is a key of another map, the keys of that map are not workspaces.
    return new Unknown("it depends on terraform.workspace", key.place);
  }

  /** The scope of a module that this one calls. */
  child(module: Module, folder: Folder, call: ModuleBlock | undefined, bound?: Bound): ModuleScope {
    let given: InputLayer[] | undefined;
    const inputs = () => given ??= [{ values: this.#inputsOf(call, bound) }];
    const address = `${this.address}.${call?.name}`;
    return new ModuleScope(module, folder, { run: this.run, inputs, address });
  }

  /** The arguments of a module block, with those of its override files. */
  argumentsOf({ name, file, start }: ModuleBlock): Map<string, Argument> {
    const isStack = file instanceof StackFile;
    const files = isOverride(file)
      ? this.module.files
      : [file, ...this.module.files.filter(isOverride)];
    const types = isStack ? ["component", "stack"] : ["module"];
    const isSame = (one: ParsedFile, block: Block) =>
      isOverride(file) || one !== file || block.start === start;
    return new Map(
      files.flatMap((one) =>
        types.flatMap((type) =>
          blocksNamed(one, type, name).filter((block) => isSame(one, block))
            .flatMap((block) => [...one.guard(() => one.argumentsIn(block.body)) ?? []])
        )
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

  /** The same name in the same module of another view of the tree has the same value. */
  #withIdentity(unknown: Unknown, name: string): Unknown {
    return unknown.withFormula(() => ({ operation: name, operands: [textValue(this.address)] }));
  }

  #inputsOf(call: ModuleBlock | undefined, bound?: Bound): Value {
    const args = call ? this.argumentsOf(call) : new Map<string, Argument>();
    if (bound) return lazyObject(args, (one) => this.evaluate(one, bound));
    if (!(call?.file instanceof StackFile)) return this.objectOf(args, `module.${call?.name}`);
    return args.has("inputs") ? this.evaluate(args.get("inputs")!) : objectValue([]);
  }

  #localValues(): ObjectValue {
    const { locals } = this.module;
    const { entries } = this.objectOf(locals, "local");
    const get = (name: string) =>
      this.module.repeatsLocal(name)
        ? new Unknown(`local.${name} is defined twice`, placeOf(locals.get(name)!))
        : entries.get(name);
    return { type: "object", entries: { keys: () => entries.keys(), get } };
  }

  /** If a file of the module cannot be read, a name that is missing may be defined there. */
  #withUnreadNames(object: ObjectValue, site: Site): ObjectValue {
    if (this.module.isIntact) return object;
    const missing = new Unknown("a file of the module cannot be read", site.place);
    const get = (key: string) => {
      const value = object.entries.get(key);
      return value === undefined ? missing : value;
    };
    return { type: "object", entries: { keys: () => object.entries.keys(), get } };
  }

  #variable(variable: Variable): Value {
    const { name, file, start, type, nullable } = variable;
    const unknown = (predicate: string) =>
      this.#withIdentity(new Unknown(`var.${name} ${predicate}`, placeOf(variable)), `var.${name}`);
    if (!this.#inputs) return unknown("is set by a caller that is not in the tree");
    const fallback = variable.default && constantValue(variable.default);
    const defaults = objectValue(fallback === undefined ? [] : [[name, fallback]]);
    const given = firstValue([...this.#inputs().map(({ values }) => values), defaults], name);
    const takesDefault = given === null && nullable &&
      knownText(constantValue(nullable)) === "false";
    const value = takesDefault ? fallback : given;
    if (value === undefined) return unknown("has no default, and nothing in the tree sets it");
    const site = new Site(file.source, { kind: "name", name, start, end: start }, this);
    const converted = type
      ? convert(value, readType(type.file.source, type.attribute), site)
      : value;
    return isRefused(variable, converted)
      ? unknown("fails its validation").derived(() => ({
        operation: "validation",
        inputs: [value],
      }))
      : converted;
  }
}

/** A file may have thousands of calls, so its blocks are looked for once. */
function blocksNamed(file: ParsedFile, type: string, name: string): readonly Block[] {
  const read = () =>
    Map.groupBy(file.readBlocks(type, 1, (one) => one), ({ labels }) => labels[0]!);
  return remember(file.once(blocksByType), type, read).get(name) ?? [];
}

function blocksByType(): Map<string, Map<string, Block[]>> {
  return new Map();
}

/** Whether a `validation` block surely refuses a value. A condition that reads anything else does not. */
function isRefused({ name, conditions = [] }: Variable, value: Value): boolean {
  const unsure = (site: Site) => site.unknown("is not read here");
  const scope: Scope = {
    lookup(root, site) {
      const get = (key: string) => key === name ? value : unsure(site);
      return root === "var"
        ? { type: "object", entries: { keys: () => [name], get } }
        : unsure(site);
    },
    functionNamed: (name) => PURE_FUNCTIONS.get(name),
  };
  return conditions
    .some(({ file, attribute }) => evaluate(file.source, attribute, scope) === false);
}

/** The workspaces that get the fallback of a map with these keys. */
function workspacesWithFallback(keys: readonly string[], tiers: readonly string[]): string[] {
  // With a key such as `production`, the workspace of the tier `prd` cannot be told.
  const namesTiers = keys.every((key) => key === "default" || findTier(tiers, key) !== undefined);
  const named = keys.map((key) => findTier(tiers, key));
  return namesTiers ? tiers.filter((tier) => !named.includes(tier)) : ["(any other)"];
}

/** The value of a name in the first object that has it. An unknown object may have it, or not. */
function firstValue(objects: readonly Value[], name: string): Value | undefined {
  for (const [at, object] of objects.entries()) {
    const value = is(object, "object") ? object.entries.get(name) : undefined;
    if (value !== undefined) return value;
    const unknown = unknownIn(object);
    if (!unknown) continue;
    return unknown.derived(() => {
      const { choices, inputs } = knownChoices(unknown);
      const given = [...choices.map((one) => [one]), objects.slice(at + 1)];
      return {
        operation: "variable",
        choices: given.map((some) => firstValue(some, name) ?? null),
        inputs: [...inputs, textValue(name)],
      };
    }).withFormula(() => ({
      operation: "variable",
      operands: [object, textValue(name), firstValue(objects.slice(at + 1), name) ?? null],
    }));
  }
  return undefined;
}
